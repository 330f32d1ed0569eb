"""A raster's grid. Positions on it are (row, column), with the top left corner of the first cell at (0, 0)."""

from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ....solvers.core.errors import TooLargeError
from ....solvers.core.language import tr
from ....solvers.core.memory import require_memory
from ..compat import wkt
from ..projection import DEGREES, full_turn, reproject, turns_between

MOST_CELLS = 2_000_000_000
BYTES_PER_CELL = 40
ALIGNED = 1e-4
"""Grid lines closer than this share of a cell are the same line."""
FOOTPRINT_POINTS = 33
"""Along each side of a grid, to find where it lies in another CRS."""


@dataclass(frozen=True)
class Grid:
    """Where a raster's cells lie. It may be rotated or sheared."""

    crs: QgsCoordinateReferenceSystem
    transform: tuple[float, ...]
    """GDAL's six coefficients."""
    shape: tuple[int, int]

    @property
    def _steps(self) -> np.ndarray:
        """The change in (x, y) from one row to the next, and from one column to the next."""
        return np.array([self.transform[2::3], self.transform[1::3]])

    def to_map(self, positions: np.ndarray) -> np.ndarray:
        """The (x, y) of each (row, column)."""
        return np.asarray(positions @ self._steps + self.transform[::3])

    def to_positions(self, xy: np.ndarray) -> np.ndarray:
        """The (row, column) of each (x, y), with fractions."""
        return np.asarray((xy - self.transform[::3]) @ np.linalg.inv(self._steps))

    def lattice(self, count: int) -> np.ndarray:
        """(count, count, 2): positions spread evenly from corner to corner."""
        return np.stack(np.meshgrid(*(np.linspace(0, length, count) for length in self.shape), indexing="ij"), axis=-1)

    def rectangle(self) -> QgsRectangle:
        """The least one that holds the grid."""
        corners = self.to_map(self.lattice(2)).reshape(-1, 2)
        return QgsRectangle(*corners.min(axis=0), *corners.max(axis=0))

    def x_range(self) -> tuple[float, float]:
        """Its least and greatest x."""
        box = self.rectangle()
        return box.xMinimum(), box.xMaximum()

    def shifted(self, x: float) -> "Grid":
        """The same cells, further east by `x`."""
        return replace(self, transform=(self.transform[0] + x, *self.transform[1:]))

    def footprint(self, crs: QgsCoordinateReferenceSystem) -> np.ndarray | None:
        """(points, 2): places all over the grid, in another CRS. None where a part of the grid has no place in it.

        They do not jump at that map's edge, so longitudes may pass 180.
        """
        xy = reproject(self.to_map(self.lattice(FOOTPRINT_POINTS)), self.crs, crs)
        if not np.isfinite(xy).all():
            return None
        turn = full_turn(crs)
        if turn is None or crs == self.crs:
            return xy.reshape(-1, 2)
        xy[:, 0, 0] = np.unwrap(xy[:, 0, 0], period=turn)
        xy[..., 0] = np.unwrap(xy[..., 0], period=turn)
        points = xy.reshape(-1, 2)
        poles = np.array([[0.0, -90], [0, 90]])
        positions = self.to_positions(reproject(poles, DEGREES, self.crs))
        held = ((positions >= 0) & (positions <= self.shape)).all(axis=1)
        if held.any() and full_turn(self.crs) is None:  # Every meridian crosses the grid.
            points = np.vstack([points, reproject(poles[held], DEGREES, crs)])
            points[:, 0] = np.linspace(-turn / 2, turn / 2, len(points))
        return points if np.isfinite(points).all() else None

    def window(self, first: np.ndarray, last: np.ndarray) -> "Grid":
        """The part between two corners."""
        x, y = self.to_map(first).tolist()
        rows, columns = (int(length) for length in last - first)
        return replace(self, transform=(x, *self.transform[1:3], y, *self.transform[4:]), shape=(rows, columns))

    def around(self, positions: np.ndarray, margin: float = 0) -> tuple[np.ndarray, np.ndarray]:
        """The corners of the least window that holds these positions, as far as the grid goes."""
        first = np.floor(positions.min(axis=0) - margin + ALIGNED)
        last = np.ceil(positions.max(axis=0) + margin - ALIGNED)
        return np.clip(first, 0, self.shape).astype(int), np.clip(last, 0, self.shape).astype(int)

    def cropped(self, box: QgsRectangle) -> "Grid | None":
        """The least window that holds the cells which a rectangle overlaps. None where there are none."""
        corners = np.array([(x, y) for x in (box.xMinimum(), box.xMaximum()) for y in (box.yMinimum(), box.yMaximum())])
        if not np.isfinite(corners).all():
            return None
        ends = []
        for shift in turns_between((box.xMinimum(), box.xMaximum()), self.x_range(), full_turn(self.crs)):
            first, last = self.around(self.to_positions(corners + np.array([shift, 0])))
            if (last > first).all():
                ends += [first, last]
        return self.window(np.min(ends, axis=0), np.max(ends, axis=0)) if ends else None

    def offset_of(self, other: "Grid") -> np.ndarray | None:
        """Where another grid starts on this one, if their cells coincide."""
        if self.crs != other.crs:
            return None
        shifts = self.to_positions(other.to_map(other.lattice(2))) - other.lattice(2)
        offset = np.round(shifts[0, 0])
        return offset.astype(int) if np.abs(shifts - offset).max() < ALIGNED else None

    def require_room(self, name: str) -> None:
        """Refuses a grid that would not fit in memory."""
        what = tr('"{0}", with {1:,} × {2:,} cells,', name, self.shape[1], self.shape[0])
        if self.shape[0] * self.shape[1] > MOST_CELLS:
            raise TooLargeError(
                tr("{0} is past the limit of {1:,}. Crop it, or use a coarser raster.", what, MOST_CELLS)
            )
        require_memory(
            BYTES_PER_CELL * self.shape[0] * self.shape[1], what, tr("Set an extent or use a coarser raster.")
        )

    def dataset(self, values: np.ndarray, no_data: float | None = None) -> gdal.Dataset:
        """A copy in GDAL's memory of (rows, columns) or (bands, rows, columns)."""
        kinds = {"uint8": "Byte", "uint16": "UInt16", "int32": "Int32", "float32": "Float32", "float64": "Float64"}
        bands = values.reshape(-1, *self.shape)
        kind = gdal.GetDataTypeByName(kinds[values.dtype.name])
        dataset = gdal.GetDriverByName("MEM").Create("", self.shape[1], self.shape[0], len(bands), kind)
        dataset.SetGeoTransform(self.transform)
        if self.crs.isValid():
            dataset.SetProjection(wkt(self.crs))
        for number, band in enumerate(bands, 1):
            dataset.GetRasterBand(number).WriteArray(band)
            if no_data is not None:
                dataset.GetRasterBand(number).SetNoDataValue(no_data)
        return dataset
