"""The search for one site, in the form that every method takes.

    min  Σ_{v∈S} score_v + compactness × edges(S)
    s.t. S is one piece, joined along cell edges, and holds every included cell
         min_size ≤ |S| ≤ max_size
         Σ_{v∈S} excess_lv ≤ allowance_l   for each limit l on a mean or a total
         the height, width, corners and bridges of S keep to the rules

A site is an int64 array (size, 2) of rows and columns.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..core.tolerances import NOISE, ROUNDING, TINY

Window = tuple[slice, slice]
"""Some rows and columns of a grid."""


class Rules(NamedTuple):
    """The problem's numbers, for kernels. Rules that the user did not give have values that never bind."""

    min_size: int
    max_size: int
    compactness: float
    max_height: int
    max_width: int
    max_corners: int
    min_bridge: int
    min_edges: int
    """No site of `min_size` cells or more has fewer."""
    whole: bool
    """Every site's objective is a whole number."""


@dataclass(frozen=True)
class Instance:
    """One site to find."""

    score: np.ndarray
    """(rows, columns); infinite where a cell is not eligible."""
    excess: np.ndarray
    """(limits, rows, columns), each layer scaled so that its values span about 1."""
    allowance: np.ndarray
    """(limits,): the most that a site's sum of each layer may be."""
    include: np.ndarray
    """(cells, 2): distinct cells that the site must hold."""
    rules: Rules
    known_best: float = math.inf
    """Only sites at least this good count."""

    @cached_property
    def lowest(self) -> float:
        """The least score."""
        return float(self.score.min())

    @cached_property
    def highest(self) -> float:
        """The greatest score of an eligible cell."""
        return float(self.score.max(where=self.score < math.inf, initial=-math.inf))

    @property
    def least_score(self) -> float:
        """No site's scores sum to less."""
        return min(self.rules.min_size * self.lowest, self.rules.max_size * self.lowest)

    @property
    def floor(self) -> float:
        """A bound that needs no search."""
        return self.least_score + self.rules.compactness * self.rules.min_edges

    @property
    def magnitude(self) -> float:
        """The size of the terms that can cancel in an objective. It is 0 where no score is negative."""
        return self.rules.min_size * max(0.0, -self.lowest)

    @cached_property
    def ceiling(self) -> float:
        """Every site that is wanted is below this."""
        most = self.rules.max_size
        worst = most * max(self.highest, 0.0) + self.rules.compactness * (2 * most + 2)
        known = self.known_best + ROUNDING * abs(self.known_best) + TINY if self.known_best < math.inf else math.inf
        ceiling = min(2 * worst + abs(self.lowest) or 1.0, known)
        return math.floor(ceiling) + 0.5 if self.rules.whole else ceiling

    def within(self, window: Window, allowed: np.ndarray) -> "Instance":
        """The same search among the `allowed` cells of a window, whose first cell becomes row 0, column 0."""
        return replace(
            self,
            score=np.where(allowed, self.score[window], math.inf),
            excess=np.ascontiguousarray(self.excess[:, window[0], window[1]]),
            include=self.include - corner(window),
        )

    def evaluate(self, cells: np.ndarray) -> tuple[np.ndarray, float]:
        """The site in reading order, and its objective, which is infinite where it breaks a rule."""
        if not self.rules.min_size <= len(cells) <= self.rules.max_size:
            return cells, math.inf
        first = cells.min(axis=0)
        picture = draw(cells)
        cells = np.argwhere(picture) + (first - 1)
        if len(cells) < self.rules.min_size or not self._has_good_shape(picture):
            return cells, math.inf
        if len(self.include) and not {*map(tuple, self.include.tolist())} <= {*map(tuple, cells.tolist())}:
            return cells, math.inf
        excess = self.excess[:, cells[:, 0], cells[:, 1]]
        if (excess.sum(axis=1) > self.allowance + NOISE * np.abs(excess).sum(axis=1)).any():
            return cells, math.inf
        value = float(self.score[cells[:, 0], cells[:, 1]].sum()) + self.rules.compactness * count_edges(picture)
        return cells, value if value < self.ceiling else math.inf

    def _has_good_shape(self, picture: np.ndarray) -> bool:
        rules = self.rules
        if picture.shape[0] - 2 > rules.max_height or picture.shape[1] - 2 > rules.max_width:
            return False
        if np.count_nonzero(picture[1:, 1:] & ~picture[:-1, 1:] & ~picture[1:, :-1]) > rules.max_corners:
            return False
        if rules.min_bridge > 1:
            bridge_ends = np.flatnonzero(np.diff((picture[1:] & picture[:-1]).ravel()))
            if (bridge_ends[1::2] - bridge_ends[::2] < rules.min_bridge).any():
                return False
        return bool(ndimage.label(picture)[1] == 1)


def fewest_edges(size: int) -> int:
    """Of any set of so many cells (Harary and Harborth, 1976)."""
    return 2 * math.ceil(2 * math.sqrt(size))


def draw(cells: np.ndarray) -> np.ndarray:
    """A site as a bool picture of its bounding box, in an empty frame one cell wide."""
    inside = cells - cells.min(axis=0) + 1
    picture = np.zeros(inside.max(axis=0) + 2, bool)
    picture[inside[:, 0], inside[:, 1]] = True
    return picture


def count_edges(picture: np.ndarray) -> int:
    """The boundary edges of a site that `draw` has drawn."""
    return int(np.count_nonzero(picture[1:] != picture[:-1]) + np.count_nonzero(picture[:, 1:] != picture[:, :-1]))


def corner(window: Window) -> np.ndarray:
    """The row and column of a window's first cell."""
    return np.array([window[0].start, window[1].start])


def framed(values: np.ndarray, frame: float) -> np.ndarray:
    """A copy with a frame one cell wide around its last two axes, so that kernels need no test for the grid's edge."""
    copy = np.full((*values.shape[:-2], values.shape[-2] + 2, values.shape[-1] + 2), frame, values.dtype)
    copy[..., 1:-1, 1:-1] = values
    return copy


class Patch:
    """A framed copy of a window of an instance, in flat arrays: cell + 1 is to the right, and cell + width below."""

    def __init__(self, instance: Instance, window: Window) -> None:
        score = framed(instance.score[window], math.inf)
        self.shape = score.shape
        self.width = score.shape[1]
        self.score = score.ravel()
        self.excess = framed(instance.excess[:, window[0], window[1]], 0.0).reshape(-1, score.size)
        self._origin = corner(window) - 1

    def flat(self, cells: np.ndarray) -> np.ndarray:
        """The places in the flat arrays of those of the instance's (cells, 2) that lie in the window."""
        own = cells - self._origin
        own = own[((own > 0) & (own + 1 < self.shape)).all(axis=1)]
        return own[:, 0] * self.width + own[:, 1]

    def cells(self, flat: np.ndarray) -> np.ndarray:
        """The reverse of `flat`."""
        return np.column_stack(np.divmod(flat, self.width)) + self._origin
