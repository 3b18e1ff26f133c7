"""Size a rate limit for each client of a long access log, and set the time beside that of reading it.

usage: python bench/long_log.py [REQUESTS [CLIENTS]]

The log is made up, in the combined format and in a temporary folder: 1.7 GB for the usual ten million requests from
100,000 clients. Reading is the command up to its first look at the trace: a question that is refused at that point.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import BINARY, build, peak_megabytes, print_table

REPEATS = 3
DAY = 86_400
AGENT = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0"
# A log is in requests, so a rate in bits is refused as soon as the log has been read.
READING = "size burst --rate 1Mbps --loss 0"
QUESTIONS = [
    "size burst --rate 30r/m --loss 0 --per client",
    "size burst --rate 30r/m --loss 1% --per client --quantile 0.99",
    "size rate --burst 50 --loss 0 --per client --quantile 0.99",
    "size rate --burst 50 --loss 1% --per client --quantile 0.99",
    "limit --rate 30r/m --burst 10 --per client",
]


def write_log(path: Path, requests: int, clients: int) -> None:
    """Clients come in visits of ten requests on average, and the busiest comes 300 times as often as the quietest."""
    draws = np.random.default_rng(1)
    popularity = np.arange(1, clients + 1) ** -0.5
    visits = requests // 10
    visitors = draws.choice(clients, visits, p=popularity / popularity.sum())
    visitors[:clients] = np.arange(clients)
    visit = np.concatenate([np.arange(visits), draws.integers(visits, size=requests - visits)])
    seconds = (draws.uniform(0, DAY - 600, visits)[visit] + draws.exponential(5, requests)).astype(int)
    order = np.argsort(seconds, kind="stable")
    stamps = [f"14/Mar/2026:{at // 3600:02}:{at // 60 % 60:02}:{at % 60:02} +0000" for at in range(DAY)]
    names = [f"10.{client >> 16}.{client >> 8 & 255}.{client & 255}" for client in range(clients)]
    with path.open("w") as log:
        for part in np.array_split(order, 100):
            rows = zip(visitors[visit[part]].tolist(), seconds[part].tolist(), part.tolist(), strict=True)
            log.writelines(
                f'{names[who]} - - [{stamps[at]}] "GET /api/v1/items/{item} HTTP/1.1" 200 512 "-" "{AGENT}"\n'
                for who, at, item in rows
            )


def seconds_for(question: str, log: Path, status: int) -> float:
    start = time.perf_counter()
    run = subprocess.run([BINARY, *question.split(), log], capture_output=True, text=True, check=False)
    if run.returncode != status:
        raise SystemExit(run.stderr)
    return time.perf_counter() - start


def row(question: str, log: Path) -> list[str]:
    # In turns, so that a slow spell of the machine weighs on both alike.
    turns = [(seconds_for(READING, log, 2), seconds_for(question, log, 0)) for _ in range(REPEATS)]
    reading, answering = np.min(turns, axis=0)
    memory = peak_megabytes(*question.split(), log)
    return [f"`{question}`", f"{reading:.1f} s", f"{answering / reading:.2f}", f"{memory:.0f} MB"]


def main(requests: int = 10_000_000, clients: int = 100_000) -> None:
    build()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "access.log"
        write_log(log, requests, clients)
        print(f"{log.stat().st_size / 1e9:.1f} GB\n")
        print_table(["question", "reading", "time over reading", "memory"], [row(asked, log) for asked in QUESTIONS])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
