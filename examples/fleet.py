"""Size a fleet of links with Dask. A bad input costs only its own row.

usage: python examples/fleet.py FOLDER [--make N] [--scheduler ADDRESS] [--loss P] > sizes.csv

FOLDER holds one scenario for each link. On a real cluster, every worker must see it under the same path.
"""

import argparse
import csv
import random
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import statmux
from dask.distributed import Client

COLUMNS = ["input", "capacity", "unit", "kind", "method", "low", "high", "warnings", "error"]


def size_link(path: Path, loss: float) -> dict[str, Any]:
    """One row. Dask keeps the cores busy, so each link gets one thread."""
    try:
        result = statmux.load(path).size_capacity(loss=loss, threads=1)
    except statmux.Error as error:
        return {"input": path.name, "error": str(error)}
    standing = {key: getattr(result.answer, key) for key in ("unit", "kind", "method", "low", "high")}
    return {"input": path.name, "capacity": result.value, **standing, "warnings": "; ".join(result.warnings)}


def size_fleet(client: Any, paths: Sequence[Path], loss: float) -> list[dict[str, Any]]:
    """A row for each path, in order, also where a worker died on it."""
    client.run(warnings.simplefilter, "ignore", statmux.StatmuxWarning)
    rows = []
    for path, future in zip(paths, client.map(size_link, paths, loss=loss, pure=False), strict=True):
        failure = future.exception()
        rows.append({"input": path.name, "error": repr(failure)} if failure else future.result())
    return rows


def make_links(folder: Path, count: int) -> None:
    """Made-up access links, to try this on."""
    folder.mkdir(parents=True)
    draws = random.Random(1)
    for number in range(count):
        peak, mean = draws.choice([50, 100, 300]), round(draws.uniform(1, 5), 1)
        homes = statmux.OnOff(count=draws.randint(20, 200), peak=f"{peak} Mbit/s", mean=f"{mean} Mbit/s", mean_on="2 s")
        (folder / f"link-{number:04}.toml").write_text(statmux.Scenario(homes, buffer="10 ms").to_toml())


def as_text(cell: object) -> object:
    """A spreadsheet would run such a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def main() -> int:
    parser = argparse.ArgumentParser(description="Size a fleet of links with Dask.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--make", type=int, metavar="N", help="first make the folder, with N made-up links")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a running cluster; the default is a local one")
    parser.add_argument("--loss", type=float, default=1e-4)
    arguments = parser.parse_args()
    if arguments.make:
        if arguments.folder.exists():
            parser.error(f"{arguments.folder} exists; leave out --make to size what it holds")
        make_links(arguments.folder, arguments.make)
    if not (paths := sorted(arguments.folder.resolve().glob("*.toml"))):
        parser.error(f"{arguments.folder} holds no scenario files")
    local: dict[str, Any] = {} if arguments.scheduler else {"dashboard_address": None}
    with Client(arguments.scheduler, **local) as client:
        rows = size_fleet(client, paths, arguments.loss)
    writer = csv.DictWriter(sys.stdout, COLUMNS)
    writer.writeheader()
    writer.writerows({key: as_text(cell) for key, cell in row.items()} for row in rows)
    failed = sum("error" in row for row in rows)
    print(f"sized {len(rows) - failed} of {len(rows)} links", file=sys.stderr)
    return 2 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
