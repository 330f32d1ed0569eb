"""The installer and the engine, on a Windows Python in OSGeo4W's layout."""

import ctypes
import importlib
import os
import sys
import tempfile
import time
import winreg
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingFeedback

from allocus.algorithms.engine import child, folders, locate, pythons
from allocus.algorithms.engine.downloads import Source
from allocus.algorithms.engine.install import install
from allocus.algorithms.engine.session import Engine
from allocus.algorithms.log import CancelledError, Log
from allocus.solvers import examples
from allocus.solvers.compact_site.problem import Problem
from allocus.solvers.core.errors import AllocusError
from allocus.solvers.core.options import Options
from allocus.solvers.core.process import families

SOURCE = Source(Path(os.environ["ALLOCUS_TEST_WHEELS"]))


def log(*on_line):
    return Log(QgsProcessingFeedback(*on_line))


@pytest.fixture(scope="session")
def python():
    own = log()
    python = install(SOURCE, own)
    assert own.feedback.warnings == []
    return python


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def processes():
    numbers = (ctypes.c_ulong * 1024)()
    size = ctypes.c_ulong()
    ctypes.windll.psapi.EnumProcesses(numbers, ctypes.sizeof(numbers), ctypes.byref(size))
    return set(numbers[: size.value // ctypes.sizeof(ctypes.c_ulong)])


def all_end(numbers):
    for _ in range(200):
        if not numbers & processes():
            return True
        time.sleep(0.05)
    return False


def test_this_is_osgeo4w_on_a_windows_with_no_cpp_runtime():
    assert sys.executable == os.environ["PYTHONEXECUTABLE"]
    assert not Path(os.environ["SYSTEMROOT"], "System32", "msvcp140.dll").exists()
    assert not Path(sys.base_prefix, "msvcp140.dll").exists()


def test_the_engine_is_built_on_qgiss_python_and_leaves_that_alone(python):
    assert locate.engine_python() == python
    assert r"home = C:\OSGeo4W\apps\Python312" in (python.parents[1] / "pyvenv.cfg").read_text("utf-8")
    assert not list(Path(r"C:\OSGeo4W").glob("**/site-packages/numba"))
    # pip needs the first to download, and a cluster the second.
    outcome = child.run([python, "-I", "-c", "import ssl, distributed"], lambda: None)
    assert outcome.code == 0, outcome.tail()


@pytest.mark.parametrize("family", families.names())
def test_each_family_solves(python, family):
    with Engine(log()) as engine:
        if family not in examples.BY_FAMILY:
            engine.compile(family, every_method=True)  # This solves a tiny case, or raises.
            return
        problem = examples.BY_FAMILY[family]()
        result = engine.solve(problem, Options(gap=0.1))
    assert result.status == "optimal"
    assert importlib.import_module(f"allocus.solvers.{family}.verify").verify(problem, result)


def test_cancel_leaves_no_process_or_folder(python, jobs):
    noise = np.random.default_rng(1).random((200, 200))
    endless = Problem((noise,), (1.0,), noise < 2, 2000, 2000, compactness=2.0)
    before = processes()
    started = set()

    def cancel(feedback, line):
        started.update(processes() - before)
        feedback.cancel()

    with pytest.raises(CancelledError), Engine(log(cancel)) as engine:
        engine.solve(endless, Options())
    assert len(started) >= 2  # The environment's launcher, and the Python that it starts.
    assert all_end(started)
    assert list(jobs.iterdir()) == []


def test_a_cancelled_install_leaves_the_earlier_engine(python):
    with pytest.raises(CancelledError):
        install(SOURCE, log(lambda feedback, line: line.startswith("Installing") and feedback.cancel()))
    assert list(locate.home().glob("engine-*")) == [python.parents[1]]
    assert locate.engine_python() == python


def test_an_engine_whose_base_python_is_gone_is_noticed(python):
    settings = python.parents[1] / "pyvenv.cfg"
    text = settings.read_text("utf-8")
    settings.write_text(text.replace("Python312", "Python311"), "utf-8")
    try:
        assert child.run([python, "-c", "pass"], lambda: None).code == 103
        with pytest.raises(locate.StaleEngineError, match="Python311, is gone"):
            locate.engine_python()
    finally:
        settings.write_text(text, "utf-8")


def test_an_environment_that_knows_nothing_of_qgis_gets_the_cpp_runtime(python):
    """As one that the first release made, or that the user names."""
    own = python.parents[1] / "Lib" / "site-packages" / "qgis-libraries.pth"
    aside = own.rename(own.with_suffix(".aside"))
    try:
        alone = child.run([python, "-I", "-c", "import ortools.math_opt.core.python.solver"], lambda: None)
        assert "DLL load failed" in alone.tail()
        with Engine(log()) as engine:
            engine.self_test()
    finally:
        aside.rename(own)


def test_a_folder_that_cannot_be_written_is_refused_at_once():
    with pytest.raises(AllocusError, match=r"needs to write in C:\\read-only, and cannot"):
        folders.make(Path(r"C:\read-only"), "job-")


def test_a_python_in_the_registry_is_found(tmp_path):
    (tmp_path / "python.exe").touch()
    winreg.SetValue(
        winreg.HKEY_CURRENT_USER, r"Software\Python\PythonCore\3.13\InstallPath", winreg.REG_SZ, str(tmp_path)
    )
    try:
        assert pythons.candidates()[:2] == [Path(r"C:\OSGeo4W\apps\Python312\python.exe"), tmp_path / "python.exe"]
    finally:
        winreg.DeleteKey(winreg.HKEY_CURRENT_USER, r"Software\Python\PythonCore\3.13\InstallPath")
