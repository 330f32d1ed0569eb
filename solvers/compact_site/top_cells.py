"""Liu and Kao's method: depth-first growth from each top cell, on threads that share the best site.

A site's top cell is its first in reading order. From there the site grows by one adjacent cell at a time, and a cell
that has been tried stays out of the later branches, so each site is met once. A branch is cut when the cells so far,
with the cheapest cells still within reach and the fewest edges that their box allows, cannot beat the incumbent; when
the same estimate breaks a limit; or when the width, height, corners or a bridge are past saving.
"""

import itertools
import math

import numpy as np

from ..core.kernel import kernel
from ..core.parallel.threads import spread
from ..core.run import Run
from .search import Incumbent, Search
from .shape import FREE, IN, OUT, Record, Rules, fewest_edges, framed, is_site, keep, sure_corners, sure_neck
from .starts import Starts

BATCH = 16


def find_site(search: Search, run: Run) -> np.ndarray | None:
    incumbent = Incumbent(search, run)
    tops, batches = np.flatnonzero(search.score < math.inf), itertools.count(0, BATCH)

    def work(_: int) -> bool:
        while (first := next(batches)) < len(tops):
            record = incumbent.blank_record()
            done = _search_tops(search.score, search.excess, search.rules, record, tops[first : first + BATCH])
            incumbent.take(record)
            if not done:
                return False
        return True

    with incumbent.until_finished():
        Starts(search, incumbent, run.options.seed).run_first()  # The paper's "best guess".
        if all(spread(work, range(run.options.workers), run.options.workers)):
            incumbent.raise_bound(math.inf)
    return incumbent.cells


@kernel
def _search_tops(score: np.ndarray, excess: np.ndarray, rules: Rules, record: Record, tops: np.ndarray) -> bool:
    """Returns False where it was stopped."""
    rows, columns = score.shape
    for top in tops:
        row, column = divmod(top, columns)
        reach = min(rules.max_size, rules.max_width) - 1
        left, right = max(0, column - reach), min(columns - 1, column + reach)
        bottom = min(rows, row + min(rules.max_size, rules.max_height)) - 1
        own_score, own_excess, state = framed(score, excess, row, bottom, left, right)
        start = column - left + 1
        for down in range(1, state.shape[0]):
            for across in range(state.shape[1]):
                if down - 1 + abs(across - start) >= rules.max_size or (down == 1 and across < start):
                    state[down, across] = OUT
        _grow_from(start, own_score, own_excess, state, rules, record, (row - 1) * columns + left - 1, columns)
        if record.stop[0]:
            return False
    return True


@kernel
def _by_value(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The free cells, lowest value first."""
    free = np.flatnonzero(cells == FREE)
    return free[np.argsort(values[free])]


@kernel
def _estimate(values: np.ndarray, order: np.ndarray, cells: np.ndarray, size: int, rules: Rules) -> float:
    """The least that the free cells can add to a site that has `size` cells so far."""
    total = 0.0
    for cell in order:
        if size >= rules.max_size or (size >= rules.min_size and values[cell] >= 0):
            break
        if cells[cell] == FREE:
            total, size = total + values[cell], size + 1
    return total if size >= rules.min_size else np.inf


@kernel
def _grow_from(
    start: int,
    picture: np.ndarray,
    layers: np.ndarray,
    state: np.ndarray,
    rules: Rules,
    record: Record,
    origin: int,
    columns: int,
) -> None:
    """The pool holds every cell that has been adjacent to the site; each level tries those after its own cell."""
    cells, score, width = state.reshape(-1), picture.reshape(-1), state.shape[1]
    excess = layers.reshape(len(layers), cells.size)
    order = _by_value(score, cells)
    excess_order = [_by_value(excess[limit], cells) for limit in range(len(excess))]
    pool, pooled = np.empty(4 * rules.max_size + 1, np.int64), np.zeros(cells.size, np.bool_)
    pool[0], pooled[width + start] = width + start, True
    # By the number of cells chosen: the next pool entry to try, the pool's length, edges, bottom, left and right.
    levels, totals = np.zeros((rules.max_size + 1, 6), np.int64), np.zeros((rules.max_size + 1, 1 + len(excess)))
    levels[0, 1], levels[0, 4], levels[0, 5] = 1, start, start
    first, size, least_edges = np.zeros(rules.max_size + 1, np.int64), 0, fewest_edges(rules.min_size)
    while not record.stop[0]:
        if levels[size, 0] == levels[size, 1]:
            if size == 0:
                return
            for entry in range(first[size], levels[size, 1]):
                cells[pool[entry]] = FREE
                pooled[pool[entry]] = entry < levels[size - 1, 1]
            size -= 1
            cells[pool[levels[size, 0] - 1]] = OUT
            continue
        cell = pool[levels[size, 0]]
        levels[size, 0] += 1
        cells[cell] = IN
        row, column = divmod(cell, width)
        bottom, left, right = max(levels[size, 3], row), min(levels[size, 4], column), max(levels[size, 5], column)
        totals[size + 1, 0] = totals[size, 0] + score[cell]
        edge_cost = rules.compactness * max(least_edges, 2 * (bottom + right - left + 1))
        bound = totals[size + 1, 0] + edge_cost + _estimate(score, order, cells, size + 1, rules)
        alive = bound < record.cutoff[0] and right - left < rules.max_width
        for limit in range(len(excess) if alive else 0):
            totals[size + 1, 1 + limit] = totals[size, 1 + limit] + excess[limit, cell]
            rest = _estimate(excess[limit], excess_order[limit], cells, size + 1, rules)
            alive &= totals[size + 1, 1 + limit] + rest <= 1e-12
        if alive and (rules.max_corners < rules.max_size or rules.min_bridge > 1):
            box = state[: bottom + 2, left - 1 : right + 2]
            alive = sure_corners(box) <= rules.max_corners and sure_neck(box, rules.min_bridge)[0] == 0
        if not alive:
            cells[cell] = OUT
            continue
        edges, length = levels[size, 2] + 4, levels[size, 1]
        for other in (cell + 1, cell + width, cell - 1, cell - width):
            edges -= 2 * (cells[other] == IN)
            if cells[other] == FREE and not pooled[other] and size + 1 < rules.max_size:
                pool[length], pooled[other], length = other, True, length + 1
        size += 1
        first[size] = levels[size - 1, 0] if size < rules.max_size else length
        levels[size, 0], levels[size, 1], levels[size, 2] = first[size], length, edges
        levels[size, 3], levels[size, 4], levels[size, 5] = bottom, left, right
        value = totals[size, 0] + rules.compactness * edges
        if size >= rules.min_size and value < record.cutoff[0]:
            choice = (state == IN).view(np.int8)
            if is_site(choice, layers, rules):
                keep(record, rules, value, choice, origin, columns)
