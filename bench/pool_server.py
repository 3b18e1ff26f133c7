"""statmux against gunicorn's synchronous workers on the loopback address, under bursty load.

usage: pool_server.py [SECONDS]

Each set-up runs twice, with the count that statmux prints and with Erlang C's. A worker sleeps for the service time
that the request names, less gunicorn's own time for a request, which is measured first. The wait is from the client's
connect to the start of that sleep, less the mean of that time for the requests that found a worker free. Predictions
come from the model alone, but in the last set-up from a log. A replay of the very requests that were sent shows how
much of a difference is chance.
"""

import asyncio
import bisect
import contextlib
import math
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from common import answers, build, of, print_table

SERVICE, ON, OFF, PEAK, CLIENTS, TARGET = 0.04, 0.25, 0.75, 50, 8, 0.04
MODEL = f"--count {CLIENTS} --peak {PEAK}r/s --mean-on {ON}s --mean-off {OFF}s --service {SERVICE}s"
# A request's time from the start of the run, and its service time.
Request = tuple[float, float]
Draw = Callable[[random.Random], float]


def app(environ: dict[str, Any], start_response: Callable[..., object]) -> Iterable[bytes]:
    began = time.monotonic()
    time.sleep(float(environ["QUERY_STRING"]))
    start_response("200 OK", [("Content-Length", "20")])
    return [f"{began:20.6f}".encode()]


def on_off(draws: random.Random, seconds: float, gap: Draw, service: Draw) -> list[Request]:
    """`gap` is the time that a client must be on for its next request."""
    requests = []
    for _ in range(CLIENTS):
        now, left = draws.expovariate(1 / OFF), gap(draws) * draws.random()
        while now < seconds:
            length = draws.expovariate(1 / ON)
            while left < length:
                requests.append((now + left, service(draws)))
                left += gap(draws)
            now, left = now + length + draws.expovariate(1 / OFF), left - length
    return sorted(requests)


def lognormal(draws: random.Random) -> float:
    return draws.lognormvariate(math.log(SERVICE) - math.log(3) / 2, math.sqrt(math.log(3)))


def pages(draws: random.Random, seconds: float) -> list[Request]:
    """Pages that each send a few requests within some tens of milliseconds."""
    starts = [draws.uniform(0, seconds) for _ in range(int(15 * seconds))]
    bursts = ((start + draws.expovariate(30) for _ in range(1 + int(draws.expovariate(1 / 5)))) for start in starts)
    return sorted((time, 0.005 + draws.gammavariate(2, 0.0175)) for burst in bursts for time in burst)


@contextlib.contextmanager
def gunicorn(workers: int) -> Iterator[int]:
    """Runs the server, and gives its port."""
    with socket.create_server(("127.0.0.1", 0), backlog=4096) as listener:
        options = ["--bind", f"fd://{listener.fileno()}", "--workers", str(workers), "--log-level", "error"]
        command = [sys.executable, "-m", "gunicorn", *options, "--no-control-socket", "pool_server:app"]
        with subprocess.Popen(command, cwd=Path(__file__).parent, pass_fds=[listener.fileno()]) as server:
            try:
                time.sleep(3 + 0.3 * workers)
                if server.poll() is not None:
                    sys.exit("gunicorn did not start; install bench/requirements.txt")
                yield listener.getsockname()[1]
            finally:
                server.terminate()


async def send(port: int, requests: list[Request], overhead: float) -> list[tuple[float, float]]:
    """The times at which each request was sent, and at which a worker began it."""

    async def one(service: float) -> tuple[float, float]:
        sent = time.monotonic()
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(f"GET /?{max(service - overhead, 0):.6f} HTTP/1.0\r\n\r\n".encode())
        reply = await reader.read()
        writer.close()
        return sent, float(reply[-20:])

    start, tasks = time.monotonic(), []
    for due, service in requests:
        await asyncio.sleep(start + due - time.monotonic())
        tasks.append(asyncio.create_task(one(service)))
    return await asyncio.gather(*tasks)


def overhead_of_a_request() -> float:
    with gunicorn(1) as port:
        began = sorted(it[1] for it in asyncio.run(send(port, [(0, SERVICE)] * 100, 0)))
    return (began[-1] - began[0]) / (len(began) - 1) - SERVICE


def waits(workers: int, requests: list[Request], overhead: float) -> list[float]:
    with gunicorn(workers) as port:
        times = asyncio.run(send(port, requests, overhead))
    ends = sorted(began + service for (_, began), (_, service) in zip(times, requests, strict=True))
    unqueued = [
        began - sent for before, (sent, began) in enumerate(times) if before - bisect.bisect(ends, sent) < workers
    ]
    connecting = statistics.mean(unqueued)
    print(f"{workers} workers: a request that finds one free takes {1e3 * connecting:.2f} ms to reach it", flush=True)
    return [began - sent - connecting for sent, began in times]


@contextlib.contextmanager
def as_a_log(requests: list[Request]) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "requests.csv"
        log.write_text("start,duration (s)\n" + "".join(f"{due:.6f},{service:.6f}\n" for due, service in requests))
        yield str(log)


def predicted(flags: list[str], workers: int) -> list[float]:
    rows = answers("delay", *flags, "--servers", workers, "--quantile", 0.99)
    return [of(metric, rows)[0]["value"] for metric in ("mean_delay", "delay_quantile")]


def compare(name: str, flags: list[str], requests: list[Request], overhead: float) -> list[list[str]]:
    size, rows = answers("size", "servers", *flags, "--delay", f"{TARGET}s"), []
    counts = [int(of(metric, size)[0]["value"]) for metric in ("servers", "erlang_servers")]
    with ProcessPoolExecutor(2) as both:
        runs = list(both.map(waits, counts, [requests] * 2, [overhead] * 2))
    for by, count, measured in zip(["statmux", "Erlang C"], counts, runs, strict=True):
        real = [statistics.mean(measured), statistics.quantiles(measured, n=100)[98]]
        with as_a_log(requests) as log:
            figures = zip(predicted(flags, count), predicted([log], count), real, strict=True)
        cells = [" / ".join(f"{1e3 * it:.1f}" for it in alike) for alike in figures]
        late = sum(wait > TARGET for wait in measured) / len(measured)
        rows.append([name, f"{count}, by {by}", *cells, f"{100 * late:.2g}%"])
    return rows


def main() -> None:
    build()
    seconds, draws, overhead = float(sys.argv[1]) if sys.argv[1:] else 600, random.Random(1), overhead_of_a_request()
    print(f"gunicorn's own time for a request is {1e3 * overhead:.2f} ms\n", flush=True)
    at_random, heavy = "--spacing poisson", "--law-service lognormal --scv-service 2"
    models: list[tuple[str, str, Draw, Draw]] = [
        ("MMPP, exponential", at_random, lambda it: it.expovariate(PEAK), lambda it: it.expovariate(1 / SERVICE)),
        ("MMPP, lognormal", f"{at_random} {heavy}", lambda it: it.expovariate(PEAK), lognormal),
        ("even bursts, constant", "--scv-service 0", lambda _: 1 / PEAK, lambda _: SERVICE),
    ]
    rows = []
    for name, more, gap, service in models:
        rows += compare(name, f"{MODEL} {more}".split(), on_off(draws, seconds, gap, service), overhead)
    requests = pages(draws, seconds)
    with as_a_log(requests) as log:
        rows += compare("a log of pages", [log], requests, overhead)
    heading = [
        "mean wait in ms, predicted / replayed / gunicorn",
        "99th percentile",
        f"waited over {1e3 * TARGET:.0f} ms",
    ]
    print_table(["set-up", "workers", *heading], rows)


if __name__ == "__main__":
    main()
