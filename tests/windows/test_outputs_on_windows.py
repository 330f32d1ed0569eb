"""Replacing output files on Windows, where a file that is open cannot be moved."""

import sqlite3
import stat
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

from allocus.algorithms.gis.writing import files

with mock.patch.dict(
    sys.modules, {"allocus.algorithms.gis.layers": mock.MagicMock(Layer=object)}
):  # It needs QGIS and GDAL.
    from allocus.algorithms.framework import rescue


@pytest.fixture
def run(tmp_path):
    """The staged file for each of a run's two destinations, which an earlier run has filled."""
    stage = files.new_folder(tmp_path)
    moves = {tmp_path / name: stage / name for name in ("informe.html", "clínicas.tif")}
    for destination, staged in moves.items():
        destination.write_text("earlier")
        staged.write_text("new")
    return moves


def test_a_file_that_is_open_is_noticed_before_solving(tmp_path):
    """GDAL holds a GeoPackage through SQLite."""
    path = tmp_path / "sites.gpkg"
    with closing(sqlite3.connect(path)) as database:
        database.execute("create table sites (name)")
        with pytest.raises(PermissionError) as refusal:
            files.check_replaceable(path)
    assert "Close" in str(files.OutputError(path, refusal.value))
    files.check_replaceable(path)
    assert path.exists()


def test_a_read_only_file_is_noticed_before_solving(tmp_path):
    path = tmp_path / "report.html"
    path.touch()
    path.chmod(stat.S_IREAD)
    with pytest.raises(PermissionError) as refusal:
        files.check_replaceable(path)
    assert "clear Read-only in its Properties" in str(files.OutputError(path, refusal.value))


def test_a_folder_that_cannot_be_written_is_refused_at_once():
    with pytest.raises(PermissionError):
        files.new_folder(Path(r"C:\read-only"))


def test_a_drive_that_is_not_there_is_named():
    with pytest.raises(FileNotFoundError, match="There is no drive Q:"):
        files.nearest_folder(Path(r"Q:\plans"))


def test_all_outputs_are_replaced_together(run):
    with files.replaced(run):
        pass
    assert [path.read_text() for path in run] == ["new", "new"]


def test_a_file_opened_during_the_solve_leaves_every_earlier_one_and_the_plan_is_saved_elsewhere(run):
    layer = list(run)[-1]
    with (
        layer.open(),
        pytest.raises(files.OutputError, match=r"clínicas.tif could not be written.*Close"),
        files.replaced(run),
    ):
        pass
    assert [path.read_text() for path in run] == ["earlier", "earlier"]
    sentence = rescue.rescue({"OUTPUT": run[layer].parent}, [])
    folder = Path(sentence.removeprefix("The results were saved in ").removesuffix(" instead."))
    assert [(folder / "OUTPUT" / path.name).read_text() for path in run] == ["new", "new"]
