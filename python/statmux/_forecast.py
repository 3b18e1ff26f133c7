"""When a link must be upgraded, from its monitoring data."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _core
from ._errors import warn_of
from ._prometheus import Fetched
from ._results import Result
from ._scenario import link_of_capture
from ._settings import for_core
from ._trace import ReadingOption, Source, Trace, measured_by, reading_options

if TYPE_CHECKING:
    from ._quantities import Quantities, Shares


def forecast(
    inputs: Source | Iterable[str | os.PathLike[str]],
    *,
    measured: Fetched | None = None,
    capacity: Quantities | None = None,
    limit: Shares | None = None,
    peak: Quantities | None = None,
    slow: Shares | None = None,
    share: Shares | None = None,
    capture: Trace | None = None,
    buffer: Quantities | None = None,
    loss: Shares | None = None,
    growth: Shares | None = None,
    time: Quantities | None = None,
    confidence: float | None = None,
    threads: int | None = None,
    **options: ReadingOption,
) -> Result:
    """As `Scenario.forecast`, straight from files, with every tier of an MRTG log or an RRD.

    Of a file with two directions, the answers are about the one that is due first, which their `direction` names.

    An input is a link's file, a folder of them, a list with the columns `file` and `capacity`, or what `prometheus`
    fetched. With such series as `measured`, a list needs only each link's `name`. The options are those of
    `Trace.read`. Several links come the most urgent first, each named in its answers' `input`, and one that fails is
    told of in the result's `errors`.
    """
    if isinstance(inputs, Fetched):
        measured = inputs
        inputs = measured._series.name()
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    asked = {"capacity": capacity, "limit": limit, "peak": peak, "slow": slow, "share": share, "buffer": buffer}
    asked |= {"loss": loss, "growth": growth, "time": time, "confidence": confidence, "threads": threads}
    keywords = for_core("forecast", {**asked, "capture": link_of_capture(capture)})
    answered = _core.forecast(paths, measured_by(measured, reading_options(options)), keywords)
    result = Result._of("time_to_upgrade", answered, [], [])
    warn_of([*result.warnings, *result.errors])
    return result
