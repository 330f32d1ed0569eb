"""Good sites, quickly: simulated annealing that moves cells along a site's rim. It proves nothing."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel
from .shape import FREE, IN, OUT, Record, Rules, framed, is_site, keep, objective

RIM, BORDER = 0, 1
"""Chosen cells beside an unchosen one, and eligible unchosen cells beside a chosen one."""


class Movable(NamedTuple):
    """The rim and the border, as sets from which a random member can be drawn."""

    members: np.ndarray
    """(2, cells)."""
    places: np.ndarray
    """(2, cells): where a cell stands in `members`, or −1."""
    sizes: np.ndarray


@kernel
def _grow(state: np.ndarray, score: np.ndarray, row: int, column: int, size: int, square: bool) -> bool:
    """Choose `size` connected cells from a free cell, in squares or else by score, and leave no cell free."""
    cells, width = state.reshape(-1), state.shape[1]
    waiting, chosen = [(0.0, row * width + column)], 0
    while waiting and chosen < size:
        cell = heapq.heappop(waiting)[1]
        cells[cell], chosen = IN, chosen + 1
        for other in (cell + width, cell + 1, cell - 1, cell - width):
            if cells[other] == FREE:
                down, across = divmod(other, width)
                ring = max(abs(down - row), abs(across - column))
                cells[other] = OUT
                heapq.heappush(waiting, (float(ring) if square else score[down, across] * (1 + 1e-9 * ring), other))
    for cell in range(cells.size):
        if cells[cell] == FREE:
            cells[cell] = OUT
    return chosen == size


@kernel
def _neighbours(cells: np.ndarray, cell: int, width: int) -> int:
    return cells[cell - width] + cells[cell - 1] + cells[cell + 1] + cells[cell + width]


@kernel
def _refile(movable: Movable, cells: np.ndarray, score: np.ndarray, cell: int, width: int) -> None:
    if score[cell] == np.inf:
        return
    beside = _neighbours(cells, cell, width)
    for kind in (RIM, BORDER):
        belongs = (cells[cell] == IN and beside < 4) if kind == RIM else (cells[cell] == OUT and beside > 0)
        place = movable.places[kind, cell]
        if belongs and place < 0:
            movable.members[kind, movable.sizes[kind]], movable.places[kind, cell] = cell, movable.sizes[kind]
            movable.sizes[kind] += 1
        elif not belongs and place >= 0:
            movable.sizes[kind] -= 1
            last = movable.members[kind, movable.sizes[kind]]
            movable.members[kind, place], movable.places[kind, last] = last, place
            movable.places[kind, cell] = -1


@kernel
def _can_leave(cells: np.ndarray, cell: int, width: int) -> bool:
    """Whether a cell's chosen neighbours stay joined around it."""
    north, south, west, east = cells[cell - width], cells[cell + width], cells[cell - 1], cells[cell + 1]
    joins = (north & west & cells[cell - width - 1]) + (north & east & cells[cell - width + 1])
    joins += (south & west & cells[cell + width - 1]) + (south & east & cells[cell + width + 1])
    return north + south + west + east - joins <= 1


@kernel
def _is_on_loop(cells: np.ndarray, cell: int, width: int, front: np.ndarray) -> bool:
    """Whether a cell's chosen neighbours stay joined the long way round. `front` is scratch, as long as the site."""
    missing, size, done = _neighbours(cells, cell, width), 1, 0
    front[0], cells[cell] = cell, FREE
    while done < size and missing:
        for other in (front[done] - width, front[done] - 1, front[done] + 1, front[done] + width):
            if cells[other] == IN and (done or size == 1):
                cells[other], front[size], size = FREE, other, size + 1
                missing -= abs(other - cell) == 1 or abs(other - cell) == width
        done += 1
    for index in range(size):
        cells[front[index]] = IN
    return missing == 0


@kernel
def _shortfall(cells: np.ndarray, cell: int, width: int, min_bridge: int) -> int:
    """How many bridges are too narrow, among those that start at or can reach this cell and the one below it."""
    narrow, length = 0, 0
    first = cell
    while cells[first - 1] & cells[first - 1 + width] and cell - first < min_bridge:
        first -= 1
    for place in range(first, cell + min_bridge + 2):
        if cells[place] & cells[place + width]:
            length += 1
            continue
        narrow += 0 < length < min_bridge
        length = 0
        if place > cell:
            break
    return narrow


@kernel
def _flip(cells: np.ndarray, cell: int, width: int, rules: Rules) -> tuple[int, int]:
    """Choose or drop a cell. Returns the change in corners and in narrow bridges."""
    corners, narrow = 0, 0
    for sign in (-1, 1):
        if rules.max_corners < rules.max_size:
            for other in (cell, cell + 1, cell + width):
                corners += sign * (cells[other] == IN and cells[other - 1] == OUT and cells[other - width] == OUT)
        if rules.min_bridge > 1:
            narrow += sign * _shortfall(cells, cell, width, rules.min_bridge)
            narrow += sign * _shortfall(cells, cell - width, width, rules.min_bridge)
        if sign < 0:
            cells[cell] ^= IN
    return corners, narrow


@kernel
def _start(
    score: np.ndarray, excess: np.ndarray, rules: Rules, row: int, column: int, square: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """A window around an eligible cell that holds a first site if any does, and where it lies in the grid."""
    side = 8 + 6 * math.ceil(math.sqrt(rules.max_size))
    while True:
        height, width = min(side, rules.max_height, score.shape[0]), min(side, rules.max_width, score.shape[1])
        top = min(max(row - height // 2, 0), score.shape[0] - height)
        left = min(max(column - width // 2, 0), score.shape[1] - width)
        own_score, own_excess, state = framed(score, excess, top, top + height - 1, left, left + width - 1)
        if (
            _grow(state, own_score, row - top + 1, column - left + 1, rules.min_size, square)
            or side > 2 * rules.min_size
        ):
            return own_score, own_excess, state, (top - 1) * score.shape[1] + left - 1
        side *= 2


@kernel
def _local_spread(cells: np.ndarray, score: np.ndarray, width: int) -> float:
    """The typical difference in score between neighbours in the site."""
    total, pairs = 0.0, 1
    for cell in range(cells.size):
        if cells[cell] == IN:
            for other in (cell + 1, cell + width):
                if cells[other] == IN:
                    total, pairs = total + abs(score[cell] - score[other]), pairs + 1
    return total / pairs


@kernel
def anneal(
    grid: np.ndarray,
    grid_excess: np.ndarray,
    rules: Rules,
    record: Record,
    row: int,
    column: int,
    moves: int,
    seed: int,
) -> float:
    """Anneal a site that starts around a cell. Broken rules are fined. Returns the best true site's objective."""
    np.random.seed(seed)
    picture, layers, state, origin = _start(grid, grid_excess, rules, row, column, seed % 2 == 0)
    cells, score, width = state.reshape(-1), picture.reshape(-1), state.shape[1]
    excess = layers.reshape(len(layers), cells.size)
    movable = Movable(np.empty((2, cells.size), np.int64), np.full((2, cells.size), -1), np.zeros(2, np.int64))
    size, corners, narrow, sums = 0, 0, 0, np.zeros(len(excess))
    first, cells = cells, np.zeros(cells.size, np.int8)
    for cell in range(cells.size):
        if first[cell] == IN:
            change = _flip(cells, cell, width, rules)
            size, corners, narrow = size + 1, corners + change[0], narrow + change[1]
            for limit in range(len(sums)):
                sums[limit] += excess[limit, cell]
    if size < rules.min_size:
        return np.inf
    for cell in range(cells.size):
        _refile(movable, cells, score, cell, width)
    value = objective(state, picture, rules.compactness)
    heat = 1.5 * rules.compactness + _local_spread(cells, score, width) + 1e-300
    heat *= 2.0 ** np.random.uniform(-1.0, 1.0)
    fine, faults = 2 * heat, _faults(corners, narrow, sums, rules)
    best, front = value if faults == 0 else np.inf, np.empty(rules.max_size, np.int64)
    for move in range(moves):
        if move % (moves // 64 + 1) == 0:
            if record.stop[0]:
                break
            heat, fine = heat * 0.945, fine * (1.15 if faults else 1.0)
        if movable.sizes[BORDER] == 0 and size == rules.min_size:
            break
        kind = np.random.randint(3) if rules.min_size < rules.max_size else 0
        drops, adds = kind != 1, kind != 2
        if (adds and movable.sizes[BORDER] == 0) or not rules.min_size <= size + adds - drops <= rules.max_size:
            continue
        dropped = movable.members[RIM, int(np.random.random() * movable.sizes[RIM])]
        added = movable.members[BORDER, int(np.random.random() * movable.sizes[BORDER])] if adds else dropped
        cost, touching = 0.0, _neighbours(cells, added, width)
        if drops:
            cost += rules.compactness * (2 * _neighbours(cells, dropped, width) - 4) - score[dropped]
            touching -= abs(added - dropped) == 1 or abs(added - dropped) == width
        if adds:
            cost += rules.compactness * (4 - 2 * touching) + score[added]
        if cost - fine * faults > 12 * heat or (adds and touching == 0 and size > 1):
            continue
        allowed = -heat * math.log(1 - np.random.random())
        if cost - fine * faults > allowed:
            continue
        # A loop that could never open would keep its dearest stretch. Looking for one is slow, so it is done seldom.
        if drops and not _can_leave(cells, dropped, width):
            seldom = np.random.random() * size < 50
            if not (seldom and _is_on_loop(cells, dropped, width, front)):
                continue
        flips = ((dropped, -int(drops)), (added, int(adds)))
        new_corners, new_narrow = _apply(cells, flips, 1, width, rules, excess, sums)
        new_faults = _faults(corners + new_corners, narrow + new_narrow, sums, rules)
        if cost + fine * (new_faults - faults) > allowed:
            _apply(cells, flips, -1, width, rules, excess, sums)
            continue
        size, value, faults = size + adds - drops, value + cost, new_faults
        corners, narrow = corners + new_corners, narrow + new_narrow
        for cell in (dropped, added):
            for other in (cell, cell - width, cell - 1, cell + 1, cell + width):
                _refile(movable, cells, score, other, width)
        if faults == 0 and value < best:
            best = value
            for cell in range(cells.size):
                first[cell] = cells[cell]
    if best == np.inf or not is_site(state, layers, rules):
        return np.inf
    best = objective(state, picture, rules.compactness)
    if best < record.cutoff[0]:
        keep(record, rules, best, state, origin, grid.shape[1])
    return best


@kernel
def _apply(
    cells: np.ndarray,
    flips: tuple[tuple[int, int], tuple[int, int]],
    direction: int,
    width: int,
    rules: Rules,
    excess: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, int]:
    """Make (1) or undo (−1) a move: cells with their signs. Returns the change in corners and in narrow bridges."""
    corners, narrow = 0, 0
    for cell, sign in flips:
        if sign:
            change = _flip(cells, cell, width, rules)
            corners, narrow = corners + change[0], narrow + change[1]
            for limit in range(len(sums)):
                sums[limit] += direction * sign * excess[limit, cell]
    return corners, narrow


@kernel
def _faults(corners: int, narrow: int, sums: np.ndarray, rules: Rules) -> float:
    faults = float(max(0, corners - rules.max_corners) + narrow)
    for total in sums:
        faults += 3 * max(0.0, total)
    return faults
