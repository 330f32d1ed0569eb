"""The ranges of boxes that are still open, and a turn at searching some of them."""

import heapq
import itertools
import math
import time
from collections import defaultdict

import numpy as np

from ..core.parallel.executor import current
from .range_search import TRIES, allowance, explore
from .search import Search
from .shape import Record

Entry = tuple[float, int, np.ndarray]
"""A bound, a serial number and a range."""


class Queue:
    """A heap for each number of tries. Those tried more get less work, so a stubborn box cannot starve the rest."""

    def __init__(self) -> None:
        self._heaps: dict[int, list[Entry]] = {}
        self.work: dict[int, int] = defaultdict(int)
        """By number of tries."""
        # Among equal bounds the newest range comes first, which reaches single boxes soonest.
        self._numbers = itertools.count(0, -1)

    def __len__(self) -> int:
        return sum(map(len, self._heaps.values()))

    @property
    def bound(self) -> float:
        return min((heap[0][0] for heap in self._heaps.values()), default=math.inf)

    def push(self, bound: float, span: np.ndarray) -> None:
        heapq.heappush(self._heaps.setdefault(span[TRIES], []), (bound, next(self._numbers), span))

    def pop(self) -> Entry:
        tries = min(self._heaps, key=self._work_after_turn)
        entry = heapq.heappop(self._heaps[tries])
        if not self._heaps[tries]:
            del self._heaps[tries]
        return entry

    def _work_after_turn(self, tries: int) -> float:
        turn = allowance(self._heaps[tries][0][2]) if tries else 0
        return (self.work[tries] + turn) * (1 + tries) ** 2

    def search_one(self, search: Search, record: Record) -> None:
        bound, _, span = self.pop()
        if bound < record.cutoff[0]:
            parts, bounds, work = explore(search.score, search.excess, search.rules, record, span, bound)
            self.work[span[TRIES]] += work
            for pair in zip(bounds, parts, strict=True):
                self.push(*pair)

    def as_arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds and the ranges, oldest first."""
        entries = sorted(itertools.chain(*self._heaps.values()), key=lambda entry: -entry[1])
        return np.array([entry[0] for entry in entries]), np.array([entry[2] for entry in entries], np.int64)

    def extend(self, bounds: np.ndarray, spans: np.ndarray) -> None:
        for bound, span in zip(bounds.tolist(), spans, strict=True):
            self.push(bound, span.copy())


def take_turn(
    search: Search, record: Record, bounds: np.ndarray, spans: np.ndarray, seconds: float
) -> tuple[Record, tuple[np.ndarray, np.ndarray], dict[int, int]]:
    """Search these ranges once, or for so long. Returns the best site found, what is left open, and the work done."""
    queue, end = Queue(), time.perf_counter() + seconds
    if signals := current.signals:
        signals.cutoff[0] = min(signals.cutoff[0], record.cutoff[0])
        record = Record(signals.cutoff, signals.stop, *(part.copy() for part in record[2:]))
    queue.extend(bounds, spans)
    queue.search_one(search, record)
    while queue and time.perf_counter() < end and not record.stop[0]:
        queue.search_one(search, record)
    return record, queue.as_arrays(), queue.work
