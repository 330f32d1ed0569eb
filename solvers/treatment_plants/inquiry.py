"""The questions about a treatment plan: what `core.search.inquiry` needs to answer them quickly.

The root's Lagrangian bounds every site's two states at once. A first plan for each site comes from solving the plants
around it again. Each site's own search then starts from that plan and from the root's multipliers.
"""

import math

import numpy as np

from ..core.errors import NoPlanError
from ..core.questions import Binding
from ..core.run import Run
from ..core.search.brackets import Brackets
from ..core.search.incumbent import Incumbent
from ..core.search.inquiry import Inquiry
from . import branch_and_bound, enumeration, infeasibility, tuning
from .binding import binding_limits
from .choices import all_choices
from .heuristics import sites_around
from .instance import Instance, make_instance, with_part
from .problem import NO_TIER, Problem, Solution
from .relaxation import Relaxation


class PlantInquiry(Inquiry[Problem, Solution]):
    """For the plan of least total cost."""

    GAPS = (2.0, 1.0, 0.5, 0.2, 0.1)
    _multipliers: np.ndarray | None = None
    """The root's, once `screen` has found them."""

    def open_sites(self, plan: Solution) -> np.ndarray:
        return np.asarray(plan.tiers != NO_TIER)

    def binding(self, plan: Solution, run: Run) -> list[Binding]:
        return binding_limits(self.problem, plan, run)

    def screen(self, brackets: Brackets[Solution], run: Run) -> None:
        instance = make_instance(self.problem)
        if enumeration.is_quick(instance) or not instance.flow.any():
            return
        self._multipliers = self._prove_from_root(instance, brackets, run.part(tuning.SCREEN_SHARE, gap=0, threads=1))
        sites = np.flatnonzero(brackets.widths > 0).tolist()
        for_plans = run.part(tuning.FIRST_PLANS_SHARE, threads=1)
        for done, site in enumerate(sites):
            if for_plans.remaining:
                self._plan_nearby(instance, site, brackets, for_plans.part(1 / (len(sites) - done)))

    def force(self, site: int, opened: bool, brackets: Brackets[Solution], run: Run) -> None:
        if self._multipliers is None:
            super().force(site, opened, brackets, run)
        elif problem := self._forced(site, opened, brackets):
            instance = make_instance(problem)
            incumbent = instance.incumbent(run)
            incumbent.offer(brackets.plan_for(site, opened))
            branch_and_bound.solve(instance, incumbent, self._multipliers)
            self._offer(problem, incumbent, brackets)
            brackets.prove(site, opened, run.bound_for(run.best) if incumbent.plan else run.bound)

    def _forced(self, site: int, opened: bool, brackets: Brackets[Solution]) -> Problem | None:
        """The problem with the site in this state. Where arithmetic rules that out, it is recorded instead."""
        try:
            if rules := self.rules.forcing(site, opened):
                problem = self.under(rules)
                infeasibility.check(problem, make_instance(problem))
                return problem
        except NoPlanError:
            pass
        brackets.prove(site, opened, math.inf)
        return None

    def _offer(self, problem: Problem, found: Incumbent[Solution], brackets: Brackets[Solution]) -> None:
        if found.plan:
            found.run.improve(bound=0.0)
            self.verify(problem, found.run.result(found.plan, found.run.best))
            brackets.offer(found.plan, self.open_sites(found.plan), found.run.best)

    def _prove_from_root(self, instance: Instance, brackets: Brackets[Solution], run: Run) -> np.ndarray:
        """The bounds from reduced costs. Returns the multipliers."""
        multipliers = branch_and_bound.bound_root(instance, instance.incumbent(run, brackets.plan))
        choices = all_choices(instance)
        relaxation = Relaxation(instance, choices, instance.transport.T.copy(), multipliers, tuning.NODE_STEP)
        relaxation.whole = True
        relaxation.tolerance = tuning.PRICING_ERROR * tuning.GUESSED_GAP * brackets.value / instance.sites
        bounds = np.full((2, instance.sites), math.inf)
        states = (choices["tier"] != NO_TIER).astype(int)
        np.minimum.at(bounds, (states, choices["site"]), relaxation.bounds_by_choice(math.inf))
        for opened in (False, True):
            brackets.prove(np.arange(instance.sites), opened, bounds[int(opened)])
        return multipliers

    def _plan_nearby(self, instance: Instance, site: int, brackets: Brackets[Solution], run: Run) -> None:
        """Force the site the other way, and keep the best plan but for the plants around it."""
        plan = brackets.plan
        problem = self._forced(site, not brackets.opened[site], brackets)
        if problem is None:
            return
        travel = np.where(instance.flow > 0, self.problem.travel[:, site], math.inf)
        if (plan.sites == site).any():
            travel[plan.sites != site] = math.inf
        sites = np.union1d(sites_around(instance, plan, int(travel.argmin()), tuning.NEARBY_PLANTS), site)
        forced = make_instance(problem)
        part, start = forced._replace(transport=instance.transport).part(plan, sites)
        part.transport[:, ~part.offered.any(axis=1)] = math.inf
        nearby = part.incumbent(run)
        branch_and_bound.solve_part(part, nearby)
        found = forced.incumbent(run.part(1))
        found.offer(with_part(plan, sites, nearby.plan or start))
        self._offer(problem, found, brackets)
