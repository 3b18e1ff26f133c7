"""Writes the made-up log, table of calls and log of prompts in this folder."""

import gzip
import json
import math
import random
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

FOLDER = Path(__file__).parent
START = datetime(2026, 3, 2, 9, 0, tzinfo=UTC)


def sessions(
    draws: random.Random, rate_at: Callable[[float], float], highest: float, seconds: float
) -> Iterator[float]:
    """The starts of sessions that come at random, at a rate that varies up to `highest`."""
    time = draws.expovariate(highest)
    while time < seconds:
        if draws.random() * highest < rate_at(time):
            yield time
        time += draws.expovariate(highest)


def api_log(draws: random.Random) -> str:
    """Half an hour of an API in nginx's fields. Each page sends a burst of requests, and the pages triple midway."""
    requests = []
    for start in sessions(draws, lambda time: 0.4 + 0.8 / (1 + math.exp((720 - time) / 40)), 1.2, 1800):
        time, client = start, f"192.0.2.{draws.randrange(1, 40)}"
        for _ in range(1 + int(draws.expovariate(1 / 6))):
            duration = round(draws.lognormvariate(math.log(0.5), 0.6), 3)
            requests.append((START.timestamp() + time + duration, client, duration))
            time += draws.expovariate(8)
    rows = (
        {"msec": f"{end:.3f}", "remote_addr": client, "uri": "/api", "status": 200, "request_time": f"{duration:.3f}"}
        for end, client, duration in sorted(requests)
    )
    return "".join(json.dumps(row) + "\n" for row in rows)


def calls() -> str:
    """A help desk's day, with a morning peak and a smaller one after lunch."""
    lines = ["time,calls,aht (s)"]
    for hour in (8 + half / 2 for half in range(20)):
        count = 25 + 110 * math.exp(-(((hour - 10) / 1.3) ** 2)) + 75 * math.exp(-(((hour - 14.5) / 1.6) ** 2))
        lines.append(f"{int(hour):02}:{round(60 * (hour % 1)):02},{count:.0f},{240 + 4 * (hour - 8):.0f}")
    return "\n".join(lines) + "\n"


def prompts(draws: random.Random) -> str:
    """Twenty minutes of a language model's gateway. An agent sends several ever longer prompts in a row."""
    rows = []
    for start in sessions(draws, lambda _: 0.4, 0.4, 1200):
        time, context, key = start, draws.lognormvariate(math.log(900), 0.7), f"team-{draws.randrange(1, 6)}"
        for _ in range(1 + int(draws.expovariate(1 / 3))):
            output = draws.lognormvariate(math.log(150), 0.8)
            rows.append((time, key, round(context), round(output)))
            time, context = time + draws.expovariate(1 / 6), context + output + 200
    stamps = ((START + timedelta(seconds=row[0])).isoformat(timespec="milliseconds") for row in sorted(rows))
    lines = (f"{stamp},{row[1]},{row[2]},{row[3]}\n" for stamp, row in zip(stamps, sorted(rows), strict=True))
    return "arrival,key,input_tokens,output_tokens\n" + "".join(lines)


if __name__ == "__main__":
    (FOLDER / "api.jsonl.gz").write_bytes(gzip.compress(api_log(random.Random(1)).encode(), mtime=0))
    (FOLDER / "calls.csv").write_text(calls())
    (FOLDER / "prompts.csv.gz").write_bytes(gzip.compress(prompts(random.Random(1)).encode(), mtime=0))
