"""Sets of bounding boxes, and a bound for a whole set in constant time.

A *range* is int64[8]: the first and last value that a site's top, bottom, left and right may take. Its sites lie in
its outer box. For any threshold t, the score of n cells of that box is at least n t + Σ min(0, score − t) over the
box, and summed-area tables give that sum for several t at once. A site h × w has at least 2 (h + w) edges.

A limit says Σ excess ≤ 0, so adding any positive multiple of the excess to the score keeps the bound valid, and a
positive bound on the excess alone proves that the range holds no site.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from .shape import Rules, fewest_edges

TOP, BOTTOM, LEFT, RIGHT = 0, 2, 4, 6
LEVELS = (0.5, 0.8, 1.0, 1.25, 1.6, 2.2, 3.5, 8.0)
"""Thresholds, from a layer's lowest value (0) through the mean that a better site needs (1)."""
MULTIPLES = (0.25, 1.0, 4.0)
"""Of the excess, whose spread is 1, in units of the score's spread."""


class Tables(NamedTuple):
    """Summed-area tables over square blocks of a window. A layer is share × score + multiple × one excess."""

    top: int
    left: int
    block: int
    cells: np.ndarray
    """(rows + 1, columns + 1): eligible cells."""
    sums: np.ndarray
    """(layers, rows + 1, columns + 1, levels)."""
    thresholds: np.ndarray
    """(layers, levels)."""
    lowest: np.ndarray
    """(layers,)."""
    share: np.ndarray
    """(layers,): 1 or 0."""


@kernel
def outer_box(span: np.ndarray) -> tuple[int, int, int, int]:
    return span[TOP], span[BOTTOM + 1], span[LEFT], span[RIGHT + 1]


@kernel
def widest_side(span: np.ndarray) -> tuple[int, int]:
    """The side that is least decided, and how many more values than one it can take."""
    side = TOP
    for other in (LEFT, BOTTOM, RIGHT):
        if span[other + 1] - span[other] > span[side + 1] - span[side]:
            side = other
    return side, span[side + 1] - span[side]


@kernel
def _fit_axis(span: np.ndarray, start: int, shortest: int, longest: int) -> bool:
    end = start + 2
    span[end] = max(span[end], span[start] + shortest - 1)
    span[start + 1] = min(span[start + 1], span[end + 1] - shortest + 1)
    span[end + 1] = min(span[end + 1], span[start + 1] + longest - 1)
    span[start] = max(span[start], span[end] - longest + 1)
    return shortest <= longest and span[start] <= span[start + 1] and span[end] <= span[end + 1]


@kernel
def tighten(span: np.ndarray, rules: Rules, reach: int) -> int:
    """Drop boxes that are too small, or whose height + width is over `reach`. Returns the fewest edges, or 0: empty."""
    height, width = max(1, span[BOTTOM] - span[TOP + 1] + 1), max(1, span[RIGHT] - span[LEFT + 1] + 1)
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
    if not (_fit_axis(span, TOP, height, tallest) and _fit_axis(span, LEFT, width, widest)):
        return 0
    edges = max(2 * (height + width), fewest_edges(rules.min_size))
    return edges if edges <= 2 * reach else 0


@kernel
def _fill_layer(tables: Tables, layer: int, values: np.ndarray, rules: Rules, room: float) -> None:
    """`values` is the window, infinite where not eligible; a better site's values sum to less than `room`."""
    lowest = values.min()
    needed = max(lowest, room / (rules.min_size if room >= 0 else rules.max_size))
    tables.lowest[layer] = lowest
    thresholds, sums, block = tables.thresholds[layer], tables.sums[layer], tables.block
    for level in range(len(LEVELS)):
        thresholds[level] = lowest + LEVELS[level] * (needed - lowest)
    if rules.min_size < rules.max_size and lowest < 0:
        thresholds[np.abs(thresholds).argmin()] = 0.0
    highest = thresholds.max()
    for row in range(values.shape[0]):
        line = sums[row // block + 1]
        for group in range(1, len(line)):
            for column in range((group - 1) * block, min(group * block, values.shape[1])):
                value = values[row, column]
                if value < highest:
                    for level in range(len(LEVELS)):
                        line[group, level] += min(0.0, value - thresholds[level])
    _accumulate(sums)


@kernel
def _accumulate(sums: np.ndarray) -> None:
    running = np.empty(sums.shape[2])
    for row in range(1, sums.shape[0]):
        running[:] = 0.0
        for column in range(1, sums.shape[1]):
            for level in range(sums.shape[2]):
                running[level] += sums[row, column, level]
                sums[row, column, level] = sums[row - 1, column, level] + running[level]


@kernel
def _count_cells(window: np.ndarray, block: int) -> np.ndarray:
    cells = np.zeros((-(-window.shape[0] // block) + 1, -(-window.shape[1] // block) + 1, 1))
    for row in range(window.shape[0]):
        for group in range(1, cells.shape[1]):
            count = 0
            for column in range((group - 1) * block, min(group * block, window.shape[1])):
                count += window[row, column] < np.inf
            cells[row // block + 1, group, 0] += count
    _accumulate(cells)
    return cells.reshape(cells.shape[:2])


@kernel
def build_tables(
    score: np.ndarray, excess: np.ndarray, span: np.ndarray, block: int, rules: Rules, cutoff: float
) -> Tables:
    top, bottom, left, right = outer_box(span)
    window = score[top : bottom + 1, left : right + 1]
    cells = _count_cells(window, block)
    layers = 1 + len(excess) * (len(MULTIPLES) + 1)
    sums = np.zeros((layers, cells.shape[0], cells.shape[1], len(LEVELS)))
    tables = Tables(top, left, block, cells, sums, np.zeros((layers, len(LEVELS))), np.zeros(layers), np.ones(layers))
    if cells[-1, -1] == 0:
        return tables
    room = cutoff - rules.compactness * fewest_edges(rules.min_size)
    _fill_layer(tables, 0, window, rules, room)
    spread = 4 * (tables.thresholds[0].max() - tables.lowest[0]) / LEVELS[-1]
    mixed = np.empty(window.shape if len(excess) else (0, 0))
    for layer in range(1, layers):
        limit, step = divmod(layer - 1, len(MULTIPLES) + 1)
        share, multiple = (0.0, 1.0) if step == 0 else (1.0, spread * MULTIPLES[step - 1])
        for row in range(window.shape[0]):
            for column in range(window.shape[1]):
                value = window[row, column]
                extra = multiple * excess[limit, top + row, left + column]
                mixed[row, column] = share * value + extra if value < np.inf else np.inf
        tables.share[layer] = share
        _fill_layer(tables, layer, mixed[:, :], rules, share * room)
    return tables


@kernel
def least_score(tables: Tables, span: np.ndarray, rules: Rules, enough: float) -> float:
    """A lower bound on the score of any site in the range; the work stops once it reaches `enough`."""
    top, bottom = span[TOP] - tables.top, span[BOTTOM + 1] - tables.top
    left, right = span[LEFT] - tables.left, span[RIGHT + 1] - tables.left
    if tables.block > 1:
        top, bottom, left, right = (
            top // tables.block,
            bottom // tables.block,
            left // tables.block,
            right // tables.block,
        )
    bottom, right = bottom + 1, right + 1
    cells, sums = tables.cells, tables.sums
    count = cells[bottom, right] - cells[top, right] - cells[bottom, left] + cells[top, left]
    if count < rules.min_size:
        return np.inf
    fewest, most = float(rules.min_size), min(float(rules.max_size), count)
    best = -np.inf
    for layer in range(len(sums)):
        bound = min(fewest * tables.lowest[layer], most * tables.lowest[layer])
        for level in range(len(LEVELS)):
            threshold, whole = tables.thresholds[layer, level], sums[layer, bottom, right, level]
            inside = whole - sums[layer, top, right, level] - sums[layer, bottom, left, level]
            # The last term outweighs the rounding in a difference of large sums, which are negative.
            inside += sums[layer, top, left, level] + 1e-13 * whole
            bound = max(bound, min(fewest * threshold, most * threshold) + inside)
        if tables.share[layer]:
            best = max(best, bound)
        elif bound > 0:
            return np.inf
        if best >= enough:
            break
    return best


@kernel
def range_bound(tables: Tables, span: np.ndarray, rules: Rules, cutoff: float) -> float:
    """Shrink a range to the boxes that could hold a site below `cutoff`, and bound those."""
    reach = rules.max_size + 1
    edges = tighten(span, rules, reach)
    while edges:
        score = least_score(tables, span, rules, cutoff - rules.compactness * edges)
        bound = score + rules.compactness * edges
        if bound >= cutoff or 2 * rules.compactness * reach <= cutoff - score:
            return bound
        reach = math.floor((cutoff - score) / (2 * rules.compactness))
        before = outer_box(span)
        edges = tighten(span, rules, reach)
        if edges and outer_box(span) == before:
            return score + rules.compactness * edges
    return np.inf
