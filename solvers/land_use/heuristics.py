"""Plans from a master: round its centres, generate columns again with those fixed, and make the parcels whole."""

import numpy as np

from ..core.search.incumbent import Incumbent
from . import tuning
from .milp import ShareModel
from .plans import Plan, Shares
from .relaxation import ColumnGeneration, Fixings, Master
from .ties import deal_alike_parcels


class Rounding:
    """Offers plans to the incumbent, and tries no choice of centres twice."""

    def __init__(self, generation: ColumnGeneration, incumbent: Incumbent[Plan]) -> None:
        self._generation = generation
        self._incumbent = incumbent
        self._run = incumbent.run
        self._tried: set[bytes] = set()

    def round(self, master: Master, openness: np.ndarray) -> None:
        """Until a plan is within the gap of the master's bound."""
        for least in tuning.ROUNDINGS:
            sets = self._generation.instance.sets(openness >= least)
            if sets.tobytes() not in self._tried and -master.bound < self._run.cutoff:
                self._tried.add(sets.tobytes())
                self._plan(master, sets)

    def _plan(self, start: Master, sets: np.ndarray) -> None:
        run = self._run
        gap = run.options.gap / 100

        def is_enough(bound: float, value: float) -> bool:
            is_solved = bound - value <= tuning.PLAN_GAP_SHARE * gap * abs(bound)
            is_good = start.bound - value <= tuning.GOOD_PLAN_GAP_SHARE * gap * abs(start.bound)
            return -bound >= run.best or is_solved or is_good

        master = self._generation.solve(start, Fixings(sets, ~sets), is_enough)
        if -master.value < run.best:
            shares = self._with_whole_parcels(self._generation.shares(master), sets)
            self._incumbent.offer(Plan(shares, master.multipliers))

    def _with_whole_parcels(self, shares: Shares, sets: np.ndarray) -> Shares:
        """A mixture splits many parcels. A basic solution on those splits one for each market, limit and threshold."""
        instance = self._generation.instance
        shares = deal_alike_parcels(instance, shares)
        split = np.unique(shares.parcel[shares.share < 1])
        for batch in np.array_split(split, len(split) // tuning.PARCELS_PER_BATCH + 1) if len(split) else ():
            is_free = (shares.share < 1) & (shares.parcel <= batch[-1])
            fixed = shares.where(~is_free)
            model = ShareModel(instance, self._generation.markets, shares.where(is_free), fixed, instance.flags(sets))
            values = model.model.solve(self._run.extended()).values
            if values is not None:
                shares = Shares.joined(fixed, model.decode(values))
            if not self._run.remaining:
                break
        return shares
