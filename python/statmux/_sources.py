"""Classes of sources. Their fields are the keys of a scenario file's `[[source]]` tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal, TypeAlias

from ._quantities import Quantity, plain, whole
from ._service import SERVICE_KEYS, Service
from ._tcp import SENDER_KEYS, Senders

Law: TypeAlias = Literal["phase-type", "deterministic", "lognormal", "pareto"]
_WRITTEN_LAST = (*SERVICE_KEYS, *SENDER_KEYS, "spacing", "service", "scv_service", "law_service", "shape_service")


@dataclass(frozen=True, kw_only=True)
class SourceModel(Service, Senders):
    model: ClassVar[str]
    name: str | None = None
    packet: Quantity | None = None
    """The size of its packets, in place of the link's."""
    service: Quantity | None = None
    """In a `Pool`, the mean time for which a request holds a server. It is exponential unless the next three differ."""
    scv_service: float | None = None
    law_service: Law | None = None
    shape_service: float | None = None

    def __post_init__(self) -> None:
        for key, value in self._given().items():
            object.__setattr__(self, key, plain(value))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self._given().items())})"

    def _given(self) -> dict[str, Any]:
        keys = sorted((field.name for field in fields(self)), key=_WRITTEN_LAST.__contains__)
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    def _table(self) -> dict[str, Any]:
        """A distribution of initial states has no form in TOML, and is left to `_starts`."""
        return {"model": self.model, **self._given(), **({"initial": None} if self._starts() else {})}

    def _starts(self) -> list[tuple[float, list[int]]]:
        initial = getattr(self, "initial", None)
        if not isinstance(initial, dict):
            return []
        starts = [(float(weight), self._counts(state)) for state, weight in initial.items()]
        return [(weight, [whole("initial", count) for count in counts]) for weight, counts in starts] or [(0.0, [])]

    def _counts(self, state: Any) -> list[Any]:
        return list(state) if isinstance(state, tuple) else [state]


@dataclass(frozen=True, kw_only=True, repr=False)
class BurstySource(SourceModel):
    spacing: Literal["even", "poisson"] | None = None
    """With "poisson", its packets or requests come at random at its present rate, and not evenly: an MMPP."""
    scv_packet: float | None = None
    """The squared coefficient of variation of the sizes of such packets."""


@dataclass(frozen=True, kw_only=True, repr=False)
class OnOff(BurstySource):
    """`count` sources that send at `peak` for `mean_on` at a time, which is a time or a volume.

    Without `mean_on`, an answer that depends on it is a safe bound. `admit` needs no `count`.
    Give one of `mean` (the rate of one source), `mean_off` and `activity`. The periods are exponential unless
    `scv_*`, `law_*` or `shape_*` say otherwise. `initial` is how many are on at time 0, or a dictionary of such
    counts and their probabilities. With `senders`, each source is so many senders that burst at once.
    """

    model = "on-off"
    count: int | None = None
    peak: Quantity
    mean_on: Quantity | None = None
    mean: Quantity | None = None
    mean_off: Quantity | None = None
    activity: float | None = None
    scv_on: float | None = None
    scv_off: float | None = None
    law_on: Law | None = None
    law_off: Law | None = None
    shape_on: float | None = None
    shape_off: float | None = None
    initial: int | Mapping[int, float] | None = None
    senders: int | None = None

    def _counts(self, state: Any) -> list[Any]:
        return [max(whole("count", self.count) - whole("initial", state), 0), state]


@dataclass(frozen=True, kw_only=True, repr=False)
class Markov(BurstySource):
    """`count` sources that move between states, each with one of the `rates`.

    Give `mean_holding` with `transitions`, or a `generator`. `scv`, `law` and `shape` are one value, or one for
    each state. `initial` has a count for each state, or is a dictionary of such tuples and their probabilities.
    """

    model = "markov"
    count: int | None = None
    rates: Iterable[Quantity]
    mean_holding: Iterable[Quantity] | None = None
    transitions: Iterable[Iterable[float | str]] | None = None
    generator: Iterable[Iterable[Quantity]] | None = None
    scv: float | Iterable[float] | None = None
    law: Law | Iterable[Law] | None = None
    shape: float | Iterable[float] | None = None
    initial: Iterable[int] | Mapping[tuple[int, ...], float] | None = None
    senders: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class PoissonBursts(BurstySource):
    """Bursts that begin as a Poisson process, each sending at `peak` for `mean_on`.

    Give `arrival_rate` or `mean`, the mean rate of all the bursts. With `mean`, `mean_on` may be left out.
    `initial` is the bursts in progress at time 0, or a dictionary of such counts and their probabilities.
    """

    model = "poisson-bursts"
    arrival_rate: Quantity | None = None
    peak: Quantity
    mean_on: Quantity | None = None
    count: int | None = None
    scv_on: float | None = None
    law_on: Law | None = None
    shape_on: float | None = None
    initial: int | Mapping[int, float] | None = None
    senders: int | None = None
    mean: Quantity | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Poisson(SourceModel):
    """Packets that arrive one by one at random, with the mean size `packet`.

    `scv_packet` is the sizes' squared coefficient of variation: 0, the default, for one size, and 1 for exponential.
    """

    model = "poisson"
    arrival_rate: Quantity
    scv_packet: float | None = None
    count: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Gaussian(SourceModel):
    """A stationary Gaussian rate.

    Give one of `correlation_time`, `kernel` (a dictionary with "terms", "window" or "weights"), `arma` (one with
    "ar" or "ma") and `hurst`. The last two need an `interval`.
    """

    model = "gaussian"
    mean: Quantity
    sd: Quantity
    count: int | None = None
    correlation_time: Quantity | None = None
    kernel: Mapping[str, Any] | None = None
    arma: Mapping[str, Iterable[float]] | None = None
    hurst: float | None = None
    interval: Quantity | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Constant(SourceModel):
    """Sources that never vary."""

    model = "constant"
    rate: Quantity
    count: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class TokenBucket(SourceModel):
    """Sources known by their contract alone: each sends at most `burst` + `rate` * t in a time t, at up to `peak`."""

    model = "token-bucket"
    rate: Quantity
    burst: Quantity
    peak: Quantity | None = None
    count: int | None = None


MODELS: dict[str, type[SourceModel]] = {
    kind.model: kind for kind in (OnOff, Markov, PoissonBursts, Poisson, Gaussian, Constant, TokenBucket)
}
