"""Selections of any number of pieces, by annealing within a core of doubtful units."""

import math

import numpy as np

from ..core.search.incumbent import Incumbent
from . import tuning
from .annealing import anneal
from .instance import Instance, Part
from .relaxation import Relaxation
from .turns import Turns


class Heuristics:
    """A turn starts from the rounded relaxation, or else searches where the best plans so far differ."""

    def __init__(self, incumbent: Incumbent[np.ndarray], stop: np.ndarray) -> None:
        self.turns = Turns(incumbent.run.options.seed)
        self._incumbent = incumbent
        self._stop = stop

    def take_turn(self, part: Part, relaxation: Relaxation) -> None:
        """`relaxation` is that of the part, and is only read."""
        turn = self.turns.next()
        best = self._incumbent.plan
        elite = [part.project(plan) for plan in (best, *turn.elite) if turn.elite and plan is not None]
        core = _core(relaxation, turn.recipe.core, elite)
        instance = core.instance
        point = relaxation.point.within(core)
        worths = core.project(relaxation.worths())
        if elite:
            start = core.project(elite[0])
        else:
            start = _rounded(instance, point.levels, core.project(relaxation.reduced_costs) / worths)
        schedule = turn.schedule(instance, float(worths.mean()), instance.entries)
        scales = relaxation.row_scales()
        found = anneal(
            instance, start, ~instance.required, point.multipliers, scales, schedule, turn.generator, self._stop
        )
        plan = None if found is None else part.lift(core.lift(found))
        setup = tuning.SETUP_PASSES * (relaxation.instance.entries + tuning.CALL_WORK)
        self.turns.record(turn, plan, self._incumbent.offer(plan), setup + schedule.sweeps * instance.entries)


def _core(relaxation: Relaxation, factor: float, elite: list[np.ndarray]) -> Part:
    """Leaves free the units that are fractional, on which the elite differ, or whose reduced cost is least."""
    instance = relaxation.instance
    levels = relaxation.point.levels
    is_in = elite[0] if elite else levels > 1 / 2
    is_free = (levels > tuning.FRACTIONAL) & (levels < 1 - tuning.FRACTIONAL)
    for plan in elite or [relaxation.reduced_costs < 0]:
        is_free |= plan != is_in
    binding = np.count_nonzero(relaxation.point.multipliers)
    others = factor * (tuning.CORE_PER_ROW * binding + tuning.CORE_PER_ROOT * math.sqrt(instance.size))
    others *= tuning.ELITE_CORE if elite else 1
    certainty = np.where(is_free, -1.0, np.abs(relaxation.reduced_costs) / np.sqrt(relaxation.worths()))
    count = int(min(instance.size, is_free.sum() + others + 1))
    is_free[np.argpartition(certainty, count - 1)[:count]] = True
    # An outline needs room to move, where its cost counts.
    is_dear = instance.pair_cost > tuning.DEAR_BOUNDARY * relaxation.worths()[is_free].mean()
    ends = instance.pairs[is_dear & (is_in[instance.pairs[:, 0]] != is_in[instance.pairs[:, 1]])]
    is_free[ends[is_free[ends].any(axis=1)]] = True
    return instance.deciding(is_in & ~is_free, ~is_in & ~is_free)


def _rounded(instance: Instance, levels: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
    """The units in order of level, and then of reduced cost: as few as will do, or as many as are affordable."""
    ranks = np.empty(instance.size, int)
    ranks[np.lexsort((reduced_costs, -np.round(levels / tuning.FRACTIONAL)))] = np.arange(instance.size)
    is_hard = instance.penalty == math.inf
    low = 0
    high = instance.size + instance.has_budget
    while low < high:
        middle = (low + high) // 2
        if (instance.shortfall(ranks < middle)[is_hard] > 0).any() == instance.has_budget:
            high = middle
        else:
            low = middle + 1
    return np.asarray(ranks < low - instance.has_budget)
