"""The ways in which formats say that a layer has no CRS."""

import re
from pathlib import Path

from qgis import core

from ..compat import wkt
from ..projection import spatial_reference

GEOJSON_START = 65_536
"""The bytes at either end of a GeoJSON file in which its `crs` member is looked for."""
_UNDEFINED = re.compile(r'\w+\["(GCS_)?undefined', re.IGNORECASE)
"""GeoPackage's entries 0, −1 and 99999, R's, and what they become when copied to another format."""
_UNNAMED_PLANE = re.compile(r'(ENGCRS|LOCAL_CS)\["(|unknown.*?|unnamed|non-?earth.*?|not specified)"', re.IGNORECASE)
"""What MapInfo and GDAL write for a plane that is nowhere in particular."""
_KNOWN_UNIT = re.compile(r'UNIT\["(?!met|m"|unknown)', re.IGNORECASE)


def is_undefined(crs: core.QgsCoordinateReferenceSystem) -> bool:
    """Whether a CRS that QGIS calls valid only stands for the lack of one. A plane in feet at least gives a unit."""
    text = wkt(crs) if crs.isValid() else ""
    return bool(_UNDEFINED.match(text) or (_UNNAMED_PLANE.match(text) and not _KNOWN_UNIT.search(text)))


def is_in_degrees(crs: core.QgsCoordinateReferenceSystem) -> bool:
    """QGIS does not call a CRS geographic where it knows it only from a file's own definition."""
    return bool(crs.isValid() and (crs.isGeographic() or spatial_reference(crs).IsGeographic()))


def is_assumed_in_error(layer: core.QgsVectorLayer, path: Path) -> bool:
    """Whether a layer is in WGS 84 only because GeoJSON has no way to say "no CRS", and cannot be in degrees."""
    if layer.crs().authid() not in ("EPSG:4326", "EPSG:4979", "OGC:CRS84") or not path.is_file():
        return False
    if "JSON" not in layer.dataProvider().storageType():
        return False
    box = layer.extent()
    if box.isNull() or max(map(abs, (box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()))) <= 360:
        return False
    with path.open("rb") as file:
        ends = file.read(GEOJSON_START)
        file.seek(max(path.stat().st_size - GEOJSON_START, 0))
        ends += file.read()
    return not re.search(rb'"(crs|spatialReference)"\s*:\s*\{', ends)
