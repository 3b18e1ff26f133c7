"""Admission control, one source at a time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _core
from ._errors import InvalidInputError, warn_of
from ._quantities import Quantity, text, texts, whole
from ._scenario import Scenario
from ._settings import Effort, EffortAndDuration, check_names, for_core

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Controller:
    """Admits a source only where the exact solution or a true bound has shown the target to hold.

    The named classes, by default all, start with no sources. The others stay as the scenario has them. All the
    solving is done here, and a larger `budget` lets more of it be exact. With no target, it keeps every class's own.

    With a `horizon`, it keeps a loss or an overflow target at every time up to that long after a decision. Each
    decision then needs the present state: `active` and `backlog`.
    """

    def __init__(
        self,
        scenario: Scenario,
        classes: str | Iterable[str] | None = None,
        *,
        loss: float | None = None,
        overflow: float | None = None,
        delay: Quantity | None = None,
        quantile: float | None = None,
        horizon: Quantity | None = None,
        **effort: Unpack[Effort],
    ) -> None:
        self._names = texts("classes", classes) or scenario._link.class_names()
        check_names(effort, EffortAndDuration)
        target = {"loss": loss, "overflow": overflow, "delay": delay, "quantile": quantile}
        keywords = for_core("admit", {**target, "horizon": horizon, **effort})
        self._has_horizon = horizon is not None
        self._core = _core.Controller(scenario._link, self._names, keywords)
        warn_of(self._core.warnings())

    def admit(
        self, class_name: str, *, active: Mapping[str, int] | None = None, backlog: Quantity | None = None
    ) -> bool:
        """Takes on one more source of a class if the target then holds, and says whether it did.

        `active` says how many of each class's admitted sources are at their higher rate. The new source is not among
        them, and is taken to start at its higher rate. `backlog` is written like a buffer.
        """
        number, state = self._number(class_name), self._state(self._core.counts(), active, backlog)
        return self._core.admit(number) if state is None else self._core.admit_now(number, *state)

    def release(self, class_name: str) -> bool:
        """Lets one source of a class go. False if it has none."""
        return self._core.release(self._number(class_name))

    @property
    def counts(self) -> dict[str, int]:
        """The sources that are admitted now."""
        return dict(zip(self._names, self._core.counts(), strict=True))

    def allows(
        self, counts: Mapping[str, int], *, active: Mapping[str, int] | None = None, backlog: Quantity | None = None
    ) -> bool:
        """Whether these counts are known to meet the target. A class that is left out has none."""
        listed = self._listed(counts)
        state = self._state(listed, active, backlog)
        return self._core.allows(listed) if state is None else self._core.allows_now(listed, *state)

    def _listed(self, counts: Mapping[str, int]) -> list[int]:
        by_number = {self._number(name): whole("a count", count) for name, count in counts.items()}
        return [by_number.get(number, 0) for number in range(len(self._names))]

    def _state(
        self, counts: list[int], active: Mapping[str, int] | None, backlog: Quantity | None
    ) -> tuple[list[int], str] | None:
        """The active sources and the backlog for the library, or None in steady state."""
        if not self._has_horizon:
            if active is not None or backlog is not None:
                raise InvalidInputError("active and backlog are for a controller with a horizon")
            return None
        content = text("backlog", backlog)
        if not isinstance(active, Mapping) or content is None:
            raise InvalidInputError("a controller with a horizon needs active={class: count} and backlog to decide")
        listed = self._listed(active)
        for name, count, on in zip(self._names, counts, listed, strict=True):
            # Taking a class that was forgotten for idle would admit too much.
            if count > 0 and name not in active:
                raise InvalidInputError(f"active must say how many of {name!r} are active")
            if on > count:
                raise InvalidInputError(f"active has {on} of {name!r}, but there are only {count}")
        return listed, content

    def _number(self, class_name: str) -> int:
        if class_name not in self._names:
            raise InvalidInputError(f"{class_name!r} is not among the controlled classes, {self._names}")
        return self._names.index(class_name)
