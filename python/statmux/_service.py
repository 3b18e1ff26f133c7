"""What a link owes a class, whatever its traffic is."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from ._quantities import Quantity


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Service:
    priority: int | None = None
    """1 is served first, and a class with none last. Classes of one priority and no weight share a queue."""
    weight: float | None = None
    """Gives it a queue of its own, with this share of what its priority gets."""
    buffer: Quantity | None = None
    """The limit on its queue, in place of the link's."""
    target: Mapping[str, Quantity] | None = None
    """Its own targets, like `{"loss": 1e-3, "delay": "20 ms", "quantile": 0.99}`. Sizes and admissions meet them."""


SERVICE_KEYS = tuple(field.name for field in fields(Service))
