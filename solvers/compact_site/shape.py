"""Kernels that measure a set of cells, and the small types that all kernels share.

A `state` is an int8 picture of a part of the grid, with a frame one cell wide around the cells that matter.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel

OUT, IN, FREE = 0, 1, 2
STEPS = ((-1, 0), (1, 0), (0, -1), (0, 1))


class Rules(NamedTuple):
    """Rules that the user did not give have values that never bind."""

    min_size: int
    max_size: int
    compactness: float
    max_height: int
    max_width: int
    max_corners: int
    min_bridge: int
    whole: bool
    """Every site's objective is a whole number."""


class Record(NamedTuple):
    """One kernel call's link to the other threads, and its best site. All but `cells` hold one value."""

    cutoff: np.ndarray
    stop: np.ndarray
    value: np.ndarray
    size: np.ndarray
    cells: np.ndarray


@kernel
def fewest_edges(size: int) -> int:
    return 2 * math.ceil(2 * math.sqrt(size))


@kernel
def cutoff_below(value: float, rules: Rules) -> float:
    """A site is really better than `value` only if it is below this, so ties are never searched."""
    rounding = 2e-10 * abs(value)
    return value - max(rounding, 1 - 1e-6 - 10 * rounding if rules.whole else 0.0)


@kernel
def keep(record: Record, rules: Rules, value: float, state: np.ndarray, origin: int, columns: int) -> None:
    """Record the chosen cells as a site. `origin` is where `state[0, 0]` lies in the flattened grid.

    Two threads may write the cutoff at once and the higher value may stay. That only prunes less.
    """
    size = 0
    for row in range(state.shape[0]):
        for column in range(state.shape[1]):
            if state[row, column] == IN:
                record.cells[size] = origin + row * columns + column
                size += 1
    record.value[0], record.size[0] = value, size
    record.cutoff[0] = min(record.cutoff[0], cutoff_below(value, rules))


@kernel
def sure_corners(state: np.ndarray) -> int:
    """Chosen cells that are corners however the free cells are decided."""
    corners = 0
    for row in range(1, state.shape[0] - 1):
        for column in range(1, state.shape[1] - 1):
            corners += state[row, column] == IN and state[row - 1, column] == OUT and state[row, column - 1] == OUT
    return corners


@kernel
def sure_neck(state: np.ndarray, min_bridge: int) -> tuple[int, int, int]:
    """A bridge that is too narrow however the free cells are decided: upper row, first and last column. Row 0: none."""
    for row in range(1, state.shape[0] - 2):
        first, used = 0, False
        for column in range(state.shape[1]):
            if state[row, column] != OUT and state[row + 1, column] != OUT:
                used |= state[row, column] == IN and state[row + 1, column] == IN
                continue
            if used and first > 0 and column - first < min_bridge:
                return row, first, column - 1
            first, used = column + 1, False
    return 0, 0, 0


@kernel
def label_pieces(state: np.ndarray) -> tuple[np.ndarray, int]:
    """Number from 1 the connected pieces of the cells that are not out."""
    labels = np.zeros(state.shape, np.int32)
    flat, cells, width = labels.reshape(-1), state.reshape(-1), state.shape[1]
    front = np.empty(state.size, np.int32)
    count = 0
    for start in range(state.size):
        if cells[start] == OUT or flat[start]:
            continue
        count += 1
        flat[start], front[0], waiting = count, start, 1
        while waiting:
            waiting -= 1
            cell = front[waiting]
            for other in (cell - width, cell - 1, cell + 1, cell + width):
                if cells[other] != OUT and not flat[other]:
                    flat[other], front[waiting] = count, other
                    waiting += 1
    return labels, count


@kernel
def objective(state: np.ndarray, score: np.ndarray, compactness: float) -> float:
    total, runs = 0.0, 0
    for row in range(1, state.shape[0] - 1):
        for column in range(1, state.shape[1] - 1):
            if state[row, column] == IN:
                total += score[row, column]
                runs += (state[row - 1, column] != IN) + (state[row, column - 1] != IN)
    return total + 2 * compactness * runs


@kernel
def is_site(state: np.ndarray, excess: np.ndarray, rules: Rules) -> bool:
    """Whether a state with no free cell keeps every rule."""
    size, top, bottom, left, right = 0, state.shape[0], 0, state.shape[1], 0
    sums = np.zeros(len(excess))
    for row in range(state.shape[0]):
        for column in range(state.shape[1]):
            if state[row, column] == IN:
                size += 1
                top, bottom, left, right = min(top, row), row, min(left, column), max(right, column)
                for limit in range(len(excess)):
                    sums[limit] += excess[limit, row, column]
    for total in sums:
        if total > 0:
            return False
    return (
        rules.min_size <= size <= rules.max_size
        and bottom - top < rules.max_height
        and right - left < rules.max_width
        and sure_corners(state) <= rules.max_corners
        and sure_neck(state, rules.min_bridge)[0] == 0
        and label_pieces(state)[1] == 1
    )


@kernel
def framed(
    score: np.ndarray, excess: np.ndarray, top: int, bottom: int, left: int, right: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Copies of the score and excess in a window (ends included) with a frame, and its state: eligible is free."""
    shape = (bottom - top + 3, right - left + 3)
    own_score, own_excess = np.full(shape, np.inf), np.zeros((len(excess), shape[0], shape[1]))
    state = np.zeros(shape, np.int8)
    for row in range(1, shape[0] - 1):
        for column in range(1, shape[1] - 1):
            value = score[top + row - 1, left + column - 1]
            if value < np.inf:
                own_score[row, column], state[row, column] = value, FREE
                for limit in range(len(excess)):
                    own_excess[limit, row, column] = excess[limit, top + row - 1, left + column - 1]
    return own_score, own_excess, state
