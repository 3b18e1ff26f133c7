"""Solve one fluid queue with LINE and print the time and the answers as JSON.

usage: line_peer.py SCENARIO (overflow LEVEL,... | loss BUFFER)

Only LINE's solver is timed: not its import, nor building the generator that it takes.
"""

import itertools
import json
import sys
import time
import tomllib
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from line_solver.api.mam.mfq import mfq_multiregime
from line_solver.lib.thirdparty.butools.mam.fluid import GeneralFluidSolve
from numpy.typing import NDArray
from scipy.linalg import expm

Array = NDArray[np.float64]


def one_source(source: dict[str, Any]) -> tuple[Array, Array]:
    """The transition rates and traffic rates of one source."""
    if source["model"] == "on-off":
        jumps = [[0, 1 / source["mean_off"]], [1 / source["mean_on"], 0]]
        return np.array(jumps), np.array([0, source["peak"]], dtype=float)
    routing = np.array([[float(Fraction(p)) for p in row] for row in source["transitions"]])
    holding = np.array([float(Fraction(mean)) for mean in source["mean_holding"]])
    return routing / holding[:, None], np.array(source["rates"], dtype=float)


def lumped(source: dict[str, Any]) -> tuple[Array, Array]:
    """The generator and rates of a class, whose state counts the sources in each state."""
    jumps, rates = one_source(source)
    kinds = range(len(rates))
    states = [
        tuple(choice.count(kind) for kind in kinds)
        for choice in itertools.combinations_with_replacement(kinds, source["count"])
    ]
    index = {state: i for i, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for state, (a, b) in itertools.product(states, itertools.permutations(kinds, 2)):
        if state[a]:
            moved = tuple(n - (kind == a) + (kind == b) for kind, n in enumerate(state))
            generator[index[state], index[moved]] = state[a] * jumps[a, b]
    return generator - np.diag(generator.sum(axis=1)), np.array(states) @ rates


def whole_model(scenario: dict[str, Any]) -> tuple[Array, Array]:
    generator, rates = np.zeros((1, 1)), np.zeros(1)
    for source in scenario["source"]:
        part, part_rates = lumped(source)
        generator = np.kron(generator, np.eye(len(part))) + np.kron(np.eye(len(rates)), part)
        rates = np.add.outer(rates, part_rates).ravel()
    return generator, rates


def overflow(generator: Array, drifts: Array, levels: list[float]) -> tuple[float, list[float]]:
    start = time.perf_counter()
    _, initial, decay, closing = (
        np.asarray(part) for part in GeneralFluidSolve(np.matrix(generator), np.matrix(np.diag(drifts)))
    )
    seconds = time.perf_counter() - start
    mass = np.linalg.solve(-decay, closing.sum(axis=1))
    return seconds, [float(initial.ravel() @ expm(decay * level) @ mass) for level in levels]


def lost_rate(generator: Array, drifts: Array, buffer: float) -> tuple[float, float]:
    start = time.perf_counter()
    *_, below, up_to = mfq_multiregime([generator], [drifts], None, None, [buffer], [], [buffer])
    seconds = time.perf_counter() - start
    return seconds, float((np.asarray(up_to) - np.asarray(below)).ravel() @ np.maximum(drifts, 0))


def mean_rate(generator: Array, rates: Array) -> float:
    balance = generator.T.copy()
    balance[-1] = 1
    return float(np.linalg.solve(balance, np.eye(len(rates))[-1]) @ rates)


def main() -> None:
    path, question, argument = sys.argv[1:]
    scenario = tomllib.loads(Path(path).read_text())
    generator, rates = whole_model(scenario)
    drifts = np.round(rates - scenario["link"]["capacity"], 10)
    if question == "overflow":
        seconds, values = overflow(generator, drifts, [float(x) for x in argument.split(",")])
    else:
        seconds, lost = lost_rate(generator, drifts, float(argument))
        values = [lost / mean_rate(generator, rates)]
    print(json.dumps({"seconds": seconds, "values": values}))


if __name__ == "__main__":
    main()
