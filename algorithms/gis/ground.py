"""Metres and hectares on the ground, in any CRS.

A projected CRS whose scale error over the data is under 1% is taken at its word, so that a 30 m cell is 0.09 ha.
Any other is measured on the ellipsoid.
"""

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...solvers.core.distance import FLATTENING, RADIUS, on_earth
from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from .projection import DEGREES, full_turn, is_in_degrees, reproject, spatial_reference
from .raster.grid import Grid

LATTICE = 129
"""Where the scale varies, it is measured at this many points along each side of a grid, and interpolated."""
SCALE_ERROR = 0.01
"""A map is true to scale where no length on it is wrong by this share."""
SCALE_SAMPLES = 200
"""The scale of a map over some points is judged at about this many of them, and at the outermost."""
STEP_METRES = 10.0
STEP_DEGREES = 1e-4
"""A step over which the scale does not change, on a projected map and in degrees."""
WILDEST_LATITUDE = 100
"""A raster of the whole world may overhang a pole a little. One that reaches further is not in degrees."""
AXES = 1000 * RADIUS * np.array([1, 1, 1 - FLATTENING])
"""The ellipsoid's, in metres."""
HECTARE = 10_000
"""In square metres."""


def _metric(xy: np.ndarray, steps: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
    """(..., 2, 2): the dot products, in square metres, of two short map steps taken at each point."""
    ends = reproject(xy[..., None, None, :] + steps[:, None] * [[-0.5], [0.5]], crs, DEGREES)
    vectors = np.diff(on_earth(ends), axis=-2)[..., 0, :] * AXES
    return np.asarray(vectors @ np.swapaxes(vectors, -1, -2))


def metres_per_unit(xy: np.ndarray, crs: QgsCoordinateReferenceSystem) -> float | None:
    """The length of a map unit, or None where the map is not true to scale over these points."""
    if not crs.isValid():
        return 1.0
    if is_in_degrees(crs):
        return None
    if (turn := full_turn(crs)) and np.ptp(xy[:, 0]) > turn / 2:  # The short way leads over the map's edge.
        return None
    unit = float(spatial_reference(crs).GetLinearUnits())
    extremes = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]]
    metric = _metric(np.vstack([xy[:: len(xy) // SCALE_SAMPLES + 1], extremes]), np.eye(2) * STEP_METRES / unit, crs)
    metric = metric[np.isfinite(metric).all(axis=(1, 2))]  # None is left for a local CRS, which is not on the Earth.
    scales = np.sqrt(np.abs(np.linalg.eigvalsh(metric))) / STEP_METRES
    return unit if (np.abs(scales - 1) < SCALE_ERROR).all() else None


def metric_at(xy: np.ndarray, crs: QgsCoordinateReferenceSystem) -> np.ndarray:
    """(points, 2, 2): at each point, a step d on the map is √(d · metric · d) metres long. NaN off the Earth."""
    if unit := metres_per_unit(xy, crs):
        return np.tile(np.eye(2) * unit**2, (len(xy), 1, 1))
    step = STEP_DEGREES if is_in_degrees(crs) else STEP_METRES
    return _metric(xy, np.eye(2) * step, crs) / step**2


class Ground:
    """The size and shape of a grid's cells."""

    def __init__(self, grid: Grid) -> None:
        self._shape = np.array(grid.shape)
        xy = grid.to_map(np.clip(grid.lattice(LATTICE), 0.5, self._shape - 0.5))
        steps = grid.to_map(np.eye(2)) - grid.to_map(np.zeros(2))
        self.unit = metres_per_unit(xy.reshape(-1, 2), grid.crs)
        """Metres per map unit, where the map is true to scale."""
        if self.unit:
            self._metric = (steps @ steps.T * self.unit**2)[None, None]
            return
        if is_in_degrees(grid.crs) and np.abs(xy[..., 1]).max() > WILDEST_LATITUDE:
            raise InputError(
                tr(
                    "The raster's CRS is in degrees, but it reaches a latitude of {0:,.0f}. Assign its true CRS.",
                    np.abs(xy[..., 1]).max(),
                )
            )
        xy = grid.to_map(grid.lattice(LATTICE))
        self._metric = _metric(xy, steps, grid.crs)
        off_earth = ~np.isfinite(self._metric).all(axis=(2, 3))
        self._metric[off_earth] = np.median(self._metric[~off_earth], axis=0)

    def sizes(self) -> np.ndarray:
        """A lattice (any, any, 2) stretched over the grid, of a cell's height and width in metres."""
        return np.sqrt(np.diagonal(self._metric, axis1=2, axis2=3))

    def frames(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In metres, at each position: a cell's height across its row, its width, and each row's shift along it."""
        width = np.sqrt(self._metric[..., 1, 1]) + 1e-12
        parts = (self._areas() / width + 1e-12, width, self._metric[..., 0, 1] / width)
        height, width, shift = (self._interpolate(part, positions) for part in parts)
        return height, width, shift

    def hectares(self, cells: np.ndarray) -> np.ndarray:
        """Of each cell in (cells, 2)."""
        return self._interpolate(self._areas() / HECTARE, cells + 0.5)

    def hectare_range(self, chosen: np.ndarray) -> tuple[float, float]:
        """The smallest and largest of the cells that are true, judged by the ends of each row."""
        rows = np.flatnonzero(chosen.any(axis=1))
        ends = (chosen.argmax(axis=1)[rows], chosen.shape[1] - 1 - chosen[:, ::-1].argmax(axis=1)[rows])
        areas = self.hectares(np.vstack([np.column_stack([rows, columns]) for columns in ends]))
        return float(areas.min()), float(areas.max())

    def _areas(self) -> np.ndarray:
        return np.asarray(np.sqrt(np.abs(np.linalg.det(self._metric))))

    def _interpolate(self, lattice: np.ndarray, positions: np.ndarray) -> np.ndarray:
        if lattice.size == 1:
            return np.full(len(positions), lattice.item())
        place = np.clip(positions / self._shape, 0, 1 - 1e-12) * (LATTICE - 1)
        (row, column), (down, across) = place.astype(int).T, (place % 1).T
        upper = lattice[row, column] * (1 - across) + lattice[row, column + 1] * across
        lower = lattice[row + 1, column] * (1 - across) + lattice[row + 1, column + 1] * across
        return np.asarray(upper * (1 - down) + lower * down)
