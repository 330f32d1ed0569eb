"""Geometries as arrays of vertices, and back."""

import struct

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsGeometry, QgsWkbTypes

from ..compat import memory_store
from ..raster.grid import Grid

POINT = 1
LINE = 2
POLYGON = 3
TRIANGLE = 17
"""The types of WKB that hold vertices themselves. The others hold geometries."""
COORDINATES = (2, 3, 3, 4)
"""Of a vertex, by the thousands of its type: xy, xyz, xym and xyzm."""
LITTLE_ENDIAN = 1
FEWEST_SELF_TOUCHING = 10
"""Vertices. An outline of cells with fewer cannot touch itself."""


def paths(geometry: QgsGeometry) -> list[np.ndarray]:
    """The (x, y) vertices of each point, line and ring."""
    if geometry.isEmpty():
        return []
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize())
    found: list[np.ndarray] = []
    _read_wkb(geometry.asWkb().data(), 0, found)
    return found


def _read_wkb(data: bytes, at: int, found: list[np.ndarray]) -> int:
    """Add the paths of the geometry that starts `at` a byte, and return where it ends.

    This is several times faster than a Python object per vertex. QGIS writes little-endian WKB on such machines.
    """
    (code,) = struct.unpack_from("<I", data, at + 1)
    at += 5  # A byte for the byte order, and four for the type.
    thousands, kind = divmod(code & 0xFFFF, 1000)
    width = COORDINATES[thousands] + (code >> 31)  # The highest bit is an older way to say that there is a z.
    parts = 1
    if kind > LINE:
        (parts,) = struct.unpack_from("<I", data, at)
        at += 4
    for _ in range(parts):
        if kind not in (POINT, LINE, POLYGON, TRIANGLE):
            at = _read_wkb(data, at, found)
            continue
        count = 1
        if kind > POINT:
            (count,) = struct.unpack_from("<I", data, at)
            at += 4
        if count:
            found.append(np.frombuffer(data, "<f8", count * width, at).reshape(count, width)[:, :2])
        at += 8 * count * width
    return at


def _from_wkb(data: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(data)
    return geometry


def line(xy: np.ndarray) -> QgsGeometry:
    """Through (vertices, 2). It is empty where any of them has no place."""
    if not np.isfinite(xy).all():
        return QgsGeometry()
    return _from_wkb(struct.pack("<BII", LITTLE_ENDIAN, LINE, len(xy)) + xy.astype("<f8").tobytes())


def outline(grid: Grid, cells: np.ndarray) -> QgsGeometry:
    """The multipolygon of some cells, given as (cells, 2)."""
    first = cells.min(axis=0)
    last = cells.max(axis=0) + 1
    chosen = np.zeros(last - first, np.uint8)
    chosen[tuple((cells - first).T)] = 1
    return outlines(grid.window(first, last), chosen)[0]


def outlines(grid: Grid, codes: np.ndarray) -> list[QgsGeometry]:
    """The multipolygon of the cells of each code from 1."""
    dataset = grid.dataset(codes)
    band = dataset.GetRasterBand(1)
    store = memory_store()
    layer = store.CreateLayer("outlines", dataset.GetSpatialRef())
    layer.CreateField(ogr.FieldDefn("code", ogr.OFTInteger))
    parts: list[list[QgsGeometry]] = [[] for _ in range(int(codes.max()))]
    gdal.Polygonize(band, band, layer, 0)
    for feature in layer:
        part = _from_wkb(bytes(feature.GetGeometryRef().ExportToWkb()))
        # Older GDALs let a ring touch itself where a hole meets the outside at a corner.
        parts[feature.GetField(0) - 1].append(
            part if part.constGet().nCoordinates() < FEWEST_SELF_TOUCHING else part.makeValid()
        )
    return [QgsGeometry.collectGeometry(pieces) for pieces in parts]
