"""The cheapest sites that reach every demand point within a radius: a `reduction`, and then each `part` on its own."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...core.run import Run
from ...core.tolerances import LIMIT_SLACK
from ...core.travel_forms import Neighbours
from .. import tuning
from .part import Part
from .reduction import Cover, reduced


class SetCover:
    """All the parts of a cover, and the sites that are open beside them."""

    def __init__(
        self,
        reach: sparse.csr_array,
        cost: np.ndarray,
        required: np.ndarray,
        generator: np.random.Generator,
        times: int = 1,
    ) -> None:
        """`reach` is (points, sites), and every point has the `times` entries it needs. Free sites are opened."""
        whole = Cover(reach, np.arange(len(cost)), cost, np.full(reach.shape[0], times))
        cover, self._forced = reduced(whole, required | (cost == 0))
        self._forced_cost = float(cost @ self._forced)
        self.parts = [Part(part, generator) for part in cover.parts()]

    @property
    def cost(self) -> float:
        """Of the best cover so far."""
        return self._forced_cost + sum(part.cost for part in self.parts)

    @property
    def bound(self) -> float:
        """No cover costs less."""
        return self._forced_cost + sum(part.bound for part in self.parts)

    @property
    def likely_bound(self) -> float:
        """The most that further cuts may be hoped to give."""
        return self._forced_cost + sum(min(part.cost, max(part.bound, part.likely_bound + 1)) for part in self.parts)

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

    def first_pass(self, run: Run, is_decided: Callable[[], bool], limit: float = np.inf) -> None:
        """A bound and a search for each part, and a MIP solver for the small ones, until `is_decided`."""
        for part in self.open_parts:
            if not is_decided():
                part.tighten(run, self.allowance(part, limit))
        for part in self.open_parts:
            if not is_decided() and run.remaining:
                part.search()
            is_small = part.cover.matrix.nnz <= tuning.SMALL_COVER
            if is_small and not part.is_solved and not is_decided() and run.remaining:
                part.solve(run)

    def search(self, enough: float = 0.0) -> None:
        """A turn for the open part that has had least for its gap, which ends early once the whole costs `enough`."""
        if parts := self.open_parts:
            part = min(parts, key=lambda part: part.search_work / max(part.cost - part.bound, np.finfo(float).eps))
            part.search(enough - (self.cost - part.cost))

    def tighten(self, run: Run, limit: float = np.inf) -> bool:
        """A round of cuts for each part that can use one. Returns whether any could."""
        parts = [part for part in self.parts if part.can_tighten]
        for part in parts:
            if run.remaining and self.bound <= limit:
                part.tighten(run, self.allowance(part, limit))
        return bool(parts)

    def allowance(self, part: Part, limit: float) -> float:
        """The most that a part can cost in a cover that keeps to the limit."""
        return limit - (self.bound - part.bound)

    @property
    def search_work(self) -> int:
        """Of all the local searches so far."""
        return sum(part.search_work for part in self.parts)

    @property
    def bound_work(self) -> int:
        """Of all the relaxations so far."""
        return sum(part.bound_work for part in self.parts)


def reach_within(neighbours: Neighbours, radius: float, sites: int) -> sparse.csr_array:
    """(points, sites): which listed pairs are within the radius."""
    within = neighbours.travel <= radius * LIMIT_SLACK
    starts = np.searchsorted(np.flatnonzero(within), neighbours.starts)
    entries = (np.ones(starts[-1], np.float32), neighbours.sites[within], starts)
    return sparse.csr_array(entries, (len(starts) - 1, sites))
