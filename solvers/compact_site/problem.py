"""The compact-site problem and its answer."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..core.errors import InputError, figure
from ..core.language import tr


@dataclass(frozen=True)
class Limit:
    """The range in which a site's mean, or its total, of one factor must lie, in the factor's own values."""

    factor: int
    """Counted from 0."""
    lowest: float = -math.inf
    highest: float = math.inf


@dataclass(frozen=True)
class Problem:
    """Find the edge-connected cells that minimise Σ score + compactness × boundary edges."""

    factors: tuple[np.ndarray, ...]
    """Each (rows, columns), with row 0 at the top. Values outside `eligible` are ignored."""
    weights: tuple[float, ...]
    """One for each factor. A negative one makes high values good."""
    eligible: np.ndarray
    """(rows, columns) bool: the cells that a site may hold."""
    min_size: int
    """The least number of cells in a site."""
    max_size: int
    """The greatest number of cells in a site."""
    compactness: float = 10.0
    """The cost of one boundary edge, in the unit of the scores. The edges of holes count."""
    rescale: bool = True
    """Stretch each factor over the eligible cells from 1 (best) to 100, and multiply it by the size of its weight.
    Otherwise a cell's score is Σ weight × value."""
    limits: tuple[Limit, ...] = ()
    """On a factor's mean over each site."""
    max_width: int | None = None
    """Of a site's bounding box, in cells."""
    max_height: int | None = None
    """Of a site's bounding box, in cells."""
    max_corners: int | None = None
    """A corner is a chosen cell with no chosen cell to its left or above it."""
    min_bridge: int | None = None
    """Two runs of chosen cells in adjacent rows share no column, or at least this many."""
    known_best: float | None = None
    """Only sites whose own objective is at most this count."""
    sites: int = 1
    """How many sites are wanted. No two share a cell."""
    min_separation: float = 0.0
    """The least distance between two sites, from edge to edge, in metres."""
    cell_metres: np.ndarray = field(default_factory=lambda: np.ones((1, 1, 2)))
    """A cell's height and width on the ground, on a lattice (any, any, 2) stretched over the grid."""
    alternatives: int = 0
    """The most sites to seek under other weights and compactness."""
    include: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """(cells, 2) int: the row and column of each cell that the first site, and each alternative, must hold."""
    totals: tuple[Limit, ...] = ()
    """On a factor's sum over each site."""
    joint: bool = False
    """Choose all the sites together, for the least sum of their objectives, which is then the result's objective.
    Otherwise each next site is the best that is left, and the result's objective is the first site's."""

    def __post_init__(self) -> None:
        self._check_factors()
        self._check_numbers()
        self._check_limits()
        self._check_include()

    def _check_limits(self) -> None:
        for limit in (*self.limits, *self.totals):
            if not 0 <= limit.factor < len(self.factors):
                raise InputError(
                    tr(
                        "A limit names factor {0}, but the factors are numbered 1 to {1}.",
                        limit.factor + 1,
                        len(self.factors),
                    )
                )
        for limit in self.limits:
            if not limit.lowest <= limit.highest:
                ends = (limit.factor + 1, figure(limit.lowest), figure(limit.highest))
                raise InputError(tr("The lowest mean of factor {0} ({1}) is above its highest ({2}).", *ends))
        for limit in self.totals:
            if not limit.lowest <= limit.highest:
                ends = (limit.factor + 1, figure(limit.lowest), figure(limit.highest))
                raise InputError(tr("The least total of factor {0} ({1}) is above its greatest ({2}).", *ends))

    def _check_include(self) -> None:
        include = np.asarray(self.include)
        if include.size == 0:
            include = np.zeros((0, 2), np.int64)
        if include.ndim != 2 or include.shape[1] != 2 or include.dtype.kind not in "iu":
            raise InputError(tr("The cells to include must be an array of whole numbers, a row and a column each."))
        rows, columns = self.eligible.shape
        for row, column in include.tolist():
            if not (0 <= row < rows and 0 <= column < columns and self.eligible[row, column]):
                raise InputError(tr("The cell to include at row {0}, column {1} is not eligible.", row, column))
        object.__setattr__(self, "include", include)

    def _check_factors(self) -> None:
        if not self.factors:
            raise InputError(tr("There is no factor. Give at least one raster."))
        if len(self.weights) != len(self.factors):
            raise InputError(
                tr(
                    "The number of weights ({0}) differs from the number of factors ({1}). Give one weight for "
                    "each factor, or none.",
                    len(self.weights),
                    len(self.factors),
                )
            )
        if self.eligible.ndim != 2 or self.eligible.dtype != bool:
            raise InputError(tr("The eligible cells must be a two-dimensional array of true and false."))
        for number, (factor, weight) in enumerate(zip(self.factors, self.weights, strict=True), 1):
            if factor.shape != self.eligible.shape:
                raise InputError(
                    tr("Factor {0} has the shape {1}, not {2}.", number, factor.shape, self.eligible.shape)
                )
            if not np.isfinite(factor).all(where=self.eligible):
                row, column = np.argwhere(self.eligible & ~np.isfinite(factor))[0]
                raise InputError(
                    tr("Factor {0} is {1} at eligible row {2}, column {3}.", number, factor[row, column], row, column)
                )
            if not math.isfinite(weight):
                raise InputError(tr("The weight of factor {0} is {1}. It must be a finite number.", number, weight))

    def _check_numbers(self) -> None:
        for name, value, least in (
            (tr("size in cells"), self.min_size, 1),
            (tr("largest size in cells"), self.max_size, self.min_size),
            (tr("compactness"), self.compactness, 0),
            (tr("greatest width"), self.max_width, 1),
            (tr("greatest height"), self.max_height, 1),
            (tr("greatest number of corners"), self.max_corners, 1),
            (tr("narrowest bridge"), self.min_bridge, 1),
            (tr("number of sites"), self.sites, 1),
            (tr("separation"), self.min_separation, 0),
            (tr("number of alternatives"), self.alternatives, 0),
        ):
            if value is not None and not least <= value < math.inf:
                raise InputError(tr("The {0} is {1}. It must be at least {2}.", name, figure(value), figure(least)))

    def cell_size(self, cell: np.ndarray) -> np.ndarray:
        """The height and width in metres of the cell at (row, column)."""
        row, column = cell * self.cell_metres.shape[:2] // self.eligible.shape
        return self.cell_metres[row, column]


@dataclass(frozen=True)
class Site:
    """One connected set of cells, and its figures under the problem's own weights."""

    cells: np.ndarray
    """(size, 2): row and column, in reading order."""
    score: float
    """The sum of its cells' scores."""
    edges: int
    """On its boundary, those of holes included."""
    objective: float
    """Score + compactness × edges."""
    means: tuple[float, ...]
    """Of each factor, in its own values."""
    gap: float
    """In percent, of the search that found it. Joint sites all have the gap of their sum."""


@dataclass(frozen=True)
class Solution:
    """The sites that were asked for, and the alternatives to the first."""

    sites: tuple[Site, ...]
    """Best first, but the site that holds the problem's `include` comes before all."""
    alternatives: tuple[Site, ...] = ()
    """The best sites under other weights, best first under the problem's own. None beats another on everything."""
