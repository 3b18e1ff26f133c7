"""How often the 95% interval of one class's rare event holds the truth, over many seeds.

usage: python bench/class_coverage.py

Where there is no exact answer, the truth is one run to 2% or of two minutes. A commoner event is also run plainly.
"""

import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from classes import Source, on_off, three_classes, written
from common import Row, answers, build, print_table, timed

SEEDS = 40
SECONDS_FOR_SEEDS = 60
EFFORT = ("--method", "simulate", "--precision", 0.1, "--budget", "10min")
# Giving a run's length turns importance sampling off.
PLAINLY = ("--duration", 500)


@dataclass
class Case:
    capacity: float
    sources: list[Source]
    rare: str
    common: str | None = None


def fluids(voice: dict[str, object], data: dict[str, object]) -> list[Source]:
    return [on_off("voice", 8, 1, 1, 2, **voice), on_off("data", 4, 2, 2, 7, **data)]


RANKED = fluids({"priority": 1}, {"priority": 2})
WEIGHTED = fluids({"weight": 0.6}, {"weight": 0.4})
CASES = {
    "One queue, loss": Case(7, fluids({}, {}), "loss --buffer 50"),
    "Served last, wait": Case(7, RANKED, "delay --quantile 0.999999999"),
    "Served last, loss": Case(8.5, RANKED, "loss --buffer 25"),
    "Served last behind a limited buffer, loss": Case(7, RANKED, "loss --buffer 50", "loss --buffer 15"),
    "Weighted, loss": Case(7, WEIGHTED, "loss --buffer 50", "loss --buffer 15"),
    "Weighted, wait": Case(7, WEIGHTED, "delay --quantile 0.999999999", "delay --quantile 0.9999"),
    "Poisson packets served last, loss": Case(
        1000, three_classes("priority", (1, 2, 3), False), "loss --buffer 120", "loss --buffer 45"
    ),
    "Bursty packets, weighted, loss": Case(
        1400, three_classes("weight", (2, 3, 5), True), "loss --buffer 250", "loss --buffer 100"
    ),
}


def coverage(case: Case, scenario: Path) -> list[str]:
    def asked(question: str) -> list[object]:
        command, *flags = question.split()
        return [command, scenario, "--class", "data", *flags]

    truth = answers(*asked(case.rare), "--precision", 0.02, "--budget", "2min", "--seed", 0)[-1]
    true_value = middle(truth)
    runs: list[tuple[float, Row]] = []
    while len(runs) < SEEDS and sum(seconds for seconds, _ in runs) < SECONDS_FOR_SEEDS:
        seconds, rows = timed(*asked(case.rare), *EFFORT, "--seed", len(runs) + 1)
        runs.append((seconds, rows[-1]))
    against_plain = ""
    if case.common:
        effort = ("--method", "simulate", "--precision", 0.03, "--budget", "15s")
        tilted, plain = (answers(*asked(case.common), *effort, *more)[-1] for more in [(), PLAINLY])
        against_plain = f"{middle(tilted) / middle(plain):.2f} at {chance(plain):.0e}"
    return [
        f"{chance(truth):.1e}",
        "exact" if truth["kind"] == "exact" else f"±{truth['high'] / true_value - 1:.1%}",
        f"{sum(row['low'] <= true_value <= row['high'] for _, row in runs)} of {len(runs)}",
        f"{statistics.mean(middle(row) for _, row in runs) / true_value:.3f}",
        f"{statistics.median(seconds for seconds, _ in runs):.1f} s",
        against_plain,
    ]


def middle(row: Row) -> float:
    """A simulated quantile is given as the safe end of its interval."""
    return float((row["low"] + row["high"]) / 2 if row["quantile"] and row["low"] else row["value"])


def chance(row: Row) -> float:
    return float(1 - row["quantile"] if row["quantile"] else row["value"])


if __name__ == "__main__":
    build()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "classes.toml"
        table = [[name, *coverage(case, written(path, case.capacity, case.sources))] for name, case in CASES.items()]
    print_table(["case", "chance", "truth", "covered", "mean over truth", "time to 10%", "over plain runs"], table)
