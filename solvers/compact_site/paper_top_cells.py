"""Liu and Kao's method: depth-first growth from each top cell, on threads or computers that share the best site.

A site's top cell is its first in reading order. From there the site grows by one adjacent cell at a time, and a cell
that has been tried stays out of the later branches, so each site is met once. The paper's estimate (its equation 3) is

    Σ score of the cells so far + Σ score of the cheapest cells still within reach + compactness × fewest edges.

A branch is cut when that cannot beat the incumbent; when the same estimate of a limit's excess is over its allowance;
or when the width, height, corners or a bridge are past saving.

The paper gives each computer a fixed range of top cells. Here ranges are halved and handed out as threads fall idle,
lowest estimate first. So the load is even, and the least estimate of the open ranges is a bound at every moment.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import inner_kernel, kernel, wide
from ..core.search.tree import Outcome, Visit, branch_and_bound
from ..core.tolerances import NOISE
from . import tuning
from .heuristics import Heuristics
from .instance import Instance, Patch, Rules, Window
from .regions import least_sum
from .search import Link, Search
from .shape import FREE, IN, OUT, Box, cutoff_below, sure_corners, sure_neck

NEXT = 0
POOLED = 1
FIRST = 2
EDGES = 3
BOTTOM = 4
LEFT = 5
RIGHT = 6
"""The columns of `levels`, by the number of cells chosen: the next entry of the pool to try, the pool's length, the
first entry that this level tried, and the site's edges and sides."""


class Turn(NamedTuple):
    """What a task leaves."""

    searched: int
    """How many of its top cells it finished."""
    cutoff: float
    """No site from those is below this."""
    site: np.ndarray | None
    """The best site that it found."""


def find_site(search: Search) -> None:
    """Leaves the best site with the search's incumbent, and the bound with its run."""
    instance = search.instance
    run = search.run
    Heuristics(search).run_first()  # The paper's "best guess".
    if run.finished:
        return
    held = run.executor.hold(instance)
    is_remote = run.executor.task_seconds > 0
    most_tops = tuning.TOPS_A_REMOTE_TASK if is_remote else tuning.TOPS_A_TASK
    budget = int((run.executor.task_seconds or tuning.TOPS_TURN_SECONDS) * tuning.BRANCHES_A_SECOND)

    def halves(tops: np.ndarray) -> list[tuple[float, np.ndarray]]:
        if len(tops) > 1:
            tops = tops[np.argsort(tops[:, np.argmax(np.ptp(tops, axis=0))], kind="stable")]
        return [(_estimate_range(instance, half), half) for half in np.array_split(tops, 2) if len(half)]

    def process(tops: np.ndarray, visit: Visit) -> Outcome[np.ndarray]:
        if visit.bound >= search.cutoff:
            return Outcome(visit.bound)
        if len(tops) > most_tops:
            return Outcome(math.inf, halves(tops))
        turn = run.executor.call(search_tops, (held, search.link, tops, budget), lambda: run.finished)
        if turn is None:
            return Outcome(math.inf, [(visit.bound, tops)])
        search.offer(turn.site)
        return Outcome(min(turn.cutoff, search.cutoff), halves(tops[turn.searched :]))

    branch_and_bound(
        _possible_tops(instance),
        process,
        search.incumbent,
        bound=instance.floor,
        contains=lambda tops, cells: bool((tops == cells[0]).all(axis=1).any()),
        threads=search.tree_threads,
    )


def _possible_tops(instance: Instance) -> np.ndarray:
    """(tops, 2): the eligible cells from which every included cell is within reach."""
    tops = np.argwhere(instance.score < math.inf).astype(np.int32)
    for row, column in instance.include.tolist():
        is_before = (tops[:, 0] < row) | ((tops[:, 0] == row) & (tops[:, 1] <= column))
        tops = tops[is_before & (np.abs(tops - (row, column)).sum(axis=1) < instance.rules.max_size)]
    return tops


def _reach(instance: Instance, tops: np.ndarray) -> Window:
    """The window that holds every site from these top cells."""
    rules = instance.rules
    top, left = tops.min(axis=0).tolist()
    bottom, right = tops.max(axis=0).tolist()
    sideways = min(rules.max_size, rules.max_width)
    rows = slice(top, bottom + min(rules.max_size, rules.max_height))
    return rows, slice(max(0, left + 1 - sideways), right + sideways)


def _estimate_range(instance: Instance, tops: np.ndarray) -> float:
    """The paper's estimate before any cell is chosen."""
    rules = instance.rules
    total = least_sum(instance.score[_reach(instance, tops)], rules)
    return min(total + rules.compactness * rules.min_edges, instance.ceiling)


def search_tops(instance: Instance, link: Link, tops: np.ndarray, budget: int) -> Turn:
    """Search top cells in turn, until so many branches have been tried. The first is finished unless it is stopped."""
    link = link.here()
    rules = instance.rules
    patch = Patch(instance, _reach(instance, tops))
    # The score and each excess are layers. A last one counts the included cells that a site must gather.
    layers = np.concatenate(
        [patch.score[None], patch.excess, np.zeros((min(1, len(instance.include)), patch.score.size))]
    )
    allowance = np.append(math.inf, instance.allowance)
    if len(instance.include):
        layers[-1, patch.flat(instance.include)] = -1.0
        allowance = np.append(allowance, -len(instance.include))
    eligible = np.flatnonzero(patch.score < math.inf)
    by_value = np.ascontiguousarray(eligible[np.argsort(layers[:, eligible], axis=1, kind="stable")])
    site = np.empty(rules.max_size, np.int64)
    searched, found = _search_tops(
        patch.flat(tops).astype(np.int64),
        layers,
        allowance,
        by_value,
        patch.width,
        rules,
        link.cutoff,
        link.stop,
        budget,
        np.zeros((3, patch.score.size), np.int8),
        np.empty_like(by_value),
        np.empty(4 * rules.max_size + 1, np.int64),
        np.zeros((rules.max_size + 1, RIGHT + 1), np.int64),
        np.zeros((rules.max_size + 1, len(layers))),
        site,
    )
    return Turn(searched, float(link.cutoff[0]), patch.cells(site[:found]) if found else None)


@inner_kernel
def _keeps_shape(state: np.ndarray, box: Box, rules: Rules) -> bool:
    if rules.max_corners < rules.max_size and sure_corners(state, box) > rules.max_corners:
        return False
    return rules.min_bridge == 1 or sure_neck(state, box, rules.min_bridge)[1] == 0


@kernel
def _search_tops(  # A depth-first search without recursion.
    tops: np.ndarray,
    layers: np.ndarray,
    allowance: np.ndarray,
    by_value: np.ndarray,
    width: int,
    rules: Rules,
    cutoff: np.ndarray,
    stop: np.ndarray,
    budget: int,
    states: np.ndarray,
    in_reach: np.ndarray,
    pool: np.ndarray,
    levels: np.ndarray,
    totals: np.ndarray,
    site: np.ndarray,
) -> tuple[int, int]:
    """Returns how many top cells were finished, and the size of the site found (or 0).

    `by_value` lists the eligible cells by their value in each layer. The pool holds every cell that has been adjacent
    to the site, and each level tries those after its own cell.
    """
    state = states[0]
    is_pooled = states[1]
    chosen = states[2]
    found = 0
    for searched in range(len(tops)):
        if budget <= 0 and searched:
            return searched, found
        top_row, top_column = divmod(tops[searched], width)
        reachable = 0
        for layer in range(len(layers)):
            reachable = 0
            for cell in by_value[layer]:
                row, column = divmod(cell, width)
                near = row - top_row + abs(column - top_column) < rules.max_size and row - top_row < rules.max_height
                state[cell] = FREE if near and cell >= tops[searched] else OUT
                is_pooled[cell] = False
                in_reach[layer, reachable] = cell
                reachable += state[cell] == FREE
        pool[0] = tops[searched]
        is_pooled[pool[0]] = True
        levels[0, NEXT] = 0
        levels[0, POOLED] = 1
        levels[0, LEFT] = levels[0, RIGHT] = top_column
        size = 0
        while size or levels[0, NEXT] == 0:
            if stop[0]:
                return searched, found
            if levels[size, NEXT] == levels[size, POOLED]:  # Go back, and leave this level's own cell out.
                for entry in range(levels[size, FIRST], levels[size, POOLED]):
                    state[pool[entry]] = FREE
                    is_pooled[pool[entry]] = entry < levels[size - 1, POOLED]
                size -= 1
                state[pool[levels[size, NEXT] - 1]] = OUT
                chosen[pool[levels[size, NEXT] - 1]] = OUT
                continue
            budget -= 1
            cell = pool[levels[size, NEXT]]
            levels[size, NEXT] += 1
            state[cell] = IN
            row, column = divmod(cell, width)
            bottom = max(levels[size, BOTTOM], row)
            left = min(levels[size, LEFT], column)
            right = max(levels[size, RIGHT], column)
            least_edges = max(rules.min_edges, 2 * (bottom - top_row + right - left + 2))
            alive = right - left < rules.max_width
            for layer in range(len(layers)):
                totals[size + 1, layer] = estimate = totals[size, layer] + layers[layer, cell]
                count = size + 1
                for index in range(reachable if alive else 0):
                    other = in_reach[layer, index]
                    if count >= rules.max_size or (count >= rules.min_size and layers[layer, other] >= 0):
                        break
                    if state[other] == FREE:
                        estimate += layers[layer, other]
                        count += 1
                alive &= count >= rules.min_size and estimate <= allowance[layer] + NOISE
                alive &= layer > 0 or estimate + rules.compactness * least_edges < cutoff[0]
            # The whole width, since a bridge may yet grow sideways.
            box = Box(top_row, bottom, wide(1), width - 2, width)
            if not (alive and _keeps_shape(state, box, rules)):
                state[cell] = OUT
                continue

            chosen[cell] = IN
            edges = levels[size, EDGES] + 4
            pooled = levels[size, POOLED]
            for other in (cell + 1, cell + width, cell - 1, cell - width):
                edges -= 2 * (state[other] == IN)
                if state[other] == FREE and not is_pooled[other] and size + 1 < rules.max_size:
                    pool[pooled] = other
                    is_pooled[other] = True
                    pooled += 1
            size += 1
            levels[size, NEXT] = levels[size, FIRST] = levels[size - 1, NEXT] if size < rules.max_size else pooled
            levels[size, POOLED] = pooled
            levels[size, EDGES] = edges
            levels[size, BOTTOM] = bottom
            levels[size, LEFT] = left
            levels[size, RIGHT] = right
            value = totals[size, 0] + rules.compactness * edges
            is_better = size >= rules.min_size and value < cutoff[0]
            for layer in range(1, len(layers)):
                is_better &= totals[size, layer] <= allowance[layer]
            if is_better and _keeps_shape(chosen, box, rules):
                cutoff[0] = cutoff_below(value, rules)
                found = size
                for level in range(size):
                    site[level] = pool[levels[level, NEXT] - 1]
    return len(tops), found
