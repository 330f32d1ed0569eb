"""The automatic method: branch and bound on the site's bounding box, then on its cells.

Threads take the range of boxes with the lowest bound from a shared queue, search it for a turn, and put back what is
left. With a cluster, each takes several and has a worker search them for longer.

Every site is in a range that is queued, being searched, or proven no better than the incumbent, so the lowest
bound among the first two holds for the whole grid at every moment. A share of the turns goes to annealing.
"""

import math
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.parallel.executor import Executor
from ..core.parallel.threads import spread
from ..core.run import Run
from .range_queue import Queue, take_turn
from .search import Incumbent, Search
from .starts import FIRST_PLACES, Starts

ANNEALING_SHARE = 0.15
MOST_RANGES = 100
"""In one task for a cluster."""


def find_site(search: Search, run: Run) -> np.ndarray | None:
    incumbent = Incumbent(search, run)
    with incumbent.until_finished():
        tree = _Tree(search, incumbent, Starts(search, incumbent, run.options.seed), run.executor)
        spread(lambda _: tree.work(), range(tree.threads), tree.threads)
    return incumbent.cells


class _Tree:
    def __init__(self, search: Search, incumbent: Incumbent, starts: Starts, executor: Executor) -> None:
        self._search, self._incumbent, self._starts = search, incumbent, starts
        self._executor, self._held, self._shared = executor, executor.hold(search), math.inf
        remote = executor.task_seconds > 0
        self.threads = executor.workers * (2 if remote else 1)
        """A worker has its next task waiting while a result is on its way."""
        self._annealing_share = ANNEALING_SHARE / (4 * executor.workers if remote else 1)
        """This machine anneals alone."""
        last_row, last_column = (length - 1 for length in search.score.shape)
        self._queue = Queue()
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
        count = min(MOST_RANGES, len(self._queue) // (2 * self.threads) + 1) if self._executor.task_seconds else 1
        bounds, numbers, spans = zip(*(self._queue.pop() for _ in range(count)), strict=True)
        self._busy[numbers[0]] = min(bounds)
        return partial(self._explore, numbers[0], np.array(bounds), np.array(spans))

    def _polish(self, cells: np.ndarray) -> None:
        """Search the boxes near a new incumbent's out of turn: a good cutoff early saves more than this repeats."""
        search, slack = self._search, 2 + math.isqrt(len(cells)) // 4
        nearby = [
            np.clip([side - slack, side + slack], 0, length - 1)
            for line, length in zip(np.divmod(cells, search.score.shape[1]), search.score.shape, strict=True)
            for side in (line.min(), line.max())
        ]
        queue, record = Queue(), self._incumbent.blank_record(shared=False)
        queue.push(search.floor, np.concatenate([*nearby, [0, 0]]))
        for _ in range(1 + len(cells) // 50):
            if queue and not self._incumbent.stopped:
                queue.search_one(search, record)
        self._incumbent.take(record)

    def _explore(self, number: int, bounds: np.ndarray, spans: np.ndarray) -> None:
        """Ranges whose result never comes stay among the busy ones, and so in the bound."""
        executor, incumbent = self._executor, self._incumbent
        if incumbent.cutoff < self._shared:
            self._shared = incumbent.cutoff
            executor.share_cutoff(self._shared)
        seconds = executor.task_seconds * min(1.0, len(spans) / 10)  # A short queue is first divided further.
        arguments = (self._held, incumbent.blank_record(), bounds, spans, seconds)
        if (result := executor.call(take_turn, arguments, lambda: incumbent.stopped)) is None:
            return
        record, left, work = result
        incumbent.take(record)
        with self._turn:
            del self._busy[number]
            self._queue.extend(*left)
            for tries, amount in work.items():
                self._queue.work[tries] += amount
            self._annealing_due += self._annealing_share * sum(work.values())
            incumbent.raise_bound(min([self._queue.bound, *self._busy.values()]))
            self._turn.notify_all()
