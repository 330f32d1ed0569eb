"""An independent check of the plants and who sends where, from the problem alone."""

import math

import numpy as np

from ..core.checks import Checks
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import RECOMPUTED, VERIFIED_EXCESS
from .problem import ANY_SITE, NO_SITE, NO_TIER, Front, Objective, Problem, Solution, Tradeoffs


def verify(problem: Problem | Tradeoffs, result: Result) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    if isinstance(problem, Problem):
        values = _plan(checks, problem, result.solution)[None]
    else:
        values = _front(checks, problem, result.solution)
    cost = float(values[:, : Objective.AREA].sum(axis=1).min())
    checks.objective(result, cost, cost)
    return checks.passed


def _front(checks: Checks, question: Tradeoffs, front: Front) -> np.ndarray:
    """(plans, 4): their objectives."""
    values = np.array([_plan(checks, question.problem, plan) for plan in front.plans])
    as_stated = tr("Each plan's costs and area are as stated")
    checks.that(np.allclose(values, front.values, rtol=RECOMPUTED, atol=0), as_stated)
    steps = np.diff(values[:, [question.x, question.y]], axis=0)
    checks.that((steps * [1, -1] > 0).all(), tr("No plan is as good as another in both objectives"))
    for row in front.payoff:
        own = _plan(checks, question.problem, row.plan)
        checks.that(np.allclose(own, row.values, rtol=RECOMPUTED, atol=0), as_stated)
        others = [*values[:, row.minimised], *(other.values[row.minimised] for other in front.payoff)]
        is_least = max(own[row.minimised], row.bound) <= min(others) * (1 + RECOMPUTED)
        checks.that(is_least, tr("Each row of the payoff table has the least of its objective among all plans found"))
    return values


def _plan(checks: Checks, problem: Problem, plan: Solution) -> np.ndarray:
    """Its four objectives."""
    sources, candidates = problem.travel.shape
    opened = np.flatnonzero(plan.tiers != NO_TIER)
    senders = np.arange(sources if problem.flow.any() or np.any(plan.sites != NO_SITE) else 0)
    one_each = plan.sites.shape == (sources,) and np.isin(plan.sites[senders], opened).all()
    checks.that(one_each, tr("Each source goes to one plant"))
    tiers = plan.tiers[opened]
    offered_at = np.full(len(problem.tier_cost), problem.tier_site)[tiers]
    offered = (offered_at == ANY_SITE) | (offered_at == opened)
    checks.that(offered.all(), tr("Each plant has one tier that is offered at its site"))
    required = np.flatnonzero(np.full(candidates, problem.required))
    if len(required):
        checks.that(np.isin(required, opened).all(), tr("Each required site has a plant"))
    problem.rules.verify(plan.tiers != NO_TIER, checks)
    travel = problem.travel[senders, plan.sites[senders]]
    checks.routes(travel, problem.max_travel)

    concentration = np.full(sources, problem.concentration, float)
    treatment = 0.0
    for site, tier in zip(opened, tiers, strict=True):
        flows = problem.flow[plan.sites == site]
        load = math.fsum(flows)
        checks.that(load <= problem.tier_capacity[tier] * (1 + VERIFIED_EXCESS), tr("No plant is over its capacity"))
        if load > 0:
            mean = np.average(concentration[plan.sites == site], weights=flows)
            treatment += problem.cost_factor * load**problem.volume_exponent * mean**problem.concentration_exponent
    transport = problem.transport_cost * (travel @ problem.flow[senders] if problem.per_flow else travel.sum())
    area = np.full(len(problem.tier_cost), problem.tier_area)[tiers].sum()
    return np.array([problem.tier_cost[tiers].sum(), treatment, transport, area])
