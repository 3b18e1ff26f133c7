"""Series that are read from Prometheus."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from . import _core
from ._quantities import Quantity, text


@dataclass(frozen=True, repr=False)
class Fetched:
    """The series that `prometheus` gave.

    They stand in place of a file in `forecast`, `load`, `Trace.read` and `Pool.read`. As `measured`, they measure the
    links of a network or of a list.
    """

    _series: _core.Fetched

    @property
    def links(self) -> tuple[str, ...]:
        """The name of each link, which is the values of the labels that tell it from the others."""
        return tuple(self._series.links())

    def __repr__(self) -> str:
        return f"<{self._series.summary()}>"


def _moment(key: str, value: Quantity | date | None) -> str | None:
    return value.isoformat() if isinstance(value, date) else text(key, value)


def prometheus(
    url: str,
    query: str | Iterable[str],
    *,
    from_: Quantity | date | None = None,
    to: Quantity | date | None = None,
    interval: Quantity | None = None,
    token_file: str | os.PathLike[str] | None = None,
    timeout: Quantity | None = None,
) -> Fetched:
    """Fetches the series of a PromQL query, or of one for each direction, over the last two years by default.

    `from_` and `to` are dates in UTC, or times before now like "-7d". The step is the query's window, unless `interval`
    is given. A token, or user:password, comes from `token_file` or else from STATMUX_PROMETHEUS_TOKEN.
    """
    given = {"from": _moment("from_", from_), "to": _moment("to", to), "interval": text("interval", interval)}
    period = {key: value for key, value in given.items() if value is not None}
    queries = [query] if isinstance(query, str) else list(query)
    return Fetched(_core.fetch(url, queries, period, token_file, text("timeout", timeout)))
