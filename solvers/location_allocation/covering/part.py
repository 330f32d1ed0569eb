"""One connected set cover: covers from `row_weighting`, a bound from `programme`, and a MIP solver to close the gap."""

import math
import threading

import numpy as np

from ...core.mip import Model
from ...core.run import Run, are_whole
from ...core.search.fixing import rule_out
from ...core.tolerances import INTEGRALITY, LIMIT_SLACK, ROUNDING
from .. import tuning
from .cutting_planes import CuttingPlanes
from .programme import Programme
from .reduction import Cover
from .row_weighting import RowWeighting


class Part:
    """Its best columns and its bound. One thread may `search` while another works on the bound."""

    def __init__(self, cover: Cover, generator: np.random.Generator) -> None:
        self.cover = cover
        self.bound = float(cover.cost.min())
        self.cost = math.inf
        self.chosen = np.zeros(len(cover.cost), bool)
        """(columns,): the best cover so far."""
        self.search_work = 0
        self._whole_numbers = are_whole(cover.cost)
        self._generator, self._cut_generator = generator.spawn(2)
        self._planes: CuttingPlanes | None = None
        self._lock = threading.Lock()
        self._search_among(cover, np.arange(len(cover.cost)), self.chosen, 0, 0.0)

    @property
    def is_solved(self) -> bool:
        """Whether the cover is proven the cheapest."""
        return self.bound >= self.cost * (1 - ROUNDING)

    @property
    def can_tighten(self) -> bool:
        """Whether `tighten` is still likely to raise the bound."""
        return not self.is_solved and (self._planes is None or not self._planes.stalled)

    @property
    def is_nearly_fixed(self) -> bool:
        """Whether reduced costs rule out most columns, as they do where costs differ. A MIP solver then does best."""
        if self._planes is None:
            return False
        programme = self._planes.programme
        left = programme.reduced_costs < self._cutoff(math.inf) - programme.bound
        return bool(left.mean() < tuning.NEARLY_FIXED)

    @property
    def bound_work(self) -> int:
        """What `tighten` has done so far, in the unit of `search_work`."""
        return self._planes.programme.work if self._planes else 0

    @property
    def likely_bound(self) -> float:
        """The most that further cuts may be hoped to give."""
        return self._planes.hope if self._planes else math.inf

    def tighten(self, run: Run, at_most: float = math.inf) -> None:
        """Solve the relaxation or, after that, add a round of cuts. A bound above `at_most` is enough."""
        cover = self.cover
        planes = self._planes or CuttingPlanes(
            Programme(cover.matrix, cover.cost, needed=cover.needed), self._cut_generator
        )
        planes.take_round(run, lambda: self._cutoff(at_most))
        self._planes = planes
        self._raise_bound(planes.programme.bound, run)

    def search(self, enough: float = 0.0) -> None:
        """One turn of local search from a fresh start, which ends early with a cover that costs at most `enough`.

        It keeps to a random core of the columns of low reduced cost. A large cover is searched a window at a time.
        """
        generator = self._generator
        cover = self.cover
        chosen = self.chosen
        usable = np.ones(len(chosen), bool)
        if self._planes is not None:
            allowed = tuning.SMALLEST_CORE_COST ** generator.random() * cover.cost
            usable = chosen | (self._planes.programme.reduced_costs <= allowed)
        size = round(tuning.WINDOW_COLUMNS * 2 ** generator.uniform(-1, 1))
        is_windowed = chosen.sum() > size and self.search_work > 0 and generator.random() < tuning.WINDOW_SHARE
        kept = chosen & ~self._window(chosen, size) if is_windowed else np.zeros(len(chosen), bool)
        left = cover.beside(kept)
        usable &= ~kept & (np.bincount(left.matrix.indices, minlength=len(kept)) > 0)
        inner = left.only(np.ones(len(left.needed), bool), usable)
        work = min(tuning.COVER_WORK_PER_ENTRY * inner.matrix.nnz, tuning.LONGEST_COVER_TURN)
        if len(inner.needed):
            self._search_among(inner, np.flatnonzero(usable), kept, work, enough)
        self.search_work += work + tuning.WORK_OF_A_WINDOW * cover.matrix.nnz + tuning.WORK_OF_A_CALL

    def _window(self, chosen: np.ndarray, size: int) -> np.ndarray:
        """Flags of so many chosen columns near a random one, by a diffusion through the rows that columns share."""
        matrix = self.cover.matrix
        nearness = np.zeros(len(chosen))
        nearness[self._generator.choice(np.flatnonzero(chosen))] = 1
        while np.count_nonzero(nearness[chosen]) < size:
            nearness = matrix.T @ (matrix @ nearness / np.diff(matrix.indptr))
            nearness = np.where(nearness > 0, np.maximum(nearness / nearness.max(), ROUNDING**2), 0)
        window = np.zeros(len(chosen), bool)
        window[np.argsort(-nearness * chosen)[:size]] = True
        return window

    def _search_among(self, inner: Cover, columns: np.ndarray, kept: np.ndarray, work: int, enough: float) -> None:
        """Cover what the `kept` columns leave, with some others."""
        search = RowWeighting(inner, self._generator)
        search.search(work, max(enough, self.bound * (1 + ROUNDING)) - self.cover.cost @ kept)
        found = kept.copy()
        found[columns[search.best]] = True
        self._offer(found)

    def solve(self, run: Run, at_most: float = math.inf, gap: float = 0.0) -> None:
        """Have a MIP solver look for a cover that is cheaper than the best, and costs `at_most` so much."""
        cutoff = self._cutoff(at_most)
        hint = self.chosen
        usable = np.ones(len(hint), bool)
        pruned = math.inf
        if self._planes is not None:
            fixing = rule_out(self._planes.programme.bound, self._planes.programme.reduced_costs.clip(0), cutoff)
            usable = ~fixing.ruled_out | hint
            pruned = fixing.pruned
        model = Model()
        opened = model.add_binaries(self.cover.cost[usable])
        for matrix, least in (
            (self.cover.matrix, self.cover.needed),
            *(self._planes.cuts_for_model() if self._planes else ()),
        ):
            entries = matrix[:, np.flatnonzero(usable)].tocoo()
            model.add_rows(entries.shape[0], (entries.row, opened[entries.col], entries.data), lower=least)
        answer = model.solve(run, gap=gap, cutoff=cutoff, hint=hint[usable])
        if answer.values is not None:
            usable[usable] = answer.values > 0.5
            self._offer(usable)
        self._raise_bound(min(pruned, answer.bound), run)

    def _cutoff(self, at_most: float) -> float:
        """A bound that reaches this shows that no cover is both cheaper than the best, and at most so dear."""
        if self._whole_numbers:
            return math.floor(min(self.cost - 1, at_most)) + tuning.WHOLE_MARGIN
        return min(self.cost, at_most * LIMIT_SLACK**3) * (1 - ROUNDING)

    def _offer(self, chosen: np.ndarray) -> None:
        """An equal cover is taken too, so that the windows drift."""
        cost = float(self.cover.cost @ chosen)
        with self._lock:
            if cost <= self.cost and (self.cover.matrix @ chosen.astype(np.float32) >= self.cover.needed).all():
                self.chosen = chosen
                self.cost = cost

    def _raise_bound(self, bound: float, run: Run) -> None:
        run.check_bound(bound, self.cost)
        if self._whole_numbers and math.isfinite(bound):
            bound = math.ceil(bound - INTEGRALITY * max(1.0, ROUNDING / INTEGRALITY * bound))
        self.bound = max(self.bound, bound)
