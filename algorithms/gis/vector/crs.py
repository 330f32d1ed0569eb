"""The ways in which formats say that a layer has no CRS."""

import re
from pathlib import Path

from qgis import core

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import SKIP_VALIDITY, wkt
from ..projection import is_in_degrees, is_on_earth
from ..tables.coordinates import coordinate_columns, to_coordinate

GEOJSON_END_BYTES = 65_536
"""The bytes at either end of a GeoJSON file in which its `crs` member is looked for."""
COMPARED_FEATURES = 100
COMPARED_DEGREES = 1e-4
"""How many points must agree with their columns of longitude and latitude, and how closely."""
_UNDEFINED = re.compile(r'\w+\["(GCS_)?undefined', re.IGNORECASE)
"""GeoPackage's entries 0, −1 and 99999, R's, and what they become when copied to another format."""
_UNNAMED_PLANE = re.compile(
    r'(ENGCRS|LOCAL_CS)\["(|unknown.*?|unnamed|non-?earth.*?|not specified|arbitrary|plane)"', re.IGNORECASE
)
"""What MapInfo and GDAL write for a plane that is nowhere in particular."""
_KNOWN_UNIT = re.compile(r'UNIT\["(?!met|m"|unknown)', re.IGNORECASE)


def is_undefined(crs: core.QgsCoordinateReferenceSystem) -> bool:
    """Whether a CRS that QGIS calls valid only stands for the lack of one. A plane in feet at least gives a unit."""
    text = wkt(crs) if crs.isValid() else ""
    return bool(_UNDEFINED.match(text) or (_UNNAMED_PLANE.match(text) and not _KNOWN_UNIT.search(text)))


def check_borrowed(source: core.QgsFeatureSource, borrowed: core.QgsCoordinateReferenceSystem) -> None:
    """Refuse a layer with no CRS that would take one in degrees from the others, and lie beyond the poles."""
    if is_on_earth(source.sourceCrs()) or not is_in_degrees(borrowed) or (box := source.sourceExtent()).isNull():
        return
    y = max(box.yMinimum(), box.yMaximum(), key=abs)
    if abs(y) > 90:
        raise InputError(
            tr(
                '"{0}" has no CRS, and cannot share that of the other layers, which is in degrees: its y reaches '
                "{1:,.0f}. Assign its CRS.",
                source.sourceName(),
                y,
            )
        )


def is_at_its_degrees(source: core.QgsProcessingFeatureSource) -> bool:
    """Whether a layer is points that were made from its own columns of longitude and latitude."""
    columns = coordinate_columns(source.fields().names())
    if columns is None:
        return False
    request = core.QgsFeatureRequest().setLimit(COMPARED_FEATURES)
    features = [feature for feature in source.getFeatures(request, SKIP_VALIDITY) if feature.hasGeometry()]
    for feature in features:
        point = feature.geometry().vertexAt(0)
        lon, lat = (to_coordinate(feature[column]) for column in columns)
        if not (abs(lon) <= 360 and abs(lat) <= 90 and point.distance(lon, lat) <= COMPARED_DEGREES):
            return False
    return bool(features)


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
        ends = file.read(GEOJSON_END_BYTES)
        file.seek(max(path.stat().st_size - GEOJSON_END_BYTES, 0))
        ends += file.read()
    return not re.search(rb'"(crs|spatialReference)"\s*:\s*\{', ends)
