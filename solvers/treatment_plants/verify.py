"""An independent check of the plants and who sends where, from the problem alone."""

import numpy as np

from ..core.checks import ROOM, Checks
from ..core.language import tr
from ..core.result import Result
from .problem import NO_TIER, Front, Problem, Solution, Tradeoffs


def verify(problem: Problem | Tradeoffs, result: Result) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    if isinstance(problem, Problem):
        cost = float(_plan(checks, problem, result.solution)[:3].sum())
    else:
        front: Front = result.solution
        values = np.array([_plan(checks, problem.problem, plan) for plan in front.plans])
        checks.that(
            np.allclose(values, front.values, rtol=1e-8, atol=0), tr("Each plan's costs and area are as stated")
        )
        steps = np.diff(values[:, [problem.x, problem.y]], axis=0)
        checks.that((steps * [1, -1] > 0).all(), tr("No plan is as good as another in both objectives"))
        cost = float(values[:, :3].sum(axis=1).min())
    checks.objective(result, cost, cost)
    return checks.passed


def _plan(checks: Checks, problem: Problem, plan: Solution) -> np.ndarray:
    """Its four objectives."""
    (sources, candidates), opened = problem.travel.shape, np.flatnonzero(plan.tiers != NO_TIER)
    checks.that(
        plan.sites.shape == (sources,) and np.isin(plan.sites, opened).all(), tr("Each source goes to one plant")
    )
    tiers = plan.tiers[opened]
    checks.that(problem.offered[opened, tiers].all(), tr("Each plant has one tier that is offered at its site"))
    if problem.required_sites.any():
        checks.that((plan.tiers != NO_TIER)[problem.required_sites].all(), tr("Each required site has a plant"))
    load = np.bincount(plan.sites, problem.flow, candidates)[opened]
    checks.that((load <= problem.tier_capacity[tiers] * (1 + ROOM)).all(), tr("No plant is over its capacity"))
    travel = problem.travel[np.arange(sources), plan.sites]
    checks.routes(travel, problem.max_travel)
    mass = np.bincount(plan.sites, problem.flow * problem.concentrations, candidates)[opened]
    transport = problem.transport_cost * (travel @ problem.flow if problem.per_flow else travel.sum())
    treatment = problem.treatment(load, mass).sum()
    return np.array([problem.tier_cost[tiers].sum(), treatment, transport, problem.areas[tiers].sum()])
