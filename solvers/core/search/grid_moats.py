"""What being in one piece costs: dual ascent on a prize-collecting Steiner arborescence (Wong, 1984).

With the smoothed scores u and a multiplier t on the size, a site S of n cells has

    objective(S) = n t + Σ_S (u − t) + Σ_{boundary of S} slack.

Each connected set of cells with u < t is a *terminal*, whose *prize* is Σ (t − u). A site gains at most the prizes of
the terminals that it touches, and pays for its other cells and for its boundary's slack.

**Two layers make a corridor pay for its sides.** The runs of S along the rows are joined to one another, so from any
root S has a spanning tree that enters each run once, from above or below, and then travels along it. Let entering a
run cost the least slack that its two ends can have, and let each step along it cost the change in that. The tree then
costs no more than the slack of the left and right edges of S. A second tree, on the runs down the columns, does the
same for the top and bottom edges. Each of the two pays half of every cell's u − t.

**Moats.** A moat is a set of cells, in one layer, that holds a terminal. A tree that reaches the terminal from a root
outside must enter the moat. Each terminal spends its prize on widening moats, by Dijkstra's algorithm, and each arc
into a moat loses that width from its reduced cost, which stays at least 0. So the trees pay back all the prizes but
for the moats that hold the root, and for *every* cell r at once:

    objective(S) ≥ n t + (the cost of opening both runs at r) − (the width of the moats that hold r)   if r ∈ S.

A set that the site must touch is one more terminal, whose prize is a multiplier that is added back.
"""

import numpy as np

from ..kernel import kernel, wide
from ..tolerances import NOISE
from .heap import drop_least, push
from .moats import leader_of

ROUND_DOWN = 1 - 2.0**-23
"""A factor that keeps a reduced cost from growing when it is stored in 32 bits."""
SPENT = 2.0**-20
"""A reduced cost that falls below this share of what it was is 0."""
LARGEST_ARC = 1e38

LISTED = 0
SCANNED = 1
WAITING = 2
AHEAD = 3
BLOCKER = 4
"""The rows of `counts`, for each layer: the cells inside the moat; those of them whose arcs are scanned; the entries of
the heap; the terminals that only this layer's moat holds so far; and the terminal that stopped it, or `EVERYWHERE`."""
EVERYWHERE = -1


class Moats:
    """One dual ascent on a framed grid. All arrays are flat. Its bounds do not hold once the `stop` flag is raised."""

    def __init__(
        self, score: np.ndarray, flow: np.ndarray, compactness: float, threshold: float, stop: np.ndarray
    ) -> None:
        size = score.size
        self._stop = stop
        self.width = score.shape[1]
        self.cost = np.full(size, np.inf)
        """u − t; infinite where a cell is not eligible."""
        self.opening = np.zeros((2, size), np.float32)
        """What it costs to enter a cell's row from above or below, and its column from the side."""
        self._reduced = np.empty((2, size, 4), np.float32)
        """Of the arcs into each cell, from the left, the right, above and below."""
        self._distance = np.zeros((2, size))
        flat_flow = flow.reshape(2, size)
        arrays = (self.cost, self.opening, self._reduced, self._distance)
        _set_arcs(score.ravel(), flat_flow, self.width, compactness, threshold, *arrays)
        self._distance.fill(np.inf)
        self._terminal = np.zeros(size, np.int32)
        self._inside = np.empty((2, size), np.int32)
        self._heap = (np.empty((2, 2 * size)), np.empty((2, 2 * size), np.int32))
        self._widths = np.zeros(size)
        self._multipliers = 0.0
        seeds = np.empty(size, np.int32)
        prizes = np.zeros(size)
        count = _find_terminals(self.cost, self.width, self._terminal, seeds, prizes, self._inside[0])
        prizes = prizes[: count + 2]
        self._prizes = prizes
        self._size_of_terms = float(prizes.sum())
        self.work = size
        """Cells set up and cells scanned."""
        self._ascend(seeds, np.arange(count + 3), np.argsort(prizes, kind="stable"))

    def require(self, cells: np.ndarray, multiplier: float) -> None:
        """The site must touch these cells. A root's bound rises by its distance from them, up to the multiplier."""
        last = len(self._prizes) - 1
        self._prizes[last] = multiplier
        self._multipliers += multiplier
        self._size_of_terms += multiplier
        starts = np.zeros(last + 2, np.int64)
        starts[-1] = len(cells)
        self._ascend(cells.astype(np.int32), starts, np.array([last]))

    def root_bounds(self, constant: float) -> np.ndarray:
        """For each cell, a bound on constant + Σ (u − t) + slack for the sites that hold it."""
        bounds = np.add(self.opening[0], self.opening[1], dtype=float)
        bounds -= self._widths
        bounds += constant + self._multipliers - NOISE * (abs(constant) + self._size_of_terms)
        bounds[self.cost == np.inf] = np.inf
        return bounds

    def _ascend(self, seeds: np.ndarray, starts: np.ndarray, order: np.ndarray) -> None:
        self.work += _ascend(
            self.cost,
            self.width,
            self._terminal,
            seeds,
            starts,
            self._prizes,
            order,
            self._reduced,
            self._widths,
            self._distance,
            self._inside,
            *self._heap,
            np.zeros((3, len(self._prizes)), np.int64),
            np.zeros((BLOCKER + 1, 2), np.int64),
            np.zeros(2),
            self._stop,
        )


@kernel
def _set_arcs(
    score: np.ndarray,
    flow: np.ndarray,
    width: int,
    compactness: float,
    threshold: float,
    cost: np.ndarray,
    opening: np.ndarray,
    reduced: np.ndarray,
    ends: np.ndarray,
) -> None:
    """`ends` is scratch: the least that a run through each cell pays to end before it, and to end after it."""
    size = len(score)
    for cell in range(width, size - width):
        outflow = np.float64(flow[0, cell]) - flow[0, cell - 1] + flow[1, cell] - flow[1, cell - width]
        cost[cell] = score[cell] + compactness * outflow - threshold
    for layer in range(2):
        step = width if layer else 1
        for cell in range(width, size - width):
            go_on = max(cost[cell - step], 0.0) / 2 + ends[0, cell - step]
            ends[0, cell] = min(compactness * (1.0 + flow[layer, cell - step]), go_on)
        for cell in range(size - width - 1, width - 1, -1):
            go_on = max(cost[cell + step], 0.0) / 2 + ends[1, cell + step]
            ends[1, cell] = min(compactness * (1.0 - flow[layer, cell]), go_on)
        for cell in range(width, size - width):
            if cost[cell] == np.inf:
                continue
            own = min(max(cost[cell], 0.0) / 2, LARGEST_ARC)
            whole_run = ROUND_DOWN * (own + ends[0, cell] + ends[1, cell])
            opening[layer, cell] = whole_run
            reduced[layer, cell, 2 * layer] = ROUND_DOWN * max(0.0, own + ends[1, cell] - ends[1, cell - step])
            reduced[layer, cell, 2 * layer + 1] = ROUND_DOWN * max(0.0, own + ends[0, cell] - ends[0, cell + step])
            reduced[layer, cell, 2 - 2 * layer] = whole_run
            reduced[layer, cell, 3 - 2 * layer] = whole_run
            if cost[cell] < 0:  # A terminal is one node.
                for side, other in enumerate((cell - 1, cell + 1, cell - width, cell + width)):
                    if cost[other] < 0:
                        reduced[layer, cell, side] = 0.0


@kernel
def _find_terminals(
    cost: np.ndarray, width: int, terminal: np.ndarray, seeds: np.ndarray, prizes: np.ndarray, stack: np.ndarray
) -> int:
    """Number the terminals from 1, note a cell and the prize of each, and return how many there are."""
    count = 0
    for start in range(len(cost)):
        if cost[start] >= 0 or terminal[start]:
            continue
        count += 1
        terminal[start] = count
        seeds[count] = start
        stack[0] = start
        height = 1
        while height:
            height -= 1
            cell = wide(stack[height])
            prizes[count] -= cost[cell]
            for other in (cell - 1, cell + 1, cell - width, cell + width):
                if cost[other] < 0 and not terminal[other]:
                    terminal[other] = count
                    stack[height] = other
                    height += 1
    return count


@kernel
def _ascend(  # Two searches in step, whose state would not pass cheaply between kernels.
    cost: np.ndarray,
    width: int,
    terminal: np.ndarray,
    seeds: np.ndarray,
    starts: np.ndarray,
    prizes: np.ndarray,
    order: np.ndarray,
    reduced: np.ndarray,
    widths: np.ndarray,
    distance: np.ndarray,
    inside: np.ndarray,
    heap_keys: np.ndarray,
    heap_cells: np.ndarray,
    notes: np.ndarray,
    counts: np.ndarray,
    radius: np.ndarray,
    stop: np.ndarray,
) -> int:
    """Spend every prize. Terminal k's moats begin as `seeds[starts[k]:starts[k + 1]]`. Returns the cells scanned.

    Any order gives a valid bound, and this one a strong one. Small prizes go first. A terminal whose moats run into
    another that is still spending waits for it, and hands over the rest of its prize once that one's moats hold it.
    """
    waits_for = notes[2]  # Rows 0 and 1 are the turn in which each layer last reached a terminal.
    steps = (-1, 1, -width, width)
    work = 0
    turn = 0
    turns_before = -1
    while turn > turns_before:
        turns_before = turn
        for spender in order:
            if leader_of(spender, waits_for, prizes) != spender or spender == 0 or stop[0]:
                continue
            turn += 1
            waits_for[spender] = 0
            budget = prizes[spender]
            for layer in range(2):
                for row in range(len(counts)):
                    counts[row, layer] = 0
                for index in range(starts[spender], starts[spender + 1]):
                    inside[layer, counts[LISTED, layer]] = seeds[index]
                    counts[LISTED, layer] += 1
                    distance[layer, seeds[index]] = 0.0
                radius[layer] = 0.0
                notes[layer, spender] = turn

            while not (counts[BLOCKER, 0] and counts[BLOCKER, 1]):
                # Finish what is free, and then widen the layer that lags in terminals or else in radius.
                if counts[BLOCKER, 0] or counts[BLOCKER, 1]:
                    layer = wide(counts[BLOCKER, 0] != 0)
                elif counts[SCANNED, 0] < counts[LISTED, 0] or counts[SCANNED, 1] < counts[LISTED, 1]:
                    layer = wide(counts[SCANNED, 0] == counts[LISTED, 0])
                elif (counts[AHEAD, 0] > 0) != (counts[AHEAD, 1] > 0):
                    layer = wide(counts[AHEAD, 0] > 0)
                else:
                    layer = wide(radius[1] < radius[0])
                keys = heap_keys[layer]
                cells = heap_cells[layer]
                waiting = counts[WAITING, layer]
                listed = counts[LISTED, layer]
                scanned = counts[SCANNED, layer]
                if scanned == listed:
                    if waiting == 0:
                        counts[BLOCKER, layer] = EVERYWHERE
                        continue
                    if keys[0] - radius[layer] >= budget:
                        radius[layer] += budget
                        budget = 0.0
                        break
                    if keys[0] == distance[layer, cells[0]]:
                        budget -= keys[0] - radius[layer]
                        radius[layer] = keys[0]
                        inside[layer, listed] = cells[0]
                        listed += 1
                    waiting = drop_least(keys, cells, waiting)
                reach = radius[layer]
                while scanned < listed:
                    cell = wide(inside[layer, scanned])
                    met = wide(terminal[cell])
                    if met and notes[layer, met] != turn:
                        notes[layer, met] = turn
                        leader = leader_of(met, waits_for, prizes)
                        if leader and leader != spender:
                            counts[BLOCKER, layer] = leader
                            break
                        if prizes[met] > 0 and notes[1 - layer, met] == turn:
                            budget += prizes[met]
                            prizes[met] = 0.0
                            counts[AHEAD, 1 - layer] -= 1
                        elif prizes[met] > 0:
                            counts[AHEAD, layer] += 1
                    scanned += 1
                    for side in range(4):
                        other = cell + steps[side]
                        further = reach + reduced[layer, cell, side]
                        if further < distance[layer, other] and cost[other] < np.inf:
                            distance[layer, other] = further
                            if further == reach:
                                inside[layer, listed] = other
                                listed += 1
                            else:
                                waiting = push(keys, cells, waiting, further, other)
                counts[WAITING, layer] = waiting
                counts[LISTED, layer] = listed
                counts[SCANNED, layer] = scanned

            # A moat that no arc enters takes the rest at no cost.
            if budget > 0 and min(counts[BLOCKER, 0], counts[BLOCKER, 1]) == EVERYWHERE:
                radius[wide(counts[BLOCKER, 1] == EVERYWHERE)] += budget
                budget = 0.0
            prizes[spender] = budget
            if budget > 0:
                waits_for[spender] = counts[BLOCKER, wide(radius[1] >= radius[0])]
            for layer in range(2):
                reach = radius[layer]
                work += counts[SCANNED, layer]
                for index in range(counts[SCANNED, layer]):
                    cell = wide(inside[layer, index])
                    here = distance[layer, cell]
                    widths[cell] += reach - here
                    for side in range(4):
                        paid = min(distance[layer, cell + steps[side]], reach) - here
                        if paid > 0:
                            before = reduced[layer, cell, side]
                            left = before - paid
                            reduced[layer, cell, side] = ROUND_DOWN * left if left > SPENT * before else 0.0
                for index in range(counts[LISTED, layer]):
                    distance[layer, inside[layer, index]] = np.inf
                for index in range(counts[WAITING, layer]):
                    distance[layer, heap_cells[layer, index]] = np.inf
    return work
