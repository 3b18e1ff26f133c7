"""Whether a link or a network meets its targets."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any, Literal

from . import _html
from ._errors import warn_of


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `check` has found. It is true only if every target is met."""

    status: Literal["met", "missed", "unsettled"]
    summary: str
    """The verdict in words."""
    checks: tuple[dict[str, Any], ...]
    """Each figure that was compared with a target, as in the command's JSON."""
    warnings: tuple[str, ...]

    @classmethod
    def _of(cls, text: str) -> Verdict:
        found = json.loads(text)
        warn_of(found["warnings"])
        return cls(found["status"], found["summary"], tuple(found["checks"]), tuple(found["warnings"]))

    def __bool__(self) -> bool:
        return self.status == "met"

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return _html.block(_html.lead(self.summary), _html.alerts("Warning", self.warnings))
