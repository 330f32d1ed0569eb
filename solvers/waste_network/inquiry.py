"""The questions about a waste network, whose sites are its places.

A place that is forced open or closed is one more limit on the root of the problem's own search. So the searches for all
regrets share one relaxation, start from its root's multipliers, and learn one set of pseudocosts.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..core.questions import Binding
from ..core.result import Result
from ..core.run import Run
from ..core.search.brackets import Brackets
from ..core.search.inquiry import Inquiry
from ..core.site_rules import SiteRules
from . import tuning
from .binding import binding_limits
from .bounding import bound_node
from .branch_and_bound import Node, Search
from .heuristics import Heuristics
from .instance import STATION, Instance, make_instance
from .plans import Plan, PlanPool, from_solution, to_solution
from .problem import Problem, Solution
from .pseudocosts import Pseudocosts
from .relaxation import Iterate, Relaxation
from .verify import verify


class NetworkInquiry(Inquiry[Problem, Solution]):
    """What the shared mechanism needs to know of a waste network."""

    GAPS = tuning.REGRET_GAPS

    def __init__(self, problem: Problem, solve: Callable[..., Result[Solution]]) -> None:
        super().__init__(problem, problem.rules, solve, verify)
        self._iterate: Iterate | None = None
        """At the end of the root's ascent, once `screen` has made it."""

    @cached_property
    def _instance(self) -> Instance:
        return make_instance(self.problem)

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._instance)

    @cached_property
    def _pseudocosts(self) -> Pseudocosts:
        return Pseudocosts(self._relaxation)

    def open_sites(self, plan: Solution) -> np.ndarray:
        return plan.open_places

    def under(self, rules: SiteRules) -> Problem:
        problem = self.problem
        kinds = {}
        for kind, name in enumerate(("stations", "plants", "landfills")):
            own = problem.kinds == kind
            flags = {"required": rules.required[own], "barred": rules.barred[own], "current": rules.current[own]}
            kinds[name] = replace(getattr(problem, name), **flags)
        return replace(problem, **kinds, max_changes=rules.max_changes)

    def as_today(self) -> Problem:
        today = super().as_today()
        return replace(today, plants=replace(today.plants, fewest=0), landfills=replace(today.landfills, most=None))

    def solved(self, problem: Problem, run: Run, initial: Solution | None = None) -> Result[Solution]:
        """Without the heuristic's starts."""
        return super().solved(replace(problem, wants_frequency=False, wants_starts=False), run, initial)

    def screen(self, brackets: Brackets[Solution], run: Run) -> None:
        """Bounds from the root's reduced costs."""
        instance = self._instance
        if not len(instance.waste):
            return
        relaxation = self._relaxation
        root = relaxation.counts.root
        first = relaxation.first_iterate(run)
        bounded = bound_node(relaxation, root, first, run, tuning.FOR_REGRETS, lambda: math.inf)
        self._iterate = bounded.iterate
        limits = bounded.limits or root
        subproblem = relaxation.solve_subproblem(relaxation.master(limits), limits, bounded.iterate)
        places = np.arange(len(self.problem.kinds))
        opening = np.full(len(places), math.inf)
        np.minimum.at(opening, instance.place, subproblem.up_penalty)
        closing = np.zeros(len(places))
        np.maximum.at(closing, instance.place, subproblem.down_penalty)
        brackets.prove(places, True, subproblem.bound + opening)
        brackets.prove(places, False, subproblem.bound + closing)

    def force(self, site: int, opened: bool, brackets: Brackets[Solution], run: Run) -> None:
        if self._iterate is None:
            super().force(site, opened, brackets, run)
            return
        counts = self._relaxation.counts
        limits = counts.root.changed(counts.place_sets[counts.places == site], lower=opened, upper=opened)
        there = self._instance.place == site
        instance = self._instance
        instance = replace(
            instance, required=instance.required | (there & opened), barred=instance.barred | (there & (not opened))
        )
        known = brackets.plan_for(site, opened)
        pool = PlanPool(instance, run, self._as_plan(known) if known else None, partial(self._offer, brackets))
        run.improve(bound=brackets.bounds[site] if brackets.opened[site] != opened else -math.inf)
        if known is None and self.problem.kinds[site] == STATION:
            moved = np.where(there, opened, self._as_plan(brackets.plan).opened)
            Heuristics(pool, self._relaxation).polish(moved, self._iterate)
        if not run.proven:
            Search(pool, self._relaxation, self._pseudocosts, Node(limits, self._iterate)).solve()
        brackets.prove(site, opened, run.bound)

    def binding(self, plan: Solution, run: Run) -> list[Binding]:
        if not len(self._instance.waste):
            return []
        return binding_limits(self.problem, self._relaxation, self._as_plan(plan), self._iterate, run)

    def _as_plan(self, solution: Solution) -> Plan:
        return from_solution(self.problem, self._instance, solution)

    def _offer(self, brackets: Brackets[Solution], plan: Plan, cost: float) -> None:
        """A plan that was met on the way to one regret may narrow others."""
        solution = to_solution(self.problem, self._instance, plan)
        differs = solution.open_places != brackets.opened
        if cost < brackets.values.max(where=differs, initial=brackets.value):
            verify(self.problem, Result(solution, cost, -math.inf, "feasible", 0.0))
            brackets.offer(solution, solution.open_places, cost)
