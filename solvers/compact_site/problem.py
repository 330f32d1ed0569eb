"""The compact-site problem and its answer."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..core.errors import InputError, figure
from ..core.language import tr


@dataclass(frozen=True)
class Limit:
    """The range in which a site's mean of one factor must lie."""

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
    eligible: np.ndarray
    min_size: int
    max_size: int
    compactness: float = 10.0
    rescale: bool = True
    limits: tuple[Limit, ...] = ()
    max_width: int | None = None
    max_height: int | None = None
    max_corners: int | None = None
    min_bridge: int | None = None
    known_best: float | None = None
    sites: int = 1
    min_separation: float = 0.0
    cell_metres: np.ndarray = field(default_factory=lambda: np.ones((1, 1, 2)))
    """A cell's height and width on the ground, on a lattice (any, any, 2) stretched over the grid."""
    alternatives: int = 0

    def __post_init__(self) -> None:
        self._check_factors()
        self._check_numbers()
        for limit in self.limits:
            if not 0 <= limit.factor < len(self.factors):
                raise InputError(
                    tr(
                        "A limit names factor {0}, but the factors are numbered 1 to {1}.",
                        limit.factor + 1,
                        len(self.factors),
                    )
                )
            if not limit.lowest <= limit.highest:
                raise InputError(
                    tr(
                        "The lowest mean of factor {0} ({1}) is above its highest ({2}).",
                        limit.factor + 1,
                        figure(limit.lowest),
                        figure(limit.highest),
                    )
                )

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
            ("compactness", self.compactness, 0),
            (tr("greatest width"), self.max_width, 1),
            (tr("greatest height"), self.max_height, 1),
            (tr("greatest number of corners"), self.max_corners, 1),
            (tr("narrowest bridge"), self.min_bridge, 1),
            (tr("number of sites"), self.sites, 1),
            ("separation", self.min_separation, 0),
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
    cells: np.ndarray
    """(size, 2): row and column, in reading order."""
    score: float
    edges: int
    objective: float
    means: tuple[float, ...]
    """Of each factor, in its own values."""
    gap: float
    """In percent, of the search that found it."""


@dataclass(frozen=True)
class Solution:
    sites: tuple[Site, ...]
    """Best first."""
    alternatives: tuple[Site, ...] = ()
