"""Exceptions and warnings."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """The base of every exception that statmux raises for a scenario or a question."""


class InvalidInputError(Error, ValueError):
    """A value or a file is wrong. The command exits with 2 for these."""


class NoAnswerError(Error):
    """No method could answer: the queue is unstable, or nothing meets the target."""


class NotApplicableError(Error):
    """The method does not cover this model or question. Another may."""


class PastLimitError(Error):
    """The input or the model is past a stated limit. Another method may cope."""


class StatmuxWarning(UserWarning):
    """Something to know before relying on an answer. A result keeps these in its `warnings`."""


def warn_of(messages: Iterable[str]) -> None:
    """Blames the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, StatmuxWarning, stacklevel=level)
