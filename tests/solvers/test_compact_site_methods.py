"""Every method against exhaustive search, and against known values at full size."""

from dataclasses import replace

import numpy as np
import pytest
from site_enumeration import enumerate_sites, quick, random_problem

from allocus.solvers import instances
from allocus.solvers.compact_site import tuning
from allocus.solvers.compact_site.heuristics import Heuristics
from allocus.solvers.compact_site.problem import Problem
from allocus.solvers.compact_site.solve import solve
from allocus.solvers.core.errors import NoPlanError
from allocus.solvers.core.mip import Model
from allocus.solvers.core.options import Options, Solver

HARD_SEEDS = [1829, 2288, 2476, 2739, 3169]
"""Deductions that meet a cell already decided, and limits whose multipliers grow without end."""


def assert_equals_enumeration(seeds, every=False, **options):
    solved = 0
    for seed in seeds if every else quick(seeds):
        problem = random_problem(seed)
        _, values = enumerate_sites(problem)
        if not len(values):
            with pytest.raises(NoPlanError):
                solve(problem, Options(gap=0, **options))
            continue
        result = solve(problem, Options(gap=0, **options))
        assert result.objective == pytest.approx(values.min(), abs=1e-6), seed
        assert result.status == "optimal", seed
        assert all(bound <= values.min() + 1e-6 for _, _, bound in result.history), seed
        solved += 1
    assert solved > len(seeds) / 3


def terrain_problem(side, size, compactness, **rules):
    data = instances.compact_site(side, 1)
    return Problem(tuple(data["factors"]), (1, 1, 1), data["mask"], size, size, compactness, rescale=False, **rules)


@pytest.fixture
def no_annealing(monkeypatch):
    """Annealing finds the optimum of most small cases, which would hide a search that prunes too much."""
    monkeypatch.setattr(Heuristics, "_anneal", lambda *arguments: np.inf)


@pytest.fixture
def regions_first(monkeypatch):
    """The box search would prove a small case before it became a region."""
    monkeypatch.setattr(tuning, "LONGEST_FIRST_TURN", 0)


@pytest.mark.parametrize(("method", "threads"), [(0, 1), (0, 2), (2, 1), (2, 2)])
def test_search_equals_enumeration(method, threads):
    assert_equals_enumeration(range(60 * threads, 60 * threads + 60), method=method, threads=threads)


@pytest.mark.usefixtures("no_annealing")
@pytest.mark.parametrize(("method", "threads"), [(0, 1), (0, 2), (2, 1), (2, 2)])
def test_search_alone_equals_enumeration(method, threads):
    assert_equals_enumeration(range(200 * threads, 200 * threads + 200), method=method, threads=threads)


@pytest.mark.usefixtures("no_annealing")
def test_hard_cases_equal_enumeration():
    assert_equals_enumeration([*HARD_SEEDS, *quick(range(1000, 1010))], threads=1, every=True)


@pytest.mark.usefixtures("no_annealing", "regions_first")
@pytest.mark.parametrize(("threads", "large_region"), [(1, 1000), (2, 1000), (1, 6)])
def test_search_on_regions_equals_enumeration(monkeypatch, threads, large_region):
    monkeypatch.setattr(tuning, "LARGE_REGION", large_region)
    first = 100 * threads + large_region % 1000 * 100
    assert_equals_enumeration(range(first, first + 50), threads=threads)


@pytest.mark.usefixtures("no_annealing", "regions_first")
@pytest.mark.parametrize("memory", [1, 5000])
def test_regions_that_do_not_fit_in_memory_equal_enumeration(monkeypatch, memory):
    monkeypatch.setattr(tuning, "LARGE_REGION", 6)
    monkeypatch.setattr("allocus.solvers.compact_site.branch_and_bound.installed_bytes", lambda: memory)
    assert_equals_enumeration(range(800, 830), threads=1)


@pytest.mark.usefixtures("no_annealing")
@pytest.mark.parametrize("threads", [1, 2])
def test_milp_equals_enumeration(threads):
    assert_equals_enumeration(range(40 * threads, 40 * threads + 14), method=1, threads=threads)


def test_the_milp_is_given_the_annealed_site_as_hint_and_cutoff(monkeypatch):
    calls = []
    original = Model.solve

    def noting(model, run, *arguments, **settings):
        calls.append(settings)
        return original(model, run, *arguments, **settings)

    monkeypatch.setattr(Model, "solve", noting)
    result = solve(terrain_problem(20, 9, 25), Options(gap=0, method=1, threads=1))
    assert result.objective <= calls[0]["cutoff"] < np.inf
    assert calls[0]["hint"] is not None


@pytest.mark.usefixtures("no_annealing")
@pytest.mark.parametrize("solver", [Solver.HIGHS, Solver.SCIP, Solver.CP_SAT])
def test_each_solver_keeps_the_site_in_one_piece(solver):
    assert_equals_enumeration(range(12), method=1, solver=solver)


@pytest.mark.parametrize("method", [0, 2])
def test_a_loose_gap_keeps_a_valid_bound(method):
    for seed in quick(range(60)):
        problem = random_problem(seed)
        _, values = enumerate_sites(problem)
        if len(values):
            result = solve(problem, Options(gap=30, method=method, threads=1))
            assert result.bound - 1e-6 <= values.min() <= result.objective + 1e-6, seed
            assert result.gap <= 30 + 1e-6


@pytest.mark.parametrize(
    ("side", "size", "optima"),
    [(50, 20, (842, 1243)), (1000, 20, (232, 596)), (1000, 50, (716, 1342)), (1000, 100, (1683, 2713))],
)
def test_known_optima_are_proven(side, size, optima):
    """The values come from an independent prototype that solved each box as a MILP."""
    problem = terrain_problem(side, size, 5)
    for compactness, optimum in zip((5, 25), optima, strict=True):
        result = solve(replace(problem, compactness=compactness), Options(gap=0))
        assert (result.objective, result.bound, result.status) == (optimum, optimum, "optimal")


def test_one_thread_repeats_its_plan_among_ties():
    factor = np.random.default_rng(3).integers(0, 2, (60, 60)).astype(float)
    problem = Problem((factor,), (1.0,), np.ones(factor.shape, bool), 12, 12, 1.0, rescale=False)
    first, second = (solve(problem, Options(threads=1, seed=5)).solution.sites[0].cells for _ in range(2))
    assert np.array_equal(first, second)


def test_a_plateau_of_ties_is_proven():
    """On a flat grid the best 50 cells have the fewest edges: 2 × ⌈2√50⌉ = 30."""
    flat = np.ones((1500, 1500))
    result = solve(Problem((flat,), (1.0,), flat > 0, 50, 50), Options(gap=0))
    assert (result.objective, result.status) == (50 + 10 * 30, "optimal")


def test_the_time_limit_gives_a_plan_with_its_gap():
    result = solve(terrain_problem(300, 3000, 1), Options(time_limit=1, gap=0))
    assert result.status == "feasible"
    assert result.bound < result.objective
    assert len(result.solution.sites[0].cells) == 3000
