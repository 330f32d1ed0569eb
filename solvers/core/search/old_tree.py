"""The bookkeeping of a best-first branch and bound."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Generic, TypeVar

from ..run import Run

N = TypeVar("N")


class Tree(Generic[N]):
    """Hands out the open node of least bound. Every part of the problem must end up in `add` or `close`."""

    def __init__(self, run: Run, whole_numbers: bool = False) -> None:
        """Where every plan's value is one of the `whole_numbers`, bounds are rounded up."""
        self.run, self.visited = run, 0
        self._whole_numbers, self._closed = whole_numbers, math.inf
        self._open: list[tuple[float, int, N]] = []
        self._order = itertools.count(step=-1)

    @property
    def cutoff(self) -> float:
        """A part whose bound reaches this needs no search."""
        cutoff = self.run.cutoff
        if self._whole_numbers and abs(cutoff) < 1e9:
            return min(cutoff, math.ceil(cutoff) - 1 + 2e-6 + 2e-11 * abs(cutoff))
        return cutoff

    def add(self, bound: float, node: N) -> None:
        if bound >= self.cutoff:
            self.close(bound)
        else:
            heapq.heappush(self._open, (bound, next(self._order), node))

    def close(self, bound: float) -> None:
        """Give up a part of the problem, in which no plan is below `bound`."""
        self._closed = min(self._closed, bound)

    def report(self, current: float = math.inf) -> None:
        """Publish the bound, given that of the node in hand."""
        bound = min(current, self._closed, self._open[0][0] if self._open else math.inf)
        if self._whole_numbers and abs(bound) < 1e9:
            bound = math.ceil(bound - 1e-6 - 1e-11 * abs(bound))
        self.run.improve(bound=min(bound, self.run.best))

    def __iter__(self) -> Iterator[tuple[float, N]]:
        """Until nothing is open, the gap is reached or the time is up. The first node is always handed out."""
        self.report()
        while self._open and not (self.visited and self.run.finished):
            bound, _, node = heapq.heappop(self._open)
            if bound >= self.cutoff:
                self.close(bound)
            else:
                self.visited += 1
                yield bound, node
            self.report()
