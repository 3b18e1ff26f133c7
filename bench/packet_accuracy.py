"""The part of docs/accuracy.md that is about whole packets: each method beside long plain simulation.

usage: python bench/packet_accuracy.py [SCENARIOS]    prints it; bench/accuracy.py writes it into the page
"""

import math
import os
import random
import statistics
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from common import Row, answers_if_any, between, build, shown, table
from seeded_traffic import source

METHODS = ["auto", "two-scale", "fbdcle", "ibdcle", "fluid"]
FAMILIES = ["voice", "microbursts", "mixed sizes", "Poisson bursts", "incast", "non-exponential", "periodic", "Poisson"]
# Time is in packets sent, so a plain run of this length holds up to as many.
PLAIN = ("--method", "simulate", "--duration", 2e6, "--precision", 0.03, "--budget", "20s", "--threads", 1)
# Plain runs reach about this far, and are kept as the truth only if their interval is this narrow.
ANSWERS = (3e-5, 0.2)
WIDEST_TRUTH = 0.06
CLOSE = 0.25


@dataclass
class Case:
    family: str
    packets: float
    load: float
    truth: float
    rows: dict[str, Row]

    def ratio(self, method: str) -> float:
        return float(self.rows[method]["value"]) / self.truth


def on_off(draws: random.Random, load: float, peak: float, burst: float, packet: float, **more: object) -> str:
    count = max(1, round(load / peak / between(draws, 0.05, 0.5)))
    return source(
        "on-off", count=count, peak=peak, mean=load / count, mean_on=burst * packet / peak, packet=packet, **more
    )


def traffic_of(family: str, draws: random.Random, load: float) -> str:
    """On a link of capacity 1, whose largest packets have the size 1."""
    slow, fast, burst = between(draws, 0.01, 0.2), between(draws, 1.5, 10), between(draws, 3, 100)
    match family:
        case "voice":
            return on_off(draws, load, slow, burst, 1)
        case "microbursts":
            return on_off(draws, load, fast, burst, 1)
        case "mixed sizes":
            calls = draws.randint(5, 40)
            voice = source("constant", count=calls, rate=0.25 * load / calls, packet=0.15)
            acks = source("poisson", arrival_rate=0.05 * load / 0.04, packet=0.04)
            return voice + acks + on_off(draws, 0.7 * load, 2 * slow, burst, 1)
        case "Poisson bursts":
            peak = between(draws, 0.03, 3)
            return source("poisson-bursts", arrival_rate=load / burst, peak=peak, mean_on=burst / peak, packet=1)
        case "incast":
            senders = draws.randint(2, 16)
            return source("on-off", senders=senders, peak=1, mean=load / senders, mean_on=burst / 3, packet=1)
        case "non-exponential":
            law: dict[str, object] = draws.choice([{"scv_on": 0}, {"scv_on": 4}, {"law_on": "lognormal"}])
            return on_off(draws, load, between(draws, 0.05, 2), burst, 1, **law)
        case "periodic":
            counts = [draws.randint(5, 100) for _ in range(draws.randint(1, 2))]
            rates = [load / len(counts) / count for count in counts]
            return "".join(
                map(lambda n, rate, size: source("constant", count=n, rate=rate, packet=size), counts, rates, [1, 0.3])
            )
        case _:
            return source("poisson", arrival_rate=load, packet=1, scv_packet=draws.choice([0, 0.5, 1, 3]))


def attempt(family: str, draws: random.Random, path: Path) -> Case | None:
    """One scenario, unless plain runs cannot reach its answer."""
    load, packets = draws.uniform(0.1, 0.99), round(between(draws, 2, 500))
    path.write_text(f"[link]\ncapacity = 1\n{traffic_of(family, draws, load)}")
    metric, flag = draws.choice([("loss", "--buffer"), ("loss", "--buffer"), ("overflow", "--level")])
    question = (metric, path, flag, draws.choice([f"{packets}packets", packets]))
    pilot = answers_if_any(*question, *PLAIN[:4], "--replications", 5, "--seed", 2, "--threads", 1)
    if not (pilot and pilot[0]["kind"] == "estimate" and ANSWERS[0] <= pilot[0]["value"] <= ANSWERS[1]):
        return None
    [truth] = answers_if_any(*question, *PLAIN, "--seed", 3)
    if truth["high"] - truth["low"] > 2 * WIDEST_TRUTH * truth["value"]:
        return None
    rows = {}
    for method in METHODS:
        choice = ("--queue", "fluid") if method == "fluid" else ("--method", method)
        found = answers_if_any(*question, *choice, "--threads", 1)
        if found and (found[0]["queue"] == "packets" or method in ("auto", "fluid")):
            rows[method] = found[0]
    return Case(family, packets, load, truth["value"], rows)


def case_of(seed: int) -> Case:
    draws = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        while not (case := attempt(FAMILIES[seed % len(FAMILIES)], draws, Path(folder) / "scenario.toml")):
            pass
    return case


def row_of(name: str, method: str, cases: Sequence[Case]) -> list[object]:
    ratios = [case.ratio(method) for case in cases if method in case.rows]
    close = sum(abs(ratio - 1) <= CLOSE for ratio in ratios) / len(ratios)
    return [name, len(ratios), *map(shown, [statistics.median(ratios), min(ratios), max(ratios)]), f"{close:.0%}"]


def section(scenarios: int = 100) -> str:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        cases = list(pool.map(case_of, range(scenarios)))
    names = {"fluid": "`auto` with `--queue fluid`"}
    header = ["cases", "median", "least", "greatest", "within 25%"]
    by_method = [row_of(names.get(method, f"`{method}`"), method, cases) for method in METHODS]
    answered = {name: [case for case in cases if case.family == name and "two-scale" in case.rows] for name in FAMILIES}
    by_family = [row_of(name, "two-scale", own) for name, own in answered.items() if own]
    close = sum("auto" in case.rows and abs(case.ratio("auto") - 1) <= CLOSE for case in cases)
    chosen = [case.rows["auto"]["method"] for case in cases if "auto" in case.rows]
    choices = ", ".join(f"`{method}` in {chosen.count(method)}" for method in sorted(set(chosen)))
    rarest, packets = min(case.truth for case in cases), [case.packets for case in cases]
    return f"""## Whole packets

Here each figure is an answer divided by that of a long simulation without importance sampling, which is precise to
{WIDEST_TRUTH:.0%} or better. The {len(cases)} seeded scenarios ask for the loss or the overflow, at {min(packets)} to \
{max(packets)} packets,
given in packets or as a volume. Their answers run from \
1e{math.floor(math.log10(rarest))} to \
{ANSWERS[1]}, as the reference cannot reach lower ones.
[Rarer ones](benchmarks.md#rare-losses-of-packets) are tested separately.

`auto` is within 25% in {close} of them. It chose {choices}.

{table(["method", *header], by_method)}

{table(["`two-scale`, by traffic", *header], by_family)}
"""


if __name__ == "__main__":
    build()
    print(section(*map(int, sys.argv[1:])))
