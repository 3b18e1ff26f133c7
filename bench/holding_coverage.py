"""How often the 95% interval holds a rare overflow or loss with any holding times, and how long it takes to 10%.

usage: python bench/holding_coverage.py

Each case names its truth. Where there is no independent one, it is one run to 1% or of 20 s, with another seed.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import Row, answers, build, over_seeds, print_table
from numpy.typing import NDArray
from scipy.stats import norm
from seeded_traffic import NEGLIGIBLE, source

Tail = Callable[[NDArray[np.float64]], NDArray[np.float64]]
STEPS = 40_000
CONSTANT: dict[str, object] = {"scv_on": 0}


def pareto(shape: float) -> dict[str, object]:
    return {"law_on": "pareto", "shape_on": shape}


def lognormal(scv: float) -> dict[str, object]:
    return {"law_on": "lognormal", "scv_on": scv}


def on_off(count: int, law: dict[str, object], activity: float = 0.2, peak: float = 1, burst: float = 1) -> str:
    return source("on-off", count=count, peak=peak, mean_on=burst, activity=activity, **law)


def pareto_rest(shape: float) -> Tail:
    least = (shape - 1) / shape
    return lambda time: np.where(time <= least, 1 - time, (least / time) ** (shape - 1) / shape)


def lognormal_rest(scv: float) -> Tail:
    sd = np.sqrt(np.log1p(scv))
    return lambda time: norm.sf(np.log(time) / sd - sd / 2) - time * norm.sf(np.log(time) / sd + sd / 2)


def of_one_source(rest: Tail, activity: float, level: float) -> Row:
    """On a link of half its peak. The content as a burst begins is the wait in an M/G/1 queue, a geometric sum."""
    load = activity / (1 - activity)
    tails = rest(2 * level / (STEPS + 0.5) * (np.arange(STEPS + 1) + 0.5))
    chances, above = -np.diff(tails, prepend=1), np.zeros(STEPS + 1)
    for k in range(STEPS + 1):
        above[k] = (tails[k] + load * np.sum(chances[k:0:-1] * above[:k])) / (1 - load * chances[0])
    return {"metric": "overflow", "kind": "exact", "value": above[STEPS] * (activity + (1 - activity) * load)}


def measure(path: Path) -> list[list[str]]:
    def question(traffic: str, metric: str, capacity: float, amount: float) -> list[object]:
        path.write_text(traffic)
        return [metric, path, "--capacity", capacity, "--buffer" if metric == "loss" else "--level", amount]

    def row(name: str, by: str, truth: Row, asked: list[object]) -> list[str]:
        return [name, by, *over_seeds(truth, *asked, "--method", "simulate", "--precision", 0.1, "--threads", 1)]

    def by_exact(name: str, markov: str, traffic: str, metric: str, capacity: float, amount: float) -> list[str]:
        [truth] = answers(*question(markov, metric, capacity, amount), "--method", "exact")
        return row(name, "`exact`", truth, question(traffic, metric, capacity, amount))

    def by_formula(name: str, law: dict[str, object], rest: Tail, activity: float, level: float) -> list[str]:
        asked = question(on_off(1, law, activity), "overflow", 0.5, level)
        return row(name, "M/G/1", of_one_source(rest, activity, level), asked)

    def by_a_long_run(name: str, asked: list[object], *plain: object) -> list[str]:
        [truth] = answers(*asked, *plain, "--precision", 0.01, "--budget", "20s", "--seed", 0, "--threads", 1)
        return row(name, "plain runs" if plain else "itself", truth, asked)

    exponential, uneven = on_off(30, {}), on_off(20, {"scv_on": 4})
    tiers = on_off(300, pareto(1.5), 0.03, 0.1, 2) + on_off(150, {}, 0.01, 0.5, 0.5) + on_off(50, {}, 0.008, 1, 0.3)
    bursts = source("poisson-bursts", arrival_rate=10, peak=1, mean_on=1, **pareto(1.5))
    plain = ("--duration", 1e5)
    return [
        by_exact("30 exponential, loss", exponential, exponential + NEGLIGIBLE, "loss", 14, 5),
        by_exact("20 hyperexponential, overflow", uneven, uneven + NEGLIGIBLE, "overflow", 10, 20),
        by_exact("100 Pareto 1.5, no buffer", on_off(100, {}), on_off(100, pareto(1.5)), "loss", 43.5, 0),
        by_formula("1 lognormal, overflow", lognormal(1), lognormal_rest(1), 0.2, 70),
        by_formula("1 Pareto 3.5, overflow", pareto(3.5), pareto_rest(3.5), 0.01, 100),
        by_formula("1 Pareto 1.5, overflow", pareto(1.5), pareto_rest(1.5), 0.01, 100),
        by_a_long_run("10 Pareto 2.5, loss", question(on_off(10, pareto(2.5)), "loss", 4.2, 2), *plain),
        by_a_long_run("10 constant, overflow", question(on_off(10, CONSTANT), "overflow", 4.5, 1.5), *plain),
        by_a_long_run("Three tiers, one Pareto, loss", question(tiers, "loss", 9.5, 0.1)),
        by_a_long_run("250 constant, loss", question(on_off(250, CONSTANT, 0.03), "loss", 26, 0.13)),
        by_a_long_run("10 Pareto 1.5, overflow", question(on_off(10, pareto(1.5)), "overflow", 6.5, 20)),
        by_a_long_run("100 lognormal, loss", question(on_off(100, lognormal(4)), "loss", 35, 10)),
        by_a_long_run("Poisson bursts, Pareto 1.5, loss", question(bursts, "loss", 25, 5)),
        by_a_long_run("30,000 lognormal, loss", question(on_off(30_000, lognormal(4), 0.03), "loss", 1050, 1)),
    ]


if __name__ == "__main__":
    build()
    with tempfile.TemporaryDirectory() as folder:
        header = ["case", "truth by", "value", "truth", "covered", "mean over truth", "time to 10%"]
        print_table(header, measure(Path(folder) / "scenario.toml"))
