"""Covering all demand, where no capacity binds and one number limits the sites: their count, or else their cost."""

import math

import numpy as np

from ...core.parallel.threads import spread
from ...core.search.incumbent import Incumbent
from ...core.tolerances import LIMIT_SLACK
from .. import tuning
from ..neighbours import nearest_sites
from ..objective import Objective, to_nearest
from ..problem import Problem, Solution
from .set_cover import SetCover, reach_within


def is_plain_cover(problem: Problem) -> bool:
    """Whether `cover_all` suits the problem."""
    counts_and_costs = problem.opening_costs.any() and (problem.max_sites or math.inf) < problem.site_count
    return not counts_and_costs and not (problem.capacities < problem.loads.sum()).any()


def cover_all(objective: Objective, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run. That is infinite where no plan exists."""
    problem = objective.problem
    run = incumbent.run
    cost = objective.site_cost
    run.whole_numbers = bool((cost == cost.round()).all())
    allowed = LIMIT_SLACK * (problem.budget if problem.opening_costs.any() else problem.max_sites or math.inf)
    everything = np.full(problem.point_count, problem.site_count)
    neighbours = nearest_sites(problem, problem.max_travel, everything, run.options.workers)
    reach = reach_within(neighbours, problem.max_travel, problem.site_count)
    cover = SetCover(reach, cost, cost, problem.required_sites, np.random.default_rng(run.options.seed))
    del neighbours, reach

    def publish() -> bool:
        """Returns whether nothing is left to do."""
        if cover.cost < run.best:
            incumbent.offer(to_nearest(problem, cover.opened))
        run.improve(bound=cover.bound if cover.bound <= allowed else math.inf)
        return run.proven or run.bound == math.inf

    cover.first_pass(run, publish)
    searching = run.part(tuning.COVER_SEARCH_SHARE / run.options.workers)
    failures = 0
    effort = 0
    while not publish() and searching.remaining and failures < tuning.COVER_FAILURES:
        before = cover.cost
        effort += 1
        for part in cover.open_parts:
            cover.search(part, effort, searching, enough=run.bound * (1 + run.options.gap / 100))
        failures = 0 if cover.cost < before else failures + 1

    def solve_parts() -> None:
        for part in (parts := cover.open_parts):
            if not publish() and run.remaining:
                entries = part.cover.matrix.nnz
                later = sum(other.cover.matrix.nnz for other in parts if other.cover.matrix.nnz > entries)
                part.solve(run.part(entries / (entries + later)), gap=run.options.gap / 2)

    def go_on_searching() -> None:
        while not publish() and run.remaining and cover.open_parts:
            cover.search(cover.open_parts[-1], 0, run)

    def solve_all() -> None:
        while not publish() and run.remaining and cover.open_parts:
            solve_parts()

    spread(lambda task: task(), (solve_all, go_on_searching)[: run.options.workers], run.options.workers)
    publish()
