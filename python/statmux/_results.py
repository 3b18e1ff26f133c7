"""What questions give back."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from . import _html
from ._errors import InvalidInputError
from ._quantities import Array

if TYPE_CHECKING:
    from typing import Self

    import pandas

    from . import _core

Kind: TypeAlias = Literal["exact", "upper-bound", "lower-bound", "approximation", "estimate", "measured", "assumed"]


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One number and what it is: a row of the command's JSON, in bits and seconds.

    `low` and `high` are an estimate's interval, and `error` is the numerical error. The fields from `level` on say
    what the row holds for, and are None where they do not apply.
    """

    metric: str
    method: str
    kind: Kind
    value: float
    low: float | None = None
    high: float | None = None
    unit: str | None = None
    error: float | None = None
    ratio: float | None = None
    level: float | None = None
    time: float | None = None
    capacity: float | None = None
    buffer: float | None = None
    quantile: float | None = None
    target: float | None = None
    confidence: float | None = None
    replications: int | None = None
    transitions: int | None = None
    stopped_by: str | None = None
    class_name: str | None = None
    active: int | None = None
    rate: float | None = None
    scale: float | None = None
    caveat: str | None = None
    """Why the input cannot fully support the value: "coarse-data", "short-trace", "no-burst-length", "fluid",
    "coarse-times", "hidden-demand", "busier-before", "idle-lately", "maxima", "mostly-prior" or "default-limit"."""
    source_count: int | None = None
    source_peak: float | None = None
    source_mean: float | None = None
    source_mean_on: float | None = None
    queue: str = "fluid"
    """What the queue holds: "fluid" or "packets". For speeds and blocking it is "shared"."""
    buffer_packets: float | None = None
    """The buffer as a number of packets, if it was given or asked for so. `buffer` is then so many mean packets."""
    level_packets: float | None = None
    source_senders: int | None = None
    share: float | None = None
    """The share of its plan below which a download is slow."""
    test: float | None = None
    headroom: float | None = None
    """For a rule of thumb, how many times the top plan it adds to the mean rate."""
    delay: float | None = None
    """For a target for the delay, the wait that it allows; for one for downloads, their time."""
    binds: bool | None = None
    """For what one of the classes' targets speaks of, whether that target is the one that sets the size."""
    burst: float | None = None
    """The depth of the token bucket that it is about, whose rate is `rate`."""
    per: str | None = None
    client: str | None = None
    outage: float | None = None
    config: str | None = None
    """The limit as the configuration of the tool that was named."""
    date: str | None = None
    """In a forecast from data with dates, the day that it is about, like "2027-03-01"."""
    date_low: str | None = None
    date_high: str | None = None
    slot: int | None = None
    """The hour of the day from 0, or the day of the week from 0 for Monday."""
    input: str | None = None
    """From `statmux.forecast`, the link that it is about."""
    direction: str | None = None
    """The direction of the link that it is about: "in" or "out" if the data name one, or a network's "down" or "up"."""
    with_one: float | None = None
    """For a count of 0, what the target's metric would be with one source."""
    link: str | None = None
    """In a network, the link that it is about, or that its class is attached to."""
    limited_by: str | None = None
    """The link that most often slows this class, or that leaves no room for more at this place."""
    upgraded_from: float | None = None
    """A link's capacity before an upgrade to `capacity`."""
    volume: float | None = None
    """The size of the downloads that have to end within the time `delay`."""
    rtt: float | None = None
    """The round trip that it holds for, where a list of them was given."""
    servers: int | None = None
    """The servers of the pool that it is about, with that pool's room to wait and its requests' patience."""
    places: int | None = None
    patience: float | None = None

    def __repr__(self) -> str:
        return f"Answer({', '.join(f'{key}={value!r}' for key, value in vars(self).items() if value is not None)})"


@dataclass(frozen=True, repr=False)
class Result:
    """The answers to one call, in the order of the command's rows.

    Printing it shows the command's table. `result["load"]` is the values of one metric, as an array.
    """

    metric: str
    """The metric that was asked for, which `value`, `values` and `kind` speak of."""
    answers: tuple[Answer, ...]
    warnings: tuple[str, ...]
    """What calls for action before the answer is used."""
    sentence: str
    """The answer in words, with its standing. A long list is summed up by its two extremes."""
    _texts: dict[str, Any] = field(compare=False)
    notes: tuple[str, ...] = ()
    """What was read and which methods were passed over. None calls for action."""
    errors: tuple[str, ...] = ()
    """With `on_error="skip"`, each case that failed, and why."""

    @classmethod
    def _of(cls, metric: str, answered: _core.Answered, earlier: list[str], notes: list[str]) -> Self:
        found = json.loads(answered["json"])
        for row in found["results"]:
            row["class_name"] = row.pop("class")
        answers = tuple(Answer(**row) for row in found["results"])
        warnings = tuple(dict.fromkeys([*earlier, *found["warnings"]]))
        all_notes = tuple(dict.fromkeys([*notes, *found["notes"]]))
        # No other figure may pass for the time to an upgrade.
        if metric != "time_to_upgrade" and all(answer.metric != metric for answer in answers):
            metric = answers[0].metric
        texts = {key: value for key, value in answered.items() if key in ("table", "cells", "csv", "svg")}
        return cls(metric, answers, warnings, answered["sentence"], texts, all_notes, tuple(found["errors"]))

    def of(self, metric: str) -> tuple[Answer, ...]:
        """The answers for one metric."""
        if found := tuple(answer for answer in self.answers if answer.metric == metric):
            return found
        known = ", ".join(dict.fromkeys(answer.metric for answer in self.answers))
        raise KeyError(f"there is no {metric} here; the metrics are {known}")

    def __getitem__(self, metric: str) -> Array:
        return np.array([answer.value for answer in self.of(metric)])

    @property
    def answer(self) -> Answer:
        """The answer, if one was asked for. Of a link's two directions, it is that of the worse."""
        first, *more = self.of(self.metric)
        if any(other.direction == first.direction or other.input != first.input for other in more):
            raise InvalidInputError(f"there are {len(more) + 1} answers; use values or to_frame()")
        return first

    @property
    def value(self) -> float:
        """The one answer's value."""
        return self.answer.value

    @property
    def kind(self) -> Kind:
        """What the one answer is: exact, a bound, an approximation, an estimate, or measured."""
        return self.answer.kind

    @property
    def values(self) -> Array:
        """Every value of the metric that was asked for."""
        return self[self.metric]

    def to_frame(self) -> pandas.DataFrame:
        """A row for each answer, with the columns of the command's CSV. Needs pandas."""
        import pandas

        frame = pandas.DataFrame(map(asdict, self.answers)).rename(columns={"class_name": "class"})
        words = ("metric", "method", "kind", "unit", "stopped_by", "class", "caveat", "queue", "binds", "link")
        texts = (*words, "per", "client", "config", "date", "date_low", "date_high", "direction", "input", "limited_by")
        return frame.astype({column: float for column in frame if column not in texts})

    def to_csv(self) -> str:
        """The command's CSV."""
        return str(self._texts["csv"])

    def to_svg(self) -> str:
        """A plot against the longest list that was given, as the text of an SVG file."""
        if self._texts["svg"] is None:
            raise InvalidInputError("there is no curve to plot; it needs a list of values, and at most 60 curves")
        return str(self._texts["svg"])

    def __repr__(self) -> str:
        return f"{self._texts['table']}\n\n{self.sentence}"

    def _repr_html_(self) -> str:
        # Older pickles have the table only as text.
        cells = self._texts.get("cells")
        # Lines of configuration are for copying, so they are set apart.
        config = next((it.config for it in reversed(self.answers) if it.config and it.config in self.sentence), "")
        is_fleet = any(answer.input != self.answers[0].input for answer in self.answers)
        return _html.block(
            _html.lead(self.sentence.replace(config, "").rstrip()),
            config and _html.preformatted(config),
            _html.alerts("Warning", self.warnings),
            _html.alerts("Failed", self.errors),
            _html.table(cells[0], cells[1], "to_frame()") if cells else _html.preformatted(self._texts["table"]),
            _html.chart(None if is_fleet else self._texts["svg"], "A chart of these answers"),
            _html.notes(self.notes),
        )


@dataclass(frozen=True, eq=False)
class SamplePath:
    """One simulated path, in bits and seconds."""

    time: Array
    """When each step begins."""
    rate: Array
    """The mean rate over each step. A Gaussian one can be negative."""
    content: Array | None
    """The content when each step ends, if the link has a capacity."""
    # No field, so that `astuple` gives the arrays alone, and a changed copy does not keep this plot.
    _svg = None

    @classmethod
    def _of(cls, columns: list[Array], svg: str | None) -> SamplePath:
        time, rate, content = columns
        path = cls(time, rate, content if len(content) else None)
        vars(path).update(_svg=svg)
        return path

    def to_frame(self) -> pandas.DataFrame:
        """A row for each step. Needs pandas."""
        import pandas

        columns = {"time": self.time, "rate": self.rate, "content": self.content}
        return pandas.DataFrame({key: column for key, column in columns.items() if column is not None})

    def _repr_html_(self) -> str | None:
        if self._svg is None:
            return None
        sentence = f"One simulated path of {len(self.time):,} steps."
        return _html.block(_html.lead(sentence), _html.chart(self._svg, "A chart of the path"))
