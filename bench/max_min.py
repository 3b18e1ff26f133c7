"""The errors of `max-min` on seeded links, none of which its two constants were fitted to.

usage: python bench/max_min.py [small | large]...

Small links are set beside `simulate`. Large ones have too many downloads for that, and are set beside a simulation of
the diffusion that their counts follow.
"""

import random
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from common import Plan, answers, answers_if_any, between, build, flags, of, print_table, timed
from numpy.typing import NDArray

Array = NDArray[np.float64]
LOADS = (0.3, 1.3)
SLOW_SHARE = 0.8
# A probability is compared if it is above this, and if the reference knows it to within this relative half-width.
LEAST_SLOW = 1e-3
WIDEST = 0.15
# The diffusion has so many independent paths, and its step is this share of the shortest burst.
PATHS = 64
STEP = 0.15
# It runs for so many mean pauses, which is the time in which subscribers forget their state, and discards the first.
PAUSES = (5, 20)


@dataclass
class Reference:
    means: Array
    slows: Array
    half_widths: Array


def random_link(draws: random.Random, number: int, subscribers: float) -> tuple[list[Plan], float]:
    """Half have a random load. The others are sized for one plan, as a large link is seldom partly slow."""
    rates = sorted({round(between(draws, 20, 1000)) for _ in range(number - 1)} | {1000})
    weights = [between(draws, 1, 4) for _ in rates]
    plans: list[Plan] = [
        (round(subscribers * weight / sum(weights)), rate, rate / between(draws, 12, 30), between(draws, 0.33, 3))
        for rate, weight in zip(rates, weights, strict=True)
    ]
    demand, capacity = sum(count * mean for count, _, mean, _ in plans), 0.0
    if draws.random() < 0.5:
        return plans, demand / draws.uniform(*LOADS)
    while not LOADS[0] <= demand / max(capacity, 1) <= LOADS[1]:
        target = ("--class", draws.randrange(len(plans)), "--slow", between(draws, 3e-3, 0.3))
        capacity = answers("size", "capacity", *flags(plans), *target, "--method", "max-min")[0]["value"]
    return plans, capacity


def by_simulation(plans: list[Plan], capacity: float) -> Reference:
    effort = ("--precision", 0.005, "--budget", 3)
    rows = answers_if_any("speed", *flags(plans), "--capacity", capacity, "--method", "simulate", *effort)
    if not rows:
        return by_diffusion(plans, capacity)
    widths = [row["high"] - row["value"] if row["kind"] == "estimate" else np.inf for row in of("slow", rows)]
    means, slows = (np.array([row["value"] for row in of(metric, rows)]) for metric in ("mean_speed", "slow"))
    return Reference(means, slows, np.array(widths))


def by_diffusion(plans: list[Plan], capacity: float) -> Reference:
    """Heun's method for the Langevin equation of the numbers of downloads. The plans are in rising order."""
    counts, peaks, means, bursts = np.array(plans, dtype=float).T
    pauses, noise = bursts * (peaks / means - 1), np.random.default_rng(1)
    step, least = STEP * bursts.min(), SLOW_SHARE * peaks
    below_least = np.searchsorted(peaks, least)

    def sums_before(values: Array) -> Array:
        return np.cumsum(values, axis=1) - values

    def flows(active: Array) -> tuple[Array, Array]:
        others = active.sum(axis=1, keepdims=True) - sums_before(active)
        fair = ((capacity - sums_before(active * peaks)) / np.maximum(others, 1e-9)).max(axis=1, keepdims=True)
        return (counts - active) / pauses, active * np.minimum(1, fair / peaks) / bursts

    active = np.tile(counts * means / peaks, (PATHS, 1))
    started, slow, downloading = np.zeros((3, *active.shape))
    warm_up, end = (int(number * pauses.mean() / step) for number in PAUSES)
    for done in range(end):
        starts, ends = flows(active)
        if done >= warm_up:
            others = active.sum(axis=1, keepdims=True) - sums_before(active)[:, below_least]
            asked = sums_before(active * peaks)[:, below_least] + (others + 1) * least
            started, slow, downloading = started + starts, slow + starts * (asked > capacity), downloading + active
        kick = noise.standard_normal(active.shape) * np.sqrt((starts + ends) * step)
        later = flows(np.maximum(0, active + (starts - ends) * step + kick))
        active = np.maximum(0, active + (starts - ends + later[0] - later[1]) * step / 2 + kick)
    speeds = started.sum(axis=0) * peaks * bursts / downloading.sum(axis=0)
    return Reference(speeds, slow.sum(axis=0) / started.sum(axis=0), 2 * (slow / started).std(axis=0) / PATHS**0.5)


def errors(links: list[tuple[list[Plan], float]], reference: Callable[[list[Plan], float], Reference]) -> None:
    of_means: list[float] = []
    of_slows: list[float] = []
    longest = 0.0
    for plans, capacity in links:
        seconds, rows = timed("speed", *flags(plans), "--capacity", capacity, "--method", "max-min", "--budget", 2)
        means, slows = (np.array([row["value"] for row in of(metric, rows)]) for metric in ("mean_speed", "slow"))
        truth, longest = reference(plans, capacity), max(longest, seconds)
        is_known = (truth.slows > LEAST_SLOW) & (truth.half_widths < WIDEST * truth.slows)
        of_means.extend(means / truth.means)
        of_slows.extend(slows[is_known] / truth.slows[is_known])
    table = [
        [name, len(ratios), f"{min(ratios):.3f} to {max(ratios):.3f}", sum(abs(it - 1) <= allowed for it in ratios)]
        for name, ratios, allowed in [("mean speed, 5%", of_means, 0.05), ("slow, 20%", of_slows, 0.2)]
    ]
    print(f"{len(links)} links, of which the slowest took {longest:.2f} s")
    print_table(["figure and tolerance", "compared", "over the reference", "within the tolerance"], table)


def small() -> None:
    draws = random.Random(31)
    errors([random_link(draws, [2, 3, 5, 8][i % 4], between(draws, 300, 2e4)) for i in range(32)], by_simulation)


def large() -> None:
    draws = random.Random(32)
    sizes = [(number, subscribers) for number in (5, 20, 100) for subscribers in (2e5, 1e6, 1e7)]
    errors([random_link(draws, *size) for size in sizes * 2], by_diffusion)


if __name__ == "__main__":
    build()
    parts = {part.__name__: part for part in (small, large)}
    for name in sys.argv[1:] or parts:
        parts[name]()
