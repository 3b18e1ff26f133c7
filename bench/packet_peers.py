"""Answer one question about packets with a peer, and print the time and the answer as JSON.

usage: packet_peers.py (line LOAD SCV ROOM | poisson LOAD ROOM | talkers ROOM)

Only the solver or the run is timed, not the import.
"""

import json
import random
import statistics
import sys
import time
from collections.abc import Callable, Iterator

import simpy
from line_solver.api.qsys.mapg1k import qsys_mapg1k
from ns.packet.dist_generator import DistPacketGenerator
from ns.port.port import Port

PACKET_BYTES = 64
PACKETS = 1_500_000


def line(load: float, scv: float, room: float) -> dict[str, float]:
    law = {"type": "gamma", "alpha": 1 / scv, "theta": scv} if scv else {"type": "det", "d": 1.0}
    times = []
    for _ in range(5):
        start = time.perf_counter()
        solved = qsys_mapg1k([[-load]], [[load]], law, int(room))
        times.append(time.perf_counter() - start)
    return {"seconds": statistics.median(times), "loss": solved["lossProbability"]}


class Discard:
    def put(self, packet: object) -> None:
        pass


def through_a_port(gaps: list[Callable[[], float]], rate: float, capacity: float, room: float) -> dict[str, float]:
    """Rates are in packets a second."""
    environment = simpy.Environment()
    port = Port(environment, rate=capacity * PACKET_BYTES * 8, qlimit=int(room))
    port.out = Discard()
    for number, gap in enumerate(gaps):
        DistPacketGenerator(environment, str(number), gap, lambda: PACKET_BYTES).out = port
    start = time.perf_counter()
    environment.run(until=PACKETS / rate)
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "packets": port.packets_received, "loss": port.packets_dropped / port.packets_received}


def poisson(load: float, room: float) -> dict[str, float]:
    return through_a_port([lambda: random.expovariate(load)], load, 1, room)


def talker(period: float, mean_on: float, mean_off: float) -> Iterator[float]:
    """The times between a talker's packets. It starts in its stationary law."""
    gap = 0.0 if random.random() < mean_on / (mean_on + mean_off) else random.expovariate(1 / mean_off)
    missing = period * random.random()
    while True:
        left = random.expovariate(1 / mean_on)
        while missing <= left:
            yield gap + missing
            gap, left, missing = 0.0, left - missing, period
        gap, missing = gap + left + random.expovariate(1 / mean_off), missing - left


def talkers(room: float) -> dict[str, float]:
    gaps: list[Callable[[], float]] = [talker(0.016, 0.352, 0.650).__next__ for _ in range(115)]
    return through_a_port(gaps, 115 * 0.352 / 1.002 / 0.016, 3000, room)


if __name__ == "__main__":
    random.seed(1)
    peers: dict[str, Callable[..., dict[str, float]]] = {"line": line, "poisson": poisson, "talkers": talkers}
    print(json.dumps(peers[sys.argv[1]](*map(float, sys.argv[2:]))))
