"""Loss, delay and capacity of a link that carries bursty traffic. Every number says what it is.

>>> import statmux
>>> subscribers = statmux.OnOff(count=250, peak="100 Mbit/s", mean="3 Mbit/s", mean_on="2 s")
>>> result = statmux.Scenario(subscribers, buffer="10 ms").size_capacity(loss=1e-4)
>>> round(result.value / 1e9, 4), result.kind
(1.6954, 'exact')
"""

from . import _core, theory
from ._controller import Controller
from ._errors import Error, InvalidInputError, NoAnswerError, NotApplicableError, PastLimitError, StatmuxWarning
from ._forecast import forecast
from ._network import Network
from ._network_result import NetworkResult
from ._outage import Outage
from ._pool import Gateway, Pool
from ._prometheus import Fetched, prometheus
from ._quantities import with_unit
from ._results import Answer, Result, SamplePath
from ._scenario import Fit, Scenario, json_schema, load
from ._sources import Constant, Gaussian, Markov, OnOff, Poisson, PoissonBursts, TokenBucket
from ._trace import Trace
from ._verdict import Verdict

__version__ = _core.VERSION
METHODS: tuple[str, ...] = tuple(_core.METHODS)
"""The names that `method` takes, beside "auto" and "all"."""
FAMILIES: tuple[str, ...] = tuple(_core.FAMILIES)
"""The families of models that `Scenario.fit` knows."""

__all__ = [
    "FAMILIES",
    "METHODS",
    "Answer",
    "Constant",
    "Controller",
    "Error",
    "Fetched",
    "Fit",
    "Gateway",
    "Gaussian",
    "InvalidInputError",
    "Markov",
    "Network",
    "NetworkResult",
    "NoAnswerError",
    "NotApplicableError",
    "OnOff",
    "Outage",
    "PastLimitError",
    "Poisson",
    "PoissonBursts",
    "Pool",
    "Result",
    "SamplePath",
    "Scenario",
    "StatmuxWarning",
    "TokenBucket",
    "Trace",
    "Verdict",
    "forecast",
    "json_schema",
    "load",
    "prometheus",
    "theory",
    "with_unit",
]

# Pickles and tracebacks name these by their public place, which will not move.
for _name in __all__:
    if isinstance(_member := globals()[_name], type):
        _member.__module__ = __name__
