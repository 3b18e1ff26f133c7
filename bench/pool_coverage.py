"""How often the simulator's 95% interval for a pool holds the truth, for events down to one in a million.

The truth is the exact answer. With priorities there is none, so it is a closed form for the first class: with one
exponential service for all, its wait is zero or else exponential (Cobham, 1954; Davis, 1966).
"""

import math
import tempfile
from pathlib import Path

from common import Row, answers, build, of, over_seeds, print_table

POISSON = "--arrivals 200/s --service 120ms"
BURSTY = "--count 10 --peak 40r/s --mean-on 1s --mean-off 3s --spacing poisson --service 50ms"
RARE = "--quantile 0.999999"
# Each case runs new seeds for this long.
SECONDS = 8
# Each case's name, metric and command.
CASES = [
    ("M/M/28, wait", "mean_delay", f"delay {POISSON} --servers 28 --quantile 0.9"),
    ("M/M/28, wait", "delay_quantile", f"delay {POISSON} --servers 28 {RARE}"),
    ("M/M/52", "wait_probability", f"delay {POISSON} --servers 52 --quantile 0.9"),
    ("M/D/28, wait", "delay_quantile", f"delay {POISSON} --servers 28 --scv-service 0 {RARE}"),
    ("M/E2/32 with 25 places", "loss", f"loss {POISSON} --servers 32 --scv-service 0.5 --places 25"),
    ("M/H2/36 with 40 places", "loss", f"loss {POISSON} --servers 36 --scv-service 4 --places 40"),
    ("Erlang A, 48 servers", "abandoned", f"loss {POISSON} --servers 48 --patience 50ms"),
    ("MMPP/M/20 with 25 places", "loss", f"loss {BURSTY} --servers 20 --places 25"),
    ("MMPP/E2/14, wait", "delay_quantile", f"delay {BURSTY} --servers 14 --scv-service 0.5 {RARE}"),
]
PRIORITIES = """
[link]
servers = 28
[[source]]
name = "first"
model = "poisson"
arrival_rate = "80/s"
service = "120 ms"
priority = 1
[[source]]
name = "second"
model = "poisson"
arrival_rate = "120/s"
service = "120 ms"
"""


def first_class_quantile() -> Row:
    [delayed] = of("wait_probability", answers("delay", *POISSON.split(), "--servers", 28))
    return {"metric": "delay_quantile", "value": math.log(delayed["value"] / 1e-6) / (28 / 0.12 - 80), "kind": "exact"}


def main() -> None:
    build()
    rows = []
    for name, metric, command in CASES:
        [truth] = of(metric, answers(*command.split(), "--method", "exact"))
        rows.append([name, metric, *over_seeds(truth, *command.split(), "--method", "simulate", allowed=SECONDS)])
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder) / "priorities.toml").write_text(PRIORITIES)
        command = f"delay {scenario} --class first {RARE}"
        found = over_seeds(first_class_quantile(), *command.split(), allowed=SECONDS)
        rows.append(["M/M/28, first of two priorities", "delay_quantile", *found])
    print_table(["pool", "metric", "truth", "its error", "holds it", "mean over truth", "usual time"], rows)


if __name__ == "__main__":
    main()
