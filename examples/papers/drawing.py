"""What the figures share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from statmux import Answer


@dataclass
class Book:
    folder: Path
    budget: float

    @contextmanager
    def figure(self, name: str, title: str, x: str, y: str, *, logarithmic: bool = False) -> Iterator[Axes]:
        figure = Figure(figsize=(9, 4.8), layout="constrained")
        axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
        if logarithmic:
            axes.set_yscale("log", nonpositive="mask")
        axes.grid(color="0.9")
        print(f"{name}.svg")
        yield axes
        figure.legend(loc="outside right center", fontsize="small")
        figure.savefig(self.folder / f"{name}.svg", metadata={"Date": None})


def curve(axes: Axes, x: ArrayLike, answers: Sequence[Answer], style: str, colour: str, label: str | None) -> None:
    """A line, with a bar at each estimate, and a triangle where the value is only an upper limit."""
    xs = np.asarray(x, dtype=float)
    is_limit = np.array([answer.kind == "upper-bound" and answer.method.startswith("simulate") for answer in answers])
    values = np.array([answer.value for answer in answers])
    axes.plot(xs, np.where(is_limit, np.nan, values), style, color=colour, label=label, markersize=4, linewidth=1.3)
    axes.plot(xs[is_limit], values[is_limit], "v", color=colour, fillstyle="none")
    for place, answer in zip(xs, answers, strict=True):
        if answer.kind == "estimate" and answer.low is not None and answer.high is not None:
            axes.vlines(place, max(answer.low, 1e-3 * answer.value), answer.high, color=colour, linewidth=1)


def say_ratios(what: str, these: Sequence[Answer], those: Sequence[Answer]) -> None:
    """Prints the range of one over the other, where the other is known to a factor of two."""
    known = [
        (this, that)
        for this, that in zip(these, those, strict=True)
        if that.value > 0 and (that.kind == "exact" or (that.kind == "estimate" and 2 * (that.low or 0) > that.value))
    ]
    ratios = [this.value / that.value for this, that in known]
    print(f"  {what}: " + (f"{min(ratios):.3g} to {max(ratios):.3g}, at {len(ratios)} points" if ratios else "unknown"))
