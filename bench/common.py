"""What the benchmarks share: the release binary, and tables in Markdown."""

import json
import math
import os
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BINARY = ROOT / "target" / "release" / "statmux"
MODELS = ROOT / "bench" / "models"
KOSTEN = ROOT / "examples" / "kosten.toml"

Row = dict[str, Any]
# The count, the plan and the mean in Mbit/s, and the seconds of a burst.
Plan = tuple[int, float, float, float]
NO_ANSWER = 3
SEEDS = 60
SECONDS_FOR_SEEDS = 100


class NoAnswer(Exception):
    """The method does not apply, or is past its limit."""


def build() -> None:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)


def timed(*arguments: object) -> tuple[float, list[Row]]:
    """The wall time of the whole command, start-up included, and its rows."""
    command = [str(BINARY), *map(str, arguments), "--format", "json"]
    start = time.perf_counter()
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if run.returncode != 0:
        raise (NoAnswer if run.returncode == NO_ANSWER else SystemExit)(f"{' '.join(command)}\n{run.stderr}")
    return seconds, json.loads(run.stdout)["results"]


def answers(*arguments: object) -> list[Row]:
    return timed(*arguments)[1]


def answers_if_any(*arguments: object) -> list[Row]:
    try:
        return answers(*arguments)
    except NoAnswer:
        return []


def of(metric: str, rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["metric"] == metric]


def flags(plans: list[Plan], with_bursts: bool = True) -> list[str]:
    texts = [f"{i}={n},{peak},{mean}" + f",{burst}" * with_bursts for i, (n, peak, mean, burst) in enumerate(plans)]
    return [word for text in texts for word in ("--plan", text)]


def median_time(repeats: int, *arguments: object) -> tuple[float, list[Row]]:
    return sorted((timed(*arguments) for _ in range(repeats)), key=lambda run: run[0])[repeats // 2]


def over_seeds(truth: Row, *arguments: object, allowed: float = SECONDS_FOR_SEEDS) -> list[str]:
    """The truth and how sure it is, how often a question's interval holds it, the mean over it, and the usual time."""
    runs: list[tuple[float, list[Row]]] = []
    while len(runs) < SEEDS and sum(seconds for seconds, _ in runs) < allowed:
        seconds, rows = timed(*arguments, "--seed", len(runs) + 1)
        runs.append((seconds, of(truth["metric"], rows)))
    covered = sum(row["low"] <= truth["value"] <= row["high"] for _, [row] in runs)
    return [
        f"{truth['value']:.2e}",
        "exact" if truth["kind"] == "exact" else f"±{100 * (truth['high'] / truth['value'] - 1):.1g}%",
        f"{covered} of {len(runs)}",
        f"{statistics.mean(row['value'] for _, [row] in runs) / truth['value']:.3f}",
        f"{statistics.median(seconds for seconds, _ in runs):.2g} s",
    ]


def peak_megabytes(*arguments: object) -> float:
    """The peak resident memory of one command, by GNU time."""
    command = ["time", "-f", "%M", str(BINARY), *map(str, arguments)]
    return int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1]) / 1000


def peer(script: str, *arguments: object) -> dict[str, Any]:
    """What a script of this folder prints as JSON, when it runs on one thread."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    command = [sys.executable, str(ROOT / "bench" / script), *map(str, arguments)]
    run = subprocess.run(command, env=os.environ | threads, capture_output=True, text=True, check=True)
    result: dict[str, Any] = json.loads(run.stdout)
    return result


def between(draws: random.Random, low: float, high: float) -> float:
    return low * math.exp(draws.random() * math.log(high / low))


def shown(ratio: float) -> str:
    return f"{ratio:.3g}" if 1e-3 <= ratio < 1e3 or ratio == 0 else f"{ratio:.0e}"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(table(header, rows), end="\n\n", flush=True)
