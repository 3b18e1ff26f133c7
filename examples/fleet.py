"""Size a fleet of links with Dask, or forecast when each must be upgraded. A bad input costs only its own row.

usage: python examples/fleet.py FOLDER [--make N] [--scheduler ADDRESS] [--loss P] > sizes.csv
       python examples/fleet.py LIST.csv [--scheduler ADDRESS] > upgrades.csv

FOLDER holds one scenario for each link. LIST.csv names each link's monitoring data, with the columns `file` and
`capacity`, and any keywords of `statmux.forecast`. On a real cluster, every worker must see the same paths.
"""

import argparse
import csv
import math
import random
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import statmux
from dask.distributed import Client

COLUMNS = ["input", "capacity", "unit", "kind", "method", "low", "high", "warnings", "error"]
OF_UPGRADES = ["input", "days", "date", "date_low", "date_high", "kind", "load", "safe_load", "warnings", "error"]
DAY = 86_400


def size_link(path: Path, loss: float) -> dict[str, Any]:
    """One row. Dask keeps the cores busy, so each link gets one thread."""
    try:
        result = statmux.load(path).size_capacity(loss=loss, threads=1)
    except statmux.Error as error:
        return {"error": str(error)}
    standing = {key: getattr(result.answer, key) for key in ("unit", "kind", "method", "low", "high")}
    return {"capacity": result.value, **standing, "warnings": "; ".join(result.warnings)}


def forecast_link(listed: dict[str, str], folder: Path) -> dict[str, Any]:
    """One row, from one row of the list."""
    keywords: dict[str, Any] = {key: cell for key, cell in listed.items() if cell and key not in ("name", "file")}
    try:
        result = statmux.forecast(folder / listed["file"], threads=1, **keywords)
    except statmux.Error as error:
        return {"error": str(error)}
    found = {answer.metric: answer for answer in result.answers}
    row: dict[str, Any] = {"warnings": "; ".join(result.warnings)}
    if "safe_load" in found:
        row |= {"load": found["busy_hour_load"].value, "safe_load": found["safe_load"].value}
    if upgrade := found.get("time_to_upgrade"):
        row |= {key: getattr(upgrade, key) for key in ("date", "date_low", "date_high", "kind")}
        row["days"] = round(upgrade.value / DAY)
    return row


def gather(
    client: Any, work: Callable[..., dict[str, Any]], names: Sequence[str], inputs: Sequence[object], **keywords: Any
) -> list[dict[str, Any]]:
    """A row for each input, in order, also where a worker died on it."""
    client.run(warnings.simplefilter, "ignore", statmux.StatmuxWarning)
    rows = []
    for name, future in zip(names, client.map(work, inputs, **keywords, pure=False), strict=True):
        failure = future.exception()
        rows.append({"input": name} | ({"error": repr(failure)} if failure else future.result()))
    return rows


def size_fleet(client: Any, paths: Sequence[Path], loss: float) -> list[dict[str, Any]]:
    return gather(client, size_link, [path.name for path in paths], paths, loss=loss)


def forecast_fleet(client: Any, links: Path) -> list[dict[str, Any]]:
    """The most urgent first, and then by load those that have no date."""
    lines = links.read_text(encoding="utf-8-sig").splitlines()
    listed = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    names = [row.get("name") or row.get("file", "") for row in listed]
    rows = gather(client, forecast_link, names, listed, folder=links.resolve().parent)
    return sorted(
        rows, key=lambda row: (row["days"] if row.get("kind") == "estimate" else math.inf, -row.get("load", 0))
    )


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
    parser.add_argument("folder", type=Path, help="a folder of scenarios, or a list of links to forecast")
    parser.add_argument("--make", type=int, metavar="N", help="first make the folder, with N made-up links")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a running cluster; the default is a local one")
    parser.add_argument("--loss", type=float, default=1e-4)
    arguments = parser.parse_args()
    if arguments.make:
        if arguments.folder.exists():
            parser.error(f"{arguments.folder} exists; leave out --make to size what it holds")
        make_links(arguments.folder, arguments.make)
    is_list, paths = arguments.folder.is_file(), sorted(arguments.folder.resolve().glob("*.toml"))
    if not is_list and not paths:
        parser.error(f"{arguments.folder} holds no scenario files")
    local: dict[str, Any] = {} if arguments.scheduler else {"dashboard_address": None}
    with Client(arguments.scheduler, **local) as client:
        rows = forecast_fleet(client, arguments.folder) if is_list else size_fleet(client, paths, arguments.loss)
    writer = csv.DictWriter(sys.stdout, OF_UPGRADES if is_list else COLUMNS)
    writer.writeheader()
    writer.writerows({key: as_text(cell) for key, cell in row.items()} for row in rows)
    failed = sum("error" in row for row in rows)
    print(f"{'forecast' if is_list else 'sized'} {len(rows) - failed} of {len(rows)} links", file=sys.stderr)
    return 2 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
