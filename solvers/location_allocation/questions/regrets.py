"""Each candidate's regret, from reduced costs and warm starts.

Any multipliers bound the plans with site j open by L + up_j, and those with it closed by L + down_j (`relaxation`).
Those of the whole problem bound every regret at once. A site whose bracket is still too wide gets a search of its own,
on the same instance, and the multipliers of that search bound every other regret again. They suit the site's
neighbours best. So each site starts from the multipliers that have proven most about it, and from their plan.

Goals that no relaxation states get the warm starts alone.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.errors import NoPlanError, OutOfTimeError
from ...core.options import ANY_PLAN
from ...core.questions import Binding
from ...core.result import Result
from ...core.run import Run
from ...core.search.brackets import Brackets
from ...core.search.incumbent import Incumbent
from ...core.search.inquiry import Inquiry
from ...core.site_rules import SiteRules
from ..evaluation import evaluator
from ..objective import Objective
from ..problem import Goal, Problem, Solution
from ..verify import verify
from . import moves, tuning
from .binding import binding_limits
from .relaxed import Relaxed, verified


class Guide(NamedTuple):
    """What the search of one site leaves for others."""

    multipliers: np.ndarray
    others: np.ndarray | None
    """Flags of the sites that its plan has beside that one."""


class SiteInquiry(Inquiry[Problem, Solution]):
    """Location-allocation's side of `core.search.inquiry`."""

    def __init__(self, problem: Problem, solve: Callable[..., Result[Solution]]) -> None:
        super().__init__(problem, problem.rules, solve, verify, problem.maximises)
        # Where even a local search is slow, a first turn gives each site a plan by one swap.
        is_quick = problem.goal in (Goal.LEAST_TRAVEL, Goal.ATTENDANCE) and not problem.limits_loads
        self.GAPS = tuning.REGRET_GAPS if is_quick else (ANY_PLAN, *tuning.REGRET_GAPS)
        self._shared: Relaxed | None = None
        self._one_fewer: Solution | None = None
        self._keeps_each = problem.point_count * problem.site_count <= tuning.MOST_KEPT_ENTRIES
        self._guides = np.full((2, problem.site_count), None, object)
        self._guided = np.full((2, problem.site_count), -math.inf)
        """For each state of each site: the guide whose multipliers prove most, and their bound."""
        self._descended = np.zeros((2, problem.site_count), bool)
        """Whether the local search has had the starts that are made from the best plan."""
        self._lock = threading.Lock()

    def open_sites(self, plan: Solution) -> np.ndarray:
        return plan.open_sites

    def under(self, rules: SiteRules) -> Problem:
        """A site that is forced open is still a new one."""
        new = self.problem.max_new_sites
        forced = int(rules.required.sum() - self.rules.required.sum())
        return moves.with_fields(self.problem, **vars(rules), max_new_sites=None if new is None else new - forced)

    def as_today(self) -> Problem:
        return replace(self.under(self.rules.as_today()), max_sites=None, max_new_sites=None, budget=math.inf)

    def binding(self, plan: Solution, run: Run) -> list[Binding]:
        return binding_limits(self.problem, plan, run)

    def screen(self, brackets: Brackets[Solution], run: Run) -> None:
        problem = self.problem
        if not self.rules.free.any():
            return
        if problem.point_count * problem.site_count <= tuning.MOST_SHARED_PAIRS:
            self._shared = Relaxed.of(problem, run.options.workers)
        if self._shared:
            multipliers = self._shared.ascended(brackets.opened, brackets.value, run.part(tuning.SCREEN_SHARE))
            if multipliers is not None:
                self._learn(Guide(multipliers, None), brackets)
        count = int(brackets.opened.sum())
        if count == problem.most_sites and count > max(1, self.rules.required.sum()):
            fewer = replace(problem, max_sites=count - 1)
            part = run.part(tuning.ONE_FEWER_SHARE, gap=max(run.options.gap, tuning.ONE_FEWER_GAP))
            starts = moves.plans_of(fewer, moves.within_limits(fewer, brackets.opened), brackets.plan)
            try:
                self._one_fewer = self.solved(fewer, part, starts[0]).solution
            except (NoPlanError, OutOfTimeError):
                return

    def force(self, site: int, opened: bool, brackets: Brackets[Solution], run: Run) -> None:
        """Starts and local search first. They often close the bracket, and only otherwise does a search follow."""
        rules = self.rules.forcing(site, opened)
        if rules is None or (opened and self.problem.max_new_sites == 0):
            brackets.prove(site, opened, math.inf)
            return
        problem = self.under(rules)
        forced = None
        if self._shared:
            whole = self._shared.instance
            forced = self._shared.narrowed(
                problem, replace(whole, required=rules.required, closed=whole.closed | rules.barred)
            )
            run.whole_numbers = self._shared.whole_numbers
        incumbent = Incumbent(run, forced.evaluate if forced else evaluator(Objective.of(problem)))
        run.improve(bound=brackets.bound_for(site, opened))
        incumbent.offer(brackets.plan_for(site, opened))
        guide: Guide | None = self._guides[int(opened), site]
        starts = self._starts(problem, site, opened, guide, brackets)
        if forced is None or run.options.gap > tuning.REGRET_GAPS[0]:
            for sites in starts:
                for plan in moves.plans_of(problem, sites, brackets.plan):
                    incumbent.offer(plan)
        if forced and not run.proven:
            self._descended[int(opened), site] = True
            self._search(forced, incumbent, starts, guide, site, brackets)
        if incumbent.plan is not None:
            verified(self.problem, incumbent.plan, run.best)
            brackets.offer(incumbent.plan, incumbent.plan.open_sites, run.best, self._keeps_each)
        brackets.prove(site, opened, run.bound)
        is_searched = self._shared and self._shared.suits_the_tree
        if not is_searched and not run.finished and run.bound < math.inf:
            self.solve_forced(problem, site, opened, incumbent.plan, brackets, run)

    def _starts(
        self, problem: Problem, site: int, opened: bool, guide: Guide | None, brackets: Brackets[Solution]
    ) -> list[np.ndarray]:
        """Sets of sites, the most promising first."""
        known = brackets.sites_for(site, opened)
        starts = [] if guide is None or guide.others is None or not opened else [guide.others]
        if known is not None and not self._keeps_each:
            starts.append(known)
        if known is None or not self._descended[int(opened), site]:
            if opened:
                starts += [brackets.opened] + ([] if self._one_fewer is None else [self._one_fewer.open_sites])
            else:
                starts.append(moves.replacing(problem, brackets.plan, site))
        return [moves.within_limits(problem, sites) for sites in starts]

    def _search(
        self,
        forced: Relaxed,
        incumbent: Incumbent[Solution],
        starts: list[np.ndarray],
        guide: Guide | None,
        site: int,
        brackets: Brackets[Solution],
    ) -> None:
        run = incumbent.run
        heuristics = forced.heuristics(incumbent) if starts else None
        for sites in starts:
            if heuristics and not run.proven and sites.any():
                heuristics.start_from(sites)
        if run.finished or not (forced.suits_the_tree or self.problem.goal == Goal.COVER_MOST):
            return
        # The most cover has a better method than the tree, but the root's multipliers are worth sharing.
        search = forced.search(incumbent, math.inf if forced.suits_the_tree else 1)
        search.solve(guide and guide.multipliers)
        if search.root_multipliers is not None and incumbent.plan is not None:
            others = incumbent.plan.open_sites & (np.arange(self.problem.site_count) != site)
            self._learn(Guide(search.root_multipliers, others), brackets)

    def _learn(self, guide: Guide, brackets: Brackets[Solution]) -> None:
        """Bound every site's two states by a guide's multipliers."""
        if self._shared is None:
            return
        bounds = self._shared.bounds_by_state(guide.multipliers)
        sites = np.arange(self.problem.site_count)
        for state in (False, True):
            brackets.prove(sites, state, bounds[int(state)])
        with self._lock:
            is_better = bounds > self._guided
            if self._keeps_each or guide.others is None:
                self._guided[is_better] = bounds[is_better]
                holder = np.empty(1, object)
                holder[0] = guide
                self._guides[is_better] = holder
