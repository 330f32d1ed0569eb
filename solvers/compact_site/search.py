"""What the threads of one search share: the incumbent, and the cutoff and stop flag that kernels read."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..core.parallel.executor import current
from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.search.stopping import stop_flag
from ..core.tolerances import ROUNDING
from .instance import Instance


class Link(NamedTuple):
    """A kernel's link to the other threads. Each array holds one value."""

    cutoff: np.ndarray
    """Only sites below this are of interest. A kernel lowers it when it finds one."""
    stop: np.ndarray

    def here(self) -> "Link":
        """For a task to call first. On a cluster's worker, the arrays that the scheduler's messages reach."""
        if current.signals is None:
            return self
        current.signals.cutoff[0] = min(current.signals.cutoff[0], self.cutoff[0])
        return Link(current.signals.cutoff, current.signals.stop)


class Search:
    """One method's run on one instance."""

    def __init__(self, instance: Instance, run: Run, stop: np.ndarray, initial: np.ndarray | None) -> None:
        self.instance = instance
        self.run = run
        self.incumbent = Incumbent(run, instance.evaluate, initial)
        self._uses_gap = False
        self.link = Link(np.array([self.cutoff]), stop)
        self.seen: dict[float, np.ndarray] = {}
        """A site for each objective that has been met, whether or not it was the best."""
        self._sent_cutoff = math.inf

    @property
    def cutoff(self) -> float:
        """Only sites below this are of interest."""
        best = self.run.best
        if self._uses_gap or best == math.inf:
            return min(self.run.cutoff, self.instance.ceiling)
        whole_step = 0.5 * self.instance.rules.whole
        return best - max(ROUNDING * max(abs(best), self.run.magnitude), whole_step)

    def use_gap(self) -> None:
        """From here on, pass over sites that gain less than the requested gap. An easy proof is exact without this."""
        self._uses_gap = True
        self.offer(None)

    def offer(self, cells: np.ndarray | None) -> float:
        """Hand in a site. Returns its objective, which is infinite for None or a broken rule."""
        value = self.incumbent.offer(cells)
        if cells is not None and value < math.inf:
            self.seen[value] = cells
        cutoff = self.cutoff
        if cutoff < self._sent_cutoff:
            self._sent_cutoff = cutoff
            self.link.cutoff[0] = min(self.link.cutoff[0], cutoff)
            self.run.executor.share_cutoff(cutoff)
        return value

    @property
    def tree_threads(self) -> int:
        """With a cluster, each of its threads has its next task waiting while a result is on its way."""
        executor = self.run.executor
        return 2 * executor.workers if executor.task_seconds else self.run.options.workers


@contextmanager
def searching(instance: Instance, run: Run, initial: np.ndarray | None = None) -> Iterator[Search]:
    """A search whose kernels stop when the run is finished."""
    run.whole_numbers = instance.rules.whole
    run.magnitude = instance.magnitude
    with stop_flag(run) as stop:
        search = Search(instance, run, stop, initial)
        run.improve(bound=instance.floor)
        yield search
