"""Narrow sites with wide bridges, exactly: dynamic programming down the rows of a strip as wide as a site may be.

The other bounds do not see `min_bridge`, so they let a site wind along a thin line. But where a site is narrow and
every run is at least a bridge long, a row can look only a few hundred ways. A *state* is such a pattern, and which of
its runs are joined above. A site is then a path through the states, with one step a row:

    objective = Σ_rows (score of the pattern + compactness × (2 × its runs + cells that differ from the row above)).

A backward pass relaxes the size with several multipliers t at once. A forward pass counts the cells, and drops each
*label* (state, size, value) that those bounds show to be hopeless. Corners, height and limits are relaxed.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from .instance import Instance, Rules, corner
from .ranges import BOTTOM, TOP
from .regions import Region
from .tuning import MOST_LABELS, MOST_PATTERNS, STRIP_LEVELS

Runs = tuple[int, ...]
"""A pattern: a bit mask for each run."""
Pieces = tuple[int, ...]
"""A state: a bit mask for each set of runs that are joined above, in order."""
EMPTY = 0
"""The state above a site's first row."""
LEVELS = len(STRIP_LEVELS)
STATE = 0
SIZE = 1
PARENT = 2
"""The columns of `labels`."""


class States(NamedTuple):
    """The states of a row, and the steps from each to those of the next row."""

    cells: np.ndarray
    """(states, width): 1 for a chosen cell."""
    sizes: np.ndarray
    runs: np.ndarray
    is_joined: np.ndarray
    """Whether a site may end with it."""
    first_step: np.ndarray
    """(states + 1,): where each state's steps begin in the next two arrays."""
    next_state: np.ndarray
    edges: np.ndarray
    """Between the two rows."""


def states_for(instance: Instance) -> States | None:
    """None where strips do not suit the rules."""
    rules = instance.rules
    if len(instance.allowance) or not 1 < rules.min_bridge <= min(rules.min_size, rules.max_width):
        return None
    return _states(rules.max_width, rules.min_bridge)


def search_strip(
    instance: Instance, states: States, region: Region, threshold: float, cutoff: float
) -> tuple[float, np.ndarray | None]:
    """A bound for a region no wider than a site, and the site below the cutoff that reaches it, if one was found."""
    rules = instance.rules
    score = instance.score[region.window]
    origin = corner(region.window)
    allowed = score < math.inf if region.cell_bounds is None else region.cell_bounds < cutoff
    if not allowed.any():
        return cutoff, None
    cells = states.cells[:, : score.shape[1]].T
    cost = np.where(allowed, score, 0.0) @ cells + 2 * rules.compactness * states.runs
    cost[allowed @ cells < states.sizes] = math.inf
    for row, column in instance.include - origin:
        cost[row, cells[column] == 0] = math.inf
    spread = abs(threshold - score.min(where=allowed, initial=math.inf)) + rules.compactness / rules.min_bridge
    thresholds = threshold + spread * np.array(STRIP_LEVELS)
    last_top = region.span[TOP + 1] - origin[0]
    first_bottom = region.span[BOTTOM] - origin[0]

    ahead = np.full((*cost.shape, LEVELS), math.inf)
    from_start = np.full(LEVELS, math.inf)
    _look_ahead(states, cost, rules.compactness, thresholds, last_top, first_bottom, ahead, from_start)
    sizes = np.arange(rules.max_size + 1)[:, None]
    to_come = np.minimum(thresholds * np.maximum(rules.min_size - sizes, 0), thresholds * (rules.max_size - sizes))
    bound = float((from_start + to_come[0]).max())
    if bound >= cutoff:
        left_out = math.inf if region.cell_bounds is None else region.cell_bounds.min(where=~allowed, initial=math.inf)
        return min(bound, left_out, instance.ceiling), None

    labels = np.empty((MOST_LABELS, PARENT + 1), np.int32)
    latest = np.zeros((len(states.sizes), rules.max_size + 1), np.int32)
    scratch = (labels, np.empty(MOST_LABELS), latest)
    value, label, row = _extend(states, cost, rules, ahead, to_come, last_top, first_bottom, cutoff, *scratch)
    if math.isnan(value):
        return bound, None
    path: list[int] = []
    while label:
        path.insert(0, labels[label, STATE])
        label = labels[label, PARENT]
    return value, np.argwhere(states.cells[path]) + origin + (row + 1 - len(path), 0) if path else None


@lru_cache(maxsize=4)
def _states(width: int, min_bridge: int) -> States | None:
    patterns = _patterns(width, min_bridge)
    if patterns is None:
        return None
    found: list[Pieces] = [()]
    numbers = {found[EMPTY]: EMPTY}
    steps = []
    for number, pieces in enumerate(found):  # The list grows on the way.
        upper = sum(pieces)
        for lower, runs in patterns.items():
            # The bridges between two rows are long enough just where they form a pattern themselves.
            if (number == EMPTY or upper & lower in patterns) and all(piece & lower for piece in pieces):
                below = _joined(pieces, runs)
                if numbers.setdefault(below, len(found)) == len(found):
                    found.append(below)
                steps.append((number, numbers[below], (upper ^ lower).bit_count()))
    cells = np.array([[sum(pieces) >> column & 1 for column in range(width)] for pieces in found], float)
    sources, next_state, edges = np.array(steps).T.copy()
    return States(
        cells,
        sizes=cells.sum(axis=1).astype(np.int64),
        runs=np.array([len(patterns.get(sum(pieces), ())) for pieces in found]),
        is_joined=np.array([len(pieces) == 1 for pieces in found]),
        first_step=np.searchsorted(sources, np.arange(len(found) + 1)),
        next_state=next_state,
        edges=edges,
    )


def _patterns(width: int, min_bridge: int) -> dict[int, Runs] | None:
    """Every row that is not empty, by its bit mask. None where there are too many."""
    found: list[Runs] = [()]
    for runs in found:  # The list grows on the way.
        for first in range(runs[-1].bit_length() + 1 if runs else 0, width):
            found += [(*runs, (1 << end) - (1 << first)) for end in range(first + min_bridge, width + 1)]
            if len(found) > MOST_PATTERNS:
                return None
    return {sum(runs): runs for runs in found[1:]}


def _joined(pieces_above: Pieces, runs: Runs) -> Pieces:
    pieces = list(runs)
    for above in pieces_above:
        merged = sum(piece for piece in pieces if piece & above)
        pieces = [merged, *(piece for piece in pieces if not piece & above)]
    return tuple(sorted(pieces))


@kernel
def _look_ahead(
    states: States,
    cost: np.ndarray,
    compactness: float,
    thresholds: np.ndarray,
    last_top: int,
    first_bottom: int,
    ahead: np.ndarray,
    from_start: np.ndarray,
) -> None:
    """Write into `ahead` the least cost of a state's row and those below it, less each threshold for each cell."""
    for row in range(len(cost) - 1, -1, -1):
        for state in range(EMPTY + 1, len(states.sizes)):
            if cost[row, state] == np.inf:
                continue
            may_end = states.is_joined[state] and row >= first_bottom
            for level in range(LEVELS):
                ahead[row, state, level] = compactness * states.sizes[state] if may_end else np.inf
            for step in range(states.first_step[state], states.first_step[state + 1] if row + 1 < len(cost) else 0):
                below = states.next_state[step]
                if cost[row + 1, below] < np.inf:
                    edges = compactness * states.edges[step]
                    for level in range(LEVELS):
                        ahead[row, state, level] = min(ahead[row, state, level], edges + ahead[row + 1, below, level])
            for level in range(LEVELS):
                ahead[row, state, level] += cost[row, state] - thresholds[level] * states.sizes[state]
        for step in range(states.first_step[EMPTY + 1] if row <= last_top else 0):
            for level in range(LEVELS):
                whole = compactness * states.edges[step] + ahead[row, states.next_state[step], level]
                from_start[level] = min(from_start[level], whole)


@kernel
def _extend(
    states: States,
    cost: np.ndarray,
    rules: Rules,
    ahead: np.ndarray,
    to_come: np.ndarray,
    last_top: int,
    first_bottom: int,
    cutoff: float,
    labels: np.ndarray,
    values: np.ndarray,
    latest: np.ndarray,
) -> tuple[float, int, int]:
    """The best site's value, last label and last row; or the cutoff and label 0; or not a number, for too many labels.

    `to_come` is what the thresholds give back for the cells that a size still lacks. `latest` has the newest label of
    each state and size. Label 0 is the empty site.
    """
    labels[0, STATE] = EMPTY
    labels[0, SIZE] = 0
    values[0] = 0.0
    best_label = 0
    best_row = 0
    first = 1
    count = 1
    for row in range(len(cost)):
        first_above = first
        first = count
        for place in range(first_above - (row <= last_top), first):
            parent = place if place >= first_above else 0
            above = labels[parent, STATE]
            for step in range(states.first_step[above], states.first_step[above + 1]):
                state = states.next_state[step]
                size = labels[parent, SIZE] + states.sizes[state]
                if cost[row, state] == np.inf or size > rules.max_size:
                    continue
                value = values[parent] + rules.compactness * states.edges[step]
                rest = -np.inf
                for level in range(LEVELS):
                    rest = max(rest, ahead[row, state, level] + to_come[labels[parent, SIZE], level])
                if value + rest >= cutoff:
                    continue
                value += cost[row, state]
                label = latest[state, size]
                if label < first:
                    if count == len(labels):
                        return np.nan, 0, 0
                    latest[state, size] = label = count
                    count += 1
                elif value >= values[label]:
                    continue
                labels[label, STATE] = state
                labels[label, SIZE] = size
                labels[label, PARENT] = parent
                values[label] = value
                value += rules.compactness * states.sizes[state]
                if value < cutoff and size >= rules.min_size and states.is_joined[state] and row >= first_bottom:
                    cutoff = value
                    best_label = label
                    best_row = row
    return cutoff, best_label, best_row
