"""The engine process: finding it, what it is given, what it reports, and how it ends."""

import dataclasses
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsSettings
from support import Feedback, column, raster, refusal, run

from allocus.algorithms.engine import child, folders, kernels, live, variables
from allocus.algorithms.engine.session import Engine
from allocus.algorithms.log import Log
from allocus.algorithms.setup.background import BackgroundCompiler
from allocus.algorithms.setup.install_engine import announcer
from allocus.solvers.core.errors import AllocusError
from allocus.solvers.core.options import Options
from allocus.solvers.core.process import cpp_runtime, families, launch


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


def test_a_child_gets_the_chosen_variables_and_stays_in_its_environment(monkeypatch):
    """OSGeo4W sets the first three. With PYTHONEXECUTABLE alone, a Python leaves its virtual environment."""
    harmful = {"PYTHONEXECUTABLE": "/usr/bin/python3", "PYTHONHOME": "/osgeo4w", "PYTHONPATH": "/osgeo4w"}
    harmful |= {"__PYVENV_LAUNCHER__": "/usr/bin/python3", "PIP_TARGET": "elsewhere", "GDAL_DATA": "/osgeo4w"}
    useful = {"https_proxy": "http://localhost:3128", "PIP_TIMEOUT": "9", "OMP_NUM_THREADS": "1"}
    for name, value in (harmful | useful).items():
        monkeypatch.setenv(name, value)
    script = "import json, os, sys; print(json.dumps([sys.prefix, dict(os.environ)]))"
    python = Path(os.environ["ALLOCUS_PYTHON"])
    prefix, seen = json.loads(child.run([python, "-I", "-c", script], lambda: None).lines[-1])
    assert Path(prefix) == python.parents[1]
    assert harmful.keys() & seen.keys() == set()
    assert useful.items() <= seen.items()


def test_of_osgeo4w_a_child_gets_only_the_folder_of_libraries(monkeypatch, tmp_path):
    root = tmp_path / "OSGeo4W"
    (root / "bin").mkdir(parents=True)
    (root / "bin" / "msvcp140.dll").touch()
    monkeypatch.setenv("OSGEO4W_ROOT", str(root))
    monkeypatch.setenv("PATH", f"{root}/apps/qgis/bin:{root}/bin:/usr/bin")
    monkeypatch.setenv("SSL_CERT_FILE", f"{root}/bin/curl-ca-bundle.crt")
    chosen = variables.chosen()
    assert (chosen["PATH"], chosen["ALLOCUS_DLL_FOLDERS"]) == (f"/usr/bin:{root}/bin", f"{root}/bin")
    assert "SSL_CERT_FILE" not in chosen


def test_the_newest_cpp_runtime_is_chosen():
    """A DLL's bytes 60 to 63 point to its PE header, whose bytes 26 and 27 are the linker's version."""
    for name, minor in {"system": 29, "qgis": 44, "library": 40}.items():
        Path(name).mkdir()
        Path(name, "msvcp140.dll").write_bytes(b"MZ".ljust(60) + bytes([64, 0, 0, 0]) + bytes(26) + bytes([14, minor]))
    assert cpp_runtime.newest(map(Path, ["absent", "system", "qgis", "library"])) == Path("qgis")
    assert cpp_runtime.newest([Path("absent")]) is None


def test_a_folder_that_cannot_be_written_is_tried_once(monkeypatch, tmp_path):
    tries = []

    def refuse(folder, *arguments, **options):
        if folder != tmp_path:
            tries.append(folder)
            raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(AllocusError, match=f"needs to write in {tmp_path}, and cannot: Access is denied"):
        folders.make(tmp_path, "job-")
    assert len(tries) == 1


@pytest.mark.parametrize(
    ("best", "bound", "line"),
    [
        (math.inf, 90, "no plan yet"),
        (100, -math.inf, "best 100, no gap is proven yet"),
        (0, 110, "best 0, no gap is proven yet"),
        (100, 110, "best 100, bound 110, gap 10%"),
    ],
)
def test_the_log_gives_a_gap_only_where_there_is_one(best, bound, line):
    solve = live.LiveSolve(None, 300, 0.01, 12, [live.Standing(3, best, bound)])
    assert solve.line() == f"12.0 s: {line}"


def test_a_stopped_search_writes_its_best_plan(endless, monkeypatch):
    solves = []
    monkeypatch.setattr(live, "watchers", [solves.append])

    def stop_once_there_is_a_plan(feedback, line):
        if "bound" in line:
            solves[0].stop_wanted = True

    feedback = Feedback(stop_once_there_is_a_plan)
    result = run("compactsite", feedback, **endless, GAP=0, TIME_LIMIT=120)
    assert result["SECONDS"] < 120
    assert (result["STATUS"], column(result["OUTPUT"], "cells")) == ("feasible", [2000])
    assert solves[0].history[-1][1:] == (result["OBJECTIVE"], result["BOUND"])
    assert any("stopped on request" in line for line in feedback.lines)


def test_a_silence_is_broken_by_where_the_run_stands(monkeypatch):
    now = [100.0]
    monkeypatch.setattr("allocus.algorithms.log.time", SimpleNamespace(monotonic=lambda: now[0]))
    feedback = Feedback()
    log = Log(feedback)
    for now[0] in np.arange(100, 130, 0.5):
        log.status = (lambda: "solving") if now[0] > 120 else None
        log.check_cancel()
    assert feedback.lines == ["Still working, after 8 s.", "Still working, after 17 s.", "solving"]


def test_qgis_process_prints_whole_lines_while_it_runs(headless, jobs, endless):
    command = headless.command("compactsite", endless | {"OUTPUT": "site.gpkg", "GAP": 0, "TIME_LIMIT": 120})
    command.remove("--json")
    environment = headless.environment | {"TMPDIR": str(jobs)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as qgis:
        line = next(line for line in qgis.stdout if "bound" in line)
        assert engines(jobs)
        qgis.kill()
    assert re.fullmatch(r"[\d.]+ s: best [\d,.]+, bound [\d,.]+, gap [\d.]+%\n", line)


SLOW_TO_COMPILE = """
import time
from ..core import clock
from ..core.process import progress

progress.LINE_SECONDS = 0.3
METHODS = ("only",)

def solve(problem, options, listener, stop=None):
    clock.hold()
    clock.compile_listeners[0]("a kernel")
    time.sleep(1.5)
    clock.release()

def warm_up(options):
    import os, pathlib
    pathlib.Path(os.environ["NUMBA_CACHE_DIR"], "priority").write_text(str(os.nice(0)))
"""


@pytest.fixture
def slow_family(monkeypatch, tmp_path):
    """An engine whose one family holds the clock as Numba does, for a known time."""
    solvers = tmp_path / "plugin" / "solvers"
    shutil.copytree(families.FOLDER / "core", solvers / "core")
    (solvers.parent / "__init__.py").touch()
    (solvers / "slow").mkdir()
    (solvers / "slow" / "solve.py").write_text(SLOW_TO_COMPILE)
    (solvers / "slow" / "problem.py").write_text("class Problem: pass")
    (tmp_path / "kernels").mkdir()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setattr(families, "FOLDER", solvers)
    monkeypatch.setattr(launch, "__file__", str(solvers / "core" / "process" / "launch.py"))
    return dataclasses.make_dataclass("Problem", [])


def test_compiling_is_reported_and_uses_none_of_the_progress_bar(slow_family):
    """Counted against the limit, the 1.5 s would fill the bar."""
    slow_family.__module__ = ".slow.problem"
    feedback = Feedback()
    with Engine(Log(feedback)) as engine:
        engine.solve(slow_family(), Options(time_limit=1.5))
    assert "outside the time limit" in feedback.lines[0]
    assert len(feedback.lines) > 1
    assert all(line.startswith("Still compiling: routine 1, after") for line in feedback.lines[1:])
    assert feedback.progress() < 50


def test_the_desktop_compiles_in_the_background_once_and_again_after_a_change(slow_family, monkeypatch):
    monkeypatch.setattr(child, "LOWEST_PRIORITY", 1)  # At the lowest, a busy machine would keep the test waiting.
    python = Path(os.environ["ALLOCUS_PYTHON"])
    manager = QgsApplication.taskManager()

    def idle():
        QgsApplication.processEvents()
        return not manager.countActiveTasks()

    with closing(BackgroundCompiler()):
        wait_for(idle)
        assert Path("kernels/priority").read_text() == "1"
        announcer.installed.emit()
        assert not manager.countActiveTasks()
        (families.FOLDER / "slow" / "solve.py").write_text(SLOW_TO_COMPILE + "    time.sleep(1000)")
        assert not kernels.are_compiled(python)
        Path("kernels/priority").unlink()
        announcer.installed.emit()
        wait_for(Path("kernels/priority").exists)
    wait_for(idle)
    assert not kernels.are_compiled(python)
