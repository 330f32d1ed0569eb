"""The automatic method: branch and bound on the site's bounding box, then on its cells.

Threads take the range of boxes with the lowest bound from a shared queue, search it for a turn, and put back what is
left. Every site is in a range that is queued, being searched, or proven no better than the incumbent, so the lowest
bound among the first two holds for the whole grid at every moment. A share of the turns goes to annealing.
"""

import heapq
import itertools
import math
import threading
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.progress import Run
from ..core.threads import spread
from .range_search import TRIES, allowance, explore
from .search import Incumbent, Search
from .starts import FIRST_PLACES, Starts

ANNEALING_SHARE = 0.15
Entry = tuple[float, int, np.ndarray]
"""A bound, a serial number and a range."""


def find_site(search: Search, run: Run) -> np.ndarray | None:
    incumbent = Incumbent(search, run)
    with incumbent.until_finished():
        tree = _Tree(search, incumbent, Starts(search, incumbent, run.options.seed))
        spread(lambda _: tree.work(), range(run.options.workers), run.options.workers)
    return incumbent.cells


class _Queue:
    """A heap for each number of tries. Those tried more get less work, so a stubborn box cannot starve the rest."""

    def __init__(self) -> None:
        self._heaps: dict[int, list[Entry]] = {}
        self._work: dict[int, int] = defaultdict(int)
        # Among equal bounds the newest range comes first, which reaches single boxes soonest.
        self._numbers = itertools.count(0, -1)

    def __bool__(self) -> bool:
        return bool(self._heaps)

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
        return (self._work[tries] + turn) * (1 + tries) ** 2

    def extend(self, span: np.ndarray, parts: list[np.ndarray], bounds: list[float], work: int) -> None:
        """Take what `explore` left open of a range."""
        self._work[span[TRIES]] += work
        for bound, part in zip(bounds, parts, strict=True):
            self.push(bound, part)


class _Tree:
    def __init__(self, search: Search, incumbent: Incumbent, starts: Starts) -> None:
        self._search, self._incumbent, self._starts = search, incumbent, starts
        last_row, last_column = (length - 1 for length in search.score.shape)
        self._queue = _Queue()
        self._queue.push(search.floor, np.array([0, last_row, 0, last_row, 0, last_column, 0, last_column, 0, 0]))
        self._busy: dict[int, float] = {}
        self._runs = 0
        self._polished: np.ndarray | None = None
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
            self._turn.wait_for(lambda: self._queue or not self._busy or self._incumbent.stopped)
            if self._incumbent.stopped or not self._queue:
                return False
            task = self._next_task()
        task()
        return True

    def _next_task(self) -> Callable[[], None]:
        if self._runs < FIRST_PLACES or self._annealing_due > 0:
            start = self._starts.next()
            self._runs += 1
            self._annealing_due -= start[1]
            return partial(self._starts.run, *start)
        cells = self._incumbent.cells
        if cells is not None and cells is not self._polished:
            self._polished = cells
            return partial(self._polish, cells)
        bound, number, span = self._queue.pop()
        self._busy[number] = bound
        return partial(self._explore, bound, number, span)

    def _polish(self, cells: np.ndarray) -> None:
        """Search the boxes near a new incumbent's out of turn: a good cutoff early saves more than this repeats."""
        search, slack = self._search, 2 + math.isqrt(len(cells)) // 4
        nearby = [
            np.clip([side - slack, side + slack], 0, length - 1)
            for line, length in zip(np.divmod(cells, search.score.shape[1]), search.score.shape, strict=True)
            for side in (line.min(), line.max())
        ]
        queue, record = _Queue(), self._incumbent.blank_record(shared=False)
        queue.push(search.floor, np.concatenate([*nearby, [0, 0]]))
        for _ in range(1 + len(cells) // 50):
            if queue and not self._incumbent.stopped:
                bound, _, span = queue.pop()
                queue.extend(span, *explore(search.score, search.excess, search.rules, record, span, bound))
        self._incumbent.take(record)

    def _explore(self, bound: float, number: int, span: np.ndarray) -> None:
        search, incumbent = self._search, self._incumbent
        spans: list[np.ndarray] = []
        bounds, work = list[float](), 0
        if bound < incumbent.cutoff:
            record = incumbent.blank_record()
            spans, bounds, work = explore(search.score, search.excess, search.rules, record, span, bound)
            incumbent.take(record)
        with self._turn:
            del self._busy[number]
            self._queue.extend(span, spans, bounds, work)
            self._annealing_due += ANNEALING_SHARE * work
            incumbent.raise_bound(min([self._queue.bound, *self._busy.values()]))
            self._turn.notify_all()
