"""The automatic method: branch and bound on the site's bounding box, then on its cells.

Threads take the range of boxes with the lowest bound from one queue, search it for a turn, and put back what is left.
Every site is in a range that is queued, being searched, or proven no better than the incumbent, so the lowest bound
among the first two holds for the whole grid at every moment. A share of the turns goes to annealing.
"""

import heapq
import itertools
import math
import threading

import numpy as np

from ..core.progress import Run
from ..core.threads import spread
from .range_search import explore
from .search import Incumbent, Search
from .starts import FIRST_PLACES, Starts

ANNEALING_SHARE = 0.1
LONGEST_QUEUE = 300_000
"""Past this, what a turn leaves open goes to the front, so that memory stays bounded."""


def find_site(search: Search, run: Run) -> np.ndarray | None:
    incumbent = Incumbent(search, run)
    with incumbent.until_finished():
        tree = _Tree(search, incumbent, Starts(search, incumbent, run.options.seed))
        spread(lambda _: tree.work(), range(run.options.workers), run.options.workers)
    return incumbent.cells


class _Tree:
    def __init__(self, search: Search, incumbent: Incumbent, starts: Starts) -> None:
        self._search, self._incumbent, self._starts = search, incumbent, starts
        last_row, last_column = (length - 1 for length in search.score.shape)
        everything = np.array([0, last_row, 0, last_row, 0, last_column, 0, last_column, 0, 0])
        # Among equal bounds the newest range comes first, which reaches single boxes soonest.
        self._order = itertools.count(0, -1)
        self._queue = [(search.floor, next(self._order), everything)]
        self._urgent: list[tuple[float, int, np.ndarray]] = []
        self._busy: dict[int, float] = {}
        self._runs = 0
        self._annealing_due = 0.0
        self._turn = threading.Condition()

    def work(self) -> None:
        try:
            while self._step():
                pass
        finally:
            with self._turn:
                self._incumbent.stop()
                self._turn.notify_all()

    def _step(self) -> bool:
        with self._turn:
            self._turn.wait_for(lambda: self._queue or self._urgent or not self._busy or self._incumbent.stopped)
            if self._incumbent.stopped or not (self._queue or self._urgent):
                return False
            start = None
            if self._runs < FIRST_PLACES or self._annealing_due > 0:
                start = self._starts.next()
                self._runs += 1
                self._annealing_due -= start[1]
            else:
                bound, number, span = self._urgent.pop() if self._urgent else heapq.heappop(self._queue)
                self._busy[number] = bound
        if start:
            self._starts.run(*start)
        else:
            self._explore(bound, number, span)
        return True

    def _explore(self, bound: float, number: int, span: np.ndarray) -> None:
        search, incumbent = self._search, self._incumbent
        spans, bounds, work = [], [], 0
        if bound < incumbent.cutoff:
            record = incumbent.blank_record()
            spans, bounds, work = explore(search.score, search.excess, search.rules, record, span, bound)
            incumbent.take(record)
        with self._turn:
            del self._busy[number]
            for entry in zip(bounds, self._order, spans, strict=False):
                if len(self._queue) < LONGEST_QUEUE:
                    heapq.heappush(self._queue, entry)
                else:
                    self._urgent.append(entry)
            self._annealing_due += ANNEALING_SHARE * work
            waiting = (entry[0] for entry in (*self._queue[:1], *self._urgent))
            incumbent.raise_bound(min(*waiting, *self._busy.values(), math.inf, math.inf))
            self._turn.notify_all()
