"""The cheapest sites that reach every demand point within a radius, part by part (see `reduction`).

Each part gets covers from `row_weighting` and a bound from the Lagrangian `relaxation`, rounded up where costs are
whole. A MIP solver then works on the columns that reduced-cost fixing leaves.
"""

import math
import threading
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...core.mip import Model
from ...core.run import Run
from ...core.search.fixing import rule_out
from ...core.search.lagrangian import ascend
from ...core.tolerances import INTEGRALITY, LIMIT_SLACK, ROUNDING
from ...core.travel_forms import Neighbours
from .. import tuning
from ..instance import Instance, Pairs
from ..relaxation import Relaxation, root_node
from .reduction import Cover, reduced
from .row_weighting import RowWeighting


class Part:
    """One connected cover, with its best columns and its bound."""

    def __init__(self, cover: Cover, random: np.random.Generator) -> None:
        self.cover = cover
        self.bound = float(cover.cost.min())
        self.cost = math.inf
        self.chosen = np.zeros(len(cover.cost), bool)
        """(columns,): the best cover so far."""
        self._whole_numbers = bool((cover.cost == cover.cost.round()).all())
        self._search = RowWeighting(cover, random)
        self._relaxation: Relaxation | None = None
        self._lock = threading.Lock()
        self.search(0)

    @property
    def is_solved(self) -> bool:
        """Whether the cover is proven the cheapest."""
        return self.bound >= self.cost * (1 - ROUNDING)

    def search(self, work: int, enough: float = 0.0) -> None:
        """Go on with the local search, unless a cover costs at most `enough`."""
        self._search.search(work, max(enough, self.bound * (1 + ROUNDING)))
        self._offer(self._search.best)

    def relax(self, run: Run) -> None:
        """Bound it by dual ascent."""
        instance = _as_instance(self.cover)
        relaxation = Relaxation(instance, root_node(instance), False, tuning.FIRST_STEP_AT_ROOT)

        def take_steps(target: float, cutoff: float) -> tuple[float, None]:
            return relaxation.take_steps(tuning.STEPS_PER_ROUND, target, cutoff), None

        for latest in ascend(take_steps, run, tuning.AT_COVER, lambda: self.cost, lambda: self._cutoff(self.cost)):
            if latest.stalled:
                break
        self._relaxation = relaxation
        self._raise_bound(relaxation.bound, run)

    def solve(self, run: Run, at_most: float = math.inf, gap: float = 0.0) -> None:
        """Have a MIP solver look for a cover that is cheaper than the best, and costs `at_most` so much."""
        too_dear = math.floor(at_most) + 1 if self._whole_numbers and at_most < math.inf else at_most * LIMIT_SLACK**3
        cutoff = self._cutoff(min(self.cost, too_dear))
        hint = self.chosen
        usable = np.ones(len(hint), bool)
        pruned = math.inf
        if self._relaxation is not None:
            fixing = rule_out(self._relaxation.bound, self._relaxation.penalties().up, cutoff)
            usable = ~fixing.ruled_out | hint
            pruned = fixing.pruned
        entries = self.cover.matrix[:, np.flatnonzero(usable)].tocoo()
        model = Model()
        opened = model.add_binaries(self.cover.cost[usable])
        model.add_rows(entries.shape[0], (entries.row, opened[entries.col], 1.0), lower=1.0)
        answer = model.solve(run, gap=gap, cutoff=cutoff, hint=hint[usable])
        if answer.values is not None:
            usable[usable] = answer.values > 0.5
            self._offer(usable)
        self._raise_bound(min(pruned, answer.bound), run)

    def _cutoff(self, cost: float) -> float:
        """A bound that reaches this shows that nothing is cheaper."""
        return math.ceil(cost) - 1 + tuning.WHOLE_MARGIN if self._whole_numbers else cost * (1 - ROUNDING)

    def _offer(self, chosen: np.ndarray) -> None:
        cost = float(self.cover.cost @ chosen)
        with self._lock:
            if cost < self.cost and (self.cover.matrix @ chosen.astype(np.float32)).all():
                self.chosen = chosen
                self.cost = cost

    def _raise_bound(self, bound: float, run: Run) -> None:
        run.check_bound(bound, self.cost)
        if self._whole_numbers and math.isfinite(bound):
            bound = math.ceil(bound - INTEGRALITY * max(1.0, ROUNDING / INTEGRALITY * bound))
        self.bound = max(self.bound, bound)


class SetCover:
    """All the parts of a cover, and the sites that are open beside them."""

    def __init__(
        self,
        reach: sparse.csr_array,
        cost: np.ndarray,
        spend: np.ndarray,
        required: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        """`reach` is (points, sites), and every point has an entry. Sites that cost nothing are opened."""
        cover, self._forced = reduced(Cover(reach, np.arange(len(cost)), cost), required | (cost == 0), spend)
        self._forced_cost = float(cost @ self._forced)
        self.parts = [Part(part, random) for part in cover.parts()]

    @property
    def cost(self) -> float:
        """Of the best cover so far."""
        return self._forced_cost + sum(part.cost for part in self.parts)

    @property
    def bound(self) -> float:
        """No cover costs less."""
        return self._forced_cost + sum(part.bound for part in self.parts)

    @property
    def opened(self) -> np.ndarray:
        """(sites,): flags of the best cover so far."""
        opened = self._forced.copy()
        for part in self.parts:
            opened[part.cover.sites[part.chosen]] = True
        return opened

    @property
    def open_parts(self) -> list[Part]:
        """Those not yet solved, the smallest first."""
        return [part for part in self.parts if not part.is_solved]

    def first_pass(self, run: Run, is_decided: Callable[[], bool]) -> None:
        """A short search and a bound for each part, and a MIP solver for the small ones, until `is_decided`."""
        for part in self.open_parts:
            if not is_decided() and run.remaining:
                part.search(tuning.COVER_WORK_PER_ENTRY * part.cover.matrix.nnz // tuning.COVER_WORK_GROWTH**2)
        for part in self.open_parts:
            if not is_decided():
                part.relax(run)
        for part in self.open_parts:
            if not is_decided() and run.remaining:
                self.search(part, 0, run)
            if (
                not is_decided()
                and run.remaining
                and not part.is_solved
                and part.cover.matrix.nnz <= tuning.SMALL_COVER
            ):
                part.solve(run)

    def search(self, part: Part, effort: int, run: Run, enough: float = 0.0) -> None:
        """A turn of a part's local search, longer with each level of `effort`, unless the whole costs `enough`."""
        work = tuning.COVER_WORK_PER_ENTRY * part.cover.matrix.nnz * tuning.COVER_WORK_GROWTH**effort
        while work > 0 and run.remaining and not run.proven and not part.is_solved and self.cost > enough:
            part.search(min(work, tuning.COVER_WORK_PER_CALL), enough - (self.cost - part.cost))
            work -= tuning.COVER_WORK_PER_CALL


def reach_within(neighbours: Neighbours, radius: float, sites: int) -> sparse.csr_array:
    """(points, sites): which listed pairs are within the radius."""
    within = neighbours.travel <= radius * LIMIT_SLACK
    starts = np.searchsorted(np.flatnonzero(within), neighbours.starts)
    return sparse.csr_array(
        (np.ones(starts[-1], np.float32), neighbours.sites[within], starts), (len(starts) - 1, sites)
    )


def _as_instance(cover: Cover) -> Instance:
    rows, columns = cover.matrix.shape
    never = np.full(rows, math.inf)
    pairs = Pairs(
        cover.matrix.indptr.astype(np.int64), cover.matrix.indices.astype(np.int32), np.zeros(cover.matrix.nnz)
    )
    return Instance(
        pairs,
        outside=never,
        penalty=never,
        load=np.zeros(rows),
        size=np.ones(rows),
        capacity=np.full(columns, math.inf),
        site_cost=cover.cost,
        spend=np.zeros(columns),
        required=np.zeros(columns, bool),
        budget=math.inf,
        fewest=1,
        most=columns,
        constant=0.0,
        single_source=True,
    )
