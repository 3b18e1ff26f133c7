"""Classes of sources for the accuracy benchmarks, as the text of a scenario with the moments of their rate."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from common import between


@dataclass
class Traffic:
    text: str
    sources: int
    mean: float
    sd: float
    peak: float
    changes: float
    """How often some source changes its state."""


def source(model: str, **keys: object) -> str:
    return f'[[source]]\nmodel = "{model}"\n' + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


# It sends too little to change an answer, but with it the traffic is simulated as if none of it were Markov.
NEGLIGIBLE = source("on-off", count=1, peak=1e-9, mean_on=1, activity=0.5, scv_on=0)


def on_off(draws: random.Random, count: int, **more: object) -> Traffic:
    peak, activity, burst = between(draws, 0.5, 2), between(draws, 0.03, 0.6), between(draws, 0.3, 3)
    text = source("on-off", count=count, peak=peak, mean_on=burst, activity=activity, **more)
    sd = peak * math.sqrt(count * activity * (1 - activity))
    return Traffic(text, count, count * peak * activity, sd, count * peak, 2 * count * activity / burst)


def cycling(draws: random.Random, count: int, **more: object) -> Traffic:
    """Sources that go round three states, and so are not reversible."""
    rates, holding = [0, between(draws, 0.2, 0.8), between(draws, 1, 2)], [between(draws, 0.3, 3) for _ in range(3)]
    mean, square = (sum(h * r**k for h, r in zip(holding, rates, strict=True)) / sum(holding) for k in (1, 2))
    in_turn = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    text = source("markov", count=count, rates=rates, mean_holding=holding, transitions=in_turn, **more)
    sd = math.sqrt(count * (square - mean**2))
    return Traffic(text, count, count * mean, sd, count * rates[2], 3 * count / sum(holding))


def bursts(active: int, **more: object) -> Traffic:
    text = source("poisson-bursts", arrival_rate=active, peak=1, mean_on=1, **more)
    return Traffic(text, active, active, math.sqrt(active), math.inf, 2 * active)


def together(parts: Sequence[Traffic]) -> Traffic:
    return Traffic(
        "".join(part.text for part in parts),
        sum(part.sources for part in parts),
        sum(part.mean for part in parts),
        math.hypot(*(part.sd for part in parts)),
        sum(part.peak for part in parts),
        sum(part.changes for part in parts),
    )
