"""Finding the roads in a file of several layers. QGIS opens the first, which in an OpenStreetMap extract is points."""

from pathlib import Path

from osgeo import gdal, ogr

from ....solvers.core.errors import InputError
from ....solvers.core.language import tr
from ..compat import gdal_errors

CONTAINERS = (".pbf", ".osm", ".gpkg", ".sqlite", ".gdb", ".zip")
"""The endings of files that may hold several layers. Any folder may too."""
LINE_TYPES = (ogr.wkbLineString, ogr.wkbMultiLineString, ogr.wkbCompoundCurve, ogr.wkbMultiCurve)


def with_road_layer(value: object) -> object:
    """A parameter's value. A path that names none of its file's several layers gets the name of the roads' layer."""
    if not isinstance(value, str) or "|" in value:
        return value
    try:
        if not Path(value).is_dir() and not (Path(value).is_file() and value.lower().endswith(CONTAINERS)):
            return value
        with gdal_errors():
            dataset = gdal.OpenEx(value, gdal.OF_VECTOR)
            layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
    except (OSError, RuntimeError, AttributeError):
        return value  # QGIS may know what it is, and otherwise says that it cannot be opened.
    lines = [layer for layer in layers if ogr.GT_Flatten(layer.GetGeomType()) in LINE_TYPES]
    roads = [layer for layer in lines if _is_tagged_as_roads(layer)] or lines
    if not roads or roads[0] is layers[0]:
        return value
    if len(roads) > 1:
        names = [layer.GetName() for layer in roads]
        raise InputError(
            tr(
                '"{0}" has several layers of lines: {1}. Name one, as in {2}',
                value,
                ", ".join(names),
                f"{value}|layername={names[0]}",
            )
        )
    return f"{value}|layername={roads[0].GetName()}"


def _is_tagged_as_roads(layer: ogr.Layer) -> bool:
    """As GDAL lays out an extract, or as Geofabrik does, whose railways and waterways have an `fclass` too."""
    fields = {field.GetName().lower() for field in layer.schema}
    return "highway" in fields or {"fclass", "oneway"} <= fields
