"""Sets the long-memory approximation beside simulation, for Pareto bursts.

usage: python bench/long_memory.py
"""

import statistics
import tempfile
from itertools import product
from pathlib import Path

from common import answers, build

ACTIVITY = 0.2
# A simulated loss is compared only if its interval spans less than this factor.
WIDEST = 2.0


def ratio(path: Path, count: int, shape: float, deviations: float, buffer: float) -> float | None:
    """With peaks of 1 and bursts of 1, at a capacity that lies so many standard deviations above the mean."""
    source = f'model = "on-off"\ncount = {count}\npeak = 1\nactivity = {ACTIVITY}\nmean_on = 1\n'
    path.write_text(f'[[source]]\n{source}law_on = "pareto"\nshape_on = {shape}\n')
    capacity = count * ACTIVITY + deviations * (count * ACTIVITY * (1 - ACTIVITY)) ** 0.5
    flags = ("--capacity", capacity, "--buffer", buffer, "--method", "simulate,long-memory", "--budget", 2)
    simulated, approximate = answers("loss", path, *flags)
    is_seen = simulated["kind"] == "estimate" and simulated["high"] < WIDEST * simulated["low"]
    return float(approximate["value"] / simulated["value"]) if is_seen else None


def main() -> None:
    build()
    cases = list(product([10, 100, 500], [1.3, 1.7], [1.5, 3], [0.3, 3, 30]))
    with tempfile.TemporaryDirectory() as folder:
        found = [ratio(Path(folder, "link.toml"), *case) for case in cases]
    ratios = [value for value in found if value is not None]
    print(
        f"Simulation reaches {len(ratios)} of {len(cases)} losses. The approximation is {min(ratios):.2f} to "
        f"{max(ratios):.2f} times it, with a median of {statistics.median(ratios):.2f}."
    )


if __name__ == "__main__":
    main()
