"""The errors of `max-min` on seeded trees, and then on the example ISP, against long simulations.

usage: python bench/tree_accuracy.py [FIRST_SEED COUNT]

The method's constants were chosen on seeds from 1000, and the default seeds are others. The simulations are kept in
target/trees.
"""

import json
import sys

from common import ROOT, Row, answers, build, of, print_table
from made_up_networks import random_tree

KEPT = ROOT / "target" / "trees"
SIMULATION = ("--method", "simulate", "--precision", 0.01)
ISP = ROOT / "examples" / "isp"
LEAST_SLOW = 1e-3
TOLERANCES = {"mean_speed": 0.05, "slow": 0.15}


def pairs(name: str, network: tuple[object, ...], budget: str) -> list[tuple[Row, Row]]:
    """Each figure by the approximation, with the simulation's."""
    if not (simulated := KEPT / f"{name}.json").exists():
        simulated.write_text(json.dumps(answers("speed", *network, *SIMULATION, "--budget", budget)))
    ours, truth = answers("speed", *network, "--method", "max-min"), json.loads(simulated.read_text())
    both = [pair for metric in TOLERANCES for pair in zip(of(metric, ours), of(metric, truth), strict=True)]
    # Where the simulation saw no slow download, it gives only an upper bound.
    seen = [(own, true) for own, true in both if true["kind"] != "upper-bound"]
    return [(own, true) for own, true in seen if true["metric"] != "slow" or true["value"] > LEAST_SLOW]


def of_tree(seed: int) -> list[tuple[Row, Row]]:
    (scenario := KEPT / f"{seed}.toml").write_text(random_tree(seed).as_scenario())
    return pairs(str(seed), (scenario,), "6s")


def summary(metric: str, found: list[tuple[Row, Row]]) -> list[object]:
    """A probability that is 1 for certain, as a plan is above a link's capacity, is left out."""
    own = [(ours, true) for ours, true in found if true["metric"] == metric and true["kind"] != "exact"]
    errors = sorted(abs(ours["value"] / true["value"] - 1) for ours, true in own)
    widths = sorted((true["high"] or true["value"]) / true["value"] - 1 for _, true in own)
    within = sum(error <= TOLERANCES[metric] for error in errors) / len(errors)
    figures = [errors[len(errors) // 2], errors[len(errors) * 95 // 100], errors[-1], widths[len(widths) * 95 // 100]]
    return [metric, len(errors), f"{within:.1%} within {TOLERANCES[metric]:.0%}", *(f"{it:.1%}" for it in figures)]


def main() -> None:
    first, count = map(int, sys.argv[1:] or ["1", "100"])
    build()
    KEPT.mkdir(parents=True, exist_ok=True)
    trees = [pair for seed in range(first, first + count) for pair in of_tree(seed)]
    isp = pairs("isp", (ISP / "links.csv", "--subscribers", ISP / "subscribers.csv", "--mean-on", "1s"), "120s")
    header = ["metric", "figures", "share", "median error", "95th percentile", "worst", "simulation's half-width, 95th"]
    for found in [trees, isp]:
        print_table(header, [summary(metric, found) for metric in TOLERANCES])


if __name__ == "__main__":
    main()
