"""Gelenbe, Mang and Feng, "A diffusion cell loss estimate for ATM with multiclass bursty traffic": figures 1 to 4.

The paper gives no burst length, and its text gives neither the loads nor the peak rate of figure 1.
"""

from collections.abc import Sequence

import statmux
from drawing import Book, curve, say_ratios

BURST_CELLS = 10
CAPACITY = 150
METHODS = {
    "exact": ("-", "exact, fluid"),
    "simulate-cells": ("o", "cells, simulated"),
    "fbdcle": ("--", "FBDCLE"),
    "ibdcle": (":", "IBDCLE"),
}


def sources(load: float, peak: float, activity: float) -> statmux.OnOff:
    """Rates are in Mbit/s."""
    count = round(load * CAPACITY / (peak * activity))
    return statmux.OnOff(
        count=count, peak=f"{peak} Mbit/s", activity=activity, mean_on=f"{BURST_CELLS * 424 / peak} us"
    )


def link(classes: Sequence[statmux.OnOff], cells: int) -> statmux.Scenario:
    return statmux.Scenario(classes, capacity=f"{CAPACITY} Mbit/s", buffer=f"{cells} cells")


def two_classes(bursty_load: float, smooth_load: float) -> list[statmux.OnOff]:
    return [sources(bursty_load, 10, 0.1), sources(smooth_load, 2, 0.5)]


def compare(
    book: Book, number: int, title: str, x_name: str, x: Sequence[float], cases: dict[str, list[statmux.Scenario]]
) -> None:
    with book.figure(
        f"cell-loss-{number}", f"{title}; bursts of {BURST_CELLS} cells", x_name, "loss", logarithmic=True
    ) as axes:
        found: dict[str, list[statmux.Answer]] = {method: [] for method in METHODS}
        for index, (name, links) in enumerate(cases.items()):
            for method, (style, label) in METHODS.items():
                answers = [
                    one.loss(method=method, confidence=0.98, precision=0.1, budget=book.budget).answer for one in links
                ]
                curve(axes, x, answers, style, f"C{index}", f"{name}: {label}")
                found[method] += answers
        for method in ("fbdcle", "ibdcle", "exact"):
            say_ratios(f"{method} over simulated cells", found[method], found["simulate-cells"])


def draw(book: Book) -> None:
    buffers = [10, 25, 50, 75, 100, 150]
    cases = {f"load {load}": [link([sources(load, 10, 0.1)], cells) for cells in buffers] for load in (0.7, 0.8, 0.9)}
    compare(book, 1, "One class, peak 10 Mbit/s", "buffer (cells)", buffers, cases)

    activities = [0.05, 0.1, 0.2, 0.3, 0.4, 0.5]
    cases = {
        f"load {load}": [link([sources(load, 1 / activity, activity)], 20) for activity in activities]
        for load in (0.8, 0.9)
    }
    compare(book, 2, "One class, mean 1 Mbit/s, 20 cells", "activity", activities, cases)

    cases = {f"load {load}": [link(two_classes(load / 2, load / 2), cells) for cells in buffers] for load in (0.8, 0.9)}
    compare(book, 3, "Two classes with equal loads", "buffer (cells)", buffers, cases)

    loads = [0.8, 0.84, 0.88, 0.92, 0.96]
    cases = {"100 cells": [link(two_classes(load - 0.4, 0.4), 100) for load in loads]}
    compare(book, 4, "Two classes, the smooth one at load 0.4", "load", loads, cases)
