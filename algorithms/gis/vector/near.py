"""The cells whose centre lies within a distance of some features, on the ground."""

import numpy as np
from qgis import core

from ...log import Log
from ..ground import Ground
from ..raster.grid import Grid
from .on_grid import cells_inside, paths_near
from .paths import numbered

RUNS_AT_ONCE = 1_000_000
ONE_SCALE_CELLS = 4
"""Where the scale varies, it is taken to be the same along this many cells of a segment."""
ROUNDING = 1e-6
"""In metres. A centre at exactly the distance is within it."""


def cells_near(source: core.QgsFeatureSource, metres: float, grid: Grid, ground: Ground, log: Log) -> np.ndarray:
    """Cells whose centre is in a polygon or within a distance of any feature.

    Distances are measured to the segments themselves: a buffer is only a polygon near the true shape, and needs a CRS
    in metres.
    """
    shapes = paths_near(source, metres, grid, ground, log)
    near = cells_inside(shapes, grid)
    for copy in shapes:
        in_cells = copy.moved(grid.to_positions(copy.xy))
        if not ground.unit:
            in_cells = in_cells.densified(ONE_SCALE_CELLS)
        starts, ends = (in_cells.xy[vertices] for vertices in in_cells.segments())
        near |= _near_segments(starts, ends, metres + ROUNDING, grid, ground, log)
    return near


def _near_segments(
    starts: np.ndarray, ends: np.ndarray, metres: float, grid: Grid, ground: Ground, log: Log
) -> np.ndarray:
    """The points near a segment form a convex shape, which meets each row of centres in one run."""
    upside_down = (starts[:, 0] > ends[:, 0])[:, None]
    tops = np.where(upside_down, ends, starts)
    bottoms = np.where(upside_down, starts, ends)
    heights, widths, shifts = ground.frames((tops + bottoms) / 2)
    first = np.ceil(tops[:, 0] - metres / heights - 0.5).clip(0, grid.shape[0]).astype(int)
    counts = (np.floor(bottoms[:, 0] + metres / heights + 0.5).clip(0, grid.shape[0]).astype(int) - first).clip(0)
    run_ends = np.zeros(grid.shape, np.int32)  # At the first cell of each run, the column after its last.
    for batch in np.array_split(np.arange(len(tops)), counts.sum() // RUNS_AT_ONCE + 1):
        log.check_cancel()
        member, place = numbered(counts[batch])
        segment = batch[member]
        row = first[segment] + place
        down, across = (bottoms[segment] - tops[segment]).T
        below = row + 0.5 - tops[segment, 0]
        # In metres from its top, the segment ends at (dx, dy), and the row of centres lies at y.
        dx = across * widths[segment] + down * shifts[segment]
        dy = np.maximum(down * heights[segment], 1e-12)
        y = below * heights[segment]
        limits = []
        for side in (-1, 1):
            along = np.clip((y + side * metres * dx / np.hypot(dx, dy)) / dy, 0, 1)
            x = along * dx + side * np.sqrt(np.maximum(metres**2 - (y - along * dy) ** 2, 0))
            limits.append(tops[segment, 1] + (x - below * shifts[segment]) / widths[segment] - 0.5)
        left = np.ceil(limits[0]).clip(0)
        right = (np.floor(limits[1]) + 1).clip(0, grid.shape[1])
        kept = left < right
        np.maximum.at(run_ends, (row[kept], left[kept].astype(int)), right[kept].astype(np.int32))
    return np.asarray(np.maximum.accumulate(run_ends, axis=1, out=run_ends) > np.arange(grid.shape[1]))
