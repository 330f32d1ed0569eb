"""The compact-site problem and its answer."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..core.errors import InputError, figure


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
                    f"A limit names factor {limit.factor + 1}, but the factors are numbered 1 to {len(self.factors)}."
                )
            if not limit.lowest <= limit.highest:
                raise InputError(
                    f"The lowest mean of factor {limit.factor + 1} ({figure(limit.lowest)}) is above its highest "
                    f"({figure(limit.highest)})."
                )

    def _check_factors(self) -> None:
        if not self.factors:
            raise InputError("There is no factor. Give at least one raster.")
        if len(self.weights) != len(self.factors):
            raise InputError(
                f"The number of weights ({len(self.weights)}) differs from the number of factors "
                f"({len(self.factors)}). Give one weight for each factor, or none."
            )
        if self.eligible.ndim != 2 or self.eligible.dtype != bool:
            raise InputError("The eligible cells must be a two-dimensional array of true and false.")
        for number, (factor, weight) in enumerate(zip(self.factors, self.weights, strict=True), 1):
            if factor.shape != self.eligible.shape:
                raise InputError(f"Factor {number} has the shape {factor.shape}, not {self.eligible.shape}.")
            if not np.isfinite(factor).all(where=self.eligible):
                row, column = np.argwhere(self.eligible & ~np.isfinite(factor))[0]
                raise InputError(f"Factor {number} is {factor[row, column]} at eligible row {row}, column {column}.")
            if not math.isfinite(weight):
                raise InputError(f"The weight of factor {number} is {weight}. It must be a finite number.")

    def _check_numbers(self) -> None:
        for name, value, least in (
            ("size in cells", self.min_size, 1),
            ("largest size in cells", self.max_size, self.min_size),
            ("compactness", self.compactness, 0),
            ("greatest width", self.max_width, 1),
            ("greatest height", self.max_height, 1),
            ("greatest number of corners", self.max_corners, 1),
            ("narrowest bridge", self.min_bridge, 1),
            ("number of sites", self.sites, 1),
            ("separation", self.min_separation, 0),
            ("number of alternatives", self.alternatives, 0),
        ):
            if value is not None and not least <= value < math.inf:
                raise InputError(f"The {name} is {figure(value)}. It must be at least {figure(least)}.")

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
