"""Kernels are compiled at their first use, outside the time limit, and again only when they have changed."""

import importlib.util
import sys
import time
from types import SimpleNamespace

import numba
import pytest

from allocus.solvers.core import clock, kernel_cache
from allocus.solvers.core.options import Options
from allocus.solvers.core.run import Run

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")

SOURCE = """
from allocus.solvers.core.kernel import inner_kernel, kernel

FACTOR = {factor}

@inner_kernel
def scaled(value):
    return FACTOR * value

@kernel
def scaled_and_raised(value):
    "{docstring}"
    return scaled(value) + 1
"""


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    """The names of the kernels compiled so far, into an empty cache."""
    names = []
    monkeypatch.setattr(kernel_cache, "folder", lambda: tmp_path / "kernels")
    monkeypatch.setattr(clock, "compile_listeners", [lambda name: names.append(name.removeprefix("sample."))])
    return names


@pytest.fixture
def imported(monkeypatch, tmp_path):
    """Gives the outer kernel as a new process would find it."""

    def load(factor=2, docstring=""):
        path = tmp_path / f"version_{len(list(tmp_path.glob('*.py')))}.py"
        path.write_text(SOURCE.format(factor=factor, docstring=docstring or "As it was."))
        spec = importlib.util.spec_from_file_location("sample", path)
        monkeypatch.setitem(sys.modules, "sample", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules["sample"])
        return sys.modules["sample"].scaled_and_raised

    return load


def test_compiling_uses_none_of_a_runs_time(compiled, imported, monkeypatch):
    hours = []
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: time.perf_counter() + 3600 * len(hours)))
    monkeypatch.setattr(clock, "_held_seconds", 0.0)
    clock.compile_listeners.append(hours.append)  # Each kernel takes an hour to compile.
    run = Run(Options(time_limit=1800))
    assert imported()(5) == 11
    assert len(hours) == 2
    assert not run.finished
    hours.append("An hour of solving")
    assert run.finished


def test_a_kernel_is_compiled_again_only_when_what_it_computes_has_changed(compiled, imported):
    assert imported()(5) == 11
    assert compiled == ["scaled_and_raised", "scaled"]
    compiled.clear()
    assert imported(docstring="Reworded.")(5) == 11
    assert compiled == []
    assert imported(factor=3)(5) == 16
    assert compiled == ["scaled_and_raised", "scaled"]


def test_a_damaged_cache_is_filled_again(compiled, imported, tmp_path):
    imported()(5)
    for file in (tmp_path / "kernels").iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert imported()(5) == 11
    compiled.clear()
    assert imported()(5) == 11
    assert compiled == []


def test_a_cache_that_cannot_be_written_only_costs_time(compiled, imported, tmp_path):
    (tmp_path / "kernels").write_text("A file is in the folder's place.")
    assert imported()(5) == 11


def test_loading_ahead_of_a_solve_compiles_nothing(compiled, imported):
    function = imported()
    with kernel_cache.cached_only():
        function(5)
    assert compiled == []
    assert function(5) == 11
