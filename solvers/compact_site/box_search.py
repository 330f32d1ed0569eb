"""Depth-first search on one range of boxes, for a limited amount of work.

A range is halved, one side at a time, and pruned by its tables. Once it has a core it also gets the relaxation, and
once it is a single box the search branches on its cells. Work is counted in cells swept, never in seconds, so that
one thread always does the same.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.kernel import kernel, lean_kernel, wide
from .branching import branching_cell, value_of
from .deduction import keep_pieces, limit_corners, widen_bridges
from .instance import Instance, Patch, Rules
from .paths import cheapest_paths
from .ranges import (
    BOTTOM,
    LEFT,
    LOWEST,
    RIGHT,
    SIDES,
    TOP,
    Tables,
    build_tables,
    outer_area,
    outer_window,
    range_bound,
    widest_side,
)
from .relaxation import COLUMN, COUNT, ROW, fix_cells, relax, solve_count, sweep
from .search import Link
from .shape import FREE, IN, OUT, Box, Core, cells_of, cutoff_below, list_pieces, rows_of, sure_corners, sure_neck
from .tuning import (
    BLOCKS_A_SIDE,
    DIVE_WORK,
    HALVING_WORK,
    LARGEST_BOX,
    MOST_OPEN_RANGES,
    ONLY_CELL_CAP,
    RELAX_AGAIN,
    TABLE_CELLS,
)

DEPTH = 8
CHOSEN = 9
CELL = 10
VALUE = 11
"""After its range, an entry of the stack holds: how many relaxations enclose it, how many cells those chose, and the
cell that it decides (or `NO_CELL`), with that cell's state."""
NO_CELL = -1
STUBBORN = 8
"""After its range, an open part has 1 here if it is a box whose cells were searched without end."""
RANGE_LEVELS = 256
"""More than the times that a range can be halved."""


class Dive(NamedTuple):
    """What a search of one range leaves."""

    spans: np.ndarray
    """(parts, 9): the ranges that are still open, and `STUBBORN`."""
    bounds: np.ndarray
    """(parts,)."""
    site: np.ndarray | None
    """The best site that it found."""
    work: int


def dive(instance: Instance, link: Link, span: np.ndarray, bound: float, target: float, sweeps: int) -> Dive:
    """Search a range for sites below both the cutoff and `target`. The cells of each box get so many `sweeps`."""
    area = outer_area(span)
    block = _block_for(area, max((span[1:SIDES:2] - span[0:SIDES:2]).tolist()))
    cutoff = min(link.cutoff[0], target)
    tables = build_tables(instance, span, block, cutoff)
    patch = Patch(instance, outer_window(span) if block == 1 else (slice(0, 0), slice(0, 0)))
    size = len(patch.score)
    rules = instance.rules
    states = np.zeros((3, size), np.int8)
    # Cells too dear for any better site would only cost precision.
    lowest = tables.layers[0, LOWEST]
    if lowest < math.inf:
        dearest = cutoff - min((rules.min_size - 1) * lowest, (rules.max_size - 1) * lowest)
        states[0, patch.score <= dearest] = FREE
    if len(instance.include):
        included = patch.flat(instance.include)
        states[0, included] = states[0, included] == FREE
    stack = np.empty((RANGE_LEVELS + size, VALUE + 1), np.int64)
    stack[0, :SIDES] = span[:SIDES]
    stack[0, SIDES:] = (0, len(instance.include), NO_CELL, OUT)
    spans = np.empty((MOST_OPEN_RANGES + RANGE_LEVELS, STUBBORN + 1), np.int64)
    bounds = np.empty(len(spans))
    site = np.empty(rules.max_size, np.int64)
    table_work = area * len(tables.sums) // 4
    count, found, work = _dive(
        tables,
        patch.score,
        patch.excess,
        instance.allowance,
        patch.width,
        rules,
        link.cutoff,
        link.stop,
        float(target),
        float(bound),
        4 * table_work + DIVE_WORK,
        sweeps,
        states,
        np.zeros(size, np.int32),
        np.empty((3, size), np.int32),
        np.zeros((7, size)),
        np.zeros((size, 8)),
        np.zeros(len(instance.allowance)),
        stack,
        np.empty(len(stack)),
        spans,
        bounds,
        site,
    )
    return Dive(spans[:count].copy(), bounds[:count], patch.cells(site[:found]) if found else None, table_work + work)


@kernel
def _block_for(area: int, undecided: int) -> int:
    """The side of the tables' blocks, for an outer box of this area whose widest side has so many more values."""
    block = math.ceil(math.sqrt(area / TABLE_CELLS))
    return 1 if area <= LARGEST_BOX and undecided < BLOCKS_A_SIDE * block else block


@lean_kernel
def _go_to(box: Box, depth: int, first_state: np.ndarray, state: np.ndarray, decided_at: np.ndarray) -> tuple[int, int]:
    """Undo what was decided at this depth or deeper, and put the cells around the box out.

    A cell's depth says which branchings its state rests on, so going back needs no copies. Returns how many cells of
    the box are chosen, and how many are free.
    """
    chosen = 0
    free = 0
    for row in range(box.top - 1, box.bottom + 2):
        for column in range(box.left - 1, box.right + 2):
            cell = row * box.width + column
            if decided_at[cell] >= depth:
                state[cell] = first_state[cell]
                decided_at[cell] = depth
            elif state[cell] == FREE:
                decided_at[cell] = depth
            if box.top <= row <= box.bottom and box.left <= column <= box.right:
                chosen += state[cell] == IN
                free += state[cell] == FREE
            elif state[cell] == FREE:
                state[cell] = OUT
    return chosen, free


@kernel
def _dive(  # One loop, since each further level of kernels is compiled again in its caller.
    tables: Tables,
    score: np.ndarray,
    excess: np.ndarray,
    allowance: np.ndarray,
    width: int,
    rules: Rules,
    shared_cutoff: np.ndarray,
    stop: np.ndarray,
    target: float,
    first_bound: float,
    budget: int,
    box_sweeps: int,
    states: np.ndarray,
    decided_at: np.ndarray,
    pieces: np.ndarray,
    planes: np.ndarray,
    messages: np.ndarray,
    multipliers: np.ndarray,
    stack: np.ndarray,
    stack_bounds: np.ndarray,
    open_spans: np.ndarray,
    open_bounds: np.ndarray,
    site: np.ndarray,
) -> tuple[int, int, int]:
    """Search from `stack[0]`. Returns the number of open parts, the size of the site found (or 0), and the work."""
    first_state = states[0]
    state = states[1]
    choice = states[2]
    shares = planes[:3]
    drained = planes[3:6]
    scratch = planes[6]
    stack_bounds[0] = max(first_bound, range_bound(tables, stack[0], rules, min(shared_cutoff[0], target)))
    height = 1
    opened = 0
    found = 0
    work = 0
    # While the cells of one box are searched: where its entries begin, its bound, and the work at which to give up.
    box_height = -1
    box_bound = 0.0
    box_budget = 0
    while height:
        height -= 1
        entry = stack[height]
        bound = stack_bounds[height]
        cutoff = min(shared_cutoff[0], target)
        if height < box_height:
            box_height = -1
        if bound >= cutoff:
            continue
        side = widest_side(entry)
        undecided = entry[side + 1] - entry[side]

        # Leave it open?
        stubborn = box_height >= 0 and (work >= box_budget or stop[0])
        area = (entry[BOTTOM + 1] - entry[TOP] + 1) * (entry[RIGHT + 1] - entry[LEFT] + 1)
        needs_finer_tables = tables.block > 1 and (undecided < tables.block or _block_for(area, undecided) == 1)
        spent = work >= budget or stop[0] or opened >= MOST_OPEN_RANGES
        if stubborn or (box_height < 0 and (spent or needs_finer_tables)):
            for index in range(SIDES):
                open_spans[opened, index] = entry[index]
            open_spans[opened, STUBBORN] = stubborn
            open_bounds[opened] = box_bound if stubborn else bound
            opened += 1
            height = box_height if stubborn else height
            continue

        if tables.block == 1 and entry[TOP + 1] <= entry[BOTTOM] and entry[LEFT + 1] <= entry[RIGHT]:
            down = 1 - tables.top
            across = 1 - tables.left
            box = Box(
                entry[TOP] + down, entry[BOTTOM + 1] + down, entry[LEFT] + across, entry[RIGHT + 1] + across, width
            )
            core = Core(entry[TOP + 1] + down, entry[BOTTOM] + down, entry[LEFT + 1] + across, entry[RIGHT] + across)
            chosen, free = _go_to(box, entry[DEPTH], first_state, state, decided_at)
            work += area
            if chosen < entry[CHOSEN]:
                continue
            if entry[CELL] != NO_CELL:
                state[entry[CELL]] = entry[VALUE]
            if entry[DEPTH] == 0:
                for limit in range(len(multipliers)):
                    multipliers[limit] = 0.0
                for row in rows_of(box):
                    for cell in cells_of(box, row):
                        shares[ROW, cell] = shares[COLUMN, cell] = 0.0

            # Deduce and relax.
            if rules.min_bridge > 1 and not widen_bridges(state, box, core, rules.min_bridge):
                continue
            if rules.max_corners < rules.max_size and not limit_corners(state, box, rules.max_corners):
                continue
            if not keep_pieces(state, box, core, rules.min_size, pieces):
                continue
            relaxed, allowed, threshold, turn = relax(
                state,
                box,
                core,
                score,
                excess,
                allowance,
                multipliers,
                shares,
                messages,
                rules,
                cutoff,
                choice,
                scratch,
            )
            work += turn * area
            if relaxed >= cutoff:
                continue

            # Is the relaxation's choice a better site?
            too_many_corners = rules.max_corners < rules.max_size and sure_corners(choice, box) > rules.max_corners
            neck = sure_neck(choice, box, rules.min_bridge) if rules.min_bridge > 1 else (0, 0)
            piece_count = list_pieces(choice, box, pieces)
            if piece_count == 1 and not too_many_corners and not neck[1]:
                value = value_of(choice, box, score, excess, allowance, rules)
                if value < shared_cutoff[0]:
                    # Two threads may write this at once and the higher value may stay. That only prunes less.
                    shared_cutoff[0] = cutoff_below(value, rules)
                    found = pieces[2, 1]
                    for index in range(found):
                        site[index] = pieces[1, index]

            # Add what connectivity costs, and fix cells.
            for row in rows_of(box):
                for cell in cells_of(box, row):
                    for part in range(len(shares)):
                        drained[part, cell] = shares[part, cell]
            cap = ONLY_CELL_CAP * (cutoff - relaxed)
            lines = sweep(state, box, core, drained, messages, threshold, 2 * rules.compactness, cap, turn + 1, 0.0)
            count, drained_threshold, _ = solve_count(state, box, drained, rules, scratch)
            unjoined = lines + count - allowed
            detour = cheapest_paths(state, box, core, drained[COUNT], drained_threshold, cutoff - unjoined, scratch)
            fix_cells(state, box, shares, messages, threshold, cutoff - relaxed)
            work += 3 * area
            bound = max(bound, relaxed, unjoined + detour)
            if bound >= min(shared_cutoff[0], target) or free == 0:
                continue
            entry[DEPTH] += 1
            entry[CELL] = NO_CELL
            entry[CHOSEN] = 0
            still_free = 0
            for row in rows_of(box):
                for cell in cells_of(box, row):
                    entry[CHOSEN] += state[cell] == IN
                    still_free += state[cell] == FREE

            if undecided == 0:  # Branch on a cell, unless so many were fixed that relaxing again will tell more.
                if box_height < 0:
                    box_height = height
                    box_bound = bound
                    box_budget = work + box_sweeps * area
                stack_bounds[height] = bound
                height += 1
                if still_free > RELAX_AGAIN * free:
                    preference = shares[COUNT]
                    cell = branching_cell(
                        state, box, choice, preference, too_many_corners, neck, piece_count, pieces, scratch
                    )
                    entry[CELL] = cell
                    for index in range(len(entry)):
                        stack[height, index] = entry[index]
                    entry[VALUE] = OUT if preference[cell] < 0 else IN
                    stack[height, VALUE] = IN + OUT - entry[VALUE]
                    stack_bounds[height] = bound
                    height += 1
                continue

        # Halve the widest side, and take the half with the lower bound first.
        work += HALVING_WORK * len(tables.sums)
        other = stack[height + 1]
        for index in range(len(entry)):
            other[index] = entry[index]
        entry[side + 1] = entry[side] + undecided // 2
        other[side] = entry[side + 1] + 1
        entry_bound = range_bound(tables, entry, rules, cutoff)
        other_bound = range_bound(tables, other, rules, cutoff)
        if entry_bound < other_bound:
            for index in range(SIDES):
                entry[index], other[index] = other[index], entry[index]
        stack_bounds[height] = max(bound, entry_bound, other_bound)
        stack_bounds[height + 1] = max(bound, min(entry_bound, other_bound))
        height += 2
    return opened, wide(found), work
