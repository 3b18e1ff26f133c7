"""The time to size a pool for a log of ten million requests, over the time to read it.

Reading is timed by `describe`, which reads the same requests and replays none. Both run on all cores.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import build, of, print_table, timed

REQUESTS = 10_000_000
START = 1_770_000_000


def as_json(end: float, duration: float) -> str:
    return f'{{"msec":"{end:.3f}","remote_addr":"192.0.2.7","uri":"/a","status":200,"request_time":"{duration:.3f}"}}\n'


def as_combined(end: float, duration: float) -> str:
    stamp = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(end))
    return f'192.0.2.7 - - [{stamp}] "GET /a HTTP/1.1" 200 512 "-" "shop-app/4.2" {duration:.3f}\n'


FORMATS: list[tuple[str, str, Callable[[float, float], str]]] = [
    ("nginx's JSON lines", "", as_json),
    ("combined, with $msec", "", lambda end, duration: as_combined(end, duration)[:-1] + f" {end:.3f}\n"),
    ("combined, in whole seconds", "", as_combined),
    ("CSV of two columns", "end,duration (s)\n", lambda end, duration: f"{end:.3f},{duration:.3f}\n"),
]


def requests() -> list[tuple[float, float]]:
    """The end and the duration of each request of a day, in the order of their ends. They come in bursts of ten."""
    draws = np.random.default_rng(1)
    pages = np.repeat(draws.uniform(0, 86_400, REQUESTS // 10), 10) + draws.exponential(0.1, REQUESTS)
    durations = draws.lognormal(np.log(0.1), 0.8, REQUESTS).round(3)
    order = np.argsort(pages + durations)
    return list(zip((START + pages + durations)[order].tolist(), durations[order].tolist(), strict=True))


def main() -> None:
    build()
    rows, logged = [], requests()
    with tempfile.TemporaryDirectory() as folder:
        for name, heading, line in FORMATS:
            with (log := Path(folder) / "requests.log").open("w") as file:
                file.write(heading)
                file.writelines(line(*request) for request in logged)
            reading = min(timed("describe", log, "--servers", 1)[0] for _ in range(2))
            sizing, found = min(
                (timed("size", "servers", log, "--delay", "50ms") for _ in range(2)), key=lambda it: it[0]
            )
            rows.append(
                [
                    name,
                    f"{of('servers', found)[0]['value']:.0f}",
                    f"{reading:.1f} s",
                    f"{sizing:.1f} s",
                    f"{sizing / reading:.1f}",
                ]
            )
    print_table(["log", "servers", "reading", "sizing, with its reading", "ratio"], rows)


if __name__ == "__main__":
    main()
