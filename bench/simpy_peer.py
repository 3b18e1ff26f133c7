"""Simulate on-off sources and a fluid buffer with SimPy, and print the transitions a second as JSON.

usage: simpy_peer.py SCENARIO DURATION
"""

import json
import random
import sys
import time
import tomllib
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import simpy


@dataclass
class Buffer:
    capacity: float
    rate: float = 0.0
    content: float = 0.0
    updated: float = 0.0
    transitions: int = 0

    def change_rate(self, now: float, change: float) -> None:
        self.content = max(0.0, self.content + (self.rate - self.capacity) * (now - self.updated))
        self.rate += change
        self.updated = now
        self.transitions += 1


def source(env: simpy.Environment, buffer: Buffer, model: dict[str, Any]) -> Generator[simpy.Event, None, None]:
    peak, on_rate, off_rate = model["peak"], 1 / model["mean_off"], 1 / model["mean_on"]
    while True:
        yield env.timeout(random.expovariate(on_rate))
        buffer.change_rate(env.now, peak)
        yield env.timeout(random.expovariate(off_rate))
        buffer.change_rate(env.now, -peak)


def main() -> None:
    scenario = tomllib.loads(Path(sys.argv[1]).read_text())
    env, buffer = simpy.Environment(), Buffer(scenario["link"]["capacity"])
    for model in scenario["source"]:
        for _ in range(model["count"]):
            env.process(source(env, buffer, model))
    start = time.perf_counter()
    env.run(until=float(sys.argv[2]))
    print(json.dumps({"transitions_per_second": buffer.transitions / (time.perf_counter() - start)}))


if __name__ == "__main__":
    main()
