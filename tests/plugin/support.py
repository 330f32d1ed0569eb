"""Making layers, running algorithms and reading what they wrote."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, gdal_array, osr
from qgis import processing
from qgis.core import (
    NULL,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from allocus.algorithms.framework.inputs import Inputs
from allocus.algorithms.gis.raster.source import RasterSource
from allocus.algorithms.log import Log

X, Y = 500_000, 4_000_000
"""A place on the central meridian of the tests' usual CRS."""
UTM = "EPSG:32633"


class Feedback(QgsProcessingFeedback):
    def __init__(self, on_line=lambda feedback, line: None):
        super().__init__()
        self.lines, self.warnings, self._on_line = [], [], on_line

    def pushInfo(self, text):
        self.lines.append(text)
        self._on_line(self, text)

    def pushWarning(self, text):
        self.warnings.append(text)


def raster(name, values, transform=(X, 10, 0, Y, 0, -10), crs=UTM, no_data=None):
    values = np.asarray(values)
    values = values.astype(np.int32) if values.dtype == np.int64 else values
    bands, kind = values.reshape(-1, *values.shape[-2:]), gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    path = str(Path(f"{name}.tif").absolute())
    dataset = gdal.GetDriverByName("GTiff").Create(path, *values.shape[:-3:-1], len(bands), kind)
    dataset.SetGeoTransform(transform)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetSpatialRef(reference)
    for number, band in enumerate(bands, 1):
        dataset.GetRasterBand(number).WriteArray(band)
        if no_data is not None:
            dataset.GetRasterBand(number).SetNoDataValue(no_data)
    return path


def raster_source(layer, feedback=None):
    """The plugin's reader, of a raster layer or its path."""
    layer = QgsRasterLayer(str(layer), "layer") if isinstance(layer, str | Path) else layer
    return RasterSource(layer, Log(feedback or Feedback()))


def vector(name, /, shapes=None, crs=UTM, **columns):
    """A memory layer. Shapes are WKT or (x, y); each column's type is that of its first value that is not None."""
    shapes = shapes and [
        QgsGeometry.fromWkt(shape if isinstance(shape, str) else "Point({} {})".format(*shape)) for shape in shapes
    ]
    kind = shapes[0].asWkt().split()[0] if shapes else "None"
    types = {int: "long", float: "double", str: "string", bool: "bool"}
    fields = "".join(
        f"&field={field}:{types[type(next(value for value in values if value is not None))]}"
        for field, values in columns.items()
    )
    layer = QgsVectorLayer(f"{kind}?crs={crs}{fields}", name, "memory")
    for index in range(len(shapes or next(iter(columns.values())))):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([values[index] for values in columns.values()])
        if shapes:
            feature.setGeometry(shapes[index])
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return layer


def ellipsoid(crs="EPSG:4326"):
    """QGIS's own measure of lengths and areas on the ground."""
    measure = QgsDistanceArea()
    measure.setSourceCrs(QgsCoordinateReferenceSystem(crs), QgsCoordinateTransformContext())
    measure.setEllipsoid("WGS84")
    return measure


def run(algorithm, feedback=None, **parameters):
    parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    return processing.run(f"allocus:{algorithm}", parameters, feedback=feedback or Feedback())


def opened(algorithm, feedback=None, **parameters):
    """An algorithm's inputs, to test what is read without starting the engine. Its layers die with it."""
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    definition = QgsApplication.processingRegistry().algorithmById(f"allocus:{algorithm}")
    return Inputs(definition, parameters, context, Log(feedback or Feedback()))


def refusal(algorithm, feedback=None, **parameters):
    """The message of a run that must fail, and leave no file."""
    before = set(Path().rglob("*"))
    parameters.setdefault("OUTPUT", "refused.gpkg")
    with pytest.raises(QgsProcessingException) as failure:
        run(algorithm, feedback, **parameters)
    assert {path for path in set(Path().rglob("*")) - before if not path.name.endswith(".aux.xml")} == set()
    assert "Traceback" not in str(failure.value), failure.value
    return str(failure.value)


def rows(output):
    """Each feature's attributes, with its geometry under "shape"."""
    layer = QgsVectorLayer(str(output)) if isinstance(output, str | Path) else output
    assert layer.isValid()
    return [
        {name: None if feature[name] == NULL else feature[name] for name in layer.fields().names()}
        | {"shape": feature.geometry()}
        for feature in layer.getFeatures()
    ]


def column(output, name):
    return [row[name] for row in rows(output)]


def cells(path):
    return gdal.Open(str(path)).ReadAsArray()


def words(page):
    """What a reader sees of some HTML."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.rpartition("<body>")[2])).split())
