"""Seeded trees and made-up ISPs for the benchmarks of networks.

usage: python bench/made_up_networks.py FOLDER    writes the ISP of examples/isp
"""

import csv
import math
import random
import sys
from dataclasses import dataclass
from pathlib import Path

from common import between

LOADS = (0.3, 1.2)
# The plan's rate in Mbit/s, the share of the subscribers, and the busy-hour mean of one.
ISP_PLANS = [(25, 0.3, 2.0), (50, 0.4, 3.0), (100, 0.25, 4.0), (200, 0.05, 5.5)]
# This share of the links have been outgrown, and have little more capacity than their mean.
OUTGROWN = 0.03
REGIONS = ["North", "East", "South", "West"]


@dataclass(frozen=True)
class Subscribers:
    """Rates are in Mbit/s, and a burst is the seconds that a download takes at the plan's rate."""

    link: int
    count: int
    peak: float
    mean: float
    burst: float


@dataclass(frozen=True)
class Tree:
    """Each link's parent comes before it."""

    parents: tuple[int | None, ...]
    capacities: tuple[float, ...]
    classes: tuple[Subscribers, ...]

    def path(self, link: int) -> list[int]:
        parent = self.parents[link]
        return [link] if parent is None else [*self.path(parent), link]

    def as_scenario(self) -> str:
        text = ""
        for link, (parent, capacity) in enumerate(zip(self.parents, self.capacities, strict=True)):
            text += f'[[link]]\nname = "{link}"\ncapacity = {capacity}\n' + f'parent = "{parent}"\n' * (
                parent is not None
            )
        for own in self.classes:
            text += f'[[source]]\nmodel = "on-off"\nat = "{own.link}"\ncount = {own.count}\npeak = {own.peak}\n'
            text += f"mean = {own.mean}\nmean_on = {own.burst}\n"
        return text


def random_tree(seed: int) -> Tree:
    """Two to five levels and up to 20 links. Each link's load is drawn against what the links behind it carry."""
    draws = random.Random(seed)
    levels, depths = draws.randint(2, 5), [0]
    parents: list[int | None] = [None]
    for link in range(20):
        if link < len(parents) and depths[link] + 1 < levels:
            is_first_of_its_level = depths.index(depths[link]) == link
            children = min(draws.randint(int(is_first_of_its_level), 3), 20 - len(parents))
            parents += [link] * children
            depths += [depths[link] + 1] * children
    rates = draws.sample([10, 20, 25, 30, 50, 75, 100, 150, 200], draws.randint(1, 4))
    plans = [(rate, rate / between(draws, 8, 30), between(draws, 0.33, 3)) for rate in rates]
    classes = [
        Subscribers(link, round(between(draws, 8, 60)), *plan)
        for link in range(len(parents))
        if link not in parents or draws.random() < 0.3
        for plan in draws.sample(plans, draws.randint(1, min(3, len(plans))))
    ]
    capacities, offered = [0.0] * len(parents), [0.0] * len(parents)
    for link, parent in reversed(list(enumerate(parents))):
        offered[link] += sum(own.count * own.mean for own in classes if own.link == link)
        capacities[link] = float(f"{offered[link] / draws.uniform(*LOADS):.3g}")
        if parent is not None:
            offered[parent] += min(offered[link], capacities[link])
    return Tree(tuple(parents), tuple(capacities), tuple(classes))


def write_isp(folder: Path, regions: int = 4, towers: int = 33, sectors: int = 180, subscribers: int = 12000) -> None:
    """A transit link, regions, towers and sectors. Each has the next usual size above a random need."""
    draws = random.Random(1)
    region_names = REGIONS if regions == len(REGIONS) else [f"Region {i + 1}" for i in range(regions)]
    parents = {"Transit": ""} | dict.fromkeys(region_names, "Transit")
    tower_names = [f"{region_names[i % regions]} tower {i // regions + 1}" for i in range(towers)]
    parents |= {name: region_names[i % regions] for i, name in enumerate(tower_names)}
    sector_names = [f"{tower_names[i % towers]} sector {i // towers + 1}" for i in range(sectors)]
    parents |= {name: tower_names[i % towers] for i, name in enumerate(sector_names)}
    places = draws.choices(sector_names, [between(draws, 1, 3) for _ in sector_names], k=subscribers)
    plans = draws.choices(ISP_PLANS, [plan[1] for plan in ISP_PLANS], k=subscribers)
    counts: dict[tuple[str, int], int] = {}
    loads, habits = dict.fromkeys(parents, 0.0), {name: between(draws, 0.8, 1.25) for name in sector_names}
    for place, (rate, _, mean) in zip(places, plans, strict=True):
        counts[place, rate] = counts.get((place, rate), 0) + 1
        link = place
        while link:
            loads[link] += mean * habits[place]
            link = parents[link]
    links: list[list[object]] = [["Link", "Parent", "Capacity (Mbit/s)", "Members", "Backup", "Busy hour (Mbit/s)"]]
    for name, parent in parents.items():
        need = loads[name] * between(draws, 1.0, 1.9) + 3 * math.sqrt(100 * loads[name]) + 100
        need = loads[name] * 1.1 if draws.random() < OUTGROWN else need
        sizes = [400, 600, 800, 1000, 1400, 2000, 2500, 4000, 5000, 10000, *range(20000, 2_000_000, 20000)]
        is_a_pair = parent in ("", "Transit")
        has_backup = name in tower_names and draws.random() < 0.4
        backup = region_names[region_names.index(parent) - 1] if has_backup else ""
        measured = round(loads[name]) if name in sector_names else ""
        links.append([name, parent, next(size for size in sizes if size >= need), 1 + is_a_pair, backup, measured])
    order = {name: place for place, name in enumerate(sector_names)}
    rows: list[list[object]] = [["Link", "Plan (Mbit/s)", "Count"]]
    rows += [[*key, counts[key]] for key in sorted(counts, key=lambda key: (order[key[0]], key))]
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in [("links.csv", links), ("subscribers.csv", rows)]:
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(table)


if __name__ == "__main__":
    write_isp(Path(sys.argv[1]))
