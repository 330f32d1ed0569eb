"""All outputs or none, and never at the cost of the user's files."""

from pathlib import Path

import numpy as np
import pytest
from qgis import core, processing
from support import Feedback, column, raster, refusal
from writing_support import write

from allocus.algorithms.gis.layers import Vector


@pytest.fixture
def small():
    return {"FACTORS": [raster("cost", [[1.0, 2, 3]])], "SIZE": 2}


def test_an_output_may_not_overwrite_an_input(small):
    assert 'would overwrite the input "cost"' in refusal("compactsite", **small, OUTPUT_RASTER="./cost.tif")


def test_two_outputs_may_not_share_a_file(small):
    assert "are both" in refusal("compactsite", **small, OUTPUT="a.shp", OUTPUT_ALTERNATIVES="a.dbf")


def test_a_late_failure_keeps_the_earlier_files(small):
    Path("site.gpkg").write_text("last week's")
    assert "other.nonsense" in refusal("compactsite", **small, OUTPUT="site.gpkg", OUTPUT_ALTERNATIVES="other.nonsense")
    assert Path("site.gpkg").read_text() == "last week's"


def test_an_earlier_output_is_replaced_with_its_statistics():
    for name in ("site.gpkg", "ranks.tif", "ranks.tif.ovr"):
        Path(name).write_text("last week's")
    write(2, OUTPUT="site.gpkg", OUTPUT_RASTER="ranks.tif")
    assert column("site.gpkg", "id") == [2]
    assert not Path("ranks.tif.ovr").exists()


def test_a_table_can_be_added_to_a_geopackage():
    write(2, OUTPUT="plans.gpkg")
    write(3, OUTPUT="ogr:dbname='plans.gpkg' table=\"larger\" (geom)")
    assert [column(f"plans.gpkg|layername={name}", "id") for name in ("plans", "larger")] == [[2], [3]]


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "new folder/sité's.geojson"])
def test_outputs_load_named_and_styled(small, destination, qgis_new_project, monkeypatch):
    # Newer versions ask the window for its layer tree, which pytest-qgis's stand-in lacks.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    processing.runAndLoadResults("allocus:compactsite", small | {"OUTPUT": destination}, Feedback())
    (layer,) = core.QgsProject.instance().mapLayers().values()
    assert layer.name() in ("Sites", "sité's")
    assert [category.label() for category in layer.renderer().categories()] == ["Site 1"]


def test_text_in_a_csv_is_never_a_formula():
    ids = np.array(["=1+1", "@home", "-7", "-a", "007"])
    Vector({"id": ids, "amount": np.full(5, -1.5)}).save(Path("table.csv"))
    assert column("table.csv", "id") == ["'=1+1", "'@home", "-7", "'-a", "007"]
    assert set(column("table.csv", "amount")) == {"-1.5"}
