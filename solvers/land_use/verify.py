"""An independent check of the shares and centres, from the problem alone."""

import numpy as np

from ..core.checks import ROOM, Checks
from ..core.language import tr
from ..core.result import Result
from .problem import FOOD, NO_LIMIT, NO_REGION, Problem, Solution


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks, plan, uses, (cells, count) = Checks(), result.solution, problem.uses, problem.use_yield.shape
    checks.pairs(
        plan.cells, plan.uses, (cells, count + 1), plan.shares, tr("Each share gives a part of a cell to one use")
    )
    checks.that((np.bincount(plan.cells, plan.shares) <= 1 + ROOM).all(), tr("No cell's shares sum to more than 1"))
    food, products = plan.uses == FOOD, problem.products(plan)
    cell, use, made = plan.cells[~food], plan.uses[~food] - 1, products[~food]
    margins = made * problem.use_margin[cell, use].astype(float)
    checks.that(np.isfinite(margins).all(), tr("No use is placed where it has no data"))
    if uses.need_centres.any():
        served, region = uses.need_centres[use], problem.region[cell]
        at_home = (region[served] != NO_REGION).all() and plan.centres[region[served], use[served]].all()
        checks.that(at_home, tr("Each use that needs a centre has one in the cell's own region"))
        through = np.bincount(region[served] * count + use[served], made[served], plan.centres.size)
        enough = through.reshape(plan.centres.shape) >= uses.threshold * (1 - ROOM)
        checks.that(enough[plan.centres].all(), tr("Each centre gets at least its threshold"))
    if len(uses.maximum):
        limited = uses.limit[use] != NO_LIMIT
        totals = np.bincount(uses.limit[use[limited]], made[limited], len(uses.maximum))
        checks.that((totals <= uses.maximum * (1 + ROOM)).all(), tr("No limit is exceeded"))
    grown = np.bincount(problem.commodity[plan.cells[food]], products[food], problem.demand.commodities)
    worth = 0.0
    for commodity, quantity in enumerate(grown):
        prices, widths = problem.demand.curve(commodity)
        worth += prices @ np.clip(quantity - (np.cumsum(widths) - widths), 0, widths)
    costs, centres = products[food] * problem.food_cost[plan.cells[food]], (plan.centres @ uses.centre_cost).sum()
    value, size = worth - costs.sum() + margins.sum() - centres, worth + np.abs(costs).sum() + np.abs(margins).sum()
    checks.objective(result, float(value), float(size + centres), maximised=True)
    return checks.passed
