"""A pool of servers and a gateway's limits, and the questions that can be asked of them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypedDict

from . import _core
from ._errors import InvalidInputError, warn_of
from ._network import as_csv
from ._quantities import Quantities, Quantity, Shares, toml_table
from ._results import Result
from ._settings import EffortAndDuration, check_names, for_core
from ._shown import Page
from ._sources import Law, SourceModel
from ._trace import ReadingOption, Source, opened, reading_options
from ._verdict import Verdict

if TYPE_CHECKING:
    from typing import Self

    import pandas
    from typing_extensions import Unpack

Counts = int | Iterable[int]


class PoolReading(TypedDict, total=False):
    """What a log or a table does not say, each as the command's flag of that name.

    `service` is a mean, or a formula like "200ms + 25ms*output_tokens". `options` are those of `Trace.read`.
    """

    service: Quantity
    scv_service: float
    law_service: Law
    shape_service: float
    time_marks: Literal["start", "end"]
    options: Mapping[str, ReadingOption]


class GatewayReading(TypedDict, total=False):
    """A request's tokens are the sum of the columns `tokens`. Each value of the column `per` has its own limits."""

    tokens: str | Iterable[str]
    per: str
    time_marks: Literal["start", "end"]
    options: Mapping[str, ReadingOption]


class PoolSettings(EffortAndDuration, total=False):
    """Other values for the pool and its clients, as the command's flags. Lists cross, and share one `budget`."""

    servers: Counts
    places: Counts
    patience: Quantities
    count: Counts | Mapping[str, Counts]
    growth: float
    after: Quantity
    method: str | Iterable[str]
    by_class: bool


class Targets(PoolSettings, total=False):
    """Targets that must all hold. With none, the classes' own do.

    The share `quantile` of the requests, 0.99 by default, get a server within `delay` and are done within `response`.
    At most the share `loss` find no place, and at most the share `abandoned` give up.
    """

    delay: Quantities
    response: Quantities
    quantile: Shares
    loss: Shares
    abandoned: Shares


class Limits(TypedDict, total=False):
    """A gateway's limits on the requests and the tokens in a minute, and how they are enforced."""

    rpm: float | Iterable[float]
    tpm: float | Iterable[float]
    counting: Literal["sliding", "bucket"]
    window: Quantity
    seed: int


class _Requests:
    """What a pool and a gateway share: their requests, once they have been read."""

    _read: _core.Pool
    _reading: ClassVar[Any]
    _settings: ClassVar[Any]
    # The fields that are always given, which tell the library what the requests are read for.
    _defaults: ClassVar[dict[str, str]] = {}

    @classmethod
    def _for_reading(cls, reading: Mapping[str, Any]) -> tuple[_core._Options, _core.Keywords]:
        check_names(reading, cls._reading)
        fields = {**cls._defaults, **reading}
        options = {"time_marks": fields.pop("time_marks", None), **fields.pop("options", {})}
        return reading_options(options), for_core("size-servers", fields)

    @classmethod
    def _of(cls, read: _core.Pool) -> Self:
        made = object.__new__(cls)
        made._read = read
        warn_of(read.warnings())
        return made

    def _keywords(self, question: str, own: Mapping[str, Any], settings: Mapping[str, Any]) -> _core.Keywords:
        check_names(settings, self._settings)
        return for_core(question, {**self._defaults, **own, **settings})

    def _ask(self, question: str, metric: str, own: Mapping[str, Any], settings: Mapping[str, Any]) -> Result:
        result = Result._of(metric, self._read.ask(self._keywords(question, own, settings)), [], [])
        warn_of(warning for warning in result.warnings if warning not in self._read.warnings())
        return result

    def _check(self, own: Mapping[str, Any], settings: Mapping[str, Any]) -> Verdict:
        return Verdict._of(self._read.check(self._keywords("describe", own, settings)))

    def _report(self, title: str, own: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
        shown = ", ".join(f"{key}={value!r}" for key, value in {**own, **settings}.items() if value is not None)
        command = f"{type(self).__name__.lower()}.report({shown})"
        page, warnings = self._read.report(title, command, self._keywords("describe", own, settings))
        warn_of(warnings)
        return Page(page)


class Pool(_Requests):
    """Like servers that take requests from one queue: workers, connections or agents. Answers are in seconds.

    Each class needs its `service`. `places` limits the room to wait, and `patience` is the mean time after which a
    waiting request leaves. To read a scenario file, a log or a table of calls, use `read`.
    """

    _reading, _settings = PoolReading, Targets

    def __init__(
        self,
        classes: SourceModel | Iterable[SourceModel],
        *,
        servers: int | None = None,
        places: int | None = None,
        patience: Quantity | None = None,
    ) -> None:
        listed = tuple(classes) if isinstance(classes, Iterable) else (classes,)
        if not all(isinstance(one, SourceModel) for one in listed):
            raise InvalidInputError("give classes such as Poisson or OnOff; to read a log, use Pool.read")
        tables = [toml_table("[link]", {"servers": servers, "places": places, "patience": patience})]
        tables += [toml_table("[[source]]", one._table()) for one in listed]
        self._read = self.from_toml("\n".join(tables))._read

    @classmethod
    def read(cls, path: Source, **reading: Unpack[PoolReading]) -> Self:
        """Reads a scenario file, a log with a row for each request, or a table or a series of requests by interval."""
        options, keywords = cls._for_reading(reading)
        return cls._of(_core.Pool.read(*opened(path, options), keywords))

    @classmethod
    def from_frame(cls, frame: pandas.DataFrame, **reading: Unpack[PoolReading]) -> Self:
        """Reads a DataFrame as it would a log or a table. In a message, the frame's first row is line 2."""
        return cls._of(_core.Pool.parse(as_csv(frame), "the frame", *cls._for_reading(reading)))

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """Reads the text of a scenario file."""
        return cls._of(_core.Pool.parse(text, "scenario.toml", *cls._for_reading({})))

    def describe(self, **settings: Unpack[PoolSettings]) -> Result:
        """The mean rate of the requests, their mean service time, and the servers that they keep busy."""
        return self._ask("describe", "offered_load", {}, settings)

    def delay(
        self,
        quantile: Shares = (0.5, 0.9, 0.99, 0.999),
        *,
        class_name: str | None = None,
        **settings: Unpack[PoolSettings],
    ) -> Result:
        """The probability of waiting, and the means and quantiles of the wait and of the response time."""
        check_names(settings, PoolSettings)
        return self._ask("delay", "delay_quantile", {"quantile": quantile, "class_name": class_name}, settings)

    def loss(self, *, class_name: str | None = None, **settings: Unpack[PoolSettings]) -> Result:
        """The share of the requests that find no place, and with a patience the share that give up."""
        check_names(settings, PoolSettings)
        return self._ask("loss", "loss", {"class_name": class_name}, settings)

    def size_servers(
        self,
        *,
        every: Quantity | None = None,
        startup: Quantity | None = None,
        cooldown: Quantity | None = None,
        class_name: str | None = None,
        **targets: Unpack[Targets],
    ) -> Result:
        """The fewest servers that meet the targets, beside those that Little's law and Erlang C give.

        For a table, or a log with `every`, there is a count for each interval. With `startup`, the time that a server
        takes to start, the answer is the spare servers of an autoscaler that keeps each for `cooldown`.
        """
        own = {"every": every, "startup": startup, "cooldown": cooldown, "class_name": class_name}
        return self._ask("size-servers", "servers" if startup is None else "spare_servers", own, targets)

    def admit(
        self, class_name: str | None = None, *, target_class: str | None = None, **targets: Unpack[Targets]
    ) -> Result:
        """The most clients of a class that meet the targets."""
        return self._ask("admit", "count", {"class_name": class_name, "target_class": target_class}, targets)

    def check(self, *, class_name: str | None = None, **targets: Unpack[Targets]) -> Verdict:
        """Whether the pool meets the targets."""
        return self._check({"class_name": class_name}, targets)

    def report(
        self,
        *,
        every: Quantity | None = None,
        startup: Quantity | None = None,
        cooldown: Quantity | None = None,
        title: str = "",
        **targets: Unpack[Targets],
    ) -> str:
        """The text of one HTML page. It judges the pool, or sizes it if it has no servers."""
        return self._report(title, {"every": every, "startup": startup, "cooldown": cooldown}, targets)

    def __repr__(self) -> str:
        return "<Pool of servers>"


class Gateway(_Requests):
    """A log of the requests to a language model, on which limits of requests and tokens a minute are tried."""

    _reading, _settings = GatewayReading, Limits
    _defaults: ClassVar[dict[str, str]] = {"counting": "sliding"}

    @classmethod
    def read(cls, path: str | os.PathLike[str], **reading: Unpack[GatewayReading]) -> Self:
        """Reads a log with a row for each request."""
        return cls._of(_core.Pool.read(path, *cls._for_reading(reading)))

    @classmethod
    def from_frame(cls, frame: pandas.DataFrame, **reading: Unpack[GatewayReading]) -> Self:
        """Reads a DataFrame as it would a log."""
        return cls._of(_core.Pool.parse(as_csv(frame), "the frame", *cls._for_reading(reading)))

    def limit(self, **limits: Unpack[Limits]) -> Result:
        """The share of the requests that these limits refuse."""
        return self._ask("limit", "loss", {}, limits)

    def size_rate(self, loss: Shares, **limits: Unpack[Limits]) -> Result:
        """The lowest values of the limits that are not given, with which at most the share `loss` is refused.

        The result's `value` is the limit on requests, unless `rpm` gives that.
        """
        sought = "tokens_per_minute" if limits.get("rpm") is not None else "requests_per_minute"
        return self._ask("size-rate", sought, {"loss": loss}, limits)

    def check(self, loss: float, **limits: Unpack[Limits]) -> Verdict:
        """Whether these limits refuse at most the share `loss`."""
        return self._check({"loss": loss}, limits)

    def report(self, loss: float | None = None, *, title: str = "", **limits: Unpack[Limits]) -> str:
        """The text of one HTML page. It judges the limits, or finds them if none is given."""
        return self._report(title, {"loss": loss}, limits)

    def __repr__(self) -> str:
        return "<Gateway>"
