"""Several sites within reach, beside the rules that the covering methods do not know.

Without limits on loads, a MIP solver gets the cover. With them, each of the two rules is dropped in turn for a bound,
and the sites of the cover are given their loads for a plan. The full MILP has the time that is left.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.search.incumbent import Incumbent
from .. import tuning
from ..instance import make_instance
from ..milp import CoverModel
from ..objective import Method, Objective, backed_up, to_nearest
from ..problem import Goal, Problem, Solution
from ..relaxation import root_node


def cover_with_backup(problem: Problem, incumbent: Incumbent[Solution], automatic: Method, full_milp: Method) -> None:
    """Leaves the best plan in the incumbent, and the bound in its run. That is infinite where no plan exists."""
    run = incumbent.run
    incumbent.offer(to_nearest(problem, problem.current_sites & ~problem.barred_sites))
    if not problem.limits_loads:
        instance = make_instance(Objective.of(problem))
        run.whole_numbers = instance.whole_numbers
        model = CoverModel(instance, root_node(instance), problem.cover_times)
        run.improve(bound=max(instance.constant, model.solve(incumbent, run, partial(to_nearest, problem)).bound))
        return

    def solved(other: Problem, is_relaxation: bool) -> Solution | None:
        part = run.until_proven(tuning.BACKUP_STAGE_SHARE, gap=max(run.options.gap, tuning.BACKUP_STAGE_GAP))
        part.magnitude = run.magnitude
        found = Incumbent(part, Objective.of(other).evaluate)
        automatic(other, found)
        if is_relaxation:
            run.improve(bound=part.bound)
        return found.plan

    cover = solved(replace(problem, capacity=math.inf, min_load=0.0), is_relaxation=True)
    if cover is not None and cover.open_sites.any():
        incumbent.offer(cover)
        incumbent.offer(_where_backed_up(problem, solved(_with_sites(problem, cover.open_sites), is_relaxation=False)))
    if not run.finished and run.bound < math.inf:
        incumbent.offer(_where_backed_up(problem, solved(replace(problem, cover_times=1), is_relaxation=True)))
    if not run.finished and run.bound < math.inf:
        full_milp(problem, incumbent)


def _with_sites(problem: Problem, opened: np.ndarray) -> Problem:
    """The loads of the points that these sites back up. To cover all, more sites may open."""
    is_covered = backed_up(problem, opened)
    return replace(
        problem,
        weight=problem.weights * is_covered,
        load=problem.loads,
        demand_max_travel=np.where(is_covered, problem.travel_limits, 0),
        cover_times=1,
        required=opened,
        barred=problem.barred if problem.goal == Goal.COVER_ALL else ~opened,
        max_sites=problem.most_sites,
        max_new_sites=None,
        max_changes=None,
    )


def _where_backed_up(problem: Problem, plan: Solution | None) -> Solution | None:
    if plan is None:
        return None
    kept = backed_up(problem, plan.open_sites)[plan.demand]
    return Solution(plan.open_sites, plan.demand[kept], plan.sites[kept], plan.shares[kept])
