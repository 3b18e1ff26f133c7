"""A network of links, and the questions that can be asked of it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _core
from ._errors import InvalidInputError, warn_of
from ._network_result import NetworkResult
from ._prometheus import Fetched
from ._quantities import Quantity, Shares, text
from ._settings import EffortAndDuration, WhatIf, check_names, for_core
from ._shown import Page
from ._tcp import TcpSettings
from ._trace import ReadingOption, measured_by, reading_options
from ._verdict import Verdict

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

_OF_TABLES = {"mean", "mean_up", "activity", "columns", "sheet", "uplink"}


class Reading(TypedDict, total=False):
    """What a network's files do not say. Each is as the command's flag of that name.

    `uplink` is the capacity above LibreQoS's top nodes. `columns` maps a role to a heading, like `{"plan": "Tariff"}`.
    `options` are those of `Trace.read`: `unit` and `decimal` for the tables, and the others for monitoring files.
    """

    mean: Quantity
    mean_up: Quantity
    activity: float
    mean_on: Quantity
    measured: str | os.PathLike[str] | Fetched
    columns: Mapping[str, str]
    sheet: str | Iterable[str]
    uplink: Quantity
    packet: Quantity
    options: Mapping[str, ReadingOption]


class NetworkSettings(EffortAndDuration, WhatIf, TcpSettings, total=False):
    """The what-ifs of a question about a network, each as the command's flag of that name.

    `link` is the link that `capacity` or `plan` is for, and otherwise keeps the answer to the classes that cross it.
    `fail` is a link's name, several of them, or a dictionary of the shares of their capacities that are left.
    """

    method: str | Iterable[str]
    direction: Literal["down", "up"]
    share: float
    link: str
    capacity: Quantity
    count: Mapping[str, int]
    fail: str | Iterable[str] | Mapping[str, float]


def _pairs(given: Any) -> Any:
    """A dictionary as the items that the command takes, like KEY=VALUE."""
    return [f"{text('a key', key)}={value}" for key, value in given.items()] if isinstance(given, Mapping) else given


def as_csv(frame: pandas.DataFrame) -> str:
    import pandas

    if not isinstance(frame, pandas.DataFrame):
        raise InvalidInputError("this takes a DataFrame; to read a file, use read")
    # A column of whole numbers with gaps holds floats, whose ".0" would change the names of links.
    return str(frame.to_csv(index=any(frame.index.names), float_format="%.15g"))


@dataclass(frozen=True, repr=False)
class Network:
    """Links that feed one another, and the traffic that crosses them. Answers are in bits and seconds.

    Read one with `read`, `from_frames` or `from_toml`.
    """

    _read: _core.Network
    _mean_on: Quantity | None

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        subscribers: str | os.PathLike[str] | None = None,
        **reading: Unpack[Reading],
    ) -> Network:
        """Reads a scenario with `[[link]]` tables, or a table of links and one of subscribers, or LibreQoS's files."""
        return cls._of(_core.Network.read(path, *cls._for_reading(reading, subscribers)), reading)

    @classmethod
    def from_frames(cls, links: pandas.DataFrame, subscribers: pandas.DataFrame, **reading: Unpack[Reading]) -> Network:
        """Reads two DataFrames as it would two tables. In a message, a frame's first row is line 2."""
        return cls._of(_core.Network.parse(as_csv(links), as_csv(subscribers), *cls._for_reading(reading)), reading)

    @classmethod
    def from_toml(cls, text: str, **reading: Unpack[Reading]) -> Network:
        """Reads the text of a scenario file."""
        return cls._of(_core.Network.parse(text, None, *cls._for_reading(reading)), reading)

    @staticmethod
    def _for_reading(
        reading: Reading, subscribers: str | os.PathLike[str] | None = None
    ) -> tuple[_core._Options, _core.Keywords]:
        check_names(reading, Reading)
        fields: dict[str, Any] = {**reading, "subscribers": subscribers, "columns": _pairs(reading.get("columns"))}
        series = fields.pop("measured") if isinstance(fields.get("measured"), Fetched) else None
        fields |= {key: os.fspath(fields[key]) for key in ("subscribers", "measured") if fields.get(key) is not None}
        options, fields["capacity"] = fields.pop("options", {}), fields.pop("uplink", None)
        sheets = fields.pop("sheet", None)
        options = {"sheet": sheets if sheets is None or isinstance(sheets, str) else list(sheets), **options}
        return measured_by(series, reading_options(options)), for_core("describe", fields)

    @classmethod
    def _of(cls, read: _core.Network, reading: Reading) -> Network:
        if read.is_a_scenario() and (strays := sorted(reading.keys() & _OF_TABLES)):
            raise InvalidInputError(f"{strays[0]} goes with tables; a scenario has its own keys")
        warn_of(read.warnings())
        return cls(read, reading.get("mean_on"))

    @property
    def links(self) -> tuple[str, ...]:
        """The links' names."""
        return tuple(self._read.link_names())

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes' names. A table's subscribers with the same link and plan are one class."""
        return tuple(self._read.class_names())

    def describe(self, **settings: Unpack[NetworkSettings]) -> NetworkResult:
        """Each link's mean rate, load and subscribers."""
        return self._ask("describe", "load", locals())

    def speed(
        self,
        quantile: Shares = 0.05,
        *,
        slow: float | None = None,
        class_name: str | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> NetworkResult:
        """Each class's speed from end to end, the link that limits it, and how many subscribers each link slows.

        The sentence counts the subscribers with more than `slow` of their downloads slow, 0.01 by default. With
        `within`, a download of `volume` is slow if it takes longer than that.
        """
        return self._ask("speed", "mean_speed", locals())

    def blocking(self, *, class_name: str | None = None, **settings: Unpack[NetworkSettings]) -> NetworkResult:
        """The share of each class's calls that some link of its route refuses."""
        return self._ask("blocking", "blocking", locals())

    def loss(self, *, class_name: str | None = None, **settings: Unpack[NetworkSettings]) -> NetworkResult:
        """The share of each class's packets that are lost on its route."""
        return self._ask("loss", "loss", locals())

    def delay(
        self,
        quantile: Shares = (0.5, 0.9, 0.99, 0.999),
        *,
        class_name: str | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> NetworkResult:
        """Quantiles and the mean of the sum of each class's waits on its route."""
        return self._ask("delay", "delay_quantile", locals())

    def size_capacity(
        self,
        *,
        slow: float | None = None,
        blocking: float | None = None,
        loss: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        class_name: str | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> NetworkResult:
        """The least capacity of `link` with which every class that crosses it, or just `class_name`, meets a target."""
        return self._ask("size-capacity", "capacity", locals())

    def admit(
        self,
        class_name: str | None = None,
        *,
        slow: float | None = None,
        blocking: float | None = None,
        loss: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        target_class: str | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> NetworkResult:
        """The "room" for more subscribers at each link, in today's mix of plans, or the most of one class in all."""
        return self._ask("admit", "count", locals())

    def forecast(
        self,
        *,
        years: float | None = None,
        slow: float | None = None,
        ports: Iterable[Quantity] | Mapping[Quantity, float] | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> NetworkResult:
        """The upgrades that are needed in so many years, 3 by default, at a `growth` or as the links' histories show.

        `ports` are the sizes on offer, or a dictionary of them and their prices.
        """
        return self._ask("forecast", "time_to_upgrade", locals())

    def failures(self, *, slow: float | None = None, **settings: Unpack[NetworkSettings]) -> NetworkResult:
        """The subscribers that each link's failure would hurt, the worst first."""
        others = _pairs(settings.get("fail", []))
        settings["fail"] = ["each", *([others] if isinstance(others, str) else others)]
        return self._ask("speed", "hurt", {"slow": slow, "settings": settings})

    def check(
        self,
        *,
        slow: float | None = None,
        blocking: float | None = None,
        loss: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        class_name: str | None = None,
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> Verdict:
        """Whether every class meets the target, or its own, in both directions if both are known."""
        return Verdict._of(self._read.check(self._keywords("describe", locals())))

    def report(
        self,
        *,
        slow: float | None = None,
        blocking: float | None = None,
        loss: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        years: float | None = None,
        ports: Iterable[Quantity] | Mapping[Quantity, float] | None = None,
        title: str = "",
        within: Quantity | None = None,
        volume: Quantity | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> str:
        """The text of one HTML page, with the verdict, the tree of links, and with `years` the plan of upgrades."""
        asked = {key: value for key, value in locals().items() if key not in ("self", "title", "settings")}
        shown = ", ".join(f"{key}={value!r}" for key, value in {**asked, **settings}.items() if value is not None)
        keywords = self._keywords("describe", {**asked, "settings": settings})
        page, warnings = self._read.report(title, f"network.report({shown})", keywords)
        warn_of(warnings)
        return Page(page)

    def _keywords(self, question: str, arguments: Mapping[str, Any]) -> _core.Keywords:
        check_names(arguments["settings"], NetworkSettings)
        asked = {key: value for key, value in arguments.items() if key not in ("self", "settings")}
        asked |= {**arguments["settings"], "mean_on": self._mean_on}
        return for_core(question, asked | {key: _pairs(asked.get(key)) for key in ("fail", "ports")})

    def _ask(self, question: str, metric: str, arguments: Mapping[str, Any]) -> NetworkResult:
        result = NetworkResult._of(metric, self._read.ask(self._keywords(question, arguments)), [], [])
        warn_of(warning for warning in result.warnings if warning not in self._read.warnings())
        return result

    def __repr__(self) -> str:
        return f"<Network of {len(self.links):,} links and {len(self.classes):,} classes>"
