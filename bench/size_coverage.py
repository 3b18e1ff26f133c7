"""How often the interval of a trace's size holds what the next stretch of the same length needs.

usage: python bench/size_coverage.py FOLDER

FOLDER holds the real traces of backtest.py.
"""

import itertools
import math
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from backtest import TRACES, capacities, described, stretches
from common import Row, build, print_table
from made_up_links import Array

# Each trace is cut into so many stretches, in turn.
CUTS = (2, 4, 8)
SEEDS = 15
SAMPLES = 48_000


def with_spectrum(draws: np.random.Generator, power: Callable[[Array], Array]) -> Array:
    """Normal noise with a variance of 1."""
    spectrum = np.fft.rfft(draws.normal(size=4 * SAMPLES))
    noise = np.fft.irfft(spectrum * np.sqrt(power(np.arange(1, len(spectrum) + 1) / len(spectrum))))[:SAMPLES]
    return np.asarray((noise - noise.mean()) / noise.std())


def short_memory(draws: np.random.Generator) -> Array:
    return np.exp(0.5 * with_spectrum(draws, lambda frequency: 1 / (0.01 + frequency**2)))


def long_memory(draws: np.random.Generator) -> Array:
    return np.exp(0.5 * with_spectrum(draws, lambda frequency: frequency**-0.7))


def with_steps_and_outages(draws: np.random.Generator) -> Array:
    volumes = short_memory(draws)
    for _ in range(2):
        volumes[draws.integers(SAMPLES) :] *= draws.uniform(0.8, 1.25)
        volumes[(start := draws.integers(SAMPLES)) : start + SAMPLES // 100] = 0
    return volumes


def pairs(source: list[object], folder: Path) -> Iterable[tuple[Row, Row]]:
    """The size of each stretch beside that of the next."""
    facts, buffers = described(source)
    for count in CUTS:
        parts = stretches(source, facts, folder, count)
        for early, later in itertools.pairwise(parts):
            yield from zip(capacities(early, buffers), capacities(later, buffers, "--method", "replay"), strict=True)


def row(name: str, found: list[tuple[Row, Row]]) -> list[object]:
    judged = [(early, later) for early, later in found if early["low"] is not None]
    held = sum(early["low"] <= later["value"] <= early["high"] for early, later in judged)
    width = statistics.median(early["high"] / early["value"] for early, _ in judged) if judged else math.nan
    share = held / max(len(judged), 1)
    return [name, f"{held} of {len(judged)}", f"{share:.0%}", f"+{width - 1:.0%}", len(found) - len(judged)]


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        real = {
            trace: list(pairs([Path(sys.argv[1]) / trace, *flags.split()], folder)) for trace, flags in TRACES.items()
        }
        made_up: dict[str, list[tuple[Row, Row]]] = {}
        for make, seed in itertools.product([short_memory, long_memory, with_steps_and_outages], range(SEEDS)):
            np.savetxt(folder / "made-up.txt", 1e4 * make(np.random.default_rng(seed)), fmt="%.0f")
            source: list[object] = [folder / "made-up.txt", "--unit", "B", "--interval", "10ms"]
            made_up.setdefault(make.__name__, []).extend(pairs(source, folder))
    for kind, found in [("real", real), ("made-up", made_up)]:
        rows = [row(*named) for named in [*found.items(), ("all", list(itertools.chain(*found.values())))]]
        print_table([f"{kind} traces", "held", "share", "usual high end", "with no interval"], rows)


if __name__ == "__main__":
    main()
