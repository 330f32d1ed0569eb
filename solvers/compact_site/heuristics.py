"""Where annealing starts, and for how long it runs."""

import itertools
import math
import threading
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..core.kernel import kernel
from ..core.parallel.threads import spread
from ..core.search.draws import new_state
from ..core.tolerances import TINY
from .annealing import SCRATCH_ROWS, anneal
from .instance import Patch, Window, corner
from .multipliers import lowest_values
from .prize_tree import prize_tree
from .ranges import sides_of
from .search import Search
from .tuning import (
    BEST_PLACES,
    BRIEF_REPAIR,
    COLD,
    COOLING_STAGES,
    CORRIDOR_EDGES,
    FIRST_MOVES,
    FIRST_PLACES,
    FULL_REPAIR,
    HOLLOW_LEVEL,
    HOLLOWS,
    HOT,
    JOINED_HOLLOWS,
    JOINING_CELLS,
    JOINING_LEVEL,
    JOINING_MARGIN,
    JOINING_TRIES,
    LARGEST_TRIMMED,
    LAST_TEMPERATURE,
    LEAST_THREADED_MOVES,
    LONG_RUN,
    LONGEST_RUN,
    MOST_DOUBLINGS,
    MOST_TILES,
    MOVE_WORK,
    MOVES_A_CELL,
    PLACES_A_ROUND,
    POLISH_MARGIN,
    PROMISING,
    SIZE_CLASSES,
    START_MARGIN,
    TILE_EXCESS_PENALTY,
    WINDOW_MARGIN,
)


class Heuristics:
    """Annealing runs for one search. Each hands in its site. Any thread may ask for one."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._instance = search.instance
        self._side = math.ceil(math.sqrt(search.instance.rules.min_size))
        self._moves = MOVES_A_CELL * search.instance.rules.min_size
        self._generator = np.random.default_rng(search.run.options.seed)
        self._lock = threading.Lock()
        self._credit = 0.0
        self._values: dict[int, float] = {}
        self._repaired: set[tuple[int, ...]] = set()
        self._runs = self._schedule()

    def run_first(self) -> None:
        """A few short runs from the most promising places. The first is made even if the time is up."""
        runs = range(min(FIRST_PLACES, math.ceil(FIRST_MOVES / self._moves)))
        run = self._search.run
        threads = run.options.workers if self._moves > LEAST_THREADED_MOVES else 1

        def start(number: int) -> None:
            if number == 0 or not run.finished:
                self.run_next()

        spread(start, runs, threads)

    def grow_from_hollows(self, window: Window, smoothed: np.ndarray, threads: int) -> None:
        """Make sites of the deepest connected sets of low smoothed scores in a window, alone and joined to others."""
        level = lowest_values(smoothed, HOLLOW_LEVEL * self._instance.rules.min_size).max()
        labels, count = ndimage.label(smoothed <= level)
        rows, columns = np.nonzero(labels)
        hollows = labels[rows, columns]
        depths = np.bincount(hollows, level - smoothed[rows, columns] + TINY, count + 1)
        cells = np.column_stack([rows, columns]) + corner(window)
        sites = [cells[hollows == hollow] for hollow in np.argsort(-depths)[: min(count, HOLLOWS)]]

        def grow(number: int) -> None:
            site = sites[number]
            if number < JOINED_HOLLOWS:
                site = self._joined_to_others(site, (window, smoothed), level)
            self.repair(site, (window, smoothed))

        spread(grow, range(len(sites)), threads)

    def _joined_to_others(self, hollow: np.ndarray, guide: tuple[Window, np.ndarray], level: float) -> np.ndarray:
        """A prize tree from a hollow, with its threshold bisected until it has about a site's size."""
        rules = self._instance.rules
        window = next(self._windows(hollow, JOINING_MARGIN * self._side))
        patch = Patch(self._instance, window)
        smoothed = _paste(patch, window, *guide)
        inside = patch.flat(hollow)
        if not len(inside):
            return hollow
        root = int(inside[np.argmin(smoothed[inside])])
        entry_cost = np.full((2, len(smoothed)), CORRIDOR_EDGES * rules.compactness, np.float32)
        looked_at = JOINING_CELLS * rules.min_size
        low = smoothed[root]
        high = lowest_values(smoothed, JOINING_LEVEL * rules.min_size).max()
        best = inside
        for _ in range(JOINING_TRIES):
            tree = prize_tree(smoothed - level, entry_cost, patch.width, root, 1.0, looked_at)
            best = min(best, tree, key=lambda cells: abs(len(cells) - rules.min_size))
            if len(tree) < rules.min_size:
                low = level
            else:
                high = level
            level = (low + high) / 2
        return patch.cells(best)

    def spend(self, work: float) -> None:
        """Anneal for so much work, on average over the calls."""
        self._credit += work
        while self._credit > 0 and not self._search.run.finished:
            self.run_next()

    def run_next(self, stop: np.ndarray | None = None) -> None:
        """The next of an endless supply: the most promising places first, then more places and longer runs.

        `stop` is a flag in place of the search's own.
        """
        with self._lock:
            place, effort = next(self._runs)
            moves = min(effort * self._moves, LONGEST_RUN)
            self._credit -= MOVE_WORK * moves
            temperature = HOT * 2 ** self._generator.uniform(-1, 1)
            from_square = self._generator.random() < 0.5
        best = self._search.incumbent.plan
        if place is None:
            if best is not None:
                self._anneal(best, None, moves, temperature / 2, POLISH_MARGIN, stop)
        elif (start := self._start_at(self._places[place], from_square)) is not None:
            value = self._anneal(start, None, moves, temperature, START_MARGIN, stop)
            self._values[place] = min(value, self._values.get(place, math.inf))

    def repair(self, cells: np.ndarray, guide: tuple[Window, np.ndarray]) -> None:
        """Grow or trim connected cells to size, by the smoothed scores of a window, and anneal them.

        The run is brief, and is made again at length if it comes near the best. Cells like earlier ones are skipped.
        """
        rules = self._instance.rules
        run = self._search.run
        size = min(max(len(cells), rules.min_size), rules.max_size)
        likeness = (*sides_of(cells).tolist(), len(cells) * SIZE_CLASSES // size)
        if len(cells) > LARGEST_TRIMMED * size or likeness in self._repaired:
            return
        self._repaired.add(likeness)
        good_enough = run.best + PROMISING * abs(run.best)
        for effort in (BRIEF_REPAIR, FULL_REPAIR):
            moves = math.ceil(min(effort * self._moves, LONGEST_RUN))
            if run.finished or self._anneal(cells, guide, moves, COLD, POLISH_MARGIN) >= good_enough:
                return

    def _schedule(self) -> Iterator[tuple[int | None, int]]:
        """A place, or None for the incumbent, and the length of the run."""
        places = itertools.cycle(range(len(self._places)))
        for round_number in itertools.count():
            effort = 2 ** min(round_number, MOST_DOUBLINGS)
            for place in itertools.islice(places, PLACES_A_ROUND * math.isqrt(effort)):
                yield place, 1
            values = self._values.copy()
            for place in sorted(values, key=values.__getitem__)[:BEST_PLACES]:
                yield place, LONG_RUN * effort
            yield from itertools.repeat((None, LONG_RUN * effort), 1 + round_number // 2)

    @cached_property
    def _places(self) -> np.ndarray:
        """(places, 2): the best cell of each tile for a square site, best first; or else the included cells' first."""
        instance = self._instance
        if len(instance.include):
            return instance.include[:1]
        rows, columns = instance.score.shape
        tile = max(self._side, math.isqrt(rows * columns // MOST_TILES))
        tiles = np.full((-(-rows // tile), -(-columns // tile), 3), math.inf)
        strips = np.zeros((1 + len(instance.excess), columns + 2 * self._side))
        worst = instance.highest + instance.rules.compactness
        penalty = TILE_EXCESS_PENALTY * (worst - instance.lowest)
        _rate_tiles(
            instance.score, instance.excess, instance.allowance, self._side, tile, worst, penalty, strips, tiles
        )
        tiles = tiles[tiles[..., 0] < math.inf]
        return tiles[np.argsort(tiles[:, 0], kind="stable"), 1:].astype(np.int64)

    def _start_at(self, place: np.ndarray, from_square: bool) -> np.ndarray | None:
        """Cells to begin with: a square around the place, the place alone, or paths that join the included cells."""
        if len(self._instance.include) > 1:
            return self._join_included()
        if not from_square:
            return place[None]
        steps = np.arange(self._side) - self._side // 2
        square = place + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return np.concatenate([place[None], square])

    def _join_included(self) -> np.ndarray | None:
        """By paths that weigh length against score differently each time, since the cheapest may be too long."""
        instance = self._instance
        with self._lock:
            step = (instance.highest - instance.lowest + TINY) * 10 ** self._generator.uniform(-2, 2)
        for window in self._windows(instance.include, WINDOW_MARGIN + self._side):
            patch = Patch(instance, window)
            included = patch.flat(instance.include)
            if len(included) < len(instance.include):
                return None
            cost = patch.score - instance.lowest + step + 2 * instance.rules.compactness
            cost[included] = -cost.sum(where=cost < math.inf)
            cells = prize_tree(cost, np.zeros((2, len(cost)), np.float32), patch.width, int(included[0]), 1.0)
            if np.isin(included, cells).all():
                return patch.cells(cells)
        return None

    def _windows(self, cells: np.ndarray, margin: int) -> Iterator[Window]:
        """Ever larger windows around some cells, no higher or wider than a site may be."""
        rules = self._instance.rules
        anchors = self._instance.include if len(self._instance.include) else cells[:1]
        while True:
            window = []
            for axis, longest in enumerate((rules.max_height, rules.max_width)):
                first = max(0, int(cells[:, axis].min()) - margin)
                end = min(self._instance.score.shape[axis], int(cells[:, axis].max()) + margin + 1)
                if end - first > longest:
                    centred = int(cells[:, axis].min() + cells[:, axis].max() + 1 - longest) // 2
                    anchored = min(max(centred, int(anchors[:, axis].max()) + 1 - longest), int(anchors[:, axis].min()))
                    first = min(max(anchored, first), end - longest)
                    end = first + longest
                window.append(slice(first, end))
            yield window[0], window[1]
            if margin > min(rules.min_size, max(self._instance.score.shape)):
                return
            margin *= 2

    def _anneal(
        self,
        cells: np.ndarray,
        guide: tuple[Window, np.ndarray] | None,
        moves: int,
        temperature: float,
        margin: float,
        stop: np.ndarray | None = None,
    ) -> float:
        """Start from the piece of `cells` that holds the first of them. `margin` is in sides of a square site."""
        instance = self._instance
        with self._lock:
            seed = new_state(self._generator)[0]
        for window in self._windows(cells, WINDOW_MARGIN + math.ceil(margin * self._side)):
            patch = Patch(instance, window)
            start = _first_piece(patch, cells)
            pinned = np.zeros(len(patch.score), bool)
            pinned[patch.flat(instance.include)] = True
            if not len(start) or pinned[start].sum() < len(instance.include):
                return math.inf
            steps = np.abs(
                patch.score[np.concatenate([start + 1, start + patch.width])] - np.tile(patch.score[start], 2)
            )
            roughness = _typical(steps[steps < math.inf])
            states = np.zeros((2, len(patch.score)), np.int8)
            value = anneal(
                start,
                patch.score,
                patch.score if guide is None else _paste(patch, window, *guide),
                patch.excess,
                -instance.allowance,
                pinned,
                patch.width,
                instance.rules,
                temperature * (instance.rules.compactness + roughness) + TINY,
                (LAST_TEMPERATURE / temperature) ** (1 / COOLING_STAGES),
                moves,
                seed,
                self._search.link.stop if stop is None else stop,
                states[0],
                states[1],
                np.zeros((SCRATCH_ROWS, len(patch.score)), np.int32),
            )
            if not math.isnan(value):
                return self._search.offer(patch.cells(np.flatnonzero(states[1])) if value < math.inf else None)
        return math.inf


def _typical(steps: np.ndarray) -> float:
    """Half the mean difference between neighbours, with the rare huge ones cut down."""
    rough = np.sort(steps[steps > 0])
    return float(np.minimum(steps, 4 * rough[len(rough) // 2]).mean()) / 2 if len(rough) else 0.0


def _first_piece(patch: Patch, cells: np.ndarray) -> np.ndarray:
    flat = patch.flat(cells)
    flat = flat[patch.score[flat] < math.inf]
    if len(flat) < 2:
        return flat
    picture = np.zeros(patch.shape, bool)
    picture.flat[flat] = True
    labels = ndimage.label(picture)[0].ravel()
    return np.flatnonzero(labels == labels[flat[0]])


def _paste(patch: Patch, window: Window, guide_window: Window, values: np.ndarray) -> np.ndarray:
    """The patch's scores, with the guide's values where it has any."""
    guide = patch.score.reshape(patch.shape).copy()
    first = np.maximum(corner(window), corner(guide_window))
    end = [min(one.stop, other.stop) for one, other in zip(window, guide_window, strict=True)]

    def shared(array: np.ndarray, origin: np.ndarray) -> np.ndarray:
        return array[first[0] - origin[0] : end[0] - origin[0], first[1] - origin[1] : end[1] - origin[1]]

    known = shared(values, corner(guide_window))
    np.copyto(shared(guide, corner(window) - 1), known, where=known < math.inf)
    return guide.ravel()


@kernel
def _rate_tiles(
    score: np.ndarray,
    excess: np.ndarray,
    allowance: np.ndarray,
    side: int,
    tile: int,
    worst: float,
    penalty: float,
    strips: np.ndarray,
    tiles: np.ndarray,
) -> None:
    """Write into `tiles` (down, across, 3) the lowest sum of a square around an eligible cell, and its row and column.

    Cells that are not eligible count as `worst`, and a square that breaks a limit pays `penalty` a unit of excess.
    `strips` holds each layer's sums down the last `side` rows, and each running sum in its first column.
    """
    rows, columns = score.shape
    half = side // 2
    for last in range(rows + half):
        for row, sign in ((last, 1.0), (last - side, -1.0)):
            for column in range(columns if 0 <= row < rows else 0):
                if score[row, column] < np.inf:
                    strips[0, side + 1 + column] += sign * (score[row, column] - worst)
                    for limit in range(len(excess)):
                        strips[1 + limit, side + 1 + column] += sign * excess[limit, row, column]
        row = last - half
        total = 0.0
        for limit in range(len(excess)):
            strips[1 + limit, 0] = -allowance[limit]
        across = 0
        for column in range(-half, columns if row >= 0 else -half):
            total += strips[0, side + 1 + half + column] - strips[0, 1 + half + column]
            rating = total
            for layer in range(1, len(strips)):
                strips[layer, 0] += strips[layer, side + 1 + half + column] - strips[layer, 1 + half + column]
                rating += penalty * max(0.0, strips[layer, 0])
            across += column >= (across + 1) * tile
            if column >= 0 and rating < tiles[row // tile, across, 0] and score[row, column] < np.inf:
                tiles[row // tile, across, 0] = rating
                tiles[row // tile, across, 1] = row
                tiles[row // tile, across, 2] = column
