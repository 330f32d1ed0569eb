"""Ranges of bounding boxes, and a bound for a whole range in constant time.

A *range* (`span`) is int64[8]: the first and last value that a site's top, bottom, left and right may take. Its sites
lie in its *outer box*, and cross the rows and columns of its *core*. For any threshold t, the score of n cells of
the outer box is at least

    n t + Σ_box min(0, score − t),

and summed-area tables give that sum for several t at once. A site h × w has at least 2 (h + w) edges.

A limit says Σ excess − allowance ≤ 0, so adding any positive multiple of that to the score keeps the bound valid, and
a positive bound on it alone proves that the range holds no site.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import inner_kernel, kernel, lean_kernel
from ..core.tolerances import NOISE
from .instance import Instance, Rules, Window
from .tuning import EXCESS_MULTIPLES, TABLE_LEVELS

TOP = 0
BOTTOM = 2
LEFT = 4
RIGHT = 6
"""Where each side's first value stands in a range. Its last value follows."""
SIDES = 8
LEVELS = len(TABLE_LEVELS)
LOWEST = LEVELS
SCORE_SHARE = LEVELS + 1
OFFSET = LEVELS + 2
"""The columns of `Tables.layers`, after the thresholds."""


class Tables(NamedTuple):
    """Summed-area tables over square blocks of a window. A layer is share × score + multiple × one limit's excess."""

    top: int
    left: int
    block: int
    """The side of a block, in cells."""
    cells: np.ndarray
    """(rows + 1, columns + 1): eligible cells."""
    sums: np.ndarray
    """(layers, rows + 1, columns + 1, levels)."""
    layers: np.ndarray
    """(layers, levels + 3): the thresholds, the lowest value, the share (1 or 0), and multiple × allowance."""


def whole_range(instance: Instance) -> np.ndarray:
    """The range of all the boxes that hold the included cells."""
    rows, columns = instance.score.shape
    span = np.array([0, rows - 1, 0, rows - 1, 0, columns - 1, 0, columns - 1], np.int64)
    if len(instance.include):
        span[[TOP + 1, LEFT + 1]] = instance.include.min(axis=0)
        span[[BOTTOM, RIGHT]] = instance.include.max(axis=0)
    return span


def outer_window(span: np.ndarray) -> Window:
    """The outer box."""
    return slice(int(span[TOP]), int(span[BOTTOM + 1]) + 1), slice(int(span[LEFT]), int(span[RIGHT + 1]) + 1)


def outer_area(span: np.ndarray) -> int:
    """The number of cells in the outer box."""
    return int((span[BOTTOM + 1] - span[TOP] + 1) * (span[RIGHT + 1] - span[LEFT] + 1))


def sides_of(cells: np.ndarray) -> np.ndarray:
    """The top, bottom, left and right of a site."""
    return np.column_stack([cells.min(axis=0), cells.max(axis=0)]).ravel()


def in_range(spans: np.ndarray, cells: np.ndarray) -> bool:
    """Whether a site's box is in a range, or in one of several."""
    sides = sides_of(cells)
    return bool(((spans[..., 0:SIDES:2] <= sides) & (sides <= spans[..., 1:SIDES:2])).all(axis=-1).any())


@lean_kernel
def widest_side(span: np.ndarray) -> int:
    """The side that is least decided."""
    side = TOP
    for other in (LEFT, BOTTOM, RIGHT):
        if span[other + 1] - span[other] > span[side + 1] - span[side]:
            side = other
    return side


@kernel
def tighten(span: np.ndarray, rules: Rules, reach: int) -> int:
    """Drop boxes that are too small, or whose height + width is over `reach`. Returns the fewest edges, or 0: empty."""
    height = max(1, span[BOTTOM] - span[TOP + 1] + 1)
    width = max(1, span[RIGHT] - span[LEFT + 1] + 1)
    tallest = min(rules.max_height, span[BOTTOM + 1] - span[TOP] + 1, reach - width)
    widest = min(rules.max_width, span[RIGHT + 1] - span[LEFT] + 1, reach - height)
    if tallest < 1 or widest < 1:
        return 0
    if height * widest < rules.min_size:
        height = -(-rules.min_size // widest)
    if width * tallest < rules.min_size:
        width = -(-rules.min_size // tallest)
    if height > 1:
        width = max(width, rules.min_bridge)
    for start, shortest, longest in ((TOP, height, tallest), (LEFT, width, widest)):
        end = start + 2
        span[end] = max(span[end], span[start] + shortest - 1)
        span[start + 1] = min(span[start + 1], span[end + 1] - shortest + 1)
        span[end + 1] = min(span[end + 1], span[start + 1] + longest - 1)
        span[start] = max(span[start], span[end] - longest + 1)
        if shortest > longest or span[start] > span[start + 1] or span[end] > span[end + 1]:
            return 0
    edges = max(2 * (height + width), rules.min_edges)
    return edges if edges <= 2 * reach else 0


def build_tables(instance: Instance, span: np.ndarray, block: int, cutoff: float) -> Tables:
    """The tables of a range's outer box, with thresholds that suit sites below `cutoff`."""
    rows, columns = outer_window(span)
    shape = (-((rows.start - rows.stop) // block) + 1, -((columns.start - columns.stop) // block) + 1)
    count = 1 + len(instance.excess) * (len(EXCESS_MULTIPLES) + 1)
    sums = np.zeros((count, *shape, LEVELS))
    tables = Tables(rows.start, columns.start, block, np.zeros(shape), sums, np.zeros((count, OFFSET + 1)))
    rules = instance.rules
    wanted = cutoff - rules.compactness * rules.min_edges
    _fill(tables, instance.score, instance.excess, instance.allowance, rows.stop, columns.stop, rules, wanted)
    return tables


@kernel
def _fill(
    tables: Tables,
    score: np.ndarray,
    excess: np.ndarray,
    allowance: np.ndarray,
    end_row: int,
    end_column: int,
    rules: Rules,
    wanted: float,
) -> None:
    """A better site's scores sum to less than `wanted`."""
    block = tables.block
    cells = tables.cells
    spread = 0.0
    for layer in range(len(tables.sums)):
        limit, step = divmod(layer - 1, len(EXCESS_MULTIPLES) + 1)
        share = 1.0 if layer == 0 or step else 0.0
        multiple = spread * EXCESS_MULTIPLES[step - 1] if step else 1.0
        lowest = np.inf
        for row in range(tables.top, end_row):
            for column in range(tables.left, end_column):
                value = score[row, column]
                if layer and value < np.inf:
                    value = share * value + multiple * excess[limit, row, column]
                lowest = min(lowest, value)
        if lowest == np.inf:
            return
        facts = tables.layers[layer]
        facts[LOWEST] = lowest
        facts[SCORE_SHARE] = share
        facts[OFFSET] = multiple * allowance[limit] if layer else 0.0
        total = share * wanted + facts[OFFSET]
        needed = max(lowest, total / (rules.min_size if total >= 0 else rules.max_size))
        spread = spread if layer else needed - lowest
        nearest_zero = 0
        for level in range(LEVELS):
            facts[level] = lowest + TABLE_LEVELS[level] * (needed - lowest)
            if abs(facts[level]) < abs(facts[nearest_zero]):
                nearest_zero = level
        if rules.min_size < rules.max_size and lowest < 0:  # Where the size is free, 0 is the best threshold.
            facts[nearest_zero] = 0.0
        highest = facts[LEVELS - 1]
        sums = tables.sums[layer]
        for row in range(tables.top, end_row):
            down = (row - tables.top) // block + 1
            for across in range(1, cells.shape[1]):
                first = tables.left + (across - 1) * block
                eligible = 0
                for column in range(first, min(first + block, end_column)):
                    value = score[row, column]
                    eligible += value < np.inf
                    if layer and value < np.inf:
                        value = share * value + multiple * excess[limit, row, column]
                    if value < highest:
                        for level in range(LEVELS):
                            sums[down, across, level] += min(0.0, value - facts[level])
                cells[down, across] += 0 if layer else eligible
        for down in range(1, cells.shape[0]):
            for across in range(1, cells.shape[1]):
                for level in range(LEVELS):
                    sums[down, across, level] += sums[down, across - 1, level]
            for across in range(1, cells.shape[1]):
                for level in range(LEVELS):
                    sums[down, across, level] += sums[down - 1, across, level]
    for down in range(1, cells.shape[0]):
        running = 0.0
        for across in range(1, cells.shape[1]):
            running += cells[down, across]
            cells[down, across] = cells[down - 1, across] + running


@lean_kernel
def _least_score(tables: Tables, span: np.ndarray, rules: Rules, enough: float) -> float:
    """A bound on the score of any site in the range. The work stops once it reaches `enough`."""
    top = span[TOP] - tables.top
    bottom = span[BOTTOM + 1] - tables.top
    left = span[LEFT] - tables.left
    right = span[RIGHT + 1] - tables.left
    if tables.block > 1:
        top //= tables.block
        bottom //= tables.block
        left //= tables.block
        right //= tables.block
    bottom += 1
    right += 1
    cells = tables.cells
    sums = tables.sums
    count = cells[bottom, right] - cells[top, right] - cells[bottom, left] + cells[top, left]
    if count < rules.min_size:
        return np.inf
    fewest = float(rules.min_size)
    most = min(float(rules.max_size), count)
    best = -np.inf
    for layer in range(len(sums)):
        bound = min(fewest * tables.layers[layer, LOWEST], most * tables.layers[layer, LOWEST])
        for level in range(LEVELS):
            threshold = tables.layers[layer, level]
            whole = sums[layer, bottom, right, level]
            inside = whole - sums[layer, top, right, level] - sums[layer, bottom, left, level]
            # The last term outweighs the rounding in a difference of large sums, which are negative.
            inside += sums[layer, top, left, level] + NOISE * whole
            bound = max(bound, min(fewest * threshold, most * threshold) + inside)
        bound -= tables.layers[layer, OFFSET]
        if tables.layers[layer, SCORE_SHARE]:
            best = max(best, bound)
        elif bound > 0:
            return np.inf
        if best >= enough:
            break
    return best


@inner_kernel
def range_bound(tables: Tables, span: np.ndarray, rules: Rules, cutoff: float) -> float:
    """Shrink a range to the boxes that could hold a site below `cutoff`, and bound those."""
    reach = rules.max_size + 1
    score = -np.inf
    extent = -1
    while True:
        edges = tighten(span, rules, reach)
        if edges == 0:
            return np.inf
        before = extent
        extent = span[BOTTOM + 1] - span[TOP] + span[RIGHT + 1] - span[LEFT]
        if extent != before:
            score = _least_score(tables, span, rules, cutoff - rules.compactness * edges)
        bound = score + rules.compactness * edges
        if extent == before or bound >= cutoff or 2 * rules.compactness * reach <= cutoff - score:
            return bound
        reach = math.floor((cutoff - score) / (2 * rules.compactness))
