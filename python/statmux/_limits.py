"""The questions about a rate limit, and about one outage."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ._quantities import Quantities, Quantity, Shares
from ._results import Result
from ._settings import Settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

Tool: TypeAlias = Literal["tc", "nginx", "envoy"]


def question_of_report(rate: Quantity | None, burst: Quantity | None, per: str | None, outage: Quantity | None) -> str:
    """The question that a report's keywords are read for. A link's page asks several, so it has none of its own."""
    if burst is not None:
        return "size-rate" if rate is None else "limit"
    if rate is not None or per is not None:
        return "size-burst"
    return "describe" if outage is None else "recover"


class LimitQuestions(ABC):
    """The part of `Scenario` that is about token buckets and recovery."""

    @abstractmethod
    def _ask(self, question: str, metric: str, arguments: Mapping[str, Any]) -> Result:
        """Puts a question to the library. `metric` is the one that the result leads with.

        `arguments` are the calling method's `locals()`, so that each keyword is written only in its signature.
        """

    def size_burst(
        self,
        rate: Quantities,
        *,
        loss: Shares | None = None,
        delay: Quantities | None = None,
        per: str | None = None,
        quantile: Shares | None = None,
        top: int | Literal["all"] | None = None,
        for_: Tool | None = None,
        header: str | None = None,
        class_name: str | None = None,
        throughput: float | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The least depth of a token bucket that starts full: of a policer for a `loss`, or of a shaper for a `delay`.

        With `per`, each client has a bucket, the target holds for a share `quantile` of them or else for all, and the
        `top` clients get rows of their own. An access log knows its clients; for any other key, read the trace with the
        same `per`. With `for_`, the answer's `config` is the limit in that tool's words, and `header` names the
        request's header that holds the key. For TCP, it is the depth with which a long download gets the share
        `throughput` of the rate, 0.95 by default.
        """
        return self._ask("size-burst", "burst", locals())

    def size_rate(
        self,
        burst: Quantities,
        *,
        loss: Shares | None = None,
        delay: Quantities | None = None,
        per: str | None = None,
        quantile: Shares | None = None,
        top: int | Literal["all"] | None = None,
        for_: Tool | None = None,
        header: str | None = None,
        class_name: str | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The least rate of a token bucket of this depth. The keywords are those of `size_burst`."""
        return self._ask("size-rate", "rate", locals())

    def limit(
        self,
        rate: Quantities,
        burst: Quantities,
        *,
        shaper: bool = False,
        quantile: Shares | None = None,
        per: str | None = None,
        top: int | Literal["all"] | None = None,
        for_: Tool | None = None,
        header: str | None = None,
        class_name: str | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The share that a policer refuses, or the delay that a `shaper` adds; with `per`, whom it touches.

        For TCP, the result's "throughput" is what a long download gets.
        """
        return self._ask("limit", "loss", locals())

    def recover(
        self,
        outage: Quantities | None = None,
        *,
        within: Quantities | None = None,
        outage_capacity: Quantity | None = None,
        quantile: Shares | None = None,
        capacity: Quantities | None = None,
        buffer: Quantities | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """The mean backlog after one outage of this length, by default that of the scenario's outages.

        The result's "drain_time" is from its end until the queue is empty. Random traffic has quantiles of both.
        With `within`, the answer is the least capacity with which the backlog drains in that time.
        """
        return self._ask("recover", "backlog" if within is None else "capacity", locals())
