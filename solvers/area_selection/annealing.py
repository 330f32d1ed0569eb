"""Simulated annealing that adds or drops one unit at a time, and may cross selections that break a row.

A row's shortfall is charged at a *weight*, which rises while the row is violated and falls back to its multiplier while
it holds. Its surplus earns a share of the multiplier. So a move changes the energy by about the unit's reduced cost,
which is far less than its cost, and the search stays mobile at the low temperatures that a small gap needs.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel, summing_kernel, wide
from ..core.search.draws import new_state, uniform
from ..core.tolerances import NOISE
from . import tuning
from .instance import Instance, Lists

SHORTFALL, WEIGHT, LEAST_WEIGHT, MOST_WEIGHT, REWARD = range(5)
"""The rows of the array of rows. `MOST_WEIGHT` is the instance's penalty."""
UNSEEN = -1


class Schedule(NamedTuple):
    """The temperature falls geometrically over the sweeps, each of which tries every unit once."""

    sweeps: int
    hottest: float
    coldest: float
    reward_share: float
    """Of its multiplier, which a row's surplus earns."""
    decay: float
    """A factor a sweep, on the weight of a row that holds while others are violated."""


class Walk(NamedTuple):
    """The arrays of one search."""

    selected: np.ndarray
    best: np.ndarray
    flip_cost: np.ndarray
    """What each unit would add if it were selected, with its boundaries as they are."""
    changed: np.ndarray
    """The units that have moved since `best` was last saved."""
    is_changed: np.ndarray
    seen: np.ndarray
    queue: np.ndarray
    """With `seen`, for the test of connectivity."""


def anneal(
    instance: Instance,
    start: np.ndarray,
    is_movable: np.ndarray,
    multipliers: np.ndarray,
    scales: np.ndarray,
    schedule: Schedule,
    random: np.random.Generator,
    stop: np.ndarray,
) -> np.ndarray | None:
    """The best selection met that breaks no row. Under one piece, `start` must be one.

    scales: about how large each row's multiplier would be if the row came to bind.
    """
    size = instance.size
    selected = start.copy()
    signs = 1.0 - 2 * selected
    flip_cost = instance.cost + instance.at_ends(*(instance.pair_cost * signs[instance.pairs[:, e]] for e in (1, 0)))
    walk = Walk(
        selected,
        selected.copy(),
        flip_cost,
        np.empty(size, np.int32),
        np.zeros(size, bool),
        np.full(size, UNSEEN),
        np.empty(size, np.int32),
    )
    least = np.minimum(np.maximum(multipliers, tuning.IDLE_WEIGHT * scales), instance.penalty)
    rows = np.array([instance.shortfall(selected), least, least, instance.penalty, schedule.reward_share * multipliers])
    order = random.permutation(np.flatnonzero(is_movable)).astype(np.uint32)
    lists = (instance.rows_of_units, instance.neighbours)
    is_found = _anneal(*lists, walk, rows, order, schedule, instance.connected, new_state(random), stop)
    return walk.best if is_found else None


@summing_kernel
def _change_in_charges(amounts: Lists, rows: np.ndarray, unit: int, sign: float) -> float:
    change = 0.0
    for entry in range(amounts.starts[unit], amounts.starts[unit + 1]):
        row = amounts.indexes[entry]
        before = rows[SHORTFALL, row]
        step = sign * amounts.values[entry]
        change += (rows[WEIGHT, row] - rows[REWARD, row]) * (max(before - step, 0.0) - max(before, 0.0))
        change -= rows[REWARD, row] * step
    return change


@lean_kernel
def _change_in_violations(amounts: Lists, rows: np.ndarray, unit: int, sign: float) -> int:
    change = 0
    for entry in range(amounts.starts[unit], amounts.starts[unit + 1]):
        before = rows[SHORTFALL, amounts.indexes[entry]]
        change += wide(before - sign * amounts.values[entry] > NOISE) - wide(before > NOISE)
    return change


@lean_kernel
def _stays_one_piece(neighbours: Lists, walk: Walk, unit: int, mark: int) -> bool:
    """Whether a flip surely keeps the piece whole. To drop a unit, a short search must link all its neighbours."""
    waiting = 0
    for entry in range(neighbours.starts[unit], neighbours.starts[unit + 1]):
        other = neighbours.indexes[entry]
        if walk.selected[other] and walk.seen[other] != mark + 1:
            walk.seen[other] = mark + 1
            walk.queue[0] = other
            waiting += 1
    if waiting <= 1 or not walk.selected[unit]:
        return waiting > 0
    walk.seen[unit] = mark
    walk.seen[walk.queue[0]] = mark
    listed = 1
    scanned = 0
    while scanned < min(listed, tuning.LONGEST_DETOUR) and waiting > 1:
        here = walk.queue[scanned]
        scanned += 1
        for entry in range(neighbours.starts[here], neighbours.starts[here + 1]):
            other = neighbours.indexes[entry]
            if walk.selected[other] and walk.seen[other] != mark:
                waiting -= walk.seen[other] == mark + 1
                walk.seen[other] = mark
                walk.queue[listed] = other
                listed += 1
    return waiting == 1


@kernel
def _anneal(
    amounts: Lists,
    neighbours: Lists,
    walk: Walk,
    rows: np.ndarray,
    order: np.ndarray,
    schedule: Schedule,
    connected: bool,
    state: np.ndarray,
    stop: np.ndarray,
) -> bool:
    """Returns whether `walk.best` breaks no row. Values are kept relative to the start's."""
    value = 0.0
    best = math.inf
    violated = 0
    for row in range(rows.shape[1]):
        violated += rows[SHORTFALL, row] > NOISE and rows[MOST_WEIGHT, row] == math.inf
    if not violated:
        best = 0.0
    has_only_hard_rows = rows[MOST_WEIGHT, 0] == math.inf
    changes = 0
    mark = 0
    for sweep in range(schedule.sweeps + tuning.REPAIR_SWEEPS):
        is_repair = sweep >= schedule.sweeps
        if stop[0] or (is_repair and not violated):
            break
        growth = tuning.REPAIR_GROWTH if is_repair else tuning.WEIGHT_GROWTH
        temperature = schedule.hottest * (schedule.coldest / schedule.hottest) ** (sweep / schedule.sweeps)
        for unit in order:
            sign = -1.0 if walk.selected[unit] else 1.0
            rise = sign * walk.flip_cost[unit] + _change_in_charges(amounts, rows, wide(unit), sign)
            if rise > 0 and (rise > tuning.HOPELESS * temperature or uniform(state) > math.exp(-rise / temperature)):
                # The walk is seldom feasible, so a move to a new best plan is never passed over.
                may_be_best = violated <= tuning.MOST_REPAIRED and (sign > 0) == (violated > 0) and has_only_hard_rows
                if not (may_be_best and value + sign * walk.flip_cost[unit] < best):
                    continue
                if violated + _change_in_violations(amounts, rows, wide(unit), sign):
                    continue
            mark += 2
            if connected and not _stays_one_piece(neighbours, walk, wide(unit), mark):
                continue
            walk.selected[unit] = sign > 0
            value += sign * walk.flip_cost[unit]
            for entry in range(neighbours.starts[unit], neighbours.starts[unit + 1]):
                walk.flip_cost[neighbours.indexes[entry]] -= 2 * sign * neighbours.values[entry]
            for entry in range(amounts.starts[unit], amounts.starts[unit + 1]):
                index = amounts.indexes[entry]
                before = rows[SHORTFALL, index]
                after = before - sign * amounts.values[entry]
                rows[SHORTFALL, index] = after
                if rows[MOST_WEIGHT, index] == math.inf:
                    violated += wide(after > NOISE) - wide(before > NOISE)
                else:
                    value += rows[MOST_WEIGHT, index] * (max(after, 0.0) - max(before, 0.0))
            if not walk.is_changed[unit]:
                walk.is_changed[unit] = True
                walk.changed[changes] = unit
                changes += 1
            if not violated and value < best:
                best = value
                for place in range(changes):
                    moved = walk.changed[place]
                    walk.best[moved] = walk.selected[moved]
                    walk.is_changed[moved] = False
                changes = 0
        decay = 1.0 if is_repair else schedule.decay if violated else growth
        for row in range(rows.shape[1]):
            if rows[SHORTFALL, row] > NOISE:
                rows[WEIGHT, row] = min(rows[MOST_WEIGHT, row], rows[WEIGHT, row] * growth)
            else:
                rows[WEIGHT, row] = max(rows[LEAST_WEIGHT, row], rows[WEIGHT, row] / decay)
    return best < math.inf
