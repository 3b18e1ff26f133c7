"""Speed and blocking: time beside LINE, blocking beside LINE's, and sizes with no burst lengths.

usage: python bench/sharing.py [time | blocking | accuracy]...
"""

import random
import statistics
import sys

import numpy as np
from common import KOSTEN, Plan, answers, between, build, flags, median_time, of, peer, print_table, shown
from line_solver.api.lossn.erlang import erlang_b
from line_solver.api.lossn.rec import lossn_rec

FIVE_PLANS: list[Plan] = [
    (2000, 100, 3, 2),
    (1500, 300, 4, 1),
    (900, 500, 5, 0.5),
    (500, 1000, 8, 0.5),
    (100, 2000, 12, 0.5),
]
PLAN_RATES = [25, 50, 100, 200, 300, 500, 940, 2000]
TARGET = 0.05


def time() -> None:
    line = peer("line_peer.py", KOSTEN, "overflow", 0)["seconds"]
    cases = {
        "5,000 subscribers in five plans, 1% slow": (*flags(FIVE_PLANS, False), "--slow", 0.01),
        "The same, 20% slow": (*flags(FIVE_PLANS, False), "--slow", 0.2),
        "The same with burst lengths, so with no range": (*flags(FIVE_PLANS), "--slow", 0.2),
        "A million subscribers in one plan": ("--count", 10**6, "--peak", 100, "--mean", 3, "--slow", 1e-3),
        "A million erlangs": ("--erlangs", 10**6, "--blocking", 1e-3),
    }
    rows = []
    for case, question in cases.items():
        seconds, [size, *_] = median_time(5, "size", "capacity", *question, "--threads", 1)
        rows.append([case, f"`{size['method']}`", f"{seconds * 1000:.0f} ms", f"1/{line / seconds:.0f}"])
    print_table(["sizing", "method", "statmux", f"share of LINE's {line:.1f} s"], rows)


def by_line(lines: int, calls: list[tuple[int | None, int, float]]) -> list[float]:
    """Each kind of call has its sources or None, its width, and the erlangs of all or the odds of one.

    LINE has Poisson calls only. A source is such a class with one line of its own, and is refused if idle and blocked.
    """
    routes = [(kind, *call) for kind, call in enumerate(calls) for _ in range(call[0] or 1)]
    own_lines = np.eye(len(routes))[[route[1] is not None for route in routes]]
    needs = np.vstack([[route[2] for route in routes], own_lines])
    busy, lost, *_ = lossn_rec([route[3] for route in routes], needs, [lines, *[1] * len(own_lines)])
    chances = {kind: (lost[i] - busy[i]) / (1 - busy[i]) if n else lost[i] for i, (kind, n, _, _) in enumerate(routes)}
    return list(chances.values())


def blocking() -> None:
    cases: dict[str, tuple[int, list[tuple[int | None, int, float]]]] = {
        "Erlang B, 10 erlangs on 15 lines": (15, [(None, 1, 10)]),
        "Erlang B, a million on a million": (10**6, [(None, 1, 10**6)]),
        "Engset, 12 sources on 5 lines": (5, [(12, 1, 0.4)]),
        "Three rates on 100 lines": (100, [(None, 1, 30), (None, 4, 8), (None, 12, 2)]),
        "Poisson calls and 8 wide sources on 40": (40, [(None, 1, 15), (8, 5, 0.5)]),
    }
    rows = []
    for case, (lines, calls) in cases.items():
        plans = [f"{n or 'poisson'},{width},{width * (load / (1 + load) if n else load)}" for n, width, load in calls]
        ours = of("blocking", answers("blocking", *(f"--plan={plan}" for plan in plans), "--capacity", lines))
        theirs = [erlang_b(calls[0][2], lines)] if case.startswith("Erlang") else by_line(lines, calls)
        gap = max(abs(row["value"] / value - 1) for row, value in zip(ours, theirs, strict=True))
        rows.append([case, ", ".join(f"{row['value']:.6g}" for row in ours), f"{gap:.0e}"])
    print_table(["calls", "blocking", "LINE differs by"], rows)


def random_plans(draws: random.Random, number: int, most: int) -> list[Plan]:
    rates = sorted(draws.sample(PLAN_RATES, number))
    counts = sorted((round(between(draws, most / 20, most)) for _ in rates), reverse=True)
    return [(n, rate, between(draws, 2, 10), between(draws, 0.2, 5)) for n, rate in zip(counts, rates, strict=True)]


def spread(ratios: list[float]) -> str:
    return f"{shown(statistics.median(ratios))} ({shown(min(ratios))} to {shown(max(ratios))})"


def errors_with_no_lengths(name: str, links: list[list[Plan]], truth: tuple[object, ...]) -> list[str]:
    """Each link has the capacity that `auto` gives it, with no burst lengths, for the target."""
    ratios: dict[str, list[float]] = {"top slow": [], "top mean": [], "lower means": [], "size": []}
    beyond = [0.0]
    for plans in links:
        size = answers("size", "capacity", *flags(plans, False), "--slow", TARGET)[0]["value"]
        found = answers("speed", *flags(plans, False), "--capacity", size)
        true = answers("speed", *flags(plans), "--capacity", size, *truth)
        slow, means = ([*zip(of(it, found), of(it, true), strict=True)] for it in ("slow", "mean_speed"))
        ratios["top slow"].append(slow[-1][0]["value"] / slow[-1][1]["value"])
        ratios["top mean"].append(means[-1][0]["value"] / means[-1][1]["value"])
        ratios["lower means"] += [ours["value"] / other["value"] for ours, other in means[:-1]]
        ratios["size"].append(size / answers("size", "capacity", *flags(plans), "--slow", TARGET, *truth)[0]["value"])
        for ours, other in (slow[-1], means[-1]):
            low, high = other["low"] or other["value"], other["high"] or other["value"]
            beyond += [low / ours["high"] - 1, 1 - high / ours["low"]] if ours["low"] else []
    return [name, *map(spread, ratios.values()), f"{max(beyond):.2%}"]


def accuracy() -> None:
    draws = random.Random(1)
    few = [random_plans(draws, 2 + i % 2, 300) for i in range(40)]
    many = [random_plans(draws, 5 + i % 2, 1500) for i in range(12)]
    rows = [
        errors_with_no_lengths("40 of two or three plans, against `exact`", few, ("--method", "exact")),
        errors_with_no_lengths(
            "12 of five or six, against `simulate`", many, ("--method", "simulate", "--precision", 0.02)
        ),
    ]
    print_table(
        ["links", "top plan's `slow`", "its mean speed", "lower plans'", "capacity", "furthest past the range"], rows
    )
    held: dict[str, list[bool]] = {"mean_speed": [], "slow": [], "congestion": []}
    for seed, plans in enumerate(few * 3):
        link = ("speed", *flags(plans), "--capacity", 1.2 * sum(n * mean for n, _, mean, _ in plans) + plans[-1][1])
        for exact, found in zip(answers(*link), answers(*link, "--method", "simulate", "--seed", seed), strict=True):
            if found["metric"] in held and found["kind"] == "estimate":
                held[found["metric"]].append(found["low"] <= exact["value"] <= found["high"])
    print_table(list(held), [[f"{sum(each)} of {len(each)}" for each in held.values()]])


if __name__ == "__main__":
    build()
    parts = {part.__name__: part for part in (time, blocking, accuracy)}
    for name in sys.argv[1:] or parts:
        parts[name]()
