"""The fewest or cheapest sites that cover a share of the weight, by probing limits on them.

    min  Σ_j f_j y_j   s.t.  Σ_i w_i × (the share of i that is served)  ≥  the weight to cover

A *probe* asks whether the most weight that can be covered within one limit is enough. A plan lowers the best value,
and a proof that there is none raises the bound past the limit. Most probes are far from the answer, and end at once.
"""

import math
from dataclasses import replace

import numpy as np

from ...core.run import are_whole
from ...core.search.incumbent import Incumbent
from ...core.tolerances import ROUNDING
from .. import tuning
from ..instance import make_instance
from ..neighbours import reach_of
from ..objective import Method, Objective, to_nearest
from ..problem import WHOLE_SHARE, Goal, Problem, Solution
from .most_model import MostModel


def cover_share(problem: Problem, incumbent: Incumbent[Solution], cover_most: Method, full_milp: Method) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run. That is infinite where no plan exists."""
    run = incumbent.run
    probes = _Probes(problem, incumbent, cover_most)
    cost = probes.cost
    run.whole_numbers = are_whole(cost)
    run.improve(bound=max(float(cost @ problem.required_sites), float(cost.min()) * bool(problem.weight_to_cover)))
    probes.offer_greedy()
    if incumbent.plan is None and probes.ask(math.inf, 1.0):
        run.improve(bound=math.inf)
    share_of_time = tuning.FIRST_SHARE_PROBE
    undecided: list[float] = []
    while incumbent.plan is not None and not run.finished:
        limit = probes.next_limit(undecided)
        if limit is None and (not undecided or share_of_time >= 1):
            break
        if limit is None:
            undecided.clear()
            share_of_time *= 2
        elif probes.ask(limit, 1.0 if probes.is_last(limit) else min(1.0, share_of_time)):
            run.improve(bound=limit + run.whole_numbers)
        elif run.best > limit * (1 + ROUNDING):
            undecided.append(limit)
    if not run.finished and run.bound < math.inf:
        full_milp(problem, incumbent)


class _Probes:
    def __init__(self, problem: Problem, incumbent: Incumbent[Solution], cover_most: Method) -> None:
        self.cost = Objective.of(problem).site_cost
        self._problem = problem
        self._most = replace(problem, goal=Goal.COVER_MOST, cover_share=WHOLE_SHARE)
        self._incumbent = incumbent
        self._run = incumbent.run
        self._cover_most = cover_most

    def offer_greedy(self) -> None:
        """Sites in the order in which they add most weight. Where a point needs several, a probe at that multiple."""
        problem = self._problem
        if problem.limits_loads:
            return
        model = MostModel.of(make_instance(Objective.of(self._most), workers=self._run.options.workers))
        lacking = problem.weight_to_cover + model.constant + model.weights.sum()
        opened = problem.required_sites
        opened[model.sites[model.greedy(self.cost[model.sites], lacking)]] = True
        if problem.cover_times == 1:
            self._offer_trimmed(to_nearest(problem, opened))
        else:
            self.ask(max(1.0, (problem.cover_times + 1) * float(self.cost @ opened)), tuning.FIRST_SHARE_PROBE)

    def next_limit(self, undecided: list[float]) -> float | None:
        """Midway between the bound and the best plan or, where limits stayed undecided, on either side of them."""
        run = self._run
        step = 1.0 if run.whole_numbers else tuning.CLOSEST_PROBES * run.best
        step = max(step, run.options.gap / 100 * run.best / 4)
        top = math.ceil(run.cutoff) - 1 if run.whole_numbers else min(run.cutoff * (1 + ROUNDING), run.best - step)
        bottom = run.bound if run.whole_numbers else run.bound + tuning.CLOSEST_PROBES * step
        far_below = tuning.FIRST_PROOF * top
        if bottom < far_below - step and all(limit > far_below for limit in undecided):
            return math.floor(far_below) if run.whole_numbers else far_below
        open_ones = [limit for limit in undecided if bottom <= limit <= top]
        spans = [(max(open_ones) + step, top), (bottom, min(open_ones) - step)] if open_ones else [(bottom, top)]
        for low, high in spans:
            if low <= high:
                limit = high if high - low < step else max((low + high) / 2, (1 - tuning.LONGEST_SHARE_STEP) * high)
                return math.floor(limit) if run.whole_numbers else limit
        return None

    def is_last(self, limit: float) -> bool:
        """Whether either answer at this limit closes the gap."""
        return self._run.whole_numbers and self._run.bound == limit == math.ceil(self._run.cutoff) - 1

    def ask(self, limit: float, share_of_time: float) -> bool:
        """Offers any plan that it finds within the limit, and says whether it proved that there is none."""
        most = self._most
        if most.opening_costs.any():
            most = replace(most, budget=min(limit, most.budget))
        elif limit < 1:
            return self._incumbent.offer(to_nearest(most, most.required_sites)) > limit
        else:
            most = replace(most, max_sites=int(min(limit, most.most_sites)))
        run = self._run.until_proven(share_of_time, gap=0)
        run.enough = -self._problem.weight_to_cover * (1 - ROUNDING)
        objective = Objective.of(most)
        run.magnitude = objective.rounding_magnitude
        found = Incumbent(run, objective.evaluate)
        found.offer(to_nearest(most, most.required_sites))
        self._cover_most(most, found)
        if found.plan is not None and run.best <= run.enough:
            self._offer_trimmed(found.plan)
            return False
        return run.bound >= run.enough

    def _offer_trimmed(self, plan: Solution) -> None:
        """The plan, and then the same without the sites that the share can spare."""
        problem = self._problem
        self._incumbent.offer(plan)
        if problem.limits_loads:
            return
        opened = plan.open_sites.copy()
        reach = reach_of(problem, opened)
        weights = problem.weights
        while True:
            counts = reach @ opened.astype(float)
            spare = weights[counts >= problem.cover_times].sum() - problem.weight_to_cover
            losses = (weights * (counts == problem.cover_times)) @ reach
            sites = np.flatnonzero(opened & ~problem.required_sites & (losses <= spare) & (self.cost > 0))
            if not len(sites):
                break
            opened[sites[(losses[sites] / self.cost[sites]).argmin()]] = False
        self._incumbent.offer(to_nearest(problem, opened))
