"""The search for one site, in the form that every method takes, and the best site that its threads have found."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.run import Run
from .shape import Record, Rules, cutoff_below, fewest_edges


@dataclass(frozen=True)
class Search:
    score: np.ndarray
    """(rows, columns); infinite where a cell is not eligible."""
    excess: np.ndarray
    """(limits, rows, columns): a site keeps a limit when its sum of that layer is at most 0."""
    rules: Rules
    known_best: float = math.inf

    @cached_property
    def lowest(self) -> float:
        return float(self.score.min())

    @cached_property
    def highest(self) -> float:
        return float(self.score.max(where=self.score < math.inf, initial=-math.inf))

    @property
    def floor(self) -> float:
        """A bound that needs no search."""
        size = self.rules.min_size if self.lowest >= 0 else self.rules.max_size
        return size * self.lowest + self.rules.compactness * fewest_edges(self.rules.min_size)

    @property
    def ceiling(self) -> float:
        """Every site that is wanted is below this."""
        most = self.rules.max_size
        worst = most * max(self.highest, 0.0) + self.rules.compactness * (2 * most + 2)
        return min(2 * worst + abs(self.lowest) or 1.0, self.known_best + 1e-9 * abs(self.known_best) + 1e-300)

    def objective(self, cells: np.ndarray) -> float:
        return float(self.score.flat[cells].sum()) + self.rules.compactness * count_edges(cells, self.score.shape[1])


def count_edges(cells: np.ndarray, columns: int) -> int:
    """The boundary edges of cells given by their positions in the flattened grid."""
    joins = np.isin(cells + columns, cells).sum() + np.isin(cells[cells % columns > 0] - 1, cells).sum()
    return int(4 * len(cells) - 2 * joins)


class Incumbent:
    """The best site so far. Kernels read and lower the shared cutoff while they run, and hand in a site afterwards."""

    def __init__(self, search: Search, run: Run) -> None:
        self.cells: np.ndarray | None = None
        """Positions in the flattened grid."""
        self._search, self._run = search, run
        self._cutoff = np.array([search.ceiling])
        self._stop = np.zeros(1, bool)
        self._lock = threading.Lock()
        self._unsearched = -math.inf
        self.raise_bound(search.floor)

    @property
    def cutoff(self) -> float:
        """Only sites below this value are still of interest."""
        return float(self._cutoff[0])

    @property
    def stopped(self) -> bool:
        return bool(self._stop[0])

    @contextmanager
    def until_finished(self) -> Iterator[None]:
        """Kernels that are running stop at the time limit."""
        timer = threading.Timer(min(self._run.remaining, threading.TIMEOUT_MAX), self.stop)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def stop(self) -> None:
        self._stop[0] = True

    def blank_record(self, shared: bool = True) -> Record:
        """Work that no open bound covers must not be `shared`: others would prune by a site not yet handed in."""
        cutoff, cells = self._cutoff if shared else self._cutoff.copy(), np.empty(self._search.rules.max_size, np.int64)
        return Record(cutoff, self._stop, np.array([math.inf]), np.zeros(1, np.int64), cells)

    def take(self, record: Record) -> None:
        self.offer(float(record.value[0]), record.cells[: record.size[0]])

    def offer(self, value: float, cells: np.ndarray) -> None:
        with self._lock:
            if value < min(self._run.best, self._search.ceiling):
                self.cells = np.sort(cells)
                self._cutoff[0] = min(self.cutoff, cutoff_below(value, self._search.rules))
                self._run.improve(best=value)
                self._settle()

    def raise_bound(self, unsearched: float) -> None:
        """`unsearched` bounds every site that is better than those handed in."""
        with self._lock:
            if self._search.rules.whole and math.isfinite(unsearched):
                unsearched = math.ceil(unsearched - 1e-6 - 1e-9 * abs(unsearched))
            self._unsearched = max(unsearched, self._unsearched)
            self._settle()

    def _settle(self) -> None:
        self._run.improve(bound=min(self._unsearched, self._run.best))
        if self._run.proven:
            self.stop()
