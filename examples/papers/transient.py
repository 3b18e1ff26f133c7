"""Ren and Kobayashi, "An application of the diffusion approximation to an ATM network": figures 1 and 2."""

import numpy as np
import statmux
from drawing import Book, curve, say_ratios


def kosten(first_on: int, second_on: int) -> statmux.Scenario:
    first = statmux.OnOff(count=25, peak=2, mean_on=1 / 1.5, mean_off=1 / 0.4, initial=first_on)
    second = statmux.OnOff(count=50, peak=1, mean_on=1 / 0.75, mean_off=1 / 0.6, initial=second_on)
    return statmux.Scenario([first, second], capacity=38)


def saturation(book: Book) -> None:
    times = np.linspace(0.05, 6, 120)
    with book.figure("transient-1", "The chance that the rate exceeds the capacity", "time", "P(R(t) > C)") as axes:
        for colour, start in (("C0", (20, 30)), ("C1", (10, 10))):
            bounds, exact = (kosten(*start).sources(times, method=method) for method in ("ou-dominant", "exact"))
            curve(axes, times, exact.of("saturation"), "-", colour, f"from {start} on: exact")
            curve(axes, times, bounds.of("saturation_upper"), "--", colour, "the paper's upper bound")
            curve(axes, times, bounds.of("saturation_lower"), ":", colour, "the paper's lower bound")
            low, high, truth = bounds["saturation_lower"], bounds["saturation_upper"], exact["saturation"]
            outside = np.mean((truth < low) | (truth > high))
            print(f"  from {start}: exact lies outside the bounds at {outside:.0%} of the times")
            print(f"  at time 4: {truth[79]:.4f}; at 6: {truth[-1]:.4f}, with bounds {low[-1]:.4f} and {high[-1]:.4f}")


def overflow(book: Book) -> None:
    levels, link = np.linspace(0, 50, 26), kosten(10, 10)
    steady = link.overflow(levels)
    with book.figure("transient-2", "Overflow from (10, 10) on", "B", "P(Q(t) > B)", logarithmic=True) as axes:
        for number, time in enumerate((1, 3, 5, 10, 40, 100, 200)):
            exact, paper = (link.overflow(levels, time=time, method=method) for method in ("exact", "ou-dominant"))
            curve(axes, levels, exact.answers, "-", f"C{number}", f"t = {time}: exact")
            curve(axes, levels, paper.answers, ":", f"C{number}", "equation (39)" if time == 200 else None)
            say_ratios(f"time {time}, (39) over exact", paper.answers, exact.answers)
            say_ratios(f"time {time}, exact over steady", exact.answers, steady.answers)
        axes.set_ylim(1e-10, 1)


def draw(book: Book) -> None:
    saturation(book)
    overflow(book)
