"""Simulated annealing of one site, by taking in or dropping one cell of its frontier at a time. It proves nothing.

The site stays in one piece. Its size may stray, and is pulled back by an augmented Lagrangian, whose multiplier is
the score that a cell must beat. The other rules may be violated at a penalty that grows while they are. The best
site that keeps every rule is remembered.
"""

import math

import numpy as np

from ..core.kernel import inner_kernel, kernel, lean_kernel, wide
from ..core.search.draws import next_draw
from .instance import Rules
from .shape import IN, OUT
from .tuning import (
    COOLING_STAGES,
    EXCESS_PENALTY,
    FIRST_PENALTY,
    HOPELESS_MOVE,
    LOOP_SEARCH_CELLS,
    MULTIPLIER_PACE,
    PENALTY_GROWTH,
    RESIZE_SAMPLES,
    SIZE_STIFFNESS,
)

PLACE = 0
FRONTIER = 1
CHANGED = 2
IS_CHANGED = 3
QUEUE = 4
"""The rows of the kernel's int32 scratch: 1 + where a cell stands in the frontier, or 0; the frontier's cells; the
cells flipped since the best site; a flag for each of those; and a queue."""
SCRATCH_ROWS = 5
VISITED = 2
"""A chosen cell's state while a search passes over it."""


@lean_kernel
def _neighbours(state: np.ndarray, cell: int, width: int) -> int:
    return state[cell - width] + state[cell - 1] + state[cell + 1] + state[cell + width]


@lean_kernel
def _can_leave(state: np.ndarray, cell: int, width: int) -> bool:
    """Whether a cell's chosen neighbours stay joined around it."""
    north = state[cell - width]
    south = state[cell + width]
    west = state[cell - 1]
    east = state[cell + 1]
    joins = (north & west & state[cell - width - 1]) + (north & east & state[cell - width + 1])
    joins += (south & west & state[cell + width - 1]) + (south & east & state[cell + width + 1])
    return north + south + west + east - joins <= 1


@lean_kernel
def _is_on_loop(state: np.ndarray, cell: int, width: int, scratch: np.ndarray) -> bool:
    """Whether a cell's chosen neighbours stay joined the long way round."""
    missing = _neighbours(state, cell, width)
    scratch[QUEUE, 0] = cell
    state[cell] = VISITED
    size = 1
    done = 0
    while done < size and missing:
        here = wide(scratch[QUEUE, done])
        for other in (here - width, here - 1, here + 1, here + width):
            if state[other] == IN and (done or size == 1):
                state[other] = VISITED
                scratch[QUEUE, size] = other
                size += 1
                missing -= abs(other - cell) == 1 or abs(other - cell) == width
        done += 1
    for index in range(size):
        state[scratch[QUEUE, index]] = IN
    return missing == 0


@inner_kernel
def _flip_effect(state: np.ndarray, cell: int, width: int, min_bridge: int) -> tuple[int, int]:
    """How flipping a cell would change the number of corners, and that of bridges that are too narrow."""
    corners = 0
    necks = 0
    for sign in (-1, 1):
        for other in (cell, cell + 1, cell + width):
            corners += sign * (state[other] == IN and state[other - 1] == OUT and state[other - width] == OUT)
        for upper in (cell - width, cell):
            first = upper
            while upper - first < min_bridge and first and state[first - 1] & state[first - 1 + width]:
                first -= 1
            length = 0
            for place in range(first, upper + min_bridge + 2):
                if state[place] & state[place + width]:
                    length += 1
                    continue
                necks += sign * (0 < length < min_bridge)
                length = 0
                if place > upper:
                    break
        state[cell] ^= IN
    return corners, necks


@lean_kernel
def _pull(multiplier: float, rate: float, size: float, rules: Rules) -> float:
    """A step of the size's multiplier. It is above 0 only for the least size, and below 0 only for the greatest."""
    return max(0.0, multiplier + rate * (rules.min_size - size)) + min(0.0, multiplier + rate * (rules.max_size - size))


@kernel
def anneal(  # One loop, so that a cell is flipped in one place.
    start: np.ndarray,
    score: np.ndarray,
    guide: np.ndarray,
    excess: np.ndarray,
    excess_sums: np.ndarray,
    pinned: np.ndarray,
    width: int,
    rules: Rules,
    temperature: float,
    cooling: float,
    moves: int,
    seed: np.uint64,
    stop: np.ndarray,
    state: np.ndarray,
    best_state: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Anneal the connected cells `start` of a `Patch`, once they are grown or trimmed to size along `guide`.

    `excess_sums` begins as minus each limit's allowance, and the two states and `scratch` as zeros. No `pinned` cell is
    dropped. Returns the objective of `best_state`: infinite where no site kept the rules, and not a number where
    the start could not be brought to size.
    """
    has_shape_rules = rules.min_bridge > 1 or rules.max_corners < rules.max_size
    stiffness = SIZE_STIFFNESS * temperature
    penalty = FIRST_PENALTY * temperature
    best = np.inf
    value = 0.0
    violations = 0.0
    multiplier = np.nan
    size = frontier = changed = corners = necks = 0
    placed = 0
    tries_left = RESIZE_SAMPLES * (len(start) + rules.max_size)
    moves_left = moves
    stage_left = 0
    while moves_left > 0:
        # Choose a cell: of the start, then towards the right size, and then at random.
        annealing = placed == len(start) and (tries_left < 0 or rules.min_size <= size <= rules.max_size)
        if annealing:
            tries_left = -1
            moves_left -= 1
            stage_left -= 1
            if frontier == 0 or (stage_left < 0 and stop[0]):
                break
            if stage_left < 0:
                stage_left = moves // COOLING_STAGES
                temperature *= cooling
                penalty *= PENALTY_GROWTH if violations else 1.0
                if math.isnan(multiplier):
                    multiplier = value / size
            seed, chance = next_draw(seed)
            cell = wide(scratch[FRONTIER, int(chance * frontier)])
        elif placed < len(start):
            cell = start[placed]
            placed += 1
        else:
            tries_left -= 1
            if tries_left < 0 or frontier == 0:
                return np.nan
            cell = -1
            least = np.inf
            for _ in range(RESIZE_SAMPLES):
                seed, chance = next_draw(seed)
                other = wide(scratch[FRONTIER, int(chance * frontier)])
                grows = state[other] == OUT
                if grows == (size < rules.min_size) and (grows or _can_leave(state, other, width)):
                    cost = guide[other] - rules.compactness * _neighbours(state, other, width)
                    if (cost if grows else -cost) < least:
                        least = cost if grows else -cost
                        cell = other
            if cell < 0:
                continue
        sign = 1 - 2 * state[cell]
        cost = sign * (score[cell] + rules.compactness * (4 - 2 * _neighbours(state, cell, width)))

        # Is the move allowed, and accepted?
        tolerated = np.inf
        if annealing:
            multiplier = _pull(multiplier, MULTIPLIER_PACE * stiffness / frontier, size, rules)
            tolerated = sign * _pull(multiplier, stiffness, size + sign / 2, rules) - cost + penalty * violations
            if tolerated < -HOPELESS_MOVE * temperature:
                continue
            seed, chance = next_draw(seed)
            tolerated -= temperature * math.log(1 - chance)
            if tolerated < 0 or size + sign == 0:
                continue
        # A loop that could never open would keep its dearest stretch. Looking for one is slow, so it is done seldom.
        if sign < 0 and not _can_leave(state, cell, width):
            seed, chance = next_draw(seed)
            if chance * size > LOOP_SEARCH_CELLS or not _is_on_loop(state, cell, width, scratch):
                continue
        more_corners, more_necks = _flip_effect(state, cell, width, rules.min_bridge) if has_shape_rules else (0, 0)
        new_violations = float(max(0, corners + more_corners - rules.max_corners) + necks + more_necks)
        for limit in range(len(excess)):
            new_violations += EXCESS_PENALTY * max(0.0, excess_sums[limit] + sign * excess[limit, cell])
        if penalty * new_violations > tolerated:
            continue

        # Make it.
        state[cell] ^= IN
        size += sign
        value += cost
        corners += more_corners
        necks += more_necks
        violations = new_violations
        for limit in range(len(excess)):
            excess_sums[limit] += sign * excess[limit, cell]
        for other in (cell, cell - width, cell - 1, cell + 1, cell + width):
            if score[other] == np.inf:
                continue
            belongs = not pinned[other] and _neighbours(state, other, width) != 4 * state[other]
            place = scratch[PLACE, other]
            if belongs and not place:
                scratch[FRONTIER, frontier] = other
                frontier += 1
                scratch[PLACE, other] = frontier
            elif place and not belongs:
                frontier -= 1
                scratch[FRONTIER, place - 1] = scratch[FRONTIER, frontier]
                scratch[PLACE, scratch[FRONTIER, frontier]] = place
                scratch[PLACE, other] = 0
        if not scratch[IS_CHANGED, cell]:
            scratch[IS_CHANGED, cell] = 1
            scratch[CHANGED, changed] = cell
            changed += 1
        if value < best and not violations and placed == len(start) and rules.min_size <= size <= rules.max_size:
            best = value
            for index in range(changed):
                best_state[scratch[CHANGED, index]] = state[scratch[CHANGED, index]]
                scratch[IS_CHANGED, scratch[CHANGED, index]] = 0
            changed = 0
    return best
