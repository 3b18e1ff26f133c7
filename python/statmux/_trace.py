"""Measured traffic."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InvalidInputError, warn_of
from ._prometheus import Fetched
from ._quantities import Array, Quantity, is_timely, plain, text
from ._service import SERVICE_KEYS, Service

_Hosts: TypeAlias = IPv4Address | IPv6Address | IPv4Network | IPv6Network
ReadingOption: TypeAlias = "Quantity | date | time | np.datetime64 | _Hosts | Sequence[str | int | _Hosts]"
Source: TypeAlias = str | os.PathLike[str] | Fetched


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Trace(Service):
    """Measured traffic, as a class of a scenario. Make one with `from_values` or `read`.

    `dataclasses.replace(trace, count=10)` is ten independent copies.
    """

    seconds: Array
    """The length of each interval, or the time of each packet."""
    amounts: Array
    """The volume of each interval, or the size of each packet, in `unit`."""
    unit: str | None
    """The unit of the amounts: "bit", "packets" or "items". None for a trace without units."""
    are_packets: bool
    duration: float
    warnings: tuple[str, ...] = ()
    """Where the reader left out or guessed enough to change an answer."""
    notes: tuple[str, ...] = ()
    """What the reader took from the file, or mended beyond doubt. These need no action."""
    name: str | None = None
    count: int = 1
    packet: Quantity | None = None
    """For a series, the size of its packets, in place of the link's. The link's overhead is added to each."""
    start: float | None = None
    """When it begins, in seconds on the clock that it was measured by. Traces are replayed side by side by it."""
    gaps: tuple[tuple[int, float], ...] = ()
    """Time with no measurement in a series: for each gap, the index of the interval after it, and its length."""
    per: str | None = None
    """What tells its clients apart, if they are known."""
    client_names: tuple[str, ...] = ()
    clients: NDArray[np.uint32] | None = None
    """For each packet, the index of its client in `client_names`."""
    tcp_share: float | None = None
    """Of a capture, the share that is TCP or QUIC."""
    holds_maxima: bool = False
    """Whether each interval of a series has its highest rate, and not its mean."""
    direction: str | None = None
    """Where both directions of a link were measured, the name of this one."""
    reverse: Trace | None = None
    """The other direction. Questions are answered for each, with the worse first."""
    mixes_directions: bool = False
    """Whether it holds two directions that could not be told apart. Questions about it are then refused."""
    transport: Literal["udp"] | None = None
    """With "udp" it is a stream, which keeps its pace beside downloads."""

    @classmethod
    def from_values(
        cls,
        values: ArrayLike,
        *,
        unit: str | None = None,
        interval: Quantity | None = None,
        times: ArrayLike | None = None,
        kind: Literal["series", "packets", "counter", "gaps", "maxima"] | None = None,
        missing: Literal["unmeasured", "idle"] | None = None,
        clients: ArrayLike | None = None,
    ) -> Trace:
        """A trace from an array or a pandas Series, read by the same rules as a file's column.

        `unit` is that of the values: an amount in each interval, like "B", or a rate, like "Mbit/s". NaN is time
        with no measurement, as a gap in the times is, unless `missing` is "idle". Give `interval`, or `times` as dates,
        durations or seconds. An index of dates or durations serves as the times. For packets or requests, `clients`
        names the sender of each, for `per="client"`.
        """
        index = getattr(values, "index", None)
        if times is None and index is not None and getattr(getattr(index, "dtype", None), "kind", "") in ("M", "m"):
            times = index
        try:
            if is_timely(values):
                if kind != "gaps" or times is not None or np.asarray(values).dtype.kind != "m":
                    raise TypeError('they are dates or durations; an array of durations can be kind="gaps"')
                values = np.asarray(values) / np.timedelta64(1, "s")
            # A nullable pandas column has no NaN until it is asked for one.
            filled = values.to_numpy(dtype=float, na_value=np.nan) if hasattr(values, "to_numpy") else values
            column: Array = np.ma.filled(np.ma.asarray(filled, dtype=float), np.nan)
        except (TypeError, ValueError) as error:
            raise InvalidInputError(f"the values must be numbers: {error}") from None
        stamps = None if times is None else _nanoseconds(times, since_first=kind != "gaps")
        if column.ndim != 1 or not column.size or (stamps is not None and stamps.shape != column.shape):
            raise InvalidInputError("the values must be one column that is not empty, and as long as the times")
        if np.isinf(column).any():
            raise InvalidInputError(f"value {np.isinf(column).argmax() + 1} of {len(column)} is infinite")
        senders: dict[str, Any] = {}
        if clients is not None:
            if stamps is None or kind != "packets" or np.shape(clients) != column.shape or np.isnan(column).any():
                raise InvalidInputError(
                    'clients go with kind="packets" and times, one for each value, with none missing'
                )
            order = np.argsort(stamps, kind="stable")
            names, places = np.unique(np.asarray(clients).astype(str)[order], return_inverse=True)
            stamps, column = stamps[order], column[order]
            senders = {"per": "client", "client_names": tuple(names.tolist()), "clients": places.astype(np.uint32)}
        options = reading_options({"unit": unit, "interval": interval, "kind": kind, "missing": missing})
        trace = cls._of(_core.read_arrays(stamps, column, options), 0, warn=True, **senders)
        # Plain seconds were counted from the first of them.
        if kind != "gaps" and trace.start is not None and (given := np.asarray(times)).dtype.kind in "iuf":
            return replace(trace, start=trace.start + float(given.min()))
        return trace

    @classmethod
    def read(cls, path: Source, *, whole_history: bool = False, **options: ReadingOption) -> Trace:
        """Reads a capture or an export.

        The options are the command's: `kind`, `unit`, `column`, `time_column`, `time_unit`, `interval`, `series`,
        `decimal`, `date_order`, `missing`, `mtu`, `sheet`, `log_format` and `time_marks`; and to choose the traffic,
        `from_`, `to`, `direction`, `host`, `net`, `port` and `vlan`. `per` says what tells its clients apart.
        `whole_history` keeps the coarse, older parts of an MRTG log.
        """
        found = _core.read_file(*opened(path, reading_options(options)), whole_history)
        if found["tables"] is not None:
            raise InvalidInputError(f"{path} is a scenario; read it with statmux.load")
        return cls._of(found, 0, warn=True)

    @classmethod
    def _of(cls, found: _core.Read, index: int, *, warn: bool = False, **identity: Any) -> Trace:
        samples = found["traces"][index]
        assert samples is not None
        warn_of(found["warnings"] if warn else [])
        said = {"warnings": tuple(found["warnings"]), "notes": tuple(found["notes"])}
        return cls._of_samples(samples, unit=found["unit"], **said, **identity)

    @classmethod
    def _of_samples(cls, samples: dict[str, Any], *, unit: str | None, **others: Any) -> Trace:
        # A scenario reads the arrays once, so a later change would go unseen.
        for array in filter(lambda value: isinstance(value, np.ndarray), samples.values()):
            array.flags.writeable = False
        reverse = next((cls._of_samples(other, unit=unit) for other in samples["reverse"]), None)
        lists = {"gaps": tuple(samples["gaps"]), "client_names": tuple(samples["client_names"])}
        values: dict[str, Any] = {**samples, **lists, "reverse": reverse, **others}
        return cls(**values, unit=unit)

    def __repr__(self) -> str:
        what = "packets" if self.are_packets else "intervals"
        return f"<Trace of {len(self.amounts)} {what} over {self.duration:g}{' s' if self.unit else ''}>"

    def _repr_html_(self) -> str | None:
        from ._overview import of_trace

        return of_trace(self)

    def __eq__(self, other: object) -> bool:
        ignored = ("warnings", "notes", "start", "gaps", "per", "client_names", "clients", "tcp_share", "direction")
        return isinstance(other, Trace) and all(
            value == other.reverse if key == "reverse" else np.array_equal(value, getattr(other, key))
            for key, value in vars(self).items()
            if key not in ignored
        )

    def _unit_rate(self) -> str:
        return f"1 {self.unit}/s" if self.unit else "1"

    def _table(self) -> dict[str, Any]:
        identity = {"name": self.name, "count": plain(self.count), "packet": text("packet", self.packet)}
        service = {
            key: plain(value) for key in ("transport", *SERVICE_KEYS) if (value := getattr(self, key)) is not None
        }
        return {"model": "constant", **identity, **service, "rate": self._unit_rate()}


def reading_options(given: dict[str, Any]) -> dict[str, str]:
    """`from_` stands for `from`, which Python keeps for itself."""
    return {key.rstrip("_"): found for key, value in given.items() if (found := _option(key, value)) is not None}


def opened(source: Source, options: _core._Options) -> tuple[str | os.PathLike[str], _core._Options]:
    """The path to open, and the options with which it is found."""
    return (source._series.name(), measured_by(source, options)) if isinstance(source, Fetched) else (source, options)


def measured_by(series: Fetched | None, options: _core._Options) -> _core._Options:
    return options if series is None else {**options, "fetched": series._series}


def _option(key: str, value: Any) -> str | None:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, np.datetime64 | IPv4Address | IPv6Address | IPv4Network | IPv6Network):
        return str(value)
    if key in ("host", "net", "port", "vlan", "sheet") and isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return text(key, value)


def _nanoseconds(times: Any, *, since_first: bool) -> NDArray[np.int64]:
    has_zone = getattr(getattr(times, "dtype", None), "tz", None) is not None
    stamps = np.asarray(times, dtype="datetime64[ns]" if has_zone else None)
    if stamps.dtype.kind in "Mm" and not np.isnat(stamps).any():
        return np.asarray(stamps.astype(f"{stamps.dtype.kind}8[ns]").view(np.int64))
    if stamps.dtype.kind in "iuf" and stamps.size and np.isfinite(stamps).all():
        seconds = (stamps - stamps.min() if since_first else stamps).astype(float)
        if np.abs(seconds).max() < 4e9:
            return np.asarray(np.round(seconds * 1e9), dtype=np.int64)
    raise InvalidInputError("the times must be NumPy or pandas dates or durations, or seconds, with none missing")
