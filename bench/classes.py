"""Check and time the classes' answers beside LINE's priority queue and ns.py's schedulers, on one thread each.

usage: python bench/classes.py [line | ns]
"""

import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from common import KOSTEN, Row, answers, build, median_time, peer, print_table

QUANTILES = [0.9, 0.99, 0.999, 0.9999]
# LINE stands in for a fixed time with an Erlang law of this order. Its error falls as one over the order.
ORDERS = (100, 200)
# About two million packets.
SECONDS_OF_NS = 2100
# Student's quantile for 95%, with the 20 batches of a run of ns.py.
STUDENT = 2.093

Source = dict[str, Any]


def on_off(name: str, count: int, peak: float, mean_on: float, mean_off: float, **keys: object) -> Source:
    return {
        "name": name,
        "model": "on-off",
        "count": count,
        "peak": peak,
        "mean_on": mean_on,
        "mean_off": mean_off,
    } | keys


def poisson(name: str, arrival_rate: float, packet: float, **keys: object) -> Source:
    return {"name": name, "model": "poisson", "arrival_rate": arrival_rate, "packet": packet} | keys


def written(path: Path, capacity: float, sources: list[Source]) -> Path:
    tables = ("[[source]]\n" + "".join(f"{key} = {value!r}\n" for key, value in each.items()) for each in sources)
    path.write_text(f"[link]\ncapacity = {capacity}\n" + "".join(tables))
    return path


def beside_line(folder: Path) -> None:
    sources = [on_off("high", 13, 1, 1, 2, priority=1), on_off("low", 13, 2, 2, 7, priority=2)]
    scenario = written(folder / "fluid.toml", 12.35, sources)
    quantiles = ",".join(map(str, QUANTILES))
    seconds, rows = median_time(5, "delay", scenario, "--class", "low", "--quantile", quantiles, "--threads", 1)
    times = [row["value"] for row in rows if row["metric"] == "delay_quantile" and row["kind"] == "exact"]
    coarse, fine = (peer("class_peers.py", "line", scenario, ",".join(map(str, times)), order) for order in ORDERS)
    table = [
        [f"{time:.6f}", f"{1 - quantile:.4g}", f"{late:.5e}", f"{late - rough:+.1e}", f"{2 * late - rough:.5e}"]
        for time, quantile, late, rough in zip(times, QUANTILES, fine["late"], coarse["late"], strict=True)
    ]
    print_table(["wait", "statmux", "LINE", "its change from half the order", "LINE, extrapolated"], table)
    speed = [f"{seconds * 1e3:.0f} ms", f"{fine['seconds']:.1f} s", f"{fine['seconds'] / seconds:.0f}"]
    print_table(["statmux", "LINE", "times faster"], [speed])


def kosten(folder: Path) -> None:
    table = []
    for first, last in (("type-1", "type-2"), ("type-2", "type-1")):
        scenario = folder / "kosten.toml"
        scenario.write_text(KOSTEN.read_text().replace(f'name = "{first}"', f'name = "{first}"\npriority = 1'))
        asked = ("delay", scenario, "--class", last, "--quantile", "0.99,0.999")
        seconds, exact = median_time(3, *asked, "--threads", 1)
        simulated = answers(*asked, "--method", "simulate", "--precision", 0.02, "--budget", "1min")
        for row, other in zip(exact[1:], simulated[1:], strict=True):
            what = f"{row['quantile']:.1%}" if row["quantile"] else "mean"
            table.append([last, what, f"{row['value']:.6g}", row["kind"], interval(other), f"{seconds:.2f} s"])
    print_table(["served last", "wait", "value", "kind", "simulated", "time"], table)


def interval(row: Row) -> str:
    return f"{row['value']:.4g}, exact" if row["kind"] == "exact" else f"{row['low']:.4g} to {row['high']:.4g}"


def three_classes(key: str, values: tuple[int, int, int], is_bursty: bool) -> list[Source]:
    """On a link of 1,000 a second. Both have a load of about 0.8."""
    sources = [poisson("voice", 400, 0.2), poisson("video", 200, 1.2), poisson("data", 320, 1.5, scv_packet=1)]
    if is_bursty:
        sources = [
            on_off("voice", 20, 10, 0.35, 0.65, packet=0.2),
            on_off("video", 4, 200, 0.04, 0.08, packet=1.2),
            on_off("data", 8, 300, 0.05, 0.21, packet=1.5),
        ]
    return [source | {key: value} for source, value in zip(sources, values, strict=True)]


def beside_ns(folder: Path) -> None:
    table = []
    for key, values, clock in (
        ("priority", (1, 2, 3), ""),
        ("weight", (2, 3, 5), "own"),
        ("weight", (2, 3, 5), "textbook"),
    ):
        for is_bursty in (False, True):
            scenario = written(folder / "packets.toml", 1000, three_classes(key, values, is_bursty))
            theirs = peer("class_peers.py", "ns", scenario, SECONDS_OF_NS, clock)
            for row in answers("delay", scenario, "--quantile", 0.99, "--precision", 0.02, "--budget", "1min"):
                if batches := theirs[row["class"]].get(row["metric"]):
                    mean, half = statistics.mean(batches), STUDENT * statistics.stdev(batches) / len(batches) ** 0.5
                    low, high = (row["value"],) * 2 if row["kind"] == "exact" else (row["low"], row["high"])
                    case = [
                        f"{key} {clock}",
                        "on-off" if is_bursty else "Poisson",
                        row["class"],
                        "99%" if row["quantile"] else "mean",
                    ]
                    meets = "yes" if low <= mean + half and mean - half <= high else "no"
                    table.append(
                        [
                            *case,
                            interval(row),
                            f"{mean - half:.4g} to {mean + half:.4g}",
                            f"{row['value'] / mean:.3f}",
                            meets,
                        ]
                    )
    print_table(["order", "traffic", "class", "wait", "statmux", "ns.py", "ratio", "intervals meet"], table)


if __name__ == "__main__":
    build()
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:] != ["ns"]:
            beside_line(Path(scratch))
            kosten(Path(scratch))
        if sys.argv[1:] != ["line"]:
            beside_ns(Path(scratch))
