"""`solve` finds the cheapest plan, or the trade-offs, by the method that the options name."""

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
from ..core.search.inquiry import answer
from . import branch_and_bound, infeasibility, paper_heuristic, paper_outer_approximation
from .front import Tracer
from .inquiry import PlantInquiry
from .instance import AREA, Instance, make_instance
from .polish import polished, with_dry_sources_near
from .problem import NO_SITE, NO_TIER, Problem, Solution, Tradeoffs
from .verify import verify

METHODS = (branch_and_bound.solve, paper_outer_approximation.solve, paper_heuristic.solve)


def solve(
    question: Problem | Tradeoffs | Questions,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """The verified result: a `Solution`, or for trade-offs a `Front`, whose cheapest plan is held against all plans.

    For `Questions` about a problem it is an `Answered`, with today's plan, the regrets and the limits that bind.

    listener: hears of progress and warnings.
    initial: a plan to improve on. One that breaks a rule is left with a warning.
    stop: once it is set, the best plan so far is returned.

    Raises `NoPlanError` where it is proven that there is no plan, and `OutOfTimeError` where none was found.
    """
    if isinstance(question, Questions):
        inquiry = PlantInquiry(question.problem, question.problem.rules, solve, verify)
        return answer(inquiry, question, options, listener, initial, stop)
    problem = question if isinstance(question, Problem) else question.problem
    run = Run(options or Options(), listener, stop=stop)
    method = run.method(METHODS)
    instance = make_instance(problem)
    infeasibility.check(problem, instance)
    if isinstance(question, Problem) and not problem.flow.any():
        empty = _without_flow(instance, run)
        verify(question, empty)
        return empty
    if instance.sites > 1 and not problem.tier_cost.any() and problem.rules.free.any():
        run.warn(tr("The tiers cost nothing to build, so a plant opens wherever it saves any transport or treatment."))
    result: Result
    if isinstance(question, Problem):
        result = run.result(_cheapest(problem, instance, run, initial), run.best)
    else:
        with run.on_cluster("treatment_plants"):
            first = run.part(1 / question.points)
            front = Tracer(question, instance, method, run).trace(_cheapest(problem, instance, first, initial))
        front = replace(front, plans=tuple(with_dry_sources_near(problem, instance, plan) for plan in front.plans))
        run.improve(bound=first.bound)
        result = run.result(front, float(front.values[:, :AREA].sum(axis=1).min()))
    verify(question, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    flow = np.array([2.0, 3, 5])
    problem = Problem(np.array([[1.0, 2], [3, 1], [2, 2.5]]), flow, np.array([5.0]), np.array([10.0]), flow)
    plan = solve(problem, options).solution
    if METHODS[options.method] is not paper_outer_approximation.solve:
        branch_and_bound.warm_up(make_instance(problem), plan)


def _cheapest(problem: Problem, instance: Instance, run: Run, initial: Solution | None) -> Solution:
    incumbent = instance.incumbent(run, initial and _checked(problem, initial))
    run.method(METHODS)(instance, incumbent)
    if incumbent.plan is None:
        raise infeasibility.blame_packing(problem) if run.bound == math.inf else run.no_plan_yet()
    if run.method(METHODS) is branch_and_bound.solve:
        incumbent.offer(polished(instance, incumbent.plan))
    return with_dry_sources_near(problem, instance, incumbent.plan)


def _without_flow(instance: Instance, run: Run) -> Result[Solution]:
    """Nothing is sent, and only the required sites get a plant, and those of today that may not close."""
    cheapest = np.where(instance.offered, instance.build[:-1], math.inf).argmin(axis=1)
    tiers = np.where(instance.today & instance.offered.any(axis=1), cheapest, NO_TIER)
    plan = Solution(np.full(len(instance.flow), NO_SITE), instance.without_idle(tiers, np.ones(instance.sites, bool)))
    cost = float(instance.build[plan.tiers].sum())
    run.improve(best=cost, bound=cost)
    return run.result(plan, cost)


def _checked(problem: Problem, plan: Solution) -> Solution:
    sources, sites = problem.travel.shape
    if not (
        (np.shape(plan.sites), np.shape(plan.tiers)) == ((sources,), (sites,))
        and np.isin(plan.sites, range(sites)).all()
        and np.isin(plan.tiers, range(NO_TIER, len(problem.tier_cost))).all()
    ):
        raise InputError(tr("The initial plan is not one for {0:,} sources and {1:,} candidates.", sources, sites))
    return Solution(np.asarray(plan.sites, int), np.asarray(plan.tiers, int))
