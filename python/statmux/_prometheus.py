"""Series that are read from Prometheus."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from . import _core
from ._errors import warn_of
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
        return f"<Fetched series of {len(self.links)} link(s)>"


def prometheus(
    url: str,
    query: str | Iterable[str],
    *,
    from_: str | date | None = None,
    to: str | date | None = None,
    interval: Quantity | None = None,
    token_file: str | os.PathLike[str] | None = None,
    timeout: Quantity | None = None,
) -> Fetched:
    """Fetches the series of a PromQL query, or of one for each direction, over the last two years by default.

    `from_` and `to` are dates in UTC, or times before now like "-7d". The step is the query's window, unless `interval`
    is given. A token, or user:password, comes from `token_file` or else from STATMUX_PROMETHEUS_TOKEN.
    """
    ends = {key: end.isoformat() if isinstance(end, date) else end for key, end in (("from", from_), ("to", to))}
    period = {key: value for key, value in {**ends, "interval": text("interval", interval)}.items() if value}
    queries = [query] if isinstance(query, str) else list(query)
    series = _core.Fetched.fetch(url, queries, period, token_file, text("timeout", timeout))
    warn_of(series.warnings())
    return Fetched(series)
