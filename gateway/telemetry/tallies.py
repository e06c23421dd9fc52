"""Counts what happens on every request's path at once, and reports its times in bulk."""

import asyncio
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from functools import cache

from prometheus_client import Counter, Histogram

#: How far behind a scrape may be of the times in the workers that do not answer it.
_SECONDS = 0.1


class Tally:
    """The histogram has the counter's labels but the last, which is the outcome."""

    def __init__(self, counter: Counter, histogram: Histogram) -> None:
        @cache
        def incrementer(labels: tuple[object, ...]) -> Callable[[float], None]:
            # The public `inc` checks its arguments in two more calls.
            inc: Callable[[float], None] = counter.labels(*labels)._value.inc
            return inc

        self._incrementer, self._histogram = incrementer, histogram
        self._waiting: defaultdict[tuple[object, ...], list[float]] = defaultdict(list)

    def add(self, labels: tuple[object, ...], seconds: float) -> None:
        self._incrementer(labels)(1)
        if not self._waiting:
            asyncio.get_running_loop().call_later(_SECONDS, self.flush)
        self._waiting[labels].append(seconds)

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, defaultdict(list)
        for labels, times in waiting.items():
            _observe_all(self._histogram.labels(*labels[:-1]), sorted(times))


def _observe_all(histogram: Histogram, times: list[float]) -> None:
    """Do what `observe` would do for each. The library has no call for many."""
    histogram._sum.inc(sum(times))
    before = 0
    for bound, bucket in zip(histogram._upper_bounds, histogram._buckets, strict=True):
        if (upto := bisect_right(times, bound)) > before:
            bucket.inc(upto - before)
        before = upto
