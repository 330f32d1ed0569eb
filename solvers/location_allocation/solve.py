"""`solve` opens sites and allocates demand by the method that the options name.

Start reading at `objective` and `relaxation` for the model, and at `branch_and_bound` for the search.
"""

import math
import threading
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.options import Options
from ..core.questions import Questions
from ..core.result import Result
from ..core.run import Listener, Run
from ..core.search.incumbent import Incumbent
from ..core.search.inquiry import answer
from ..core.travel_forms import Searched
from . import centre, coarse, infeasibility
from .branch_and_bound import minimise
from .covering.backup import cover_with_backup
from .covering.cover_all import cover_all, is_plain_cover
from .covering.cover_most import cover_most
from .covering.cover_share import cover_share
from .curve import Curve
from .evaluation import evaluator
from .instance import make_instance
from .market.milp import market_milp
from .market.most_share import most_share
from .milp import PairModel
from .objective import Method, Objective, to_nearest
from .problem import WHOLE_SHARE, Goal, Problem, Solution
from .questions.curve_search import trace
from .questions.regrets import SiteInquiry
from .relaxation import root_node
from .ties import least_travel
from .tuning import MOST_CERTIFIED_PAIRS
from .verify import verify


def _automatic(problem: Problem, incumbent: Incumbent[Solution]) -> None:
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        centre.shortest_longest_trip(problem, incumbent)
    elif problem.goal == Goal.MARKET_SHARE:
        most_share(problem, incumbent)
    elif problem.cover_share < WHOLE_SHARE:
        cover_share(problem, incumbent, _automatic, _full_milp)
    elif problem.goal == Goal.COVER_ALL and is_plain_cover(problem):
        cover_all(Objective.of(problem), incumbent)
    elif problem.goal == Goal.COVER_MOST and not problem.limits_loads and problem.max_changes is None:
        cover_most(Objective.of(problem), incumbent)
    elif problem.cover_times > 1:
        cover_with_backup(problem, incumbent, _automatic, _full_milp)
    else:
        start = coarse.warm_start(problem, incumbent) if problem.goal == Goal.LEAST_TRAVEL else None
        minimise(Objective.of(problem), incumbent, start=start)


def _full_milp(problem: Problem, incumbent: Incumbent[Solution]) -> None:
    if problem.goal == Goal.SHORTEST_LONGEST_TRIP:
        centre.by_full_models(problem, incumbent)
        return
    if problem.goal == Goal.MARKET_SHARE:
        market_milp(problem, incumbent)
        return
    run = incumbent.run
    instance = make_instance(Objective.of(problem))
    run.whole_numbers = instance.whole_numbers
    solved = PairModel(instance, root_node(instance), instance.pairs).with_cover_rules(problem).solve(incumbent, run)
    run.improve(bound=max(solved.bound, instance.constant))


METHODS = (_automatic, _full_milp)


def solve(
    problem: Problem | Questions | Curve,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """The best plan found, verified, with a bound on every plan.

    For `Questions` about a problem the result is an `Answered`, and for a `Curve` its solution is a tuple of `Point`.

    listener: hears of progress and warnings.
    initial: a plan to improve on, such as an earlier result's solution. One that breaks a rule is left with a warning.
    stop: once it is set, the best plan so far is returned.

    Raises `NoPlanError` where it is proven that there is no plan, and `OutOfTimeError` where none was found.
    """
    if isinstance(problem, Questions):
        return answer(SiteInquiry(problem.problem, solve), problem, options, listener, initial, stop)
    if isinstance(problem, Curve):
        run = Run(options or Options(), listener, maximises=problem.problem.maximises, stop=stop)
        with run.on_cluster("location_allocation"):
            return trace(problem, solve, run, initial and _checked(problem.problem, initial))
    run = Run(options or Options(), listener, maximises=problem.maximises, stop=stop)
    method = run.method(METHODS)
    initial = None if initial is None else _checked(problem, initial)
    order = coarse.spatial_order(problem)
    if order is not None:
        problem = coarse.reordered(problem, order)
        initial = initial and coarse.renumbered(initial, np.argsort(order))
    infeasibility.check(problem)
    result = _solved(problem, method, run, initial)
    verify(problem, result)
    return result if order is None else coarse.restored(result, order)


def _solved(problem: Problem, method: Method, run: Run, initial: Solution | None) -> Result[Solution]:
    objective = Objective.of(problem)
    evaluate = evaluator(objective)
    run.magnitude = objective.rounding_magnitude
    incumbent = Incumbent(run, evaluate, initial)
    can_open = problem.most_sites > 0 and not problem.barred_sites.all()
    if not problem.must_serve.any() or not can_open:
        incumbent.offer(to_nearest(problem, np.zeros(problem.site_count, bool)))
    if can_open:
        method(problem, incumbent)
    else:
        run.improve(bound=run.best)
    if incumbent.plan is None:
        raise infeasibility.blame_limits(problem) if run.bound == math.inf else run.no_plan_yet()
    plan, value = least_travel(problem, incumbent.plan, evaluate, run)
    result = run.result(replace(plan, travel=problem.trips.between(plan.demand, plan.sites)), value)
    if problem.point_count * problem.site_count > MOST_CERTIFIED_PAIRS or isinstance(problem.travel, Searched):
        return replace(result, certificate=None)
    return result


def _checked(problem: Problem, plan: Solution) -> Solution:
    flows = np.shape(plan.demand) == np.shape(plan.sites) == np.shape(plan.shares)
    fits = flows and np.shape(plan.open_sites) == (problem.site_count,) and (plan.shares > 0).all()
    if not (
        fits
        and np.isin(plan.demand, range(problem.point_count)).all()
        and np.isin(plan.sites, range(problem.site_count)).all()
        and len(np.unique(plan.demand * problem.site_count + plan.sites)) == len(plan.demand)
    ):
        raise InputError(
            tr("The initial plan is not one for {0:,} demand points and {1:,} candidates.", *problem.travel.shape)
        )
    return plan


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on tiny cases. The most common comes first."""
    ring = np.arange(7)
    travel = 1.0 + np.minimum((ring[:, None] - ring) % 7, (ring - ring[:, None]) % 7) ** 3
    solve(Problem(travel, opening_cost=3.3, max_travel=2), replace(options, gap=0))
    solve(Problem(travel, Goal.COVER_ALL, max_travel=2), options)
    solve(Problem(travel, load=1.0 + ring % 3, capacity=5.0, max_sites=3), options)
    solve(Problem(travel, load=1.0 + ring % 3, min_load=4.0), options)
    solve(Problem(travel, Goal.COVER_MOST, max_sites=3, max_travel=2, cover_times=2), options)
    solve(Problem(travel, Goal.MARKET_SHARE, max_sites=2, max_travel=9, competitor_travel=travel[:, :1]), options)
