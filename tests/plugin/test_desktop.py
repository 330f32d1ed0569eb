"""QGIS Desktop: the real window, canvas layers, the models, batches, and finding Python on other systems."""

import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import machines
import pytest
from headless import ROOT, RunError
from qgis.core import QgsProject, QgsVectorLayer, QgsVectorLayerJoinInfo
from real_window import run_in_window
from support import X, Y, column, run, vector, words

from allocus.algorithms.engine.pythons import qgis_python


def test_a_new_user_installs_the_zip_is_offered_the_engine_and_gets_styled_layers(tmp_path):
    subprocess.run([os.environ["ALLOCUS_PYTHON"], ROOT / "tools" / "package.py", "dist", "--zip-only"], check=True)
    machines.borrowing_wheels(tmp_path / "wheels to come")
    environment = {name: value for name, value in os.environ.items() if name not in ("ALLOCUS_PYTHON", "PYTHONPATH")}
    environment |= {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(tmp_path / "wheels")}
    seen = run_in_window("in_window.py", tmp_path, environment)
    assert seen["offer"] == "Install the engine"
    assert "libraries could not be installed. Check the network" in seen["failure"]
    assert "The engine is ready" in seen["success"]
    assert seen["tasks"] == ["Allocus: compiling the solvers"]
    assert {seen["layers"][name] for name in ("Open sites", "Flows", "Served demand")} == {"categorizedSymbol"}
    assert "proven gap" in seen["log"]
    assert seen["steps"] > 1
    assert seen["without roads"] == [False, "Travel limit (km) [optional]"]
    assert seen["on foot"] == [True, "Travel limit (minutes) [optional]"]
    assert seen["answer"].startswith("With six")
    assert seen["batch"] == "row.html"
    assert seen["carried"] == ["Demand", "people"]
    assert (seen["rows"], seen["opens"]) == ([4, 4], True)
    assert seen["folded"] == ["FACILITIES_NEW", "REPORT_TITLE"]
    assert seen["unfolded"] == ["FACILITIES_NEW", "REPORT_TITLE", "TIME_LIMIT"]
    assert seen["entered"] == [0, 5, 9, ""]
    manual = Path(url2pathname(urlsplit(seen["manual"]).path))
    links = re.findall(r'(?:href|src)="(?!http|#)([^"#]+)', manual.read_text("utf-8"))
    assert (manual.name, len(links) > 3) == ("locate-allocate.html", True)
    assert [link for link in links if link.endswith(".md") or not (manual.parent / link).exists()] == []
    assert seen["typed"] == ["Wheat for fuel", 250, 9, "", "", "", 80, "", "", ""]
    assert seen["picked"] == ["threshold", ""]
    assert seen["weights"] == [["1. soil", "2. land_cost"], [3, 1]]
    assert seen["stopped"][0] == "feasible"
    assert seen["stopped"][1] < 300
    assert seen["arrived"] == ["Depot", 1, "Mean of land_cost"]


def test_filters_unsaved_edits_and_joined_fields_are_what_is_read(qgis_new_project):
    homes = vector("homes", [(X, Y), (X + 1000, Y), (X + 9000, Y)], name=["a", "b", "c"], age=[1, 1, 1])
    census = vector("census", name=["a", "b", "c"], people=[5, 7, 100])
    QgsProject.instance().addMapLayers([homes, census])
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(census)
    join.setJoinFieldName("name")
    join.setTargetFieldName("name")
    homes.addJoin(join)
    homes.setSubsetString("name <> 'c'")
    homes.startEditing()
    homes.changeAttributeValue(1, 1, 3)
    result = run("locateallocate", DEMAND=homes, WEIGHT="census_people * age", CANDIDATES=homes, FACILITIES=1)
    homes.rollBack()
    assert (result["OBJECTIVE"], column(result["OUTPUT"], "weight")) == (7, [22])


MODELS = {
    "flatsite": ({"ELEVATION": "slope.tif", "HECTARES": 0.9}, "Site", "cells", [10]),
    "sitestolandfills": (
        {"SUITABILITY": "slope.tif", "TOWNS": "homes.gpkg", "WASTE": "people", "HECTARES": 0.9},
        "Landfills",
        "kind",
        ["landfill"] * 2,
    ),
    "locatebyroad": (
        {"DEMAND": "homes.gpkg", "CANDIDATES": "clinics.gpkg", "ROADS": "streets.gpkg"},
        "Sites",
        "capacity",
        [None] * 3,
    ),
}


@pytest.mark.parametrize("model", MODELS)
def test_the_models_run_through_qgis_process(headless, examples, tmp_path, model):
    parameters, output, field, expected = MODELS[model]
    files = {
        name: tmp_path / f"{name.split(':')[-1]}.{suffix}" for name, suffix in headless.destinations(model).items()
    }
    headless.run(model, parameters | files, examples)
    assert column(f"{output}.gpkg", field) == expected
    first_steps_input = {"flatsite": "Score a criterion ▸ Raster slope", "locatebyroad": "Travel costs ▸ Roads streets"}
    assert first_steps_input.get(model, "Find a compact site ▸ Factors slope") in words(Path("Report.html").read_text())


def test_one_algorithm_runs_row_after_row_as_in_batch_mode(plugin):
    from processing.gui.AlgorithmExecutor import execute
    from processing.tools.dataobjects import createContext
    from support import Feedback

    places, algorithm = (
        vector("places", [(X + 1000 * step, Y) for step in range(4)]),
        plugin.algorithm("locateallocate").create(),
    )
    for count in (1, 2):
        row = {
            "DEMAND": places,
            "CANDIDATES": places,
            "FACILITIES": count,
            "OUTPUT": f"{count}.gpkg",
            "WEIGHT": "",
            "MAX_TRAVEL": None,
        }
        assert execute(algorithm, algorithm.preprocessParameters(row), createContext(), Feedback())[0]
    assert [QgsVectorLayer(f"{count}.gpkg").featureCount() for count in (1, 2)] == [1, 2]


@pytest.mark.parametrize(
    ("program", "prefix", "python"),
    [
        ("OSGeo4W/bin/qgis-bin.exe", "OSGeo4W/apps/Python312", "OSGeo4W/apps/Python312/python.exe"),
        ("QGIS 3.40.6/bin/qgis-ltr-bin.exe", "QGIS 3.40.6/apps/Python312", "QGIS 3.40.6/apps/Python312/python.exe"),
        ("QGIS.app/Contents/MacOS/QGIS", "QGIS.app/Contents/MacOS", "QGIS.app/Contents/MacOS/bin/python3"),
        ("QGIS.app/Contents/MacOS/QGIS", "QGIS.app/Contents/Frameworks", "QGIS.app/Contents/MacOS/python"),
    ],
)
def test_python_is_found_in_the_installers_layouts(monkeypatch, tmp_path, program, prefix, python):
    for file in map(Path, (program, python)):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / program))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path / prefix))
    assert qgis_python() == tmp_path / python


def test_in_spanish_the_report_and_the_engines_messages_are_spanish(headless, examples, tmp_path, monkeypatch):
    monkeypatch.setitem(headless.environment, "ALLOCUS_LANGUAGE", "es_ES")
    given = {"DEMAND": "homes.gpkg", "CANDIDATES": "clinics.gpkg", "FACILITIES": 2, "OUTPUT": tmp_path / "sites.shp"}
    assert (
        headless.run("locateallocate", given | {"REPORT": tmp_path / "informe.html"}, examples)["STATUS"] == "optimal"
    )
    assert "De 40 candidatos, el plan abre 2" in Path("informe.html").read_text("utf-8")
    with pytest.raises(RunError, match="La carga total es 400"):
        headless.run("locateallocate", given | {"CAPACITY": 3}, examples)


def test_the_models_inputs_are_translated(plugin, monkeypatch):
    monkeypatch.setenv("ALLOCUS_LANGUAGE", "es")
    model = plugin.algorithm("flatsite").create()
    assert model.parameterDefinition("ELEVATION").description() == "Elevación"
    assert "Calcula la pendiente" in model.shortHelpString()
