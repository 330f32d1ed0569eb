"""Features brought into a grid's CRS, on whichever side of the 180th meridian either lies."""

import struct
from collections.abc import Sequence

import numpy as np
from osgeo import gdal, ogr
from qgis import core

from ....solvers.core.language import tr
from ...log import Log
from ..compat import POLYGON_GEOMETRY, SKIP_VALIDITY, Wkb, memory_store
from ..ground import Ground
from ..projection import full_turn, is_in_degrees, is_on_earth, reproject, turns_between
from ..raster.grid import Grid
from .crs import check_borrowed
from .geometry import LITTLE_ENDIAN, POLYGON, paths
from .paths import Paths
from .placing import no_place
from .truncation import read_to_the_end

JUMP = 5 / 6
"""A segment that spans more than this share of the longitudes, but not all, is meant to cross the map's edge."""
WHOLE_TURN = 1 - 1e-6
"""One that spans this share spans them all, as a side of the whole world does."""
PIECES_ACROSS = 200
"""Lines are cut into pieces no longer than this part of a grid's side, so that they can bend in its CRS."""
SPARE = 0.1
"""The share by which the search for features goes further than it need, as a footprint is not exact."""


def crs_of(source: core.QgsFeatureSource, grid: Grid, log: Log) -> core.QgsCoordinateReferenceSystem:
    """The layer's own, or the grid's where either has none."""
    if source.wkbType() == Wkb.NoGeometry:
        raise no_place(source.sourceName())
    check_borrowed(source, grid.crs)
    known = (is_on_earth(source.sourceCrs()), is_on_earth(grid.crs))
    if known[0] != known[1]:
        log.warn(tr('Only one of "{0}" and the raster has a CRS. They are taken to share it.', source.sourceName()))
    return source.sourceCrs() if all(known) else grid.crs


def read_paths(
    source: core.QgsFeatureSource,
    crs: core.QgsCoordinateReferenceSystem,
    log: Log,
    within: core.QgsRectangle | None = None,
) -> Paths:
    """In the layer's own coordinates, whose CRS is `crs`."""
    request = core.QgsFeatureRequest().setNoAttributes()
    if within is not None:
        request.setFilterRect(within)
    lines: list[np.ndarray] = []
    polygons: list[int] = []
    with read_to_the_end(source.sourceName()):
        for feature in source.getFeatures(request, SKIP_VALIDITY):
            log.check_cancel()
            for part in feature.geometry().asGeometryCollection():
                rings = paths(part)
                polygons += [len(lines) if part.type() == POLYGON_GEOMETRY else -1] * len(rings)
                lines += rings
    xy = np.vstack([np.empty((0, 2)), *lines])
    numbers = np.repeat(np.arange(len(lines)), np.array([len(line) for line in lines], int))
    drawn = Paths(xy, numbers, np.array(polygons, int)).moved(xy)
    turn = full_turn(crs)
    meant = drawn.without_jumps(turn, JUMP * turn, WHOLE_TURN * turn) if turn else drawn
    if meant is not drawn:
        log.warn(tr('"{0}" has lines that jump across the map. They are taken to cross its edge.', source.sourceName()))
    return meant


def paths_near(source: core.QgsFeatureSource, metres: float, grid: Grid, ground: Ground, log: Log) -> list[Paths]:
    """In the grid's coordinates: at least all that lies within this distance of it."""
    crs = crs_of(source, grid, log)
    cells = metres / ground.sizes().min(axis=(0, 1)).clip(1e-9) + 1
    margin = np.ceil(cells + SPARE * (cells + grid.shape))
    surroundings = grid.window(-margin, grid.shape + margin)
    footprint = surroundings.footprint(crs)
    if footprint is None:
        copies = [read_paths(source, crs, log)]
        span = np.ptp(copies[0].xy, axis=0) if len(copies[0].xy) else np.ones(2)
    else:
        low = footprint.min(axis=0)
        high = footprint.max(axis=0)
        span = high - low
        found = read_paths(source, crs, log, _filter(source, crs, low, high))
        copies = _copies(found, (low[0], high[0]), full_turn(crs))
        if span[0] > (full_turn(crs) or np.inf) / 2:  # A side of the rectangle could come round onto the grid.
            low[0] = -np.inf
            high[0] = np.inf
        copies = [copy.clipped(low, high) for copy in copies]
    turn = full_turn(grid.crs)
    placed = []
    for copy in copies:
        if crs != grid.crs:
            dense = copy.densified(span.max() / PIECES_ACROSS or 1)
            copy = dense.moved(reproject(dense.xy, crs, grid.crs))
            if lost := len(np.unique(dense.path)) - len(np.unique(copy.path)):
                log.warn(tr('{0:,} shapes of "{1}" have no place in the CRS of the raster.', lost, source.sourceName()))
            copy = copy.without_jumps(turn, turn / 2) if turn else copy
        placed += _copies(copy, surroundings.x_range(), turn)
    return placed


def _filter(
    source: core.QgsFeatureSource, crs: core.QgsCoordinateReferenceSystem, low: np.ndarray, high: np.ndarray
) -> core.QgsRectangle:
    """A rectangle that every feature meets which lies between two corners, on any turn."""
    box = core.QgsRectangle(*low, *high)
    if turn := full_turn(crs):
        extent = source.sourceExtent()
        shifts = turns_between((extent.xMinimum(), extent.xMaximum()), (low[0], high[0]), turn)
        if shifts != [0] or extent.width() > JUMP * turn:
            box.setXMinimum(-3 * turn)
            box.setXMaximum(3 * turn)
    return box


def _copies(shapes: Paths, x_range: tuple[float, float], turn: float | None) -> list[Paths]:
    """The shapes on each turn at which they meet a range of x."""
    if not len(shapes.xy):
        return []
    shifts = turns_between((shapes.xy[:, 0].min(), shapes.xy[:, 0].max()), x_range, turn)
    return [shapes.moved(shapes.xy + np.array([shift, 0])) for shift in shifts]


def cells_inside(shapes: Sequence[Paths], grid: Grid) -> np.ndarray:
    """(rows, columns): whether each cell's centre is in a polygon."""
    canvas = grid.dataset(np.zeros(grid.shape, np.uint8))
    store = memory_store()
    layer = store.CreateLayer("polygons", canvas.GetSpatialRef())
    turn = full_turn(grid.crs) if is_in_degrees(grid.crs) else None
    for rings in (rings for copy in shapes for rings in copy.polygons()):
        data = struct.pack("<BII", LITTLE_ENDIAN, POLYGON, len(rings))
        for ring in rings:
            closed = _closed(ring, turn)
            data += struct.pack("<I", len(closed)) + closed.astype("<f8").tobytes()
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(data))
        layer.CreateFeature(feature)
    gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
    return np.asarray(canvas.ReadAsArray() > 0)


def _closed(ring: np.ndarray, turn: float | None) -> np.ndarray:
    """A ring that goes round a pole ends a turn from its start, and is closed over the pole."""
    if turn is None or abs(ring[-1, 0] - ring[0, 0]) < turn / 2:
        return ring
    pole = np.copysign(turn / 4, ring[:, 1].mean())
    return np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])


def point_positions(xy: np.ndarray, grid: Grid) -> np.ndarray:
    """The (row, column) of points in the grid's CRS, each on the turn that is nearest to the grid."""
    if turn := full_turn(grid.crs):
        turns = np.round((xy[:, 0] - np.mean(grid.x_range())) / turn)
        xy = xy - np.outer(turns, [turn, 0])
    return grid.to_positions(xy)
