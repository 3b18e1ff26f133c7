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


def stretches(source: list[object], facts: dict[str, Row], folder: Path, count: int) -> list[list[object]]:
    """Each of so many equal stretches of the trace as a file. `simulate` plays the trace from its start."""
    step, samples = facts["interval"]["value"], int(facts["samples"]["value"])
    flags = ["--step", f"{step}s", "--duration", f"{step * samples}s"]
    text = subprocess.run([BINARY, "simulate", *map(str, source), *flags], check=True, capture_output=True, text=True)
    header, *rows = csv.reader(io.StringIO(text.stdout))
    paths = [folder / f"stretch-{index}.csv" for index in range(count)]
    for index, path in enumerate(paths):
        own = rows[samples * index // count : samples * (index + 1) // count]
        path.write_text("".join(",".join(row) + "\n" for row in [header, *own]))
    return [[path] for path in paths]


def described(source: list[object]) -> tuple[dict[str, Row], str]:
    """The trace's figures, and the buffers to size it for."""
    facts = {row["metric"]: row for row in answers("describe", *source)}
    sample = facts["volume"]["value"] / facts["samples"]["value"]
    return facts, ",".join(f"{size * sample}{facts['volume']['unit']}" for size in BUFFERS)


def backtest(path: Path, flags: str, folder: Path) -> list[list[object]]:
    source: list[object] = [path, *flags.split()]
    facts, buffers = described(source)
    first, second = stretches(source, facts, folder, 2)
    columns = [
        capacities(source, buffers, "--method", "replay"),
        capacities(fitted(source, folder / "whole.toml"), buffers),
        capacities(second, buffers, "--method", "replay"),
        capacities(fitted(first, folder / "first.toml"), buffers),
    ]
    rows: list[list[object]] = []
    for size, (replay, model, later, early_model) in zip(BUFFERS, zip(*columns, strict=True), strict=True):
        ratios = [model["value"] / replay["value"], early_model["value"] / later["value"]]
        rows.append([path.name, size, *(f"{ratio:.2f}" for ratio in ratios)])
    return rows


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row for name, flags in TRACES.items() for row in backtest(Path(sys.argv[1]) / name, flags, Path(folder))
        ]
    print_table(["trace", "buffer", "model over replay", "first half's model over second half"], rows)


if __name__ == "__main__":
    main()
