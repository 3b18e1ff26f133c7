"""Ren and Kobayashi's paper on Markov modulated sources: figures 4 to 10."""

from statistics import NormalDist

import numpy as np
import statmux
from drawing import Book, curve, say_ratios
from numpy.typing import NDArray

STEP = 0.01


def sources(count: int = 100, scv: float = 1) -> statmux.Markov:
    """The second row of transitions is mended so that it sums to 1 and gives the printed mean."""
    return statmux.Markov(
        count=count,
        rates=[1.4, 5.0, 2.7, 0.0],
        mean_holding=[1, 1 / 3, 1 / 2, 1 / 7],
        transitions=[[0, "1/3", "1/2", "1/6"], [0.2, 0, 0.4, 0.4], [0.3, 0.5, 0, 0.2], [0, 0.5, 0.5, 0]],
        scv=scv,
    )


def paths(book: Book) -> None:
    figures = [(4, "One source", 1, False), (5, "100 sources", 100, False), (6, "Their diffusion", 100, True)]
    for number, title, count, diffusion in figures:
        path = statmux.Scenario(sources(count)).simulate(20, STEP, diffusion=diffusion)
        with book.figure(f"markov-{number}", title, "time", "rate") as axes:
            axes.plot(path.time, path.rate, linewidth=0.8, drawstyle="steps-post", label="a sample path")
            axes.axhline(statmux.Scenario(sources(count)).describe().value, color="black", label="the exact mean")


def autocorrelation(rates: NDArray[np.float64], lags: range) -> list[float]:
    centred = rates - rates.mean()
    return [float(centred[lag:] @ centred[: len(centred) - lag] / (centred @ centred)) for lag in lags]


def rate_law(book: Book) -> None:
    link, process = statmux.Scenario(sources()), statmux.theory.MarkovDiffusion(sources())
    sampled = [
        (link.simulate(3000, STEP).rate, "*", "the sources, simulated"),
        (link.simulate(3000, STEP, diffusion=True).rate, "+", "the diffusion, simulated"),
    ]
    (mean, variance), marks = process.stationary_rate(), np.arange(210, 315, 5)
    with book.figure("markov-7", "The distribution of the total rate", "rate", "P(R <= rate)") as axes:
        rates = np.arange(210, 311)
        normal = np.array([NormalDist(mean, variance**0.5).cdf(rate) for rate in rates.tolist()])
        exact = 1 - link.describe(capacity=rates)["saturation"]
        axes.plot(rates, exact, color="black", label="exact")
        axes.plot(rates, normal, ":", color="C3", label="Gaussian, equation (23)")
        for path, marker, label in sampled:
            axes.plot(marks, [np.mean(path <= mark) for mark in marks], marker, label=label)
        print(f"  mean {mean:.2f}, variance {variance:.2f}, largest gap from exact {abs(exact - normal).max():.4f}")
    with book.figure("markov-8", "The autocorrelation of the total rate", "lag", "autocorrelation") as axes:
        lags, steps = np.linspace(0, 2, 201), range(0, 201, 5)
        exact = statmux.theory.GaussianInput(link).autocovariance(lags) / variance
        axes.plot(lags, exact, color="black", label="exact")
        axes.plot(lags, process.rate_autocorrelation(lags), ":", color="C3", label="the diffusion")
        for path, marker, label in sampled:
            axes.plot(np.array(steps) * STEP, autocorrelation(path, steps), marker, label=label)
        print(
            f"  largest gap between the diffusion and exact {abs(exact - process.rate_autocorrelation(lags)).max():.0e}"
        )


def tails(book: Book, number: int, title: str, cases: dict[str, statmux.Scenario]) -> None:
    levels = np.linspace(0, 40, 11)
    with book.figure(f"markov-{number}", title, "x", "P(Q > x)", logarithmic=True) as axes:
        for index, (name, link) in enumerate(cases.items()):
            simulated = link.overflow(levels, method="simulate", budget=book.budget * len(levels)).answers
            paper = link.overflow(levels, method="diffusion").answers
            curve(axes, levels, simulated, "o", f"C{index}", f"{name}: simulated")
            curve(axes, levels, paper, ":", f"C{index}", "equation (35)")
            say_ratios(f"{name}, (35) over simulated", paper, simulated)


def draw(book: Book) -> None:
    paths(book)
    rate_law(book)
    capacities = {f"C = {capacity}": statmux.Scenario(sources(), capacity=capacity) for capacity in (265, 270, 285)}
    tails(book, 9, "Overflow at three capacities", capacities)
    spreads = {"hyperexponential": 2, "exponential": 1, "Erlang-2": 0.5}
    laws = {name: statmux.Scenario(sources(scv=scv), capacity=285) for name, scv in spreads.items()}
    tails(book, 10, "Overflow for three laws of holding times, C = 285", laws)
