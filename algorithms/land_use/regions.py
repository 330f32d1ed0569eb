"""Parting a grid's cells into regions: polygons, or squares of a size or of a distance."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from osgeo import gdal, ogr
from qgis import core

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.tolerances import ROUNDING
from ...solvers.land_use.problem import NO_REGION
from ..framework.features import Features
from ..framework.inputs import Inputs
from ..gis.compat import POLYGON_GEOMETRY, memory_store
from ..gis.ground import Ground
from ..gis.raster.grid import Grid


@dataclass(frozen=True)
class Regions:
    """The parts of the land that can each have centres."""

    of_cells: np.ndarray
    """(cells,): an index into `ids`, or `NO_REGION`."""
    ids: np.ndarray
    shapes: Callable[[], Iterator[core.QgsGeometry]]
    """Multipolygons in the grid's CRS."""


def read_regions(inputs: Inputs, grid: Grid, ground: Ground, cells: np.ndarray) -> Regions:
    """From `REGIONS`, or else `MAX_TRAVEL`, or else `REGION_SIZE`."""
    if inputs.given("REGIONS") and inputs.given("MAX_TRAVEL"):
        labels = (inputs.label("REGIONS"), inputs.label("MAX_TRAVEL"))
        raise InputError(tr("{0} and {1} both set the regions. Give only one.", *labels))
    if inputs.given("REGIONS"):
        return polygons(inputs, "REGIONS", grid, cells)
    if not inputs.given("MAX_TRAVEL"):
        return squares(grid, cells, inputs.count("REGION_SIZE"))
    kilometres = inputs.number("MAX_TRAVEL")
    side = min(_side_within(kilometres, ground, cells), max(grid.shape))
    regions = squares(grid, cells, side)
    say = inputs.log.warn if 1 in (side, len(regions.ids)) else inputs.log.note
    say(
        tr(
            "A haul of {0} km gives squares of {1:,} cells a side. Regions: {2:,}.",
            figure(kilometres),
            side,
            len(regions.ids),
        )
    )
    return regions


def _side_within(kilometres: float, ground: Ground, cells: np.ndarray) -> int:
    """The paper's rule: no two cells of a region are more than twice the distance apart, from centre to centre."""
    height, width, shift = ground.frames(cells + 0.5)
    diagonal = np.hypot(height, width + np.abs(shift)).max()
    return math.floor(2 * kilometres * 1000 / diagonal + ROUNDING) + 1


def squares(grid: Grid, cells: np.ndarray, side: int) -> Regions:
    """From the top left, numbered from 1 row by row. Those without any of the cells are left out."""
    across = -(-grid.shape[1] // side)
    numbers = cells[:, 0] // side * across + cells[:, 1] // side
    used = np.flatnonzero(np.bincount(numbers))

    def shapes() -> Iterator[core.QgsGeometry]:
        for first in np.column_stack(np.divmod(used, across)) * side:
            top, left = first
            bottom, right = np.minimum(first + side, grid.shape)
            ring = grid.to_map(np.array([[top, left], [bottom, left], [bottom, right], [top, right], [top, left]]))
            yield core.QgsGeometry.fromMultiPolygonXY([[[core.QgsPointXY(*xy) for xy in ring.tolist()]]])

    return Regions(np.searchsorted(used, numbers), used + 1, shapes)


def polygons(inputs: Inputs, parameter: str, grid: Grid, cells: np.ndarray) -> Regions:
    """A cell belongs to the polygon that holds its centre. No cell may be inside two."""
    layer = Features(inputs, parameter, tr("Region"))
    shapes = []
    change = core.QgsCoordinateTransform(layer.crs, grid.crs, core.QgsCoordinateTransformContext())
    for index, geometry in enumerate(layer.geometries):
        if geometry.isEmpty() or geometry.type() != POLYGON_GEOMETRY:
            raise InputError(tr("{0} has no polygon.", layer.label(index)))
        shapes.append(shape := core.QgsGeometry(geometry.constGet().segmentize()))
        shape.get().dropZValue()
        shape.get().dropMValue()
        shape.convertToMultiType()
        try:
            shape.transform(change)
        except core.QgsCsException:
            raise InputError(tr("{0} has no place in the CRS of the rasters.", layer.label(index))) from None
    last, first = (_burnt(grid, shapes, order)[tuple(cells.T)] for order in (1, -1))
    # A centre on a shared edge may be burnt by both sides, and is no overlap.
    for cell in np.flatnonzero(first != last).tolist():
        inputs.log.check_cancel()
        centre = core.QgsPointXY(*grid.to_map(cells[cell] + 0.5).tolist())
        if all(shapes[region].contains(centre) for region in (first[cell], last[cell])):
            raise InputError(
                tr(
                    '{0} overlaps region "{1}", as in row {2}, column {3}. Regions must not overlap.',
                    layer.label(first[cell]),
                    layer.id_texts[last[cell]],
                    cells[cell, 0],
                    cells[cell, 1],
                )
            )
    if outside := int((first == NO_REGION).sum()):
        inputs.log.warn(
            tr('{0:,} of {1:,} cells are in no region of "{2}", so supply no centre.', outside, len(cells), layer.name)
        )
    return Regions(first, layer.ids, lambda: iter(shapes))


def _burnt(grid: Grid, shapes: list[core.QgsGeometry], order: int) -> np.ndarray:
    """(rows, columns): the last shape that holds each cell's centre, or with the `order` −1 the first."""
    canvas = grid.dataset(np.full(grid.shape, NO_REGION, np.int32))
    store = memory_store()
    layer = store.CreateLayer("regions", canvas.GetSpatialRef())
    layer.CreateField(ogr.FieldDefn("index", ogr.OFTInteger))
    for index, shape in list(enumerate(shapes))[::order]:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetField("index", index)
        feature.SetGeometry(ogr.CreateGeometryFromWkb(shape.asWkb().data()))
        layer.CreateFeature(feature)
    gdal.RasterizeLayer(canvas, [1], layer, options=["ATTRIBUTE=index"])
    return np.asarray(canvas.ReadAsArray())
