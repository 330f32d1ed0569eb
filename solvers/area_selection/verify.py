"""An independent check of a selection and its bound. It shares no cost code with the methods."""

import numpy as np

from ..core.checks import Checks
from ..core.language import tr
from ..core.result import Result
from ..core.tolerances import RECOMPUTED, ROUNDING, VERIFIED_EXCESS
from .problem import Goal, Problem, Solution, SparseAmounts


def verify(problem: Problem, result: Result[Solution]) -> list[str]:
    """The statements that were checked. Raises `VerificationError` at the first that does not hold.

    A certificate has a multiplier for each feature, by the unit of its amount; then one for the budget; and then, where
    there is a boundary cost, a flow for each pair of neighbours.
    """
    checks = Checks()
    solution = result.solution
    selected = solution.selected
    checks.that(selected.dtype == bool and selected.shape == problem.cost.shape, tr("Each unit is taken whole or left"))
    if len(problem.locked_in) or len(problem.locked_out):
        is_kept = selected[problem.flags(problem.locked_in)].all()
        checks.that(is_kept and not selected[problem.flags(problem.locked_out)].any(), tr("Every lock is respected"))
    held = problem.held(selected)
    cost = float(problem.cost[selected].sum(dtype=float))
    boundary = problem.boundaries.outline(selected) if problem.boundaries else 0.0
    if problem.goal == Goal.LEAST_COST:
        checks.that(problem.is_met(held).all(), tr("Every target is met"))
        objective = cost
    else:
        checks.that(cost <= problem.budget * (1 + VERIFIED_EXCESS), tr("The cost is within the budget"))
        is_wanted = problem.targets > 0
        missing = 1 - held[is_wanted] / problem.targets[is_wanted]
        objective = float(np.broadcast_to(problem.weights, held.shape)[is_wanted] @ missing.clip(0))
    objective += problem.boundary_cost * boundary
    reported = np.append(solution.held, [solution.cost, solution.boundary])
    checks.that(
        np.allclose(reported, np.append(held, [cost, boundary]), rtol=RECOMPUTED, atol=0),
        tr("The amounts held, the cost and the outline are those of the selected units"),
    )
    patches = _count_patches(problem, solution, checks)
    if problem.connected:
        checks.that(patches <= 1, tr("The selection is one piece"))
    checks.objective(result, objective, max(objective, result.magnitude))
    if result.certificate:
        checks.certificate(result, *_lagrangian(problem, result.certificate.multipliers))
    return checks.passed


def _count_patches(problem: Problem, solution: Solution, checks: Checks) -> int:
    """By hooking each tree of units to its least neighbour, until no two trees touch."""
    selected = solution.selected
    pairs = problem.boundaries.pairs if problem.boundaries else np.zeros((0, 2), int)
    joined = pairs[selected[pairs].all(axis=1)]
    root = np.arange(len(selected))
    while len(joined):
        np.minimum.at(root, joined.max(axis=1), joined.min(axis=1))
        while (root[root] != root).any():
            root = root[root]
        joined = root[joined]
        joined = joined[joined[:, 0] != joined[:, 1]]
    roots = np.unique(root[selected])
    patches = solution.patches
    statement = tr("Each patch is connected, and touches no other")
    checks.that(patches.shape == selected.shape and ((patches > 0) == selected).all(), statement)
    checks.that((patches == patches[root]).all() and len(np.unique(patches[roots])) == len(roots), statement)
    return len(roots)


def _lagrangian(problem: Problem, multipliers: np.ndarray) -> tuple[float, float]:
    """The bound that these multipliers give, and the sum of the sizes of its terms.

    No free unit counts for more of a feature than the locked-in ones leave to be found.
    """
    count = len(problem.targets)
    is_in = problem.flags(problem.locked_in)
    is_free = ~is_in & ~problem.flags(problem.locked_out)
    needed = problem.least_held() if problem.goal == Goal.LEAST_COST else problem.targets
    missing = (needed - problem.held(is_in)).clip(0)
    prices = multipliers[:count].clip(0)
    if problem.goal == Goal.LEAST_COST:
        reduced = problem.cost.astype(float)
        constant = prices @ missing
    else:
        prices = np.minimum(prices, problem.weights / np.where(problem.targets > 0, problem.targets, 1))
        reduced = max(0.0, multipliers[count]) * problem.cost.astype(float)
        constant = prices @ missing - max(0.0, multipliers[count]) * problem.budget
    amounts = problem.amounts
    if isinstance(amounts, SparseAmounts):
        capped = np.minimum(amounts.values, missing[amounts.features])
        worth = np.bincount(amounts.units, prices[amounts.features] * capped, len(reduced)).astype(float)
    else:
        worth = np.zeros(len(reduced))
        for price, most, row in zip(prices, missing, amounts, strict=True):
            worth += price * np.minimum(row.astype(float), most)
    reduced -= worth * is_free
    if problem.boundary_cost and problem.boundaries:
        limits = problem.boundary_cost * problem.boundaries.shared
        flows = multipliers[count + 1 :].clip(-limits, limits)
        reduced += problem.boundary_cost * problem.boundaries.exposed
        reduced += np.bincount(problem.boundaries.pairs[:, 0], flows, len(reduced))
        reduced -= np.bincount(problem.boundaries.pairs[:, 1], flows, len(reduced))
    taken = reduced[is_in | (is_free & (reduced < 0))]
    size = prices @ problem.targets + abs(constant) + np.abs(taken).sum()
    return float(constant + taken.sum()), float(size * (1 + ROUNDING))
