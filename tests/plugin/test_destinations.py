"""What cannot be written is found before the solve, and a plan outlives whatever goes wrong after it."""

import errno
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from qgis import core
from qgis.PyQt import sip
from support import Feedback, cells, column, raster
from writing_support import CELLS, early_failure, failure, grid, points, tables, write

from allocus.algorithms.framework import rescue
from allocus.algorithms.gis import styles
from allocus.algorithms.gis.layers import Raster
from allocus.algorithms.gis.writing import files, geopackage

EVERY = {"OUTPUT": "sites.shp", "OUTPUT_FLOWS": "plan.gpkg", "OUTPUT_RASTER": "cells.tif", "REPORT": "new/report.html"}


@pytest.fixture(autouse=True)
def refuge(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("refuge")
    monkeypatch.setattr(rescue, "places", lambda: [folder / "no" / "such place", folder])
    return folder


def rescued(message):
    return Path(re.search(r"saved in (.*) instead", message)[1])


@contextmanager
def other_program(*statements):
    """Another process that has run these statements on plan.gpkg, and keeps it open."""
    script = (
        "import sqlite3, sys; base = sqlite3.connect('plan.gpkg', isolation_level=None); "
        "[base.execute(line).fetchall() for line in sys.argv[1:]]; print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen([sys.executable, "-c", script, *statements], stdin=-1, stdout=-1) as process:
        process.stdout.readline()
        yield


@pytest.fixture
def short_wait(monkeypatch):
    """For a lock, in place of five seconds. GDAL 3.6 overrules its own option for this in a GeoPackage."""
    opened = geopackage._open

    def impatient(path, update=False):
        package = opened(path, update)
        geopackage._query(package, "PRAGMA busy_timeout = 20")
        return package

    monkeypatch.setattr(geopackage, "_open", impatient)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("OUTPUT", "a.nonsense", "not a vector format"),
        ("OUTPUT", "a.dxf", "a.dxf could not be written"),
        ("OUTPUT", "a.gpx", "a.gpx could not be written"),
        ("OUTPUT_TABLE", "a.fgb", "rows that have no geometry"),
        ("OUTPUT_RASTER", "a.vrt", "no format that holds cells"),
        ("OUTPUT_RASTER", "a.jpg", "a.jpg could not be written"),
        ("OUTPUT", "taken/a.gpkg", "is a file, not a folder"),
        ("OUTPUT", "parts.shp", "parts.dbf could not be written"),
        ("OUTPUT", "ogr:dbname='a.gpkg' table=\"gpkg_sites\" (geom)", "a.gpkg could not be written"),
        ("REPORT", "r" * 300 + ".html", "shorter path"),
        ("REPORT", "new/" + "r" * 300 + "/report.html", "shorter path"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_written_is_refused_before_the_solve(name, value, message):
    Path("taken").touch()
    Path("parts.dbf").mkdir()
    assert message in early_failure(**{name: value})


@pytest.mark.parametrize(
    ("system", "advice"), [("win32", "Windows Security"), ("darwin", "Get Info"), ("linux", "permissions of the file")]
)
def test_a_folder_that_refuses_is_tried_once_and_the_advice_suits_the_system(monkeypatch, system, advice):
    attempts = []

    def refuse(folder, *arguments, **named):
        attempts.append(folder)
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    monkeypatch.setattr(files, "sys", type("System", (), {"platform": system}))
    assert advice in early_failure(OUTPUT="a.gpkg")
    assert len(attempts) == 1


@pytest.mark.parametrize("file", ["sites.dbf", "plan.gpkg", "cells.tif", "report.html"])
def test_a_read_only_file_is_refused_before_the_solve(monkeypatch, file):
    write(**EVERY)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != file)  # Root may write to any file.
    assert "read-only" in early_failure(**EVERY)


def hold_open(monkeypatch, name):
    """As Windows does: while a file is open, it can be neither moved nor replaced."""
    replace = Path.replace

    def refuse(source, destination):
        if Path(name).absolute() in (source, destination):
            error = PermissionError(errno.EACCES, "It is being used by another process")
            error.winerror = 32
            raise error
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(files, "PAUSES", (0,))
    monkeypatch.setattr(files, "sys", type("System", (), {"platform": "win32"}))


def test_a_file_that_is_open_on_windows_is_refused_before_the_solve(monkeypatch):
    write(**EVERY)
    hold_open(monkeypatch, "sites.dbf")
    assert re.search(r"sites\.dbf could not be written.*remove its layer from QGIS", early_failure(**EVERY))


@pytest.mark.parametrize("file", ["sites.shx", "cells.tif", "new/report.html"])
def test_a_file_opened_during_the_solve_keeps_every_earlier_output_and_the_plan(monkeypatch, file):
    write(**EVERY)
    Path("cells.tif.ovr").write_text("of the earlier output")
    folder = rescued(failure(mark=2, solve=lambda: hold_open(monkeypatch, file), **EVERY))
    assert column(folder / "OUTPUT" / "sites.shp", "id") == [2]
    assert column(folder / "OUTPUT_FLOWS" / "plan.gpkg", "amount") == [2, 2]
    assert (cells(folder / "OUTPUT_RASTER" / "cells.tif") == 2 * CELLS).all()
    assert (folder / "REPORT" / "report.html").read_text() == "report 2"


@pytest.mark.parametrize("statements", [["BEGIN IMMEDIATE"], ["BEGIN", "SELECT * FROM plan"]])
def test_a_locked_geopackage_is_refused_before_the_solve(short_wait, statements):
    write(OUTPUT="plan.gpkg")
    with other_program(*statements):
        assert "Another program has locked it" in early_failure(OUTPUT="plan.gpkg")


def test_a_geopackage_locked_during_the_solve_undoes_the_other_outputs(short_wait):
    write(OUTPUT="first.gpkg", OUTPUT_FLOWS="plan.gpkg", OUTPUT_RASTER="first.gpkg")
    earlier = cells("GPKG:first.gpkg:first_raster")
    lock = other_program("BEGIN IMMEDIATE")
    outputs = {"OUTPUT": "first.gpkg", "OUTPUT_FLOWS": "plan.gpkg", "OUTPUT_RASTER": "first.gpkg"}
    try:
        message = failure(mark=2, solve=lock.__enter__, REPORT="new/report.html", **outputs)
    finally:
        lock.__exit__(None, None, None)
    assert (cells("GPKG:first.gpkg:first_raster") == earlier).all()
    assert column(rescued(message) / "OUTPUT" / "first.gpkg", "id") == [2]


def test_a_geopackage_that_is_rolled_back_is_as_it_was_to_its_indexes_and_counts():
    def dump():
        with closing(sqlite3.connect("plan.gpkg")) as base:
            return sorted(base.iterdump())

    write(OUTPUT="plan.gpkg")
    points({"load": np.arange(3)}, styles.markers("#00ff00", 1)).save(new := Path("new.gpkg"))
    before = dump()
    with pytest.raises(KeyError), geopackage.vectors_replaced(Path("plan.gpkg"), {"plan": new, "more": new}, True):
        raise KeyError
    assert dump() == before


def test_a_plan_outlives_a_folder_that_is_gone():
    def unplug():
        shutil.rmtree("stick")
        Path("stick").touch()

    Path("stick").mkdir()
    with pytest.raises(core.QgsProcessingException) as raised:
        write(solve=unplug, OUTPUT="stick/a.shp", OUTPUT_RASTER="stick/a.tif", REPORT="stick/a.html")
    folder = rescued(str(raised.value))
    assert column(folder / "OUTPUT" / "output.gpkg", "id") == [1]
    assert (cells(folder / "OUTPUT_RASTER" / "output_raster.tif") == CELLS).all()
    assert (folder / "REPORT" / "report.html").read_text() == "report 1"


def test_a_plan_outlives_a_format_that_cannot_hold_its_values():
    amounts = Raster(grid(), CELLS * 1000.5, None)
    feedback = Feedback()
    message = failure(layers={"OUTPUT_RASTER": amounts}, feedback=feedback, OUTPUT="a.gpkg", OUTPUT_RASTER="a.bmp")
    assert "can hold classes, but not amounts" in feedback.warnings[0]
    assert (cells(rescued(message) / "OUTPUT_RASTER" / "output_raster.tif") == amounts.values).all()


def test_a_plan_outlives_a_fault_in_its_report(refuge):
    feedback = Feedback()
    with pytest.raises(core.QgsProcessingException, match="ZeroDivisionError"):
        write(before_commit=lambda: 1 / 0, feedback=feedback, OUTPUT="a.gpkg")
    assert column(rescued(feedback.warnings[0]) / "OUTPUT" / "a.gpkg", "id") == [1]


def test_cancel_rescues_nothing(refuge):
    feedback = Feedback()
    assert "Cancelled" in failure(before_commit=feedback.cancel, feedback=feedback, OUTPUT="a.gpkg")
    assert not list(refuge.iterdir())


@pytest.mark.parametrize(
    ("given", "name", "output"),
    [
        ("in.shp", "OUTPUT", "in.dbf"),
        ("in.shp", "OUTPUT_RASTER", "in.bil"),  # Its .prj file.
        ("in.shp", "REPORT", "in.shx"),
        ("in.shp", "OUTPUT", "link.shp"),
        ("in.tab", "REPORT", "in.dat"),
        ("in.gpkg", "OUTPUT", "in.gpkg"),
        ("in.gpkg", "REPORT", "in.gpkg"),
        ("in.gpkg|layername=in", "OUTPUT", "in.gpkg|layername=IN"),
        (".|layername=in", "OUTPUT", "in.shp"),
    ],
)
def test_no_file_that_an_input_needs_is_overwritten(given, name, output):
    write(OUTPUT="in.shp", OUTPUT_FLOWS="in.gpkg" if "gpkg" in given else "in.tab" if "tab" in given else None)
    Path("link.shp").symlink_to("in.shp")
    assert "would overwrite the input" in early_failure(INPUT=str(Path(given).absolute()), **{name: output})


def test_an_input_is_not_removed_as_an_earlier_outputs_overview():
    cover = Path(raster("cover", CELLS)).rename("cells.tif.ovr").absolute()
    assert "would overwrite the input" in early_failure(COVER=str(cover), OUTPUT_RASTER="cells.tif")


def colour_of(address):
    layer = core.QgsVectorLayer(address)
    return layer.renderer().symbol().color().name()


def test_several_outputs_share_a_geopackage_each_with_its_style():
    for mark in (1, 2):
        names = ("OUTPUT", "OUTPUT_FLOWS", "OUTPUT_TABLE", "OUTPUT_RASTER")
        results = write(mark, **dict.fromkeys(names, "plan.gpkg"))
        held = tables("plan.gpkg")
        assert len(held.pop("layer_styles")) == 2
        assert held == {"plan": [[mark]], "plan_flows": [[mark], [mark]], "plan_table": [[mark]]}
        assert np.array_equal(cells(results["OUTPUT_RASTER"]), mark * CELLS)
        assert [colour_of(results[name]) for name in names[:2]] == ["#ff0000", "#0000ff"]
    assert not Path("plan.qml").exists()


def test_a_geopackage_keeps_its_other_layers_and_its_open_input():
    write(OUTPUT="ogr:dbname='project.gpkg' table=\"homes\" (geom)", OUTPUT_FLOWS="project.gpkg|layername=my roads")
    homes = core.QgsVectorLayer(f"{Path('project.gpkg').absolute()}|layername=homes")
    for mark in (2, 3):
        results = write(mark, INPUT=homes, OUTPUT="project.gpkg")
        assert column(results["OUTPUT"], "id") == [mark]
    assert column(homes, "id") == [1]
    assert column("project.gpkg|layername=my roads", "amount") == [1, 1]
    assert core.QgsVectorLayer(results["OUTPUT"]).hasSpatialIndex() == homes.hasSpatialIndex()


def test_a_geopackage_with_one_layer_is_replaced_while_it_is_open():
    opened = core.QgsVectorLayer(write(OUTPUT="plan.gpkg")["OUTPUT"])
    assert column(opened, "id") == [1]
    assert write(2, OUTPUT="plan.gpkg")["OUTPUT"] == str(Path("plan.gpkg").absolute())
    assert tables("plan.gpkg") == {"plan": [[2]]}
    assert colour_of("plan.gpkg") == "#ff0000"


def test_a_raster_input_in_a_geopackage_is_kept():
    cover = write(OUTPUT_RASTER="project.gpkg|layername=cover")["OUTPUT_RASTER"]
    cover = core.QgsRasterLayer(cover, "cover")
    write(2, COVER=cover, OUTPUT="project.gpkg")
    assert np.array_equal(cells(cover.source()), CELLS)
    assert "would overwrite the input" in early_failure(COVER=cover, OUTPUT_RASTER="project.gpkg|layername=cover")
    assert "another kind of layer" in early_failure(OUTPUT="project.gpkg|layername=cover")
    sip.delete(cover)  # After a failed run it would live until Python ends, and crash it once QGIS is gone.


def test_two_outputs_may_not_share_a_table():
    assert "Name two tables" in early_failure(OUTPUT="a.gpkg|layername=x", OUTPUT_FLOWS="a.gpkg|layername=X")


@pytest.mark.parametrize(
    "output", ["a.gpkg", "ogr:dbname='a.gpkg' table=\"b\" (geom)", "ogr:dbname='a.sqlite' table=\"b\""]
)
def test_a_repeated_fid_goes_into_any_database(output):
    layer = points({"fid": [1, 1], "geom": ["x", "y"]}, own_fields=points({"fid": [1], "geom": ["x"]}).fields())
    address = write(layers={"OUTPUT": layer}, OUTPUT=output)["OUTPUT"]
    assert (column(address, "fid"), column(address, "geom")) == ([1, 1], ["x", "y"])
