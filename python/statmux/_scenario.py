"""A link with its traffic, and the questions that can be asked of it."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from . import _core
from ._errors import InvalidInputError, warn_of
from ._limits import LimitQuestions, question_of_report
from ._outage import Outage
from ._quantities import Quantities, Quantity, Shares, plain, text, texts, toml_table
from ._results import Result, SamplePath
from ._service import SERVICE_KEYS
from ._settings import Changes, Effort, EffortAndDuration, Settings, check_names, for_core
from ._shown import Fits, Page
from ._sources import MODELS, SourceModel
from ._tcp import CongestionControl
from ._trace import ReadingOption, Source, Trace, opened, reading_options
from ._verdict import Verdict

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, init=False)
class Scenario(LimitQuestions):
    """Classes of traffic that share one link.

    Quantities are texts like "10 ms", or bare numbers, and never a mix. Answers are in bits and seconds. A question
    may override the `capacity` and the `buffer`, and one class's `count`, `peak`, `mean` and `mean_on`, with lists
    and arrays too, which cross and share one `budget`.
    """

    classes: tuple[SourceModel | Trace, ...]
    capacity: Quantity | None
    buffer: Quantity | None
    """An amount, a time at the link's capacity, or a number of packets. None is unbounded."""
    initial_content: Quantity | None
    cell: Quantity | None
    packet: Quantity | None
    """With a packet size, or with traffic that is made of packets, the queue takes or drops whole packets."""
    overhead: Quantity | None = None
    """What each packet gains on the line."""
    queue: Literal["fluid", "packets"] | None = None
    outage: Outage | None = None
    rtt: Quantity | None = None
    """The round trip with empty queues. This and the next two are for the downloads of classes that have none."""
    connections: int | None = None
    congestion_control: CongestionControl | None = None

    def __init__(
        self,
        classes: SourceModel | Trace | Iterable[SourceModel | Trace],
        *,
        capacity: Quantity | None = None,
        buffer: Quantity | None = None,
        initial_content: Quantity | None = None,
        cell: Quantity | None = None,
        packet: Quantity | None = None,
        overhead: Quantity | None = None,
        queue: Literal["fluid", "packets"] | None = None,
        outage: Outage | Mapping[str, Any] | None = None,
        rtt: Quantity | None = None,
        connections: int | None = None,
        congestion_control: CongestionControl | None = None,
    ) -> None:
        listed = tuple(classes) if isinstance(classes, Iterable) else (classes,)
        if not all(isinstance(one, SourceModel | Trace) for one in listed):
            raise InvalidInputError("give classes such as OnOff or Trace; to read a file, use statmux.load")
        buffer = None if isinstance(buffer, str) and buffer == "unbounded" else buffer
        link = {"capacity": capacity, "buffer": buffer, "initial_content": initial_content}
        link |= {"cell": cell, "packet": packet, "overhead": overhead, "queue": queue}
        link |= {"rtt": rtt, "connections": connections, "congestion_control": congestion_control}
        vars(self).update({key: None if value is None else plain(value) for key, value in link.items()}, classes=listed)
        if not isinstance(outage, Outage | Mapping | None):
            raise InvalidInputError('outage is like Outage(every="1 d", lasts="10 min"); for one outage, ask recover')
        vars(self).update(outage=Outage(**outage) if isinstance(outage, Mapping) else outage)
        # A mistake is reported where it is made.
        _ = self._link

    @classmethod
    def from_toml(cls, text: str) -> Scenario:
        """Reads the text of a scenario file."""
        return cls._of(_core.read_text(text))

    @classmethod
    def _of(cls, found: _core.Read) -> Scenario:
        warn_of(found["warnings"])
        if found["tables"] is None:
            return cls(Trace._of(found, 0, name="trace"))
        tables = json.loads(found["tables"])

        def one_class(index: int, keys: dict[str, Any]) -> SourceModel | Trace:
            model = keys.pop("model")
            if model == "trace":
                service: dict[str, Any] = {key: keys.get(key) for key in ("name", "transport", *SERVICE_KEYS)}
                trace = Trace._of(found, index, count=keys.get("count", 1), **service)
                return trace if trace.are_packets else replace(trace, packet=keys.get("packet"))
            return MODELS[model](**keys)

        return cls(itertools.starmap(one_class, enumerate(tables["source"])), **tables.get("link", {}))

    def to_toml(self) -> str:
        """The text of a scenario file. Traces and distributions of initial states have no such text: pickle those."""
        if self._traces() or self._starts():
            raise InvalidInputError("a scenario with a trace or a random initial state cannot be written as TOML")
        return self._toml()

    def replace(self, **changes: Any) -> Scenario:
        """A copy with other classes, or other keys of the link."""
        return replace(self, **changes)

    def describe(self, *, capacity: Quantities | None = None, **changes: Unpack[Changes]) -> Result:
        """What is this traffic? Its moments and, given a capacity, how it loads the link."""
        check_names(changes, Changes)
        return self._ask("describe", "mean_rate", {"capacity": capacity, "settings": changes})

    def overflow(
        self,
        level: Quantities,
        *,
        time: Quantities | None = None,
        capacity: Quantities | None = None,
        buffer: Quantities | None = None,
        class_name: str | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """P(queue > level), in steady state or at times after the initial state. `buffer` may be "unbounded"."""
        return self._ask("overflow", "overflow", locals())

    def loss(
        self,
        *,
        time: Quantities | None = None,
        capacity: Quantities | None = None,
        buffer: Quantities | None = None,
        class_name: str | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The share of the offered traffic that is lost.

        With `time`, also the loss so far. With `class_name`, that class's own loss.
        """
        return self._ask("loss", "loss", locals())

    def delay(
        self,
        quantile: Shares = (0.5, 0.9, 0.99, 0.999),
        *,
        time: Quantities | None = None,
        capacity: Quantities | None = None,
        buffer: Quantities | None = None,
        class_name: str | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Quantiles and the mean of the wait, and the mean content. With `time`, the mean content alone."""
        return self._ask("delay", "delay_quantile", locals())

    def speed(
        self,
        quantile: Shares = 0.05,
        *,
        share: Shares | None = None,
        test: Quantity | None = None,
        capacity: Quantities | None = None,
        class_name: str | None = None,
        test_connections: int | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Each class's mean speed, where bursts are downloads that share the link, as with TCP.

        The result's "slow" is the probability that a download starts below `share` of its plan, 0.8 by default. With
        `test`, it is about the average of a speed test of that length. Where the volume is known, "download_speed" and
        "download_time" include the round trips. With `within`, the answer is instead the share of the downloads of
        `volume` that take longer than that.
        """
        return self._ask("speed", "mean_speed", locals())

    def blocking(
        self, *, capacity: Quantities | None = None, class_name: str | None = None, **settings: Unpack[Settings]
    ) -> Result:
        """The share of each class's attempts that are refused, where a burst needs its whole peak."""
        return self._ask("blocking", "blocking", locals())

    def size_capacity(
        self,
        *,
        loss: Shares | None = None,
        overflow: Shares | None = None,
        buffer: Quantities | None = None,
        slow: Shares | None = None,
        share: Shares | None = None,
        test: Quantity | None = None,
        blocking: Shares | None = None,
        class_name: str | None = None,
        delay: Quantities | None = None,
        quantile: Shares | None = None,
        test_connections: int | None = None,
        within: Quantities | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The least capacity that meets a target, or with none given, every class's own.

        `overflow` is P(queue > buffer) in the queue with no limit. A share `quantile` of the traffic, 0.99 by default,
        waits no longer than `delay`. `slow` and `blocking` are as `speed` and `blocking` give them. A share
        `quantile` of the downloads of `volume`, 0.95 by default, end `within` a time. With `class_name`, only that
        class has to meet the target.
        """
        return self._ask("size-capacity", "capacity", locals())

    def size_buffer(
        self,
        *,
        loss: Shares | None = None,
        overflow: Shares | None = None,
        capacity: Quantities | None = None,
        unit: Literal["bytes", "packets"] | None = None,
        class_name: str | None = None,
        throughput: float | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The least buffer that meets a target, or the classes' own: one for each queue, or for that of `class_name`.

        `unit` is what the buffer limits, by default the same as the scenario's own. A number of packets is the
        answer's `buffer_packets`. For TCP with no other target, it is the buffer with which long downloads get the
        share `throughput` of the link.
        """
        return self._ask("size-buffer", "buffer", locals())

    def admit(
        self,
        class_name: str | None = None,
        *,
        loss: Shares | None = None,
        overflow: Shares | None = None,
        horizon: Quantity | None = None,
        beside: Mapping[str, int | Iterable[int]] | None = None,
        capacity: Quantities | None = None,
        buffer: Quantities | None = None,
        slow: Shares | None = None,
        share: Shares | None = None,
        test: Quantity | None = None,
        blocking: Shares | None = None,
        target_class: str | None = None,
        delay: Quantities | None = None,
        quantile: Shares | None = None,
        test_connections: int | None = None,
        within: Quantities | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The most sources of a class in all, with the other classes as they are.

        With a `horizon`, the target holds from the initial state up to that time. `beside={"video": range(20)}`
        repeats the question for each count of one other class, which gives the admissible region. The targets are as
        for `size_capacity`, with `target_class` for the one class that has to meet them.
        """
        return self._ask("admit", "count", locals())

    def sources(
        self, time: Quantities, *, law: bool = False, capacity: Quantities | None = None, **settings: Unpack[Settings]
    ) -> Result:
        """The total rate and the active sources at times after the initial state. `law` adds their distributions."""
        return self._ask("sources", "mean_rate", locals())

    def simulate(
        self, duration: Quantity | None = None, step: Quantity | None = None, *, diffusion: bool = False, seed: int = 1
    ) -> SamplePath:
        """A sample path of the sources, or of their Ornstein-Uhlenbeck approximation. The default is 1,000 steps."""
        keywords = for_core("describe", {"duration": duration, "seed": seed})
        columns, svg = self._link.simulate(text("step", step), diffusion, keywords)
        warn_of(self._link.sample_path_warnings())
        return SamplePath._of(columns, svg)

    def fit(self, families: str | Iterable[str] | None = None, *, threads: int | None = None) -> list[Fit]:
        """Models of this scenario's one trace, the one whose queue is most like the trace's first."""
        if len(self.classes) != 1 or not isinstance(self.classes[0], Trace) or self.classes[0].count != 1:
            raise InvalidInputError("fit takes a scenario of one trace")
        fits = self._link.fit(texts("families", families) or _core.FAMILIES, for_core("describe", {"threads": threads}))
        if fits[0]["understates"]:
            warn_of(["the best model asks for less capacity than the trace itself needs"])
        return Fits(
            Fit(fit["family"], self.replace(classes=self.from_toml(toml).classes), fit["capacity_ratios"], fit["loss"])
            for fit in fits
            if (toml := fit["toml"]) is not None
        )

    def fit_burst(
        self,
        loss: Shares,
        *,
        class_name: str | None = None,
        capacity: Quantities | None = None,
        buffer: Quantities | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The mean burst of an on-off class that explains a loss which the link was seen to have.

        The result's "burst_length", in seconds, can be given to any question as `mean_on`.
        """
        return self._ask("fit-burst", "burst_volume", locals())

    def forecast(
        self,
        *,
        capacity: Quantities | None = None,
        limit: Shares | None = None,
        peak: Quantities | None = None,
        slow: Shares | None = None,
        share: Shares | None = None,
        capture: Trace | None = None,
        buffer: Quantities | None = None,
        loss: Shares | None = None,
        growth: Shares | None = None,
        time: Quantities | None = None,
        confidence: float | None = None,
    ) -> Result:
        """From one trace of monitoring data: the time until the trend of each week's busy hour reaches the safe load.

        That trend includes a yearly season, as far as the history shows one. The safe load is the `limit`; or the load
        up to which users of a plan of rate `peak` keep `slow`; or the one up to which traffic like a `capture` keeps
        `loss` with the `buffer`; or else 0.8. Under 12 weeks of data need a `growth`.
        Read an MRTG log or an RRD with `whole_history=True`, or give its path to `statmux.forecast`.
        """
        return self._ask("forecast", "time_to_upgrade", locals() | {"capture": link_of_capture(capture)})

    def check(
        self,
        *,
        loss: float | None = None,
        overflow: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        slow: float | None = None,
        share: float | None = None,
        test: Quantity | None = None,
        blocking: float | None = None,
        capacity: Quantity | None = None,
        buffer: Quantity | None = None,
        test_connections: int | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[Settings],
    ) -> Verdict:
        """Whether the link meets a target, or with none given, every class's own or a usual one."""
        asked = {key: value for key, value in locals().items() if key not in ("self", "settings")}
        check_names(settings, Settings)
        return Verdict._of(self._link.check(for_core("describe", {**asked, **settings})))

    def report(
        self,
        *,
        loss: float | None = None,
        overflow: float | None = None,
        time: Quantities | None = None,
        class_name: str | None = None,
        title: str = "",
        slow: float | None = None,
        share: float | None = None,
        test: Quantity | None = None,
        blocking: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        limit: float | None = None,
        peak: Quantity | None = None,
        capture: Trace | None = None,
        growth: float | None = None,
        rate: Quantity | None = None,
        burst: Quantity | None = None,
        per: str | None = None,
        outage: Quantity | None = None,
        test_connections: int | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **effort: Unpack[Effort],
    ) -> str:
        """The text of one self-contained HTML page, with a verdict and its curves. Save it as UTF-8.

        Monitoring data with no buffer and no target, or any with `limit`, `peak`, `capture` or `growth`, get their
        `forecast`. With `rate`, `burst` or `per` the page is about a rate limit, and with `outage` about one outage.
        """
        check_names(effort, EffortAndDuration)
        target = {"loss": loss, "overflow": overflow, "slow": slow, "share": share, "test": test, "blocking": blocking}
        of_forecast = {"limit": limit, "peak": peak, "growth": growth}
        is_forecast = capture is not None or any(it is not None for it in of_forecast.values())
        question = "forecast" if is_forecast else question_of_report(rate, burst, per, outage)
        target |= {"delay": delay, "quantile": quantile, **of_forecast}
        target |= {"rate": rate, "burst": burst, "per": per, "outage": outage}
        target |= {"test_connections": test_connections, "within": within, "volume": volume}
        given = {**target, "time": time, "class_name": class_name, "capture": capture, **effort}
        keywords = [f"{key}={value!r}" for key, value in given.items() if value is not None]
        shown = None if self._traces() or self._starts() else self._toml()
        command = f"{'scenario' if shown else repr(self)}.report({', '.join(keywords)})"
        asked = {**target, "time": time, "class_name": class_name, "capture": link_of_capture(capture), **effort}
        page, warnings = self._link.report((title, command, shown), for_core(question, asked))
        warn_of(warnings)
        return Page(page)

    def _ask(self, question: str, metric: str, arguments: Mapping[str, Any]) -> Result:
        asked = {key: value for key, value in arguments.items() if key not in ("self", "settings")}
        settings = arguments.get("settings", {})
        check_names(settings, Settings)
        if (on_error := settings.get("on_error", "raise")) not in ("raise", "skip"):
            raise InvalidInputError(f'on_error is "raise" or "skip", not {on_error!r}')
        answered = self._link.ask(for_core(question, {**asked, **settings}), on_error == "skip")
        of_reading = [warning for trace in self._traces().values() for warning in trace.warnings]
        notes = [note for trace in self._traces().values() for note in trace.notes]
        result = Result._of(metric, answered, of_reading, notes)
        warn_of(warning for warning in result.warnings if warning not in of_reading)
        return result

    def _traces(self) -> dict[int, Trace]:
        return {i: one for i, one in enumerate(self.classes) if isinstance(one, Trace)}

    def _starts(self) -> dict[int, list[tuple[float, list[int]]]]:
        return {
            i: one._starts() for i, one in enumerate(self.classes) if isinstance(one, SourceModel) and one._starts()
        }

    def _toml(self) -> str:
        link = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "classes"}
        link["outage"] = self.outage and self.outage._table()
        tables = "".join(toml_table("[[source]]", one._table()) for one in self.classes)
        return "format_version = 1\n" + toml_table("[link]", link) + tables

    @cached_property
    def _link(self) -> _core.Link:
        traces = {i: (trace, trace._unit_rate()) for i, trace in self._traces().items()}
        return _core.Link(self._toml(), traces, self._starts())

    def _repr_html_(self) -> str:
        from ._overview import of_scenario

        return of_scenario(self)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_link"}


@dataclass(frozen=True)
class Fit:
    """A model of a trace, and how well it stands in for it."""

    family: str
    scenario: Scenario
    """The same link, with the model in place of the trace. `to_toml` writes it."""
    capacity_ratios: tuple[float, float]
    """The least and the greatest of the capacity that it needs over the capacity that replay needs."""
    loss: float
    """The loss at which those were compared."""

    def _sentence(self) -> str:
        least, most = self.capacity_ratios
        return f"The {self.family} model needs {least:.2f} to {most:.2f} times the capacity that the trace needs."

    def _repr_html_(self) -> str:
        from ._overview import of_scenario

        return of_scenario(self.scenario, f"{self._sentence()}\n")


def link_of_capture(capture: Trace | None) -> _core.Link | None:
    if not isinstance(capture, Trace | None):
        raise InvalidInputError("capture is a Trace; read one with Trace.read")
    return None if capture is None else Scenario(capture)._link


def load(path: Source, **options: ReadingOption) -> Scenario:
    """Reads a scenario file, or a trace with the options of `Trace.read`. The result no longer needs the files.

    A scenario with `[[link]]` tables is read by `Network.read`, and one with `servers` by `Pool.read`.
    """
    return Scenario._of(_core.read_file(*opened(path, reading_options(options)), False))


def json_schema() -> dict[str, Any]:
    """The JSON Schema of scenario files."""
    return dict(json.loads(_core.json_schema()))
