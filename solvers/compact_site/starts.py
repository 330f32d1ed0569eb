"""Where to anneal, and for how long."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..core.kernel import kernel
from .annealing import anneal
from .search import Incumbent, Search

FIRST_PLACES = 12


@kernel
def _rate_tiles(score: np.ndarray, excess: np.ndarray, side: int, tile: int, worst: float, fine: float) -> np.ndarray:
    """(tiles down, tiles across, 3): the lowest sum of a square around an eligible cell, and its row and column.

    Cells that are not eligible count as `worst`, and a square that breaks a limit pays `fine` per unit of excess.
    """
    rows, columns = score.shape
    tiles = np.full((-(-rows // tile), -(-columns // tile), 3), np.inf)
    strips = np.zeros((1 + len(excess), columns + 2 * side))
    rating, half = np.empty(columns), side // 2
    for last in range(rows + half):
        for row, sign in ((last, 1.0), (last - side, -1.0)):
            for column in range(columns if 0 <= row < rows else 0):
                if score[row, column] < np.inf:
                    strips[0, side + column] += sign * (score[row, column] - worst)
                    for limit in range(len(excess)):
                        strips[1 + limit, side + column] += sign * excess[limit, row, column]
        row = last - half
        if row < 0:
            continue
        for layer in range(len(strips)):
            total = strips[layer, half : side + half].sum()
            for column in range(columns):
                total += strips[layer, side + half + column] - strips[layer, half + column]
                rating[column] = rating[column] + fine * max(0.0, total) if layer else total
        line = tiles[row // tile]
        for across in range(len(line)):
            for column in range(across * tile, min(across * tile + tile, columns)):
                if rating[column] < line[across, 0] and score[row, column] < np.inf:
                    line[across, 0], line[across, 1], line[across, 2] = rating[column], row, column
    return tiles


class Starts:
    """An endless supply of annealing runs: the most promising places first, then more places and longer runs."""

    def __init__(self, search: Search, incumbent: Incumbent, seed: int) -> None:
        self._search, self._incumbent = search, incumbent
        self._random = np.random.default_rng(seed)
        rules = search.rules
        side = math.ceil(math.sqrt(rules.min_size))
        spread = search.highest - search.lowest + rules.compactness
        tile = max(side, math.isqrt(search.score.size // 50_000))
        tiles = _rate_tiles(search.score, search.excess, side, tile, search.highest + rules.compactness, 3 * spread)
        tiles = tiles[tiles[..., 0] < math.inf]
        self._places = tiles[np.argsort(tiles[:, 0], kind="stable"), 1:].astype(int).tolist()
        self._values: dict[int, float] = {}
        self._runs = self._schedule()

    def next(self) -> tuple[int, int, int]:
        """A place, a number of moves and a seed. Not for two threads at once."""
        place, effort = next(self._runs)
        return place, effort * 150 * self._search.rules.min_size, int(self._random.integers(2**31))

    def run(self, place: int, moves: int, seed: int) -> None:
        search, record = self._search, self._incumbent.blank_record(shared=False)
        row, column = self._places[place]
        value = anneal(search.score, search.excess, search.rules, record, row, column, moves, seed)
        self._incumbent.take(record)
        self._values[place] = min(value, self._values.get(place, math.inf))

    def run_first(self) -> None:
        for _ in range(FIRST_PLACES):
            self.run(*self.next())

    def _schedule(self) -> Iterator[tuple[int, int]]:
        places = itertools.cycle(range(len(self._places)))
        for round_number in itertools.count():
            effort = 2 ** min(round_number, 8)
            yield from ((place, 1) for place in itertools.islice(places, (FIRST_PLACES - 3) * effort))
            values = self._values.copy()
            best = sorted(values, key=values.__getitem__)[:3]
            repeats = math.isqrt(effort)
            yield from ((place, 6 * effort // repeats) for place in best * repeats)
