"""Which cells are too near one another to be in different sites.

Distances run from edge to edge, with the larger of the cell sizes at the two sites, as `verify` has them.
"""

import numpy as np
from scipy import ndimage, spatial

from ..core.tolerances import ROUNDING
from .problem import Problem

AROUND = np.argwhere(np.ones((3, 3))) - 1
"""The steps to a cell and to its eight neighbours. From a set grown by these, centre to centre is edge to edge."""


def surroundings(problem: Problem, cells: np.ndarray, cell_size: np.ndarray | None = None) -> np.ndarray:
    """(cells, 2): these cells and all that are too near them, with cells of this size or else that of the first."""
    if problem.min_separation == 0:
        return cells
    size = problem.cell_size(cells[0]) if cell_size is None else cell_size
    reach = np.ceil(np.minimum(problem.min_separation / size, max(problem.eligible.shape))).astype(int) + 1
    first = np.maximum(cells.min(axis=0) - reach, 0)
    end = np.minimum(cells.max(axis=0) + reach + 1, problem.eligible.shape)
    taken = np.zeros(end - first, bool)
    taken[tuple((cells - first).T)] = True
    grown = ndimage.binary_dilation(taken, np.ones((3, 3), bool))
    return np.argwhere(ndimage.distance_transform_edt(~grown, sampling=size) < _least_distance(problem)) + first


def nearest_clash(problem: Problem, one: np.ndarray, other: np.ndarray) -> np.ndarray | None:
    """(2, 2): a cell of each site, which are the same or too near. None where the sites may stand together."""
    apart = np.maximum(one.min(axis=0) - other.max(axis=0), other.min(axis=0) - one.max(axis=0))
    if (apart > 0).any() and np.hypot(*(np.maximum(apart - 1, 0) * _smallest_cell(problem))) >= problem.min_separation:
        return None
    width = problem.eligible.shape[1]
    shared = np.intersect1d(one @ (width, 1), other @ (width, 1))
    if len(shared):
        return np.array([divmod(shared[len(shared) // 2], width)] * 2)
    if problem.min_separation == 0:
        return None
    size = np.maximum(problem.cell_size(one[0]), problem.cell_size(other[0]))
    grown = (one[:, None] + AROUND).reshape(-1, 2)
    distances, nearest = spatial.KDTree(grown * size).query(other * size)
    closest = np.argmin(distances)
    if distances[closest] >= _least_distance(problem):
        return None
    return np.array([one[nearest[closest] // len(AROUND)], other[closest]])


def exclusive_cells(problem: Problem, clash: np.ndarray) -> np.ndarray:
    """(cells, 2): cells of which every two are too near, and so belong to one site at most. Both of `clash` are."""
    if problem.min_separation == 0:
        return clash[:1]
    size = _largest_cell(problem)
    near = surroundings(problem, clash[:1], size)
    in_disc = np.hypot(*((near - clash.mean(axis=0)) * size).T) < _least_distance(problem) / 2
    near_second = np.hypot(*(np.maximum(np.abs(near - clash[1]) - 1, 0) * size).T) < _least_distance(problem)
    return np.unique(np.concatenate([clash, near[in_disc & near_second]]), axis=0)


def _largest_cell(problem: Problem) -> np.ndarray:
    return problem.cell_metres.max(axis=(0, 1))


def _smallest_cell(problem: Problem) -> np.ndarray:
    return problem.cell_metres.min(axis=(0, 1))


def _least_distance(problem: Problem) -> float:
    return problem.min_separation * (1 - ROUNDING)
