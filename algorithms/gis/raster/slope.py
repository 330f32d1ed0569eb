"""The slope of an elevation raster, on the ground."""

import numpy as np

from ..ground import Ground
from .grid import Grid

CELLS_AT_ONCE = 1 << 20
HORN_WEIGHTS = (1, 2, 1)
"""Of the row above a cell, its own and the one below."""


def slope(heights: np.ndarray, grid: Grid, metres_per_height: float = 1.0) -> np.ndarray:
    """In degrees, by the 3 × 3 differences of Horn (1981), *Hill shading and the reflectance map*.

    At an edge, or beside cells with no data, the neighbours that exist are used.
    """
    ground = Ground(grid)
    padded = np.pad(heights, 1, constant_values=np.nan)
    degrees = np.empty(grid.shape, np.float32)
    step = CELLS_AT_ONCE // grid.shape[1] + 1
    for top in range(0, grid.shape[0], step):
        strip = padded[top : top + step + 2].astype(float) * metres_per_height
        shape = degrees[top : top + step].shape
        centres = np.indices(shape).reshape(2, -1).T + np.array([top + 0.5, 0.5])
        height, width, shift = (part.reshape(shape) for part in ground.frames(centres))
        along_rows = _rise_per_column(strip) / width
        across_rows = (_rise_per_column(strip.T).T - along_rows * shift) / height
        degrees[top : top + step] = np.degrees(np.arctan(np.hypot(along_rows, across_rows)))
    degrees[np.isnan(heights)] = np.nan
    return degrees


def _rise_per_column(padded: np.ndarray) -> np.ndarray:
    """The weighted mean of the six steps from left to right in each cell's neighbourhood."""
    steps = np.diff(padded, axis=1)
    known = ~np.isnan(steps)

    def weighted_sum(values: np.ndarray) -> np.ndarray:
        pairs = values[:, :-1] + values[:, 1:]
        return np.asarray(sum(weight * pairs[row : len(pairs) - 2 + row] for row, weight in enumerate(HORN_WEIGHTS)))

    with np.errstate(invalid="ignore"):
        return np.asarray(weighted_sum(np.where(known, steps, 0)) / weighted_sum(known.astype(np.uint8)))
