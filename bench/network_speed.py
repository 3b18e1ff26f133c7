"""Time the questions about networks beside LINE, and the simulator beside SimGrid, on one thread each.

usage: python bench/network_speed.py line
       python bench/network_speed.py simgrid PYTHON    where PYTHON has SimGrid, like Debian's /usr/bin/python3
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from common import KOSTEN, ROOT, build, median_time, of, peak_megabytes, peer, print_table, timed
from made_up_networks import random_tree, write_isp

ONE_THREAD = ("--threads", 1)
# The regions, towers, sectors and subscribers of each ISP.
SIZES = [(4, 33, 180, 12_000), (12, 113, 624, 50_000), (24, 225, 1250, 100_000), (48, 451, 2500, 200_000)]
OVERLOADED = ("speed", "--growth", "25%", "--after", "4y")
FURTHER_QUESTIONS = [("forecast", "--growth", "25%", "--years", 3), ("admit",), ("speed", "--fail", "each")]
SIMGRID_SEEDS = [1, 3, 11]
SIMGRID_DOWNLOADS = 300_000


def against_line(folder: Path) -> None:
    line, rows = peer("line_peer.py", KOSTEN, "overflow", "0")["seconds"], []
    tables = (folder / "links.csv", "--subscribers", folder / "subscribers.csv")
    for size in SIZES:
        write_isp(folder, *size)
        for command, *flags in [("speed",), OVERLOADED, *(FURTHER_QUESTIONS if size == SIZES[0] else [])]:
            arguments = (command, *tables, *flags, *ONE_THREAD)
            seconds, question = median_time(3, *arguments)[0], " ".join(map(str, [command, *flags]))
            figures = [f"{seconds:.2f} s", f"{seconds / line:.3f}", f"{peak_megabytes(*arguments):.0f} MB"]
            rows.append([f"{size[3]:,}", f"{1 + sum(size[:3]):,}", question, *figures])
    print(f"L = {line:.2f} s\n")
    print_table(["subscribers", "links", "question", "time", "over L", "peak memory"], rows)


def beside_simgrid(seed: int, python: str, folder: Path) -> list[object]:
    command = [python, str(ROOT / "bench" / "simgrid_peer.py"), str(seed), str(SIMGRID_DOWNLOADS)]
    theirs = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    (scenario := folder / "tree.toml").write_text((tree := random_tree(seed)).as_scenario())
    seconds, rows = timed(
        "speed", scenario, "--method", "simulate", "--precision", 0.001, "--budget", "3s", *ONE_THREAD
    )
    ours = of("mean_speed", rows)
    pairs = list(zip(ours, theirs["speeds"], strict=True))
    ratios = [row["value"] / speed for row, (speed, _) in pairs]
    overlapping = sum(
        (row["low"] or row["value"]) <= speed + width and speed - width <= (row["high"] or row["value"])
        for row, (speed, width) in pairs
    )
    # A download is two transitions, its start and its end.
    rate, their_rate = (
        max(row["transitions"] or 0 for row in ours) / 2 / seconds,
        theirs["downloads"] / theirs["seconds"],
    )
    agreement = [f"{min(ratios):.3f} to {max(ratios):.3f}", f"{overlapping} of {len(pairs)}"]
    return [seed, len(tree.parents), *agreement, f"{rate:,.0f}", f"{their_rate:,.0f}", f"{rate / their_rate:.0f}"]


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        match sys.argv[1:]:
            case ["line"]:
                against_line(Path(folder))
            case ["simgrid", python]:
                header = [
                    "seed",
                    "links",
                    "mean speeds",
                    "intervals overlap",
                    "downloads a second",
                    "SimGrid's",
                    "ratio",
                ]
                print_table(header, [beside_simgrid(seed, python, Path(folder)) for seed in SIMGRID_SEEDS])
            case _:
                raise SystemExit(__doc__)


if __name__ == "__main__":
    main()
