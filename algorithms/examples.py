"""Generated layers for trying each algorithm. None of it describes a real place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ..solvers import instances
from .gis import styles
from .gis.grid import Grid
from .gis.layers import Layer, Raster

CRS = QgsCoordinateReferenceSystem("EPSG:32633")
CORNER = np.array([410_000.0, 5_200_000.0])
"""The lower left of every example."""


@dataclass(frozen=True)
class Example:
    layers: dict[str, Layer]
    """By file name, from the top of the map down."""
    runs: dict[str, dict[str, object]]
    """Each algorithm's parameters, with layers given by file name."""


def _raster(values: np.ndarray, cell: float) -> Raster:
    rows, columns = values.shape[-2:]
    grid = Grid(CRS, (CORNER[0], cell, 0, CORNER[1] + rows * cell, 0, -cell), (rows, columns))
    return Raster(grid, values.astype(np.float32), np.nan, styles.ramp(values))


def _compact_site() -> Example:
    data, names = instances.compact_site(400, 1), ["slope.tif", "soil.tif", "land_cost.tif"]
    layers: dict[str, Layer] = {name: _raster(factor, 30) for name, factor in zip(names, data["factors"], strict=True)}
    layers["buildable.tif"] = _raster(data["mask"], 30)
    run = {"FACTORS": names, "MASK": "buildable.tif", "SIZE": 5, "SIZE_UNIT": 1, "SITES": 3, "MIN_SEPARATION": 1000}
    return Example(layers, {"compactsite": run})


EXAMPLES: dict[str, Callable[[], Example]] = {
    "Compact site": _compact_site,
}
