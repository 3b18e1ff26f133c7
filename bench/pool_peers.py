"""Pools of servers beside LINE, pyworkforce and Ciw: whether the values agree, and the ratios of the times.

Everything runs on one thread. statmux is called through its Python package, so that neither side starts a process.
"""

import os

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

import contextlib
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import ciw
import numpy as np
import statmux
from common import print_table, shown
from line_solver.api import qsys
from numpy.typing import NDArray
from pyworkforce.queuing import ErlangC

Array = NDArray[np.float64]
# The clients, and the servers for them.
BURSTY = [(10, 8), (10, 9), (20, 14), (20, 16), (40, 25), (40, 28), (60, 38), (60, 40), (80, 50), (80, 52)]
PEAK, ON, OFF, SERVICE = 40.0, 1.0, 3.0, 0.05


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        runs.append(time.perf_counter() - start)
    return statistics.median(runs), result


def poisson(rate: float, service: float, scv: float = 1, **keys: Any) -> statmux.Pool:
    return statmux.Pool(statmux.Poisson(arrival_rate=rate, service=service, scv_service=scv), **keys)


def bursty(clients: int, servers: int, scv: float = 1) -> statmux.Pool:
    source = statmux.OnOff(
        count=clients, peak=PEAK, mean_on=ON, mean_off=OFF, spacing="poisson", service=SERVICE, scv_service=scv
    )
    return statmux.Pool(source, servers=servers)


def as_map(clients: int) -> tuple[Array, Array]:
    """The matrices D0 and D1 of those clients' requests."""
    on = np.arange(clients + 1.0)
    generator = np.diag((clients - on[:-1]) / OFF, 1) + np.diag(on[1:] / ON, -1)
    return generator - np.diag(generator.sum(axis=1) + PEAK * on), np.diag(PEAK * on)


def agreement() -> None:
    rows = []

    def compare(name: str, theirs: float, ours: Array) -> None:
        rows.append([name, f"{theirs:.9g}", f"{abs(ours[0] / theirs - 1):.0e}"])

    desk, calls = ErlangC(transactions=100, aht=3, asa=20 / 60, interval=30), poisson(100 / 30, 3)
    compare("pyworkforce: waiting", desk.waiting_probability(14), calls.delay(servers=14)["wait_probability"])
    agents = desk.required_positions(0.8)["raw_positions"]
    compare("pyworkforce: agents for 80% in 20 s", agents, calls.size_servers(delay=20 / 60, quantile=0.8)["servers"])
    loss = qsys.qsys_mmck(200, 1 / 0.12, 28, 38)["lossProbability"]
    compare("LINE: M/M/c/K, loss", loss, poisson(200, 0.12, servers=28, places=10).loss()["loss"])
    theirs, ours = qsys.qsys_erlanga(200, 1 / 0.12, 2, 23), poisson(200, 0.12, servers=23, patience=0.5).delay()
    compare("LINE: Erlang A, abandoned", theirs["probAbandon"], ours["abandoned"])
    compare("LINE: Erlang A, mean waiting", theirs["meanQueueLength"], ours["mean_waiting"])
    wait = qsys.qsys_mdc_crommelin(200, 0.12, 28)["mean_waiting_time"]
    compare("LINE: M/D/c, mean wait", wait, poisson(200, 0.12, 0, servers=28).delay()["mean_delay"])
    wait = qsys.qsys_mapmc(*as_map(10), 1 / SERVICE, 8).meanWaitingTime
    compare("LINE: MMPP/M/c, mean wait", wait, bursty(10, 8).delay()["mean_delay"])
    erlang = np.array([[-2.0, 2.0], [0.0, -2.0]]) / SERVICE
    wait = qsys.qsys_mapphc(*as_map(10), np.array([1.0, 0.0]), erlang, 8).meanWaitingTime
    compare("LINE: MMPP/E2/c, mean wait", wait, bursty(10, 8, 0.5).delay()["mean_delay"])
    print_table(["figure", "the peer's value", "relative difference"], rows)


def by_line(clients: int, servers: int) -> tuple[float, float] | None:
    """The time and the mean wait of the quicker of LINE's two solvers. Either may overflow, and then raises."""
    solvers = [
        partial(qsys.qsys_mapmc, *as_map(clients), 1 / SERVICE, servers),
        partial(qsys.qsys_mapphc, *as_map(clients), np.ones(1), np.array([[-1 / SERVICE]]), servers),
    ]
    runs = []
    for solver in solvers:
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            seconds, solved = timed(solver, 3)
            runs.append((seconds, solved.meanWaitingTime))
    return min(runs, default=None)


def against_line() -> None:
    rows = []
    for clients, servers in BURSTY:
        ours, result = timed(partial(bursty(clients, servers).delay, 0.99, threads=1), 21)
        beside = ["overflows", "", ""]
        if line := by_line(clients, servers):
            difference = abs(result["mean_delay"][0] / line[1] - 1)
            beside = [f"{1e3 * line[0]:.0f} ms", shown(line[0] / ours), f"{difference:.0e}"]
        rows.append([clients, servers, f"{1e3 * ours:.3g} ms", *beside])
    print_table(["clients", "servers", "statmux", "LINE", "times as fast", "difference in the mean wait"], rows)


def by_ciw(service: Any) -> int:
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(200)], service_distributions=[service], number_of_servers=[28]
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(300)
    return len(simulation.get_all_records())


def against_ciw() -> None:
    rows = []
    lognormal = ciw.dists.Lognormal(np.log(0.12) - np.log(3) / 2, np.sqrt(np.log(3)))
    for scv, service in [(1, ciw.dists.Exponential(1 / 0.12)), (2, lognormal)]:
        theirs, requests = timed(partial(by_ciw, service), 3)
        source = statmux.Poisson(
            arrival_rate=200, service=0.12, law_service="lognormal" if scv > 1 else None, scv_service=scv
        )
        pool = statmux.Pool(source, servers=28)
        ours, result = timed(partial(pool.delay, 0.9, method="simulate", replications=500, threads=1), 3)
        # A request is two events, its arrival and its end.
        speeds = (requests / theirs, result.answer.transitions / 2 / ours)
        rows.append(
            [
                "M/M/28" if scv == 1 else "M/G/28, lognormal",
                *(f"{it:,.0f}" for it in speeds),
                shown(speeds[1] / speeds[0]),
            ]
        )
    print_table(["pool", "Ciw's requests a second", "statmux's", "times as fast"], rows)


if __name__ == "__main__":
    agreement()
    against_line()
    against_ciw()
