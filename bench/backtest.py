"""The capacity that the default fitted model asks for, against what replay needs, on real traces.

usage: python bench/backtest.py FOLDER

The traces are public, but their licences vary, so they are not part of this project:
docs/benchmarks.md says where each comes from.
"""

import csv
import io
import subprocess
import sys
import tempfile
from pathlib import Path

from common import BINARY, Row, answers, build, print_table

LOSS = 1e-3
BUFFERS = (2, 20)

# Packets are summed over intervals, as the buffer is measured in samples.
TRACES = {
    "bellcore_pAug89_first100k.TL": "--kind packets --unit B --interval 10ms",
    "dec_pkt1_udp.iat": "--kind gaps --interval 100ms",
    "video_asu_starwars4_verbose.txt": "--time-column 2 --time-unit ms --column 4 --unit bit",
    "video_vr_viruspopper_30mbps_60fps.csv": "--kind gaps --column 1 --time-column 2 --unit B --interval 16.667ms",
    "cortez_isp_A5M.txt": "--unit bit --interval 5min",
    "cap_tcp_mpls_snap256.pcap.gz": "--interval 2ms",
}


def capacities(source: list[object], buffers: str, *flags: object) -> list[Row]:
    rows = answers("size", "capacity", *source, "--buffer", buffers, "--loss", LOSS, *flags)
    return [row for row in rows if row["metric"] == "capacity"]


def fitted(source: list[object], model: Path) -> list[object]:
    subprocess.run([BINARY, "fit", *map(str, source), "-o", model, "--force"], check=True, capture_output=True)
    return [model]


def halves(source: list[object], facts: dict[str, Row], folder: Path) -> list[list[object]]:
    """Each half of the trace as a file. `simulate` plays the trace from its start."""
    step, samples = facts["interval"]["value"], int(facts["samples"]["value"])
    flags = ["--step", f"{step}s", "--duration", f"{step * samples}s"]
    text = subprocess.run([BINARY, "simulate", *map(str, source), *flags], check=True, capture_output=True, text=True)
    header, *rows = csv.reader(io.StringIO(text.stdout))
    paths = [folder / "first.csv", folder / "second.csv"]
    for path, half in zip(paths, [rows[: samples // 2], rows[samples // 2 :]], strict=True):
        path.write_text("".join(",".join(row) + "\n" for row in [header, *half]))
    return [[path] for path in paths]


def backtest(path: Path, flags: str, folder: Path) -> list[list[object]]:
    source: list[object] = [path, *flags.split()]
    facts = {row["metric"]: row for row in answers("describe", *source)}
    sample = facts["volume"]["value"] / facts["samples"]["value"]
    buffers = ",".join(f"{size * sample}{facts['volume']['unit']}" for size in BUFFERS)
    first, second = halves(source, facts, folder)
    columns = [
        capacities(source, buffers, "--method", "replay"),
        capacities(fitted(source, folder / "whole.toml"), buffers),
        capacities(second, buffers, "--method", "replay"),
        capacities(fitted(first, folder / "first.toml"), buffers),
        capacities(first, buffers),
    ]
    rows: list[list[object]] = []
    for size, (replay, model, later, early_model, early) in zip(BUFFERS, zip(*columns, strict=True), strict=True):
        covered = early["low"] is not None and early["low"] <= later["value"] <= early["high"]
        ratios = [model["value"] / replay["value"], early_model["value"] / later["value"]]
        rows.append([path.name, size, *(f"{ratio:.2f}" for ratio in ratios), "yes" if covered else "no"])
    return rows


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row for name, flags in TRACES.items() for row in backtest(Path(sys.argv[1]) / name, flags, Path(folder))
        ]
    print_table(
        ["trace", "buffer", "model over replay", "first half's model over second half", "range covers it"], rows
    )


if __name__ == "__main__":
    main()
