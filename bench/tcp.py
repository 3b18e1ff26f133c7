"""Set the speeds of real Linux TCP beside those of `statmux speed`.

usage: sudo python bench/tcp.py measure SECONDS [SET_UP...]
       python bench/tcp.py compare

It needs iproute2 and an idle machine. All traffic stays in network namespaces, which it makes and removes.
The measurements are kept in target/tcp.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from common import ROOT, Row, answers, build, print_table
from tcp_lab import CONTROL_MEGABITS, Download, Plan, SetUp, measure

Case = TypeVar("Case")

KEPT = ROOT / "target" / "tcp"
LONGEST_RUN = 3600
WARM_UP = 10
# A second in which the control is this far off its plan is thrown out, with every download that touches it.
CONTROL_TOLERANCE = 0.05
BATCHES, STUDENT_95 = 10, 2.26

ONE_PLAN = SetUp(100, (Plan(25, 25, 3, 0.4),))
THREE_PLANS = SetUp(100, (Plan(40, 10, 0.8, 1), Plan(12, 40, 2, 0.3), Plan(4, 80, 4, 0.2)))
FAR = SetUp(40, (Plan(25, 10, 1.2, 1),), round_trip=0.02)
SET_UPS = {
    "one-plan": ONE_PLAN,
    "one-plan-bbr": replace(ONE_PLAN, congestion_control="bbr"),
    "full": SetUp(50, (Plan(40, 10, 1.25, 0.5),)),
    "three-plans": THREE_PLANS,
    "three-plans-bbr": replace(THREE_PLANS, congestion_control="bbr"),
    "heavy-tail": replace(ONE_PLAN, pareto_shape=1.5),
    "tests": replace(ONE_PLAN, test=3),
    "far": FAR,
    "far-bbr": replace(FAR, congestion_control="bbr"),
    "far-short": replace(FAR, plans=(Plan(25, 10, 1.2, 0.2),)),
    "far-shortest": replace(FAR, plans=(Plan(25, 10, 1.2, 0.04),)),
    "far-fast": SetUp(200, (Plan(10, 100, 5, 0.1),), round_trip=0.02),
}


def megabits(downloads: list[Download]) -> float:
    return 8e-6 * sum(download[3] for download in downloads) / sum(end - start for _, start, end, _ in downloads)


def half_width(downloads: list[Download]) -> float:
    """Of a 95% interval for the mean speed, by batch means."""
    size, speed = len(downloads) // BATCHES, megabits(downloads)
    batches = [downloads[i * size : (i + 1) * size] for i in range(BATCHES)]
    times = [sum(end - start for _, start, end, _ in batch) for batch in batches]
    gaps = [(megabits(batch) - speed) * time for batch, time in zip(batches, times, strict=True)]
    return float(STUDENT_95 * statistics.stdev(gaps) / statistics.mean(times) / BATCHES**0.5)


def predicted(set_up: SetUp, *flags: object) -> list[Row]:
    law = f'law_on = "pareto"\nshape_on = {set_up.pareto_shape}\n' if set_up.pareto_shape else ""
    text = f"[link]\ncapacity = {set_up.capacity}\n"
    for plan in set_up.plans:
        text += f'[[source]]\nmodel = "on-off"\ncount = {plan.count}\npeak = {plan.peak}\nmean = {plan.mean}\n'
        text += f"mean_on = {plan.burst}\n{law}"
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder) / "link.toml").write_text(text)
        return [row for row in answers("speed", scenario, *flags) if row["metric"] == "mean_speed"]


def undisturbed(name: str) -> tuple[list[Download], float]:
    """A measurement's downloads after the warm-up and outside the machine's stalls, and the seconds of those stalls."""
    kept = json.loads((KEPT / f"{name}.json").read_text())
    stretches, begin = kept["control"], kept["control"][0][1] + WARM_UP
    stalls = [it for it in stretches if abs(megabits([it]) / CONTROL_MEGABITS - 1) > CONTROL_TOLERANCE]
    sound = [it for it in kept["downloads"] if not any(it[1] < end and start < it[2] for _, start, end, _ in stalls)]
    return [it for it in sound if it[1] > begin and it[3] > 0], sum(end - start for _, start, end, _ in stalls)


def compared(name: str) -> list[list[str]]:
    set_up, (sound, lost) = SET_UPS[name], undisturbed(name)
    expected = [(place, row["value"]) for place, row in enumerate(predicted(set_up))]
    if set_up.test:
        expected = [(-1, predicted(set_up, "--test", set_up.test, "--precision", 0.01)[0]["value"])]
    rows = []
    for place, speed in expected:
        own = [download for download in sound if download[0] == place]
        plan, measured = set_up.plans[place], megabits(own)
        case = [name, f"{set_up.capacity}", f"{plan.count} × {plan.peak}, {plan.mean}, {plan.burst} s", f"{len(own):,}"]
        speeds = [f"{measured:.3g} ± {half_width(own):.2g}", f"{speed:.3g}", f"{speed / measured:.2f}"]
        rows.append([*case, *speeds, f"{lost:.0f} s"])
    return rows


def measure_or_compare(
    cases: Mapping[str, Case],
    measure: Callable[[Case, float], dict[str, list[Download]]],
    compared: Callable[[str], list[list[str]]],
    headings: tuple[str, str],
) -> None:
    """Does what the running script's arguments ask. `headings` are those of the table's first two columns."""
    match sys.argv[1:]:
        case ["measure", seconds, name]:
            KEPT.mkdir(parents=True, exist_ok=True)
            (KEPT / f"{name}.json").write_text(json.dumps(measure(cases[name], min(float(seconds), LONGEST_RUN))))
        case ["measure", seconds, *names]:
            for name in names or cases:
                subprocess.run([sys.executable, sys.argv[0], "measure", seconds, name], check=True)
        case ["compare"]:
            build()
            rows = [row for name in cases if (KEPT / f"{name}.json").exists() for row in compared(name)]
            header = [*headings, "count × plan, mean, burst", "downloads", "measured", "statmux", "ratio"]
            print_table([*header, "thrown out"], rows)
        case _:
            raise SystemExit(sys.modules["__main__"].__doc__)


if __name__ == "__main__":
    measure_or_compare(SET_UPS, measure, compared, ("set-up", "link"))
