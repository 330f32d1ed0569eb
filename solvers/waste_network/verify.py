"""An independent check of the open facilities and the flows, from the problem alone."""

import math
from dataclasses import replace

import numpy as np

from ..core.checks import ROOM, Checks
from ..core.language import tr
from ..core.result import Result
from .problem import ANY_SITE, NO_PLANT, Problem, Scenarios, Solution


def verify(problem: Problem | Scenarios, result: Result) -> list[str]:
    """Returns the statements checked, or raises `VerificationError`."""
    checks = Checks()
    if isinstance(problem, Problem):
        cost = _plan(checks, problem, result.solution)
    else:
        cost, base = math.inf, problem.problem
        for scenario in (scenario for scenario in result.solution if scenario.plan):
            own = _plan(
                checks, replace(base, landfills=replace(base.landfills, most=scenario.max_landfills)), scenario.plan
            )
            built = {base.plants.technologies.names[row] for row in scenario.plan.technologies if row != NO_PLANT}
            allowed = scenario.technology is None or built == ({scenario.technology} - {""})
            checks.that(allowed, tr("Each scenario builds the technology that it names, and no other"))
            stated = abs(own - scenario.objective) <= 1e-8 * own and scenario.bound <= own * (1 + 1e-8)
            checks.that(stated, tr("Each scenario's cost is as stated, and no less than its bound"))
            cost = min(cost, own)
    checks.objective(result, cost, cost)
    return checks.passed


def _plan(checks: Checks, problem: Problem, plan: Solution) -> float:
    stations, plants, landfills, table = (
        problem.stations,
        problem.plants,
        problem.landfills,
        problem.plants.technologies,
    )
    kinds, count, opened, built = problem.kinds, len(problem.waste), plan.open_places, plan.technologies != NO_PLANT
    shape = (count + len(problem.haul), len(kinds))
    checks.pairs(
        plan.origins, plan.places, shape, plan.amounts, tr("Each flow is a positive amount between two places")
    )
    hauled = plan.origins >= count
    onward = (kinds[plan.origins[hauled] - count] < kinds[plan.places[hauled]]).all()
    checks.that(onward, tr("Waste goes from sources to stations to plants to landfills, and never back"))
    checks.that(
        opened[plan.places].all() and opened[plan.origins[hauled] - count].all(), tr("Only open facilities are used")
    )
    where = problem.of_technology(table.site, plan.technologies)
    offered = (where == ANY_SITE) | (where == np.arange(plants.count))
    one_each = (built == opened[kinds == 1]).all() and offered[built].all() and built.sum() >= plants.fewest
    checks.that(one_each, tr("Each plant has one technology that is offered at its site"))
    sent, taken = (
        np.bincount(plan.origins, plan.amounts, count + len(kinds)),
        np.bincount(plan.places, plan.amounts, len(kinds)),
    )
    checks.that((np.abs(sent[:count] - problem.waste) <= ROOM * problem.waste).all(), tr("All waste is collected"))
    kept = problem.by_place(1, 1 - problem.of_technology(table.reduction, plan.technologies) / 100, 0)
    room = ROOM * (taken + problem.waste.mean())
    checks.that((np.abs(sent[count:] - kept * taken) <= room).all(), tr("The mass balances at every facility"))
    most = problem.by_place(
        stations.capacity, problem.of_technology(table.capacity, plan.technologies), landfills.maximum
    )
    checks.that((taken <= most + room).all(), tr("No facility is over its capacity"))
    if np.any(landfills.minimum):
        least = problem.by_place(0, 0, landfills.minimum) * opened
        checks.that((taken >= least - room).all(), tr("Each open landfill gets its minimum intake"))
    if (required := problem.by_place(stations.required, plants.required, landfills.required) > 0).any():
        checks.that(opened[required].all(), tr("Each required facility is open"))
    if landfills.most is not None:
        checks.that(opened[kinds == 2].sum() <= landfills.most, tr("No more landfills are open than allowed"))
    travel = np.vstack([problem.collection, problem.haul])[plan.origins, plan.places]
    checks.routes(travel, math.inf)
    fixed = problem.by_place(
        stations.fixed_cost, problem.of_technology(table.fixed_cost, plan.technologies), landfills.fixed_cost
    )
    per_tonne = problem.by_place(0, problem.of_technology(table.cost, plan.technologies), landfills.cost)
    rates = np.where(hauled, problem.haul_cost, problem.collection_cost)
    return float(fixed @ opened + per_tonne @ taken + (rates * travel) @ plan.amounts)
