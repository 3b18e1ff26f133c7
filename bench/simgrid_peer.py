"""Simulates a seeded tree's downloads with SimGrid's max-min sharing, and prints the result as JSON.

usage: python3 bench/simgrid_peer.py SEED DOWNLOADS

It needs a Python that has SimGrid, as Debian's does with python3-simgrid. Each subscriber is a host behind a link of
its own, at its plan's rate.
"""

import json
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from made_up_networks import Tree, random_tree
from simgrid import Actor, Comm, Engine, Host, this_actor

# These leave plain max-min sharing, with no acknowledgements, window or latency.
PLAIN_SHARING = ["network/model:CM02", "network/crosstraffic:0", "network/TCP-gamma:0"]
BYTES_IN_A_MEGABIT = 125_000
BATCHES, STUDENT_95 = 20, 2.09


def platform(tree: Tree, places: list[int]) -> str:
    hosts, routes = '<host id="server" speed="1f"/>', ""
    links = "".join(
        f'<link id="{link}" bandwidth="{rate}Mbps" latency="0s"/>' for link, rate in enumerate(tree.capacities)
    )
    for number, place in enumerate(places):
        hosts += f'<host id="home {number}" speed="1f"/>'
        links += f'<link id="plan {number}" bandwidth="{tree.classes[place].peak}Mbps" latency="0s"/>'
        hops = "".join(f'<link_ctn id="{it}"/>' for it in [*tree.path(tree.classes[place].link), f"plan {number}"])
        routes += f'<route src="server" dst="home {number}">{hops}</route>'
    return (
        '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n'
        f'<platform version="4.1"><zone id="tree" routing="Full">{hosts}{links}{routes}</zone></platform>'
    )


def speed_with_half_width(batches: list[list[float]]) -> list[float]:
    """Each batch has its downloads' megabits and seconds."""
    speed = sum(volume for volume, _ in batches) / sum(seconds for _, seconds in batches)
    spread = statistics.stdev(volume - speed * seconds for volume, seconds in batches)
    return [speed, STUDENT_95 * spread / statistics.mean(seconds for _, seconds in batches) / len(batches) ** 0.5]


def main() -> None:
    tree, draws = random_tree(int(sys.argv[1])), random.Random(1)
    places = [place for place, own in enumerate(tree.classes) for _ in range(own.count)]
    # The first batch is the warm-up.
    batch_time = int(sys.argv[2]) / sum(own.count * own.mean / own.peak / own.burst for own in tree.classes) / BATCHES
    totals, downloads = [[[0.0, 0.0] for _ in range(BATCHES + 1)] for _ in tree.classes], 0

    def subscribe(place: int) -> None:
        nonlocal downloads
        own, server = tree.classes[place], Host.by_name("server")
        while True:
            this_actor.sleep_for(draws.expovariate(own.mean / (own.peak - own.mean) / own.burst))
            start, volume = Engine.clock, own.peak * own.burst * draws.expovariate(1)
            if (batch := int(start / batch_time)) > BATCHES:
                return
            Comm.sendto(server, this_actor.get_host(), max(1, round(volume * BYTES_IN_A_MEGABIT)))
            totals[place][batch][0] += volume
            totals[place][batch][1] += Engine.clock - start
            downloads += 1

    engine = Engine([sys.argv[0], *(f"--cfg={setting}" for setting in PLAIN_SHARING)])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "platform.xml").write_text(platform(tree, places))
        engine.load_platform(str(path))
    for number, place in enumerate(places):
        Actor.create("subscriber", Host.by_name(f"home {number}"), subscribe, place)
    begun = time.perf_counter()
    engine.run()
    speeds = [speed_with_half_width(own[1:]) for own in totals]
    print(json.dumps({"seconds": time.perf_counter() - begun, "downloads": downloads, "speeds": speeds}), flush=True)


if __name__ == "__main__":
    main()
