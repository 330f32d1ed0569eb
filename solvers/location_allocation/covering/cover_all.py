"""Covering all demand, where no capacity binds and one number limits the sites: their count, or else their cost."""

import math
from collections.abc import Callable

import numpy as np

from ...core.parallel.threads import spread
from ...core.run import Run, are_whole
from ...core.search.incumbent import Incumbent
from ...core.tolerances import LIMIT_SLACK
from .. import tuning
from ..neighbours import nearest_sites
from ..objective import Objective, to_nearest
from ..problem import Problem, Solution
from .part import Part
from .set_cover import SetCover, reach_within


def is_plain_cover(problem: Problem) -> bool:
    """Whether `cover_all` suits the problem."""
    counts_and_costs = problem.opening_costs.any() and problem.most_sites < problem.site_count
    return not counts_and_costs and not problem.limits_loads and problem.max_changes is None


def cover_all(objective: Objective, incumbent: Incumbent[Solution]) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run. That is infinite where no plan exists."""
    problem = objective.problem
    run = incumbent.run
    cost = objective.site_cost
    run.whole_numbers = are_whole(cost)
    allowed = LIMIT_SLACK * (problem.budget if problem.opening_costs.any() else problem.most_sites)
    everything = np.full(problem.point_count, problem.site_count)
    neighbours = nearest_sites(problem, problem.max_travel, everything, run.options.workers)
    reach = reach_within(neighbours, problem.max_travel, problem.site_count)
    cover = SetCover(reach, cost, problem.required_sites, np.random.default_rng(run.options.seed), problem.cover_times)
    del neighbours, reach

    def publish() -> bool:
        """Returns whether nothing is left to do."""
        if cover.cost < run.best:
            incumbent.offer(to_nearest(problem, cover.opened))
        run.improve(bound=cover.bound if cover.bound <= allowed else math.inf)
        return run.proven or run.bound == math.inf

    def is_over() -> bool:
        return publish() or not run.remaining or not cover.open_parts

    def is_nearly_fixed() -> bool:
        return all(part.is_nearly_fixed for part in cover.open_parts)

    def search() -> None:
        cover.search(enough=run.bound * (1 + run.options.gap / 100))

    def keep_searching() -> None:
        while not is_over():
            search()

    def prove() -> None:
        """Cuts, and then a MIP solver. A lone thread also searches: by turns, and then until that seems spent."""
        is_alone = run.options.workers == 1
        while not is_over() and not is_nearly_fixed() and cover.tighten(run):
            while is_alone and cover.search_work < cover.bound_work and not is_over():
                search()
        searching = run.part(tuning.COVER_SEARCH_SHARE)
        patience = tuning.COVER_PATIENCE * sum(part.cover.matrix.nnz for part in cover.open_parts)
        last_gain = cover.search_work
        if is_nearly_fixed():
            patience = last_gain = 0
        while is_alone and searching.remaining and cover.search_work < 2 * last_gain + patience and not is_over():
            before = cover.cost
            search()
            last_gain = cover.search_work if cover.cost < before else last_gain
        while not is_over():
            _solve_parts(cover.open_parts, run, is_over)

    cover.first_pass(run, publish)
    spread(lambda task: task(), (prove, keep_searching)[: run.options.workers], run.options.workers)
    publish()


def _solve_parts(parts: list[Part], run: Run, is_over: Callable[[], bool]) -> None:
    """By a MIP solver, with the time shared by their sizes."""
    sizes = [part.cover.matrix.nnz for part in parts]
    for place, part in enumerate(parts):
        if not is_over():
            part.solve(run.until_proven(sizes[place] / sum(sizes[place:])), gap=run.options.gap / 2)
