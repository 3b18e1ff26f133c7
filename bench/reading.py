"""Time `describe` on a large capture, CSV file and Parquet file, beside capinfos and pandas.

usage: python bench/reading.py
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas
import pyarrow
from common import build, median_time, peak_megabytes, print_table

SNAP_LENGTH = 96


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


def capinfos(path: Path) -> None:
    subprocess.run(["capinfos", "-c", "-d", "-u", "-y", path], check=True, capture_output=True)


def seconds_for(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return sorted(once() for _ in range(3))[1]


def main() -> None:
    build()
    pyarrow.set_cpu_count(1)
    cases = [
        ("pcap", write_capture, 10**9, "capinfos", capinfos),
        ("csv", write_series, 10**8, "pandas", pandas.read_csv),
        ("parquet", write_parquet, 4 * 10**7, "pandas", pandas.read_parquet),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for kind, write, largest, name, peer in cases:
            for size in (largest,) if kind == "parquet" else (largest // 10, largest):
                path = Path(folder) / f"trace.{kind}"
                write(path, size)
                ours, theirs = median_time(3, "describe", path, "--threads", 1)[0], seconds_for(partial(peer, path))
                memory = f"{peak_megabytes('describe', path):.0f} MB"
                rows.append(
                    [f"{path.stat().st_size / 1e6:.0f} MB {kind}", f"{ours:.2f} s", memory, f"{name} {theirs:.2f} s"]
                )
    print_table(["file", "statmux", "peak memory", "peer"], rows)


if __name__ == "__main__":
    main()
