"""All that differs between QGIS 3.22 on Qt 5 and QGIS 4 on Qt 6, and between their GDALs."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from osgeo import gdal, ogr, osr
from qgis import core
from qgis.PyQt import QtCore

if core.Qgis.QGIS_VERSION_INT >= 33600:
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    OPTIONAL = core.Qgis.ProcessingParameterFlag.Optional
    SKIP_VALIDITY = core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    SYMBOL_SIZE = core.QgsSymbolLayer.Property.Size
    SYMBOL_ENABLED = core.QgsSymbolLayer.Property.LayerEnabled
    FILL_COLOUR = core.QgsSymbolLayer.Property.FillColor
    STROKE_COLOUR = core.QgsSymbolLayer.Property.StrokeColor
    _SOURCES, _PREFIX = core.Qgis.ProcessingSourceType, ""
else:
    ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    OPTIONAL = core.QgsProcessingParameterDefinition.Flag.FlagOptional
    SKIP_VALIDITY = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    SYMBOL_SIZE = core.QgsSymbolLayer.Property.PropertySize
    SYMBOL_ENABLED = core.QgsSymbolLayer.Property.PropertyLayerEnabled
    FILL_COLOUR = core.QgsSymbolLayer.Property.PropertyFillColor
    STROKE_COLOUR = core.QgsSymbolLayer.Property.PropertyStrokeColor
    _SOURCES, _PREFIX = core.QgsProcessing.SourceType, "Type"
RASTER, ANY_TABLE, ANY_GEOMETRY, POINTS, LINES, POLYGONS = (
    getattr(_SOURCES, _PREFIX + name)
    for name in ("Raster", "Vector", "VectorAnyGeometry", "VectorPoint", "VectorLine", "VectorPolygon")
)

if core.Qgis.QGIS_VERSION_INT >= 33000:
    Wkb = core.Qgis.WkbType
    POINT_GEOMETRY = core.Qgis.GeometryType.Point
    POLYGON_GEOMETRY = core.Qgis.GeometryType.Polygon
    AROUND_THE_MARKER = core.Qgis.LabelPlacement.OrderedPositionsAroundPoint
    FROM_THE_MARKERS_EDGE = core.Qgis.LabelOffsetType.FromSymbolBounds
    CUT_LABELS = core.Qgis.LabelingFlag.UsePartialCandidates
else:
    Wkb = core.QgsWkbTypes.Type
    POINT_GEOMETRY = core.QgsWkbTypes.GeometryType.PointGeometry
    POLYGON_GEOMETRY = core.QgsWkbTypes.GeometryType.PolygonGeometry
    AROUND_THE_MARKER = core.QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    FROM_THE_MARKERS_EDGE = core.QgsPalLayerSettings.OffsetType.FromSymbolBounds
    CUT_LABELS = core.QgsLabelingEngineSettings.Flag.UsePartialCandidates

if core.Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = QtCore.QMetaType.Type
    INTEGER, REAL, TEXT = _TYPES.LongLong, _TYPES.Double, _TYPES.QString
else:
    INTEGER, REAL, TEXT = QtCore.QVariant.LongLong, QtCore.QVariant.Double, QtCore.QVariant.String


def is_empty(value: object) -> bool:
    """NULL is a `QVariant` on Qt 5 and `None` on Qt 6."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def wkt(crs: core.QgsCoordinateReferenceSystem) -> str:
    if core.Qgis.QGIS_VERSION_INT >= 33600:
        return str(crs.toWkt(core.Qgis.CrsWktVariant.PreferredGdal))
    return str(crs.toWkt(core.QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))


def memory_store() -> ogr.DataSource:
    """An empty home for OGR layers in memory. GDAL 3.11 merged the `Memory` driver into `MEM`, and deprecated it."""
    return ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory").CreateDataSource("")


@contextmanager
def quiet_projections() -> Iterator[None]:
    """On this thread, a point with no place in a CRS becomes infinite. Newer QGISes have GDAL raise for the batch."""
    with osr.ExceptionMgr(useExceptions=False) if hasattr(osr, "ExceptionMgr") else nullcontext():
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        try:
            yield
        finally:
            gdal.PopErrorHandler()


@contextmanager
def gdal_failures() -> Iterator[list[str]]:
    """A list that gathers the messages of GDAL's failures on this thread."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _, message: failures.append(message) if level >= gdal.CE_Failure else None)
    try:
        yield failures
    finally:
        gdal.PopErrorHandler()


@contextmanager
def gdal_errors() -> Iterator[None]:
    """GDAL's failures on this thread raise `RuntimeError`, without changing the setting that other plugins share."""
    with gdal_failures() as failures:
        try:
            yield
        except (AttributeError, TypeError, ValueError):  # The None that a failed call returns was used.
            if not failures:
                raise
    if failures:
        raise RuntimeError(failures[0])
