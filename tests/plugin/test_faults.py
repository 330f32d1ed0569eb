"""Full disks, little memory, rival jobs, limits and hostile text."""

import os
import resource
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsRenderContext, QgsVectorLayer
from support import Feedback, X, Y, column, raster, refusal, run, vector
from writing_support import write


@pytest.fixture
def jobs(tmp_path_factory, headless):
    """Where the runs of `qgis_process` keep their temporary files."""
    folder, before = tmp_path_factory.mktemp("jobs"), headless.environment
    headless.environment = before | {"TMPDIR": str(folder)}
    yield folder
    headless.environment = before


def noise(side):
    return {"FACTORS": raster("noise", np.random.default_rng(0).random((side, side))), "SIZE": 2, "OUTPUT": "site.gpkg"}


@pytest.mark.parametrize(
    ("side", "output", "message"),
    [(400, "site.csv", "could not be read or written"), (20, "site.gpkg", "site.gpkg could not be")],
)
def test_a_full_disk_keeps_the_earlier_output(headless, jobs, side, output, message):
    """No file may pass 40 kB. That stops the large job's folder, and the small job's GeoPackage."""
    Path(output).write_text("earlier")
    done = subprocess.run(
        headless.command("compactsite", noise(side) | {"OUTPUT": output}),
        env=headless.environment,
        capture_output=True,
        text=True,
        restore_signals=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)),
    )
    assert done.returncode
    assert message in done.stderr
    assert Path(output).read_text() == "earlier"
    assert not [*Path().glob(".allocus-*"), *jobs.glob("allocus-*")]


def test_an_engine_that_runs_out_of_memory_says_so(monkeypatch):
    """It may use 700 MB, which is less than sorting 36 million pairs takes."""
    Path("capped").write_text(f'#!/bin/sh\nulimit -d 700000\nexec "{os.environ["ALLOCUS_PYTHON"]}" "$@"\n')
    Path("capped").chmod(0o755)
    monkeypatch.setenv("ALLOCUS_PYTHON", str(Path("capped").absolute()))
    places = vector("places", (np.random.default_rng(0).uniform(0, 9000, (6000, 2)) + np.array([X, Y])).tolist())
    assert "ran out of memory" in refusal("locateallocate", DEMAND=places, CANDIDATES=places, FACILITIES=3)


def test_two_jobs_at_once_do_not_meet(headless, jobs):
    runs = [noise(40) | {"SIZE": size, "COMPACTNESS": 0, "OUTPUT": f"site{size}.gpkg"} for size in (1, 3)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda parameters: headless.run("compactsite", parameters), runs))
    assert [column(f"site{size}.gpkg", "cells") for size in (1, 3)] == [[1], [3]]
    assert not list(jobs.glob("allocus-*"))


@pytest.mark.parametrize("stage", ["cells are eligible", "Verified"])
def test_cancel_before_the_solve_and_before_writing_leaves_nothing(stage):
    feedback = Feedback(lambda feedback, line: stage in line and feedback.cancel())
    assert "Cancelled" in refusal("compactsite", feedback, **noise(20), REPORT="report.html")


def test_no_part_of_an_input_is_overwritten():
    whole = str(Path("whole.vrt").absolute())  # GDAL saves it again on closing, which may be in another folder.
    gdal.Translate(whole, source := raster("source", np.ones((2, 2))))
    assert 'overwrite the input "whole' in refusal("compactsite", FACTORS=[whole], SIZE=1, OUTPUT_RASTER=source)
    for name in ("in.shp", "in.gpkg"):
        write(OUTPUT=name)
    table = f"ogr:dbname='{Path('in.gpkg').absolute()}' table=\"in\" (geom)"
    for given, output in (
        ("in.shp", "in.dbf"),
        ("in.gpkg", table),
        (QgsProcessingFeatureSourceDefinition("in.gpkg"), "in.gpkg"),
    ):
        assert "would overwrite the input" in refusal("travelcosts", ORIGINS=given, DESTINATIONS=given, OUTPUT=output)
    Path("in.qml").write_text("mine")
    write(INPUT="in.shp", OUTPUT="in.geojson")
    assert Path("in.qml").read_text() == "mine"


def test_what_is_past_the_limits_is_refused_before_it_is_allocated(headless):
    band = '<VRTRasterBand dataType="Float32" band="1"/>'
    place = f"<SRS>EPSG:32633</SRS><GeoTransform>{X},1,0,{Y},0,-1</GeoTransform>"
    (vast := Path("vast.vrt").absolute()).write_text(
        f'<VRTDataset rasterXSize="1000000" rasterYSize="1000000">{place}{band}</VRTDataset>'
    )
    assert "1,000,000 × 1,000,000 cells, is past the limit" in refusal("compactsite", FACTORS=[str(vast)], SIZE=1)
    many = vector("many", [(X, Y)] * 32_000)
    assert "past the limit of 1,000,000,000 pairs" in refusal("travelcosts", ORIGINS=many, DESTINATIONS=many)


NAMES = ["<script>alert(1)</script>", "=1+1", "a'b\"c", "[% 1 + 1 %]"]


def test_hostile_names_stay_text_in_reports_styles_and_sheets():
    places = vector("<b>places</b>", [(X + 1000 * step, Y) for step in range(4)], name=NAMES)
    layers = {"DEMAND": places, "DEMAND_ID": "name", "CANDIDATES": places, "CANDIDATES_ID": "name"}
    run(
        "locateallocate",
        **layers,
        OUTPUT="sites.gpkg",
        OUTPUT_FLOWS="flows.xlsx",
        OUTPUT_DEMAND="demand.csv",
        REPORT="report.html",
    )
    page = Path("report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>places" not in page
    assert "<f>" not in zipfile.ZipFile("flows.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert column("flows.xlsx", "from_id") == NAMES
    assert column("demand.csv", "site_id")[1] == "'=1+1"
    run(
        "treatmenttradeoffs",
        SOURCES=places,
        FLOW="1",
        CANDIDATES=places,
        CANDIDATES_ID="name",
        REQUIRED="true",
        TIERS=vector("t", capacity=[1], cost=[1]),
        OUTPUT_SITES="plans.gpkg",
    )
    for path in ("sites.gpkg", "plans.gpkg"):
        layer, context = QgsVectorLayer(path), QgsRenderContext()
        renderer, colours = layer.renderer().clone(), set()
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            colours |= {symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)}
        renderer.stopRender(context)
        assert len(colours) == 4


def test_our_own_csv_with_guarded_ids_is_read_back():
    places = vector("places", [(X + 1000 * step, Y) for step in range(4)], name=NAMES)
    ends = {"ORIGINS": places, "ORIGINS_ID": "name", "DESTINATIONS": places, "DESTINATIONS_ID": "name"}
    run("travelcosts", **ends, OUTPUT="pairs.csv")
    assert column(run("travelcosts", **ends, TRAVEL_TABLE="pairs.csv")["OUTPUT"], "travel")[4:8] == [1, 0, 1, 2]
