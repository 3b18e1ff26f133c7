"""The keywords that every question takes."""

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from ._quantities import Quantity, shares, text, whole


class Effort(TypedDict, total=False):
    """How much to spend. Each is as the command's flag of that name, and a bare `budget` is seconds."""

    seed: int
    precision: float
    budget: Quantity
    confidence: float
    replications: int
    threads: int


class Settings(Effort, total=False):
    """`method` is "auto", "all", a method's name, or a list of names."""

    method: str | Iterable[str]
    duration: Quantity


def _share(name: str, value: object) -> float:
    return shares(name, text(name, value))[0]


_READERS = {
    "seed": whole,
    "precision": _share,
    "budget": text,
    "confidence": _share,
    "replications": whole,
    "threads": whole,
    "duration": text,
}


def for_core(settings: Mapping[str, object]) -> dict[str, Any]:
    for key in settings.keys() - _READERS.keys():
        raise TypeError(f"unexpected keyword {key!r}")
    return {key: None if settings.get(key) is None else read(key, settings[key]) for key, read in _READERS.items()}
