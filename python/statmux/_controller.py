"""Admission control, one source at a time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _core
from ._errors import InvalidInputError, warn_of
from ._quantities import Quantity, texts, whole
from ._scenario import Scenario
from ._settings import Effort, EffortAndDuration, check_names, for_core

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Controller:
    """Admits a source only where the exact solution or a true bound has shown the target to hold.

    The named classes, by default all, start with no sources. The others stay as the scenario has them. All the
    solving is done here, and a larger `budget` lets more of it be exact. With no target, it keeps every class's own.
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
        **effort: Unpack[Effort],
    ) -> None:
        self._names = texts("classes", classes) or scenario._link.class_names()
        check_names(effort, EffortAndDuration)
        keywords = for_core(
            "admit", {"loss": loss, "overflow": overflow, "delay": delay, "quantile": quantile, **effort}
        )
        self._core = _core.Controller(scenario._link, self._names, keywords)
        warn_of(self._core.warnings())

    def admit(self, class_name: str) -> bool:
        """Takes on one more source of a class if the target then holds, and says whether it did."""
        return self._core.admit(self._number(class_name))

    def release(self, class_name: str) -> bool:
        """Lets one source of a class go. False if it has none."""
        return self._core.release(self._number(class_name))

    @property
    def counts(self) -> dict[str, int]:
        """The sources that are admitted now."""
        return dict(zip(self._names, self._core.counts(), strict=True))

    def allows(self, counts: Mapping[str, int]) -> bool:
        """Whether these counts are known to meet the target. A class that is left out has none."""
        by_number = {self._number(name): whole("a count", count) for name, count in counts.items()}
        return self._core.allows([by_number.get(number, 0) for number in range(len(self._names))])

    def _number(self, class_name: str) -> int:
        if class_name not in self._names:
            raise InvalidInputError(f"{class_name!r} is not among the controlled classes, {self._names}")
        return self._names.index(class_name)
