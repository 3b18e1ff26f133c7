"""The answers about a network, as tables by link and by class."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ._results import Answer, Result

if TYPE_CHECKING:
    import pandas

_OF_AN_UPGRADE = ("link", "date", "upgraded_from", "capacity", "direction", "kind")


def _by_name(index: str, rows: Iterable[tuple[str, Answer]], details: tuple[str, ...]) -> pandas.DataFrame:
    """A row for each name, with a column for each metric and its kind."""
    import pandas

    found: dict[str, dict[str, Any]] = {}
    for name, answer in rows:
        row = found.setdefault(name, {})
        column = answer.metric if answer.quantile is None else f"{answer.metric}_{answer.quantile:g}"
        # Of several methods, the most trustworthy comes first.
        row |= {key: value for key in details if key not in row and (value := getattr(answer, key)) is not None}
        row.setdefault(column, answer.value)
        row.setdefault(f"{column}_kind", answer.kind)
    return pandas.DataFrame.from_dict(found, orient="index").rename_axis(index)


class NetworkResult(Result):
    """A `Result` about a network. Printing it shows the worst links, and its frames have them all. They need pandas."""

    def links(self) -> pandas.DataFrame:
        """A row for each link, by its name."""
        rows = ((it.link, it) for it in self.answers if it.link is not None and it.class_name is None)
        return _by_name("link", rows, ("capacity", "limited_by"))

    def classes(self) -> pandas.DataFrame:
        """A row for each class, by its name. `to_frame` has the intervals of estimates too."""
        rows = ((it.class_name, it) for it in self.answers if it.class_name is not None)
        return _by_name("class", rows, ("link", "limited_by"))

    def upgrades(self) -> pandas.DataFrame:
        """A row for each upgrade of a forecast, in order, with the seconds until it is due and any cost."""
        import pandas

        due, costs = ([it for it in self.answers if it.metric == metric] for metric in ("time_to_upgrade", "cost"))
        frame = pandas.DataFrame({key: [getattr(it, key) for it in due] for key in _OF_AN_UPGRADE})
        frame["time_to_upgrade"] = [it.value for it in due]
        return frame.assign(cost=[it.value for it in costs]) if costs else frame
