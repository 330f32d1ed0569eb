"""An algorithm that writes the layers it is handed, so that outputs can be tested without the engine."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from osgeo import gdal
from qgis import core, processing
from support import UTM, Feedback, X, Y

from allocus.algorithms.framework import parameters as p
from allocus.algorithms.framework.base import Algorithm
from allocus.algorithms.gis import raster_styles, styles
from allocus.algorithms.gis.compat import ANY_TABLE, POINTS, Wkb
from allocus.algorithms.gis.layers import Vector
from allocus.algorithms.gis.raster.grid import Grid

CELLS = np.array([[0, 1, 2], [2, 1, 0]], np.uint8)


def points(columns, style=None, own_fields=()):
    count = len(next(iter(columns.values())))
    shapes = [core.QgsGeometry(core.QgsPoint(X + 100 * step, Y)) for step in range(count)]
    return Vector(columns, Wkb.Point, core.QgsCoordinateReferenceSystem(UTM), lambda: shapes, style, own_fields)


def grid():
    return Grid(core.QgsCoordinateReferenceSystem(UTM), (X, 10, 0, Y, 0, -10), CELLS.shape)


class Writer(Algorithm):
    ID = "writer"
    TITLE = "Writer"
    GROUP = "setup"
    TAGS = HELP = ""
    job: ClassVar[dict] = {}

    def declare(self):
        return [
            p.features("INPUT", "Input", "Any layer.", True, ANY_TABLE),
            core.QgsProcessingParameterRasterLayer("COVER", "Cover", optional=True),
            core.QgsProcessingParameterFeatureSink("OUTPUT", "Sites", POINTS),
            core.QgsProcessingParameterFeatureSink("OUTPUT_FLOWS", "Flows", POINTS, None, True, False),
            core.QgsProcessingParameterFeatureSink("OUTPUT_TABLE", "Table", ANY_TABLE, None, True, False),
            core.QgsProcessingParameterRasterDestination("OUTPUT_RASTER", "Raster", None, True, False),
            core.QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)", None, True, False),
        ]

    def perform(self, inputs, outputs):
        self.job["solve"]()
        mark = self.job["mark"]
        layers = {
            "OUTPUT": points({"id": np.array([mark])}, styles.markers("#ff0000", 2)),
            "OUTPUT_FLOWS": points({"amount": np.array([mark, mark])}, styles.markers("#0000ff", 2)),
            "OUTPUT_TABLE": Vector({"total": np.array([mark])}),
            "OUTPUT_RASTER": raster_styles.numbered(grid(), CELLS * np.uint8(mark), ["one", "two"]),
        }
        for name, layer in (layers | self.job["layers"]).items():
            if outputs.wants(name):
                outputs.write(name, layer)
        if outputs.wants("REPORT"):
            outputs.write_text("REPORT", f"report {mark}")
        self.job["before_commit"]()


def write(mark=1, solve=lambda: None, before_commit=lambda: None, layers=None, feedback=None, load=False, **parameters):
    """Every value in the outputs is the `mark`."""
    Writer.job = {"mark": mark, "solve": solve, "before_commit": before_commit, "layers": layers or {}}
    algorithm = Writer().create()
    parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    run = processing.runAndLoadResults if load else processing.run
    return run(algorithm, parameters, feedback=feedback or Feedback())


def failure(**arguments):
    """The message of a run that must fail, and change no file."""
    before = snapshot()
    with pytest.raises(core.QgsProcessingException) as raised:
        write(**arguments)
    assert "Traceback" not in str(raised.value), raised.value
    assert snapshot() == before
    return str(raised.value)


def early_failure(**arguments):
    solved = []
    message = failure(solve=lambda: solved.append(True), **arguments)
    assert not solved
    return message


def snapshot():
    """All in the working folder. GeoPackages are compared by what they hold, since SQLite counts its changes."""
    found = {}
    for path in Path().rglob("*"):
        if path.suffix == ".gpkg" and gdal.IdentifyDriver(str(path)):
            found[path] = tables(path)
        elif not path.name.endswith((".aux.xml", "-wal", "-shm")):
            found[path] = path.is_file() and path.read_bytes()
    return found


def tables(path):
    package = gdal.OpenEx(str(path))
    layers = [package.GetLayer(index) for index in range(package.GetLayerCount())]
    return {layer.GetName(): [list(row.items().values()) for row in layer] for layer in layers}
