"""Time `describe` on a large capture, CSV file and Parquet file, beside capinfos and pandas.

usage: python bench/reading.py
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas
from common import BINARY, build, peak_megabytes, print_table

SNAP_LENGTH = 96
REPEATS = 7
Timed = Callable[[Path], float]


def write_capture(path: Path, size: int) -> None:
    record = np.dtype([("header", "<u4", 4), ("data", "u1", SNAP_LENGTH)])
    random = np.random.default_rng(1)
    records = np.zeros(size // record.itemsize, record)
    microseconds = np.cumsum(random.exponential(50, len(records))).astype(np.int64)
    columns = [1_700_000_000 + microseconds // 10**6, microseconds % 10**6, SNAP_LENGTH]
    for place, values in enumerate([*columns, random.integers(SNAP_LENGTH, 1514, len(records))]):
        records["header"][:, place] = values
    with path.open("wb") as file:
        file.write(np.array([0xA1B2C3D4, 0x00040002, 0, 0, SNAP_LENGTH, 1], "<u4").tobytes())
        records.tofile(file)


def series(rows: int) -> pandas.DataFrame:
    values = np.random.default_rng(1).gamma(4, 1e6, rows).round(2)
    return pandas.DataFrame({"time": 1_700_000_000 + np.arange(rows), "bytes": values})


def write_series(path: Path, size: int) -> None:
    series(size // 23).to_csv(path, index=False)


def write_parquet(path: Path, size: int) -> None:
    series(size // 10).to_parquet(path, index=False)


def capinfos(path: Path) -> float:
    start = time.perf_counter()
    subprocess.run(["capinfos", "-c", "-d", "-u", "-y", path], check=True, capture_output=True)
    return time.perf_counter() - start


def in_pandas(work: str, path: Path) -> float:
    """Times the work on one thread of a new process, as statmux has, but without the imports."""
    imports = "import pandas, pyarrow.dataset, pyarrow.parquet, sys, time; pyarrow.set_cpu_count(1)"
    script = f"{imports}; path, start = sys.argv[1], time.perf_counter(); {work}; print(time.perf_counter() - start)"
    return float(subprocess.run([sys.executable, "-c", script, path], check=True, capture_output=True).stdout)


def in_statmux(arguments: str, status: int, path: Path) -> float:
    start = time.perf_counter()
    run = subprocess.run([BINARY, *arguments.split(), path, "--threads", "1"], capture_output=True, check=False)
    if run.returncode != status:
        raise SystemExit(run.stderr.decode())
    return time.perf_counter() - start


def main() -> None:
    build()
    describe = partial(in_statmux, "describe", 0)
    # These two are refused as soon as the columns are decoded, and as soon as the trace is built.
    decode = partial(in_statmux, "describe --column none", 2)
    read = partial(in_statmux, "size burst --rate 1r/s --loss 0", 2)
    read_parquet = partial(in_pandas, "pandas.read_parquet(path)")
    cases: list[tuple[str, Callable[[Path, int], None], int, list[tuple[str, Timed, Timed]]]] = [
        ("pcap", write_capture, 10**9, [("describe", describe, capinfos)]),
        ("csv", write_series, 10**8, [("describe", describe, partial(in_pandas, "pandas.read_csv(path)"))]),
        (
            "parquet",
            write_parquet,
            4 * 10**7,
            [
                ("columns", decode, read_parquet),
                ("trace", read, read_parquet),
                ("describe", describe, read_parquet),
                ("describe in both", describe, partial(in_pandas, "pandas.read_parquet(path).describe()")),
            ],
        ),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind, write, size, comparisons in cases:
            path = Path(folder) / f"trace.{kind}"
            write(path, size)
            file, memory = f"{path.stat().st_size / 1e6:.0f} MB {kind}", f"{peak_megabytes('describe', path):.0f} MB"
            for work, ours, theirs in comparisons:
                # In turns, so that a slow spell of the machine weighs on both alike.
                own, peer = np.median([(ours(path), theirs(path)) for _ in range(REPEATS)], axis=0)
                rows.append([file, work, f"{own:.2f} s", f"{peer:.2f} s", f"{own / peer:.1f}", memory])
    print_table(["file", "work", "statmux", "peer", "ratio", "peak memory"], rows)


if __name__ == "__main__":
    main()
