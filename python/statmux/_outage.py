"""Outages of a link."""

from dataclasses import asdict, dataclass
from typing import Any

from ._quantities import Quantity, plain
from ._sources import Law


@dataclass(frozen=True, kw_only=True)
class Outage:
    """Outages that recur at random. The fields are the keys of a scenario file's `[link.outage]`."""

    every: Quantity
    """The mean time for which the link is up between them."""
    lasts: Quantity
    """The length of each. It is constant, unless `scv` or `law` is given."""
    capacity: Quantity | None = None
    """What the link still sends: a rate, or a share like "50%". By default nothing."""
    scv: float | None = None
    law: Law | None = None
    shape: float | None = None

    def __post_init__(self) -> None:
        for key, value in self._table().items():
            object.__setattr__(self, key, plain(value))

    def _table(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}
