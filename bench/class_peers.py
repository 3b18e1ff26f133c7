"""Answer one question about classes with a peer, and print the time and the answer as JSON.

usage: class_peers.py line SCENARIO TIME,... [ORDER]   the share of the last class that waits longer than each time
       class_peers.py ns SCENARIO SECONDS [textbook]   each class's waits, in batches

Only the solver is timed, not the import.
"""

import json
import random
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import simpy
from line_peer import lumped, whole_model
from line_solver.api.mam.mfq import mfq_prio_queue
from ns.packet.dist_generator import DistPacketGenerator
from ns.scheduler.sp import SPServer
from ns.scheduler.wfq import WFQServer
from packet_peers import talker

# A run is cut into so many batches for an interval, after one more that warms it up.
BATCHES = 20
QUANTILE = 0.99


def line(scenario: dict[str, Any], times: str, order: str = "200") -> dict[str, Any]:
    """For classes that are listed by falling priority. LINE serves its last row first, and counts rows from 1."""
    generator, _ = whole_model(scenario)
    own_rates = [lumped(source)[1] for source in scenario["source"]]
    rates = np.array([grid.ravel() for grid in np.meshgrid(*own_rates, indexing="ij")])[::-1]
    at = np.array([float(each) for each in times.split(",")])
    start = time.perf_counter()
    within = mfq_prio_queue(
        np.matrix(generator),
        np.matrix(rates),
        scenario["link"]["capacity"],
        "stDistr",
        at,
        erlMaxOrder=int(order),
        classes=[1],
    )
    return {"seconds": time.perf_counter() - start, "late": (1 - np.asarray(within, dtype=float).ravel()).tolist()}


class Waits:
    """Takes packets as they have been sent, and keeps when each came and how long it waited."""

    def __init__(self, environment: simpy.Environment, capacity: float, classes: int) -> None:
        self.environment, self.capacity = environment, capacity
        self.seen: list[list[tuple[float, float]]] = [[] for _ in range(classes)]

    def put(self, packet: Any) -> None:
        self.seen[packet.flow_id].append(
            (packet.time, self.environment.now - packet.time - packet.size / self.capacity)
        )


class Stamper:
    """ns.py stamps a packet before its sender waits to send it, so the time is set again as it reaches the link."""

    def __init__(self, environment: simpy.Environment, server: Any) -> None:
        self.environment, self.server = environment, server

    def put(self, packet: Any) -> None:
        packet.time = self.environment.now
        self.server.put(packet)


class TextbookWFQ(WFQServer):  # type: ignore[misc]
    """ns.py's scheduler with the virtual time of Demers, Keshav and Shenker.

    Its own counts a class as busy while a real packet is there, not while the fluid server is behind, and gives the
    first packet of a busy period a finish time of 0.
    """

    def __init__(self, environment: simpy.Environment, rate: float, weights: list[float]) -> None:
        super().__init__(environment, rate, weights)
        self.clock, self.set_at, self.finishes = 0.0, 0.0, [0.0] * len(weights)

    def put(self, packet: Any) -> Any:
        left, self.set_at = self.env.now - self.set_at, self.env.now
        while left > 0 and (busy := [flow for flow, finish in enumerate(self.finishes) if finish > self.clock]):
            weight, soonest = sum(self.weights[flow] for flow in busy), min(self.finishes[flow] for flow in busy)
            left, self.clock = left - (soonest - self.clock) * weight, min(soonest, self.clock + left / weight)
        flow = packet.flow_id
        self.finishes[flow] = max(self.finishes[flow], self.clock) + 8 * packet.size / (self.rate * self.weights[flow])
        return self.store.put((self.finishes[flow], packet))

    def update_stats(self, packet: Any) -> None:
        """The fluid server does not see departures."""


def senders(source: dict[str, Any]) -> list[tuple[Callable[[], float], Callable[[], float]]]:
    """For each, the time to its next packet and that packet's size."""
    size = source["packet"]
    if source["model"] == "poisson":
        sizes = (lambda: random.expovariate(1 / size)) if source.get("scv_packet") == 1 else (lambda: size)
        return [(lambda: random.expovariate(source["arrival_rate"]), sizes)]
    bursts = (size / source["peak"], source["mean_on"], source["mean_off"])
    return [(talker(*bursts).__next__, lambda: size) for _ in range(source["count"])]


def ns(scenario: dict[str, Any], seconds: str, clock: str = "own") -> dict[str, Any]:
    """A size counts as bytes there, and a rate as bits."""
    environment, sources, capacity = simpy.Environment(), scenario["source"], scenario["link"]["capacity"]
    if "weight" in sources[0]:
        scheduler = TextbookWFQ if clock == "textbook" else WFQServer
        server = scheduler(environment, 8 * capacity, [source["weight"] for source in sources])
    else:
        server = SPServer(environment, 8 * capacity, [-source["priority"] for source in sources])
    server.out = waits = Waits(environment, capacity, len(sources))
    link = Stamper(environment, server)
    for flow, source in enumerate(sources):
        for gap, size in senders(source):
            DistPacketGenerator(environment, source["name"], gap, size, initial_delay=gap(), flow_id=flow).out = link
    environment.run(until=float(seconds))
    found = {}
    for source, seen in zip(sources, waits.seen, strict=True):
        came, waited = np.array(seen).T
        batch = (came * (BATCHES + 1) / float(seconds)).astype(int)
        batches = [waited[batch == number] for number in range(1, BATCHES + 1)]
        found[source["name"]] = {
            "mean_delay": [float(each.mean()) for each in batches],
            "delay_quantile": [float(np.quantile(each, QUANTILE)) for each in batches],
        }
    return found


if __name__ == "__main__":
    random.seed(1)
    peers: dict[str, Callable[..., dict[str, Any]]] = {"line": line, "ns": ns}
    print(json.dumps(peers[sys.argv[1]](tomllib.loads(Path(sys.argv[2]).read_text()), *sys.argv[3:])))
