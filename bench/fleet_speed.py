"""The time to forecast a thousand links, each with a year of five-minute data, over the time to read them.

usage: python bench/fleet_speed.py

It needs 2.1 GB of temporary files.
"""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import made_up_links
from common import BINARY, build, print_table

LINKS, WEEKS, REPEATS = 1000, 52, 3
REFUSED = 2


def seconds(status: int, *arguments: object) -> float:
    start = time.perf_counter()
    run = subprocess.run([BINARY, *map(str, arguments)], capture_output=True, text=True, check=False)
    if run.returncode != status or (status == REFUSED and run.stderr.count("slow goes") != LINKS):
        raise SystemExit(run.stderr[-1000:])
    return time.perf_counter() - start


def main() -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(LINKS):
            made_up_links.write(Path(folder) / f"{seed}.csv", made_up_links.make(seed, WEEKS, per_hour=12).seen, 300)
        rows = []
        for threads in (1, 2):
            command = ["forecast", folder, "--capacity", "1Gbps", "--threads", threads]
            # A target with no plan is refused once each file has been read, and before any other work.
            runs = [
                (seconds(REFUSED, *command, "--slow", "1%"), seconds(0, *command, "--peak", "100Mbps"))
                for _ in range(REPEATS)
            ]
            reading, whole = map(statistics.median, zip(*runs, strict=True))
            rows.append([threads, f"{reading:.1f} s", f"{whole:.1f} s", f"{whole / reading:.2f}"])
    print_table(["threads", "reading", "reading and forecast", "ratio"], rows)


if __name__ == "__main__":
    main()
