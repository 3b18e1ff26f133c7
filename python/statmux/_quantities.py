"""Numbers, texts with units and arrays, as the texts that the library reads."""

import datetime
import json
import numbers
from collections.abc import Iterable, Mapping, Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import MOST_CASES
from ._errors import InvalidInputError, PastLimitError

Quantity: TypeAlias = float | str | datetime.timedelta
Quantities: TypeAlias = Quantity | Iterable[Quantity]
Shares: TypeAlias = float | Iterable[float]
Array: TypeAlias = NDArray[np.float64]


def with_unit(values: ArrayLike, unit: str) -> list[str]:
    """Gives each number a unit, for a scenario that is in units.

    >>> with_unit([0, 2.5], "ms")
    ['0.0 ms', '2.5 ms']
    """
    if is_timely(values):
        raise InvalidInputError("with_unit takes plain numbers; durations can be given as they are")
    return [f"{value!r} {unit}" for value in np.asarray(values, dtype=float).ravel().tolist()]


def is_timely(values: Any) -> bool:
    """Whether these are dates or durations, which NumPy would turn into counts of ticks unasked."""
    first = next(iter(np.ravel(values if hasattr(values, "dtype") else np.asarray(values, dtype=object))), None)
    return isinstance(first, np.datetime64 | np.timedelta64 | datetime.date | datetime.timedelta)


def plain(value: Any) -> Any:
    """The same value from Python's own numbers, texts, tuples and dictionaries."""
    if hasattr(value, "to_timedelta64"):
        value = value.to_timedelta64()
    if isinstance(value, np.timedelta64):
        return f"{float(value / np.timedelta64(1, 's'))!r} s"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value[()])
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return tuple(map(plain, value))
    raise InvalidInputError(f'expected a number, or a text like "10 ms", but got {value!r}')


def each(name: str, values: object) -> list[Any]:
    """One value or several, as a list. None is no values."""
    if values is None:
        return []
    # Refused before a long array is turned into texts.
    if isinstance(values, Sized) and getattr(values, "ndim", None) != 0 and len(values) > MOST_CASES:
        raise PastLimitError(f"{name} has more than the limit of {MOST_CASES} values")
    found = plain(values)
    listed = list(found) if isinstance(found, tuple) else [found]
    if not listed or any(isinstance(value, tuple | dict) for value in listed):
        raise InvalidInputError(f"{name} must be one value, or a flat list that is not empty")
    return listed


def texts(name: str, values: object) -> list[str]:
    return [str(value) for value in each(name, values)]


def text(name: str, value: object) -> str | None:
    found = texts(name, value)
    if len(found) > 1:
        raise InvalidInputError(f"{name} takes one value")
    return found[0] if found else None


def shares(name: str, values: object) -> list[float]:
    try:
        return [float(value) for value in each(name, values)]
    except ValueError as error:
        raise InvalidInputError(f"{name} must hold plain numbers, like 1e-4: {error}") from None


def whole(name: str, value: Any) -> int:
    if isinstance(value, numbers.Real) and 0 <= float(value) < 2**64 and float(value).is_integer():
        return int(plain(value))
    raise InvalidInputError(f"{name} must be a whole number that is not negative, not {value!r}")


def toml(value: Any) -> str:
    """A plain value, as it stands after the equals sign."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml(str(key))} = {toml(item)}" for key, item in value.items()) + " }"
    return repr(value)


def toml_table(heading: str, keys: Mapping[str, Any]) -> str:
    return f"\n{heading}\n" + "".join(f"{key} = {toml(value)}\n" for key, value in keys.items() if value is not None)
