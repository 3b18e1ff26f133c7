"""Time the packet queue beside LINE's MAP/G/1/K and ns.py's port, in one run and on one thread each.

usage: python bench/packet_speed.py
"""

import json
import subprocess

from common import MODELS, ROOT, build, peer, print_table, timed

# The load, the sizes' squared coefficient of variation, and the room in packets.
QUEUES = {
    "M/D/1/5, load 0.8": (0.8, 0, 5),
    "M/D/1/20, load 0.8": (0.8, 0, 20),
    "M/M/1/40, load 0.9": (0.9, 1, 40),
    "M/E4/1/100, load 0.97": (0.97, 0.25, 100),
    "M/D/1/500, load 0.995": (0.995, 0, 500),
    "M/D/1/100, load 0.8": (0.8, 0, 100),
}
PLAIN_RUNS = ("--method", "simulate", "--duration", "200s", "--replications", 100, "--threads", 1, "--budget", "1h")


def against_line(name: str, queue: tuple[float, float, int]) -> list[str]:
    command = ["cargo", "bench", "--quiet", "--bench", "poisson", "--", *map(str, queue)]
    ours = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout)
    line = peer("packet_peers.py", "line", *queue)
    times = [f"{ours['seconds'] * 1e6:.0f} us", f"{line['seconds'] * 1e3:.2f} ms"]
    losses = [f"{ours['loss']:.9e}", f"{line['loss']:.9e}"]
    return [name, *times, f"{line['seconds'] / ours['seconds']:.0f}", *losses]


def against_ns(name: str, scenario: str, room: int, *of_peer: object) -> list[str]:
    seconds, [row] = timed("loss", MODELS / scenario, "--buffer", f"{room}packets", *PLAIN_RUNS)
    other = peer("packet_peers.py", *of_peer, room)
    ours, theirs = row["transitions"] / seconds, other["packets"] / other["seconds"]
    losses = [f"{row['value']:.4f}", f"{other['loss']:.4f}"]
    return [name, f"{ours / 1e6:.1f} million", f"{theirs:,.0f}", f"{ours / theirs:.0f}", *losses]


if __name__ == "__main__":
    build()
    rows = [against_line(*case) for case in QUEUES.items()]
    print_table(["queue", "statmux", "LINE", "times faster", "statmux's loss", "LINE's"], rows)
    rows = [
        against_ns("Poisson packets, room for 5", "poisson.toml", 5, "poisson", 0.8),
        against_ns("115 talkers, room for 4", "talkers.toml", 4, "talkers"),
    ]
    print_table(["traffic", "statmux, packets a second", "ns.py", "times faster", "statmux's loss", "ns.py's"], rows)
