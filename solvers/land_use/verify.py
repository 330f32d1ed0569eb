"""An independent check of the shares, the centres and the first bound, from the problem's data alone."""

from collections.abc import Sequence

import numpy as np

from ..core.checks import Checks
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import VERIFIED_EXCESS
from .problem import FOOD, NO_LIMIT, NO_REGION, Problem, Scenario, Scenarios, Solution

CELLS_PER_CHUNK = 20_000
"""The bound is summed over so many at a time, to keep the memory small."""


def verify(problem: Problem | Scenarios, result: Result) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`.

    The multipliers of a certificate are the prices of the commodities, and then those of the limits.
    """
    checks = Checks()
    if isinstance(problem, Scenarios):
        _check_scenarios(checks, problem, result)
    else:
        _check_plan(checks, problem, result)
    return checks.passed


def _check_scenarios(checks: Checks, scenarios: Scenarios, result: Result[Sequence[Scenario]]) -> None:
    rows = result.solution
    checks.that([row.factor for row in rows] == list(scenarios.factors), tr("There is a scenario for each factor"))
    for row in rows:
        _check_plan(checks, scenarios.under(row.factor), row.result)
    best = max(row.result.objective for row in rows)
    checks.objective(result, best, max(abs(best), result.magnitude), maximised=True)


def _check_plan(checks: Checks, problem: Problem, result: Result[Solution]) -> None:
    plan = result.solution
    cell_count, use_count = problem.use_yield.shape
    statement = tr("Each share gives a part of a cell to one use")
    checks.pairs(plan.cells, plan.uses, (cell_count, use_count + 1), plan.shares, statement)
    is_within = np.bincount(plan.cells, plan.shares) <= 1 + VERIFIED_EXCESS
    checks.that(is_within.all(), tr("No cell's shares sum to more than 1"))

    is_food = plan.uses == FOOD
    cells = plan.cells[~is_food]
    uses = plan.uses[~is_food].astype(int) - 1
    made = plan.shares[~is_food] * problem.use_yield[cells, uses]
    margins = made * problem.use_margin[cells, uses]
    checks.that(np.isfinite(margins).all(), tr("No use is placed where it has no data"))
    _check_centres(checks, problem, plan.centres, problem.region[cells], uses, made)
    if len(problem.uses.maximum):
        limit = problem.uses.limit[uses]
        totals = np.bincount(limit[limit != NO_LIMIT], made[limit != NO_LIMIT], len(problem.uses.maximum))
        checks.that((totals <= problem.uses.maximum * (1 + VERIFIED_EXCESS)).all(), tr("No limit is exceeded"))

    farmed = plan.cells[is_food]
    food = (plan.shares[is_food] * problem.food_yield[farmed].T).T
    food_costs = food * problem.food_cost[farmed]
    grown = np.bincount(problem.commodity[farmed].ravel(), food.ravel(), problem.demand.commodities)
    worth = float(problem.demand.price @ _sales(problem, grown))
    centre_costs = float((plan.centres @ problem.uses.centre_cost).sum())
    value = worth - food_costs.sum() + margins.sum() - centre_costs
    terms = worth + np.abs(food_costs).sum() + np.abs(margins).sum() + centre_costs
    checks.objective(result, float(value), float(terms), maximised=True)
    if result.certificate:
        multipliers = result.certificate.multipliers
        bound = _bound_without_centres(problem, multipliers) if (multipliers >= 0).all() else np.inf
        checks.certificate(result, bound, max(float(terms), abs(result.certificate.bound)), maximised=True)


def _check_centres(
    checks: Checks, problem: Problem, centres: np.ndarray, regions: np.ndarray, uses: np.ndarray, made: np.ndarray
) -> None:
    """The last three arrays have an entry for each share that is not food."""
    threshold = problem.uses.threshold
    if np.isnan(threshold).all():
        return
    served = ~np.isnan(threshold[uses])
    regions = regions[served]
    uses = uses[served]
    has_centre = (regions != NO_REGION).all() and centres[regions, uses].all()
    checks.that(has_centre, tr("Each use that needs a centre has one in the cell's own region"))
    throughput = np.bincount(regions * len(threshold) + uses, made[served], centres.size).reshape(centres.shape)
    is_enough = throughput >= threshold * (1 - VERIFIED_EXCESS)
    checks.that(is_enough[centres].all(), tr("Each centre gets at least its threshold"))


def _sales(problem: Problem, grown: np.ndarray) -> np.ndarray:
    """(steps,): what each step of demand buys of these quantities, the dearest first."""
    demand = problem.demand
    left = grown.astype(float).tolist()
    sales = np.zeros(len(demand.price))
    for step in np.argsort(-demand.price).tolist():
        commodity = int(demand.commodity[step])
        sales[step] = min(left[commodity], demand.quantity[step])
        left[commodity] -= sales[step]
    return sales


def _bound_without_centres(problem: Problem, multipliers: np.ndarray) -> float:
    """The buyers' surplus, the limits' worth, and what each cell earns at best if centres are free and of any size."""
    demand = problem.demand
    prices = multipliers[: demand.commodities]
    limit_prices = multipliers[demand.commodities :]
    all_grown = np.bincount(problem.commodity.ravel(), problem.food_yield.ravel(), demand.commodities)
    total = float((demand.price - prices[demand.commodity]).clip(0) @ _sales(problem, all_grown))
    total += float(limit_prices @ problem.uses.maximum)
    charges = np.append(limit_prices, 0.0)[problem.uses.limit]  # `NO_LIMIT` indexes the 0.
    needs_centre = ~np.isnan(problem.uses.threshold)
    for first in range(0, len(problem.region), CELLS_PER_CHUNK):
        own = slice(first, first + CELLS_PER_CHUNK)
        food = (prices[problem.commodity[own]] - problem.food_cost[own]) * problem.food_yield[own]
        best = food.reshape(len(food), -1).sum(axis=1).clip(0)
        others = (problem.use_margin[own] - charges) * problem.use_yield[own]
        others[np.ix_(problem.region[own] == NO_REGION, needs_centre)] = 0
        for earnings in others.T:
            np.fmax(best, earnings, out=best)
        total += float(best.sum())
    return total
