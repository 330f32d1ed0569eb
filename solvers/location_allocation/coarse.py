"""For very many demand points: put neighbours side by side, and solve a merged problem first.

The merged problem proves nothing about the real one. It gives a plan, and multipliers that are nearly the best, with
which the real problem's own bound needs short lists and few steps.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..core.result import Result
from ..core.search.incumbent import Incumbent
from ..core.travel_forms import StraightLines
from . import tuning
from .branch_and_bound import WarmStart, minimise
from .objective import Objective, to_nearest
from .problem import Goal, Problem, Solution


def spatial_order(problem: Problem) -> np.ndarray | None:
    """An order of the demand points in which each half, quarter and so on is compact. None where none is needed."""
    positions = problem.trips.positions
    if positions is None or problem.point_count < tuning.MANY_POINTS or problem.goal == Goal.MARKET_SHARE:
        return None
    return np.asarray(cKDTree(positions, leafsize=2).indices)


def reordered(problem: Problem, order: np.ndarray) -> Problem:
    """With its demand points in this order."""
    positions = np.asarray(problem.trips.positions)[order]
    travel = problem.trips.starting_from(positions)
    ids = [problem.demand_ids[point] if problem.demand_ids else str(point + 1) for point in order.tolist()]
    own = {name: getattr(problem, name) for name in ("weight", "load", "demand_max_travel", "unserved_cost")}
    arrays = {name: np.asarray(values)[order] for name, values in own.items() if np.ndim(values)}
    return replace(problem, travel=travel, demand_ids=ids, **arrays)


def renumbered(plan: Solution, numbers: np.ndarray) -> Solution:
    """With point i called `numbers[i]`, and the flows in the order of the points."""
    demand = numbers[plan.demand]
    flows = np.argsort(demand, kind="stable")
    travel = plan.travel[flows] if len(plan.travel) else plan.travel
    return Solution(plan.open_sites, demand[flows], plan.sites[flows], plan.shares[flows], travel)


def restored(result: Result[Solution], order: np.ndarray) -> Result[Solution]:
    """The result of a `reordered` problem, as that of the original."""
    certificate = result.certificate
    if certificate is not None:
        multipliers = certificate.multipliers.copy()
        multipliers[order] = certificate.multipliers[: len(order)]
        certificate = replace(certificate, multipliers=multipliers)
    return replace(result, solution=renumbered(result.solution, order), certificate=certificate)


def merged(problem: Problem) -> tuple[Problem, np.ndarray] | None:
    """The problem on cells, and each point's cell, where merging helps. The points are in `spatial_order`."""
    positions = problem.trips.positions
    wanted = tuning.CELLS_PER_SITE * (
        problem.most_sites if problem.most_sites < problem.site_count else np.sqrt(problem.site_count)
    )
    count = 2 ** round(np.log2(max(wanted, tuning.FEWEST_CELLS)))
    differs = problem.limits_loads or np.ndim(problem.demand_max_travel) or np.ndim(problem.unserved_cost)
    if positions is None or differs or problem.point_count < max(2 * count, tuning.MANY_POINTS):
        return None
    cells = np.arange(problem.point_count) * count // problem.point_count
    travel = problem.trips.starting_from(_centres(problem, positions, cells))
    return replace(problem, travel=travel, weight=np.bincount(cells, problem.weights), load=None, demand_ids=()), cells


def warm_start(problem: Problem, incumbent: Incumbent[Solution]) -> WarmStart | None:
    """For the least travel. Offers the merged problem's plan."""
    if (merging := merged(problem)) is None:
        return None
    coarse, cells = merging
    count = coarse.point_count
    objective = Objective.of(coarse)
    gap = max(tuning.COARSE_SHARE_OF_GAP * incumbent.run.options.gap, tuning.LEAST_COARSE_GAP)
    found = Incumbent(incumbent.run.part(tuning.COARSE_SHARE_OF_TIME, gap=gap), objective.evaluate)
    start = minimise(objective, found, tuning.COARSE_NODES)
    if found.plan is None or start is None:
        return None
    incumbent.offer(to_nearest(problem, found.plan.open_sites))
    per_weight = start.multipliers[:count] / np.where(coarse.weights > 0, coarse.weights, 1)
    return WarmStart(
        np.append(problem.weights * per_weight[cells], start.multipliers[count:]), start.list_lengths[cells]
    )


def _centres(problem: Problem, positions: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Each cell's centre of weight or, where travel is not straight, its point nearest to that."""
    weights = problem.weights + tuning.LEAST_SIZE * (problem.weights.mean() or 1)
    centres = np.column_stack(
        [np.bincount(cells, weights * axis) / np.bincount(cells, weights) for axis in positions.T]
    )
    if isinstance(problem.travel, StraightLines):
        return centres / np.linalg.norm(centres, axis=1, keepdims=True) if centres.shape[1] == 3 else centres
    by_nearness = np.lexsort((np.linalg.norm(positions - centres[cells], axis=1), cells))
    return np.asarray(positions[by_nearness[np.searchsorted(cells, np.arange(len(centres)))]])
