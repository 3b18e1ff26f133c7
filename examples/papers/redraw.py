"""Redraw the numerical figures of three papers, with the exact or the simulated curve added.

usage: python examples/papers/redraw.py [FOLDER] [--budget SECONDS]

It prints the figures that README.md quotes.
"""

import argparse
import warnings
from pathlib import Path

import cell_loss
import markov_modulated
import statmux
import transient
from drawing import Book

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Redraw the papers' figures as SVG files.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    parser.add_argument("--budget", type=float, default=10, help="the seconds for each simulated point, at most")
    arguments = parser.parse_args()
    # Every curve is labelled with its kind, and every estimate is drawn with its interval.
    warnings.simplefilter("ignore", statmux.StatmuxWarning)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    book = Book(arguments.folder, arguments.budget)
    for paper in (transient, markov_modulated, cell_loss):
        paper.draw(book)
