"""The engine process: finding it, installing it, and how it ends."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from headless import Headless, RunError
from qgis.core import QgsSettings
from support import Feedback, raster, refusal, run


@pytest.fixture
def jobs(tmp_path_factory, monkeypatch):
    """Where job folders go. Its name is on the command line of each engine."""
    folder = tmp_path_factory.mktemp("jobs")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def endless():
    return {"FACTORS": [raster("noise", np.random.default_rng(1).random((200, 200)))], "SIZE": 2000, "COMPACTNESS": 2}


def engines(folder):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            line = path.read_bytes()
        except OSError:
            continue
        found += [int(path.parent.name)] * (b"launch.py" in line and bytes(folder) in line)
    return found


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("It never happened.")


def test_cancel_leaves_no_process_folder_or_output(jobs, endless):
    seen = []

    def cancel_once_solving(feedback, line):
        if "bound" in line:
            seen.extend(engines(jobs))
            feedback.cancel()

    assert refusal("compactsite", Feedback(cancel_once_solving), **endless) == "Cancelled. Nothing was written."
    assert seen
    assert (engines(jobs), list(jobs.iterdir())) == ([], [])


def test_a_killed_engine_is_reported(jobs, endless):
    def kill_once_solving(feedback, line):
        for process in engines(jobs) if "bound" in line else ():
            os.kill(process, signal.SIGKILL)

    assert "The engine was killed" in refusal("compactsite", Feedback(kill_once_solving), **endless)
    assert list(jobs.iterdir()) == []


def test_the_engine_dies_with_qgis(headless, jobs, endless):
    command = headless.command("compactsite", endless | {"OUTPUT": "site.gpkg"})
    with subprocess.Popen(command, env=headless.environment | {"TMPDIR": str(jobs)}) as qgis:
        wait_for(lambda: list(jobs.glob("allocus-job-*/problem.json")))
        assert engines(jobs)
        qgis.kill()
    wait_for(lambda: not engines(jobs))
    assert not list(jobs.glob("allocus-job-*"))
    assert [path.name for path in Path().iterdir()] == ["noise.tif"]


def test_a_missing_engine_names_the_installer(monkeypatch, endless):
    monkeypatch.delenv("ALLOCUS_PYTHON")
    assert "not installed" in (message := refusal("compactsite", **endless))
    assert "allocus:installengine" in message


@pytest.mark.parametrize(
    ("python", "message"), [("/nowhere/python", "/nowhere/python, named by"), (sys.executable, "lacks a library")]
)
def test_a_wrong_interpreter_is_explained(monkeypatch, endless, python, message):
    monkeypatch.setenv("ALLOCUS_PYTHON", python)
    assert message in refusal("compactsite", **endless)


def test_the_providers_setting_names_the_engine(monkeypatch):
    QgsSettings().setValue("Processing/Configuration/ALLOCUS_PYTHON", os.environ["ALLOCUS_PYTHON"])
    monkeypatch.delenv("ALLOCUS_PYTHON")
    try:
        assert run("compactsite", FACTORS=[raster("one", [[1.0]])], SIZE=1)["OBJECTIVE"] == 1 + 4 * 10
    finally:
        QgsSettings().remove("Processing/Configuration/ALLOCUS_PYTHON")


def test_an_installed_engine_works_and_outlives_a_failed_install(tmp_path):
    """From the network, through `qgis_process`, into a profile whose path has a space and an accent."""
    qgis = Headless(tmp_path / "mi perfíl", ALLOCUS_PYTHON="")
    python = Path(qgis.run("installengine", {})["PYTHON"])
    (tmp_path / "no wheels").mkdir()
    with pytest.raises(RunError, match="holds a wheel of each"):
        qgis.run("installengine", {"WHEELS": tmp_path / "no wheels"})
    assert list(python.parents[2].glob("engine-*")) == [python.parents[1]]
    result = qgis.run("compactsite", {"FACTORS": raster("one", [[1.0]]), "SIZE": 1, "OUTPUT": "site.gpkg"})
    assert result["OBJECTIVE"] == 1 + 4 * 10
