"""The bound of each cell of a region against exhaustive search, and what happens to a bound that is wrong."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from site_enumeration import enumerate_sites, quick, random_problem

from allocus.solvers.compact_site import paper_top_cells, tuning
from allocus.solvers.compact_site.heuristics import Heuristics
from allocus.solvers.compact_site.problem import Problem
from allocus.solvers.compact_site.ranges import whole_range
from allocus.solvers.compact_site.regions import Region, relax_region
from allocus.solvers.compact_site.scores import Scores
from allocus.solvers.compact_site.solve import solve
from allocus.solvers.compact_site.strips import search_strip, states_for
from allocus.solvers.core.errors import InvalidBoundError
from allocus.solvers.core.mip import Model
from allocus.solvers.core.options import Options
from allocus.solvers.core.search.grid_moats import Moats


def in_span(sets, span):
    rows, columns = sets.any(axis=2), sets.any(axis=1)
    sides = np.column_stack(
        [end for lines in (rows, columns) for end in (lines.argmax(1), lines.shape[1] - 1 - lines[:, ::-1].argmax(1))]
    )
    return ((span[0::2] <= sides) & (sides <= span[1::2])).all(axis=1)


def test_no_site_is_below_the_bound_of_any_of_its_cells():
    """Down a random path of the tree, so that the sides to be touched and the multipliers vary."""
    tight = 0
    for seed in range(250):
        problem = random_problem(seed)
        sets, values = enumerate_sites(problem)
        if not len(values):
            continue
        rng = np.random.default_rng(seed)
        instance = Scores(problem).instance(problem.eligible, is_first=True)
        region = Region(whole_range(instance))
        region = region.narrowed(region.span, instance.rules)
        for visit in range(8):
            region = relax_region(instance, region, instance.ceiling).region
            own = in_span(sets, region.span)
            bounds = np.where(sets[own][(slice(None), *region.window)], region.cell_bounds, -np.inf).max(axis=(1, 2))
            assert (bounds <= values[own] + 1e-6).all(), seed
            assert region.bound(instance.rules) <= values[own].min(initial=np.inf) + 1e-6, seed
            tight += visit == 7 and bool((bounds >= values[own] - 0.02 * np.abs(values[own])).any())
            if visit % 2 and (line := region.branching_line()) and (halves := region.halves(*line, instance.rules)):
                region = halves[rng.integers(len(halves))]
    assert tight > 30


@pytest.mark.parametrize("min_bridge", [2, 3])
def test_a_strip_gives_its_best_site(min_bridge):
    found = 0
    for seed in range(120):
        problem = random_problem(seed)
        relaxed = {"limits": (), "totals": (), "max_width": None, "max_height": None, "max_corners": None}
        problem = replace(problem, min_bridge=min_bridge, **relaxed)
        values = enumerate_sites(problem)[1]
        if not len(values) or problem.min_size < min_bridge or not min_bridge <= problem.eligible.shape[1] < 9:
            continue
        instance = Scores(problem).instance(problem.eligible, is_first=True)
        region = Region(whole_range(instance))
        threshold = float(np.random.default_rng(seed).normal(0, 10))
        bound, site = search_strip(instance, states_for(instance), region, threshold, values.min() + 5)
        assert bound == pytest.approx(values.min()) == instance.evaluate(site)[1], seed
        bound, site = search_strip(instance, states_for(instance), region, threshold, values.min() - 0.01)
        assert site is None, seed
        assert values.min() - 0.01 <= bound <= values.min() + 1e-9, seed
        found += 1
    assert found > 30


def test_an_ascent_that_is_stopped_gives_no_bound():
    problem = valleys(40, 40)
    instance = Scores(problem).instance(problem.eligible, is_first=True)
    region = Region(whole_range(instance))
    assert relax_region(instance, region, instance.ceiling, stop=np.ones(1, bool)).region is region


def valleys(side, size, compactness=2):
    """The low ground is a web of narrow lines, so that a good site fills little of its box."""
    hills = ndimage.gaussian_filter(np.random.default_rng(4).normal(size=(side, side)), 6)
    return Problem((np.abs(hills),), (1,), np.ones(hills.shape, bool), size, size, compactness)


def test_a_site_that_follows_valleys_is_proven_within_a_few_percent():
    result = solve(valleys(150, 1500), Options(gap=3, threads=1))
    (site,) = result.solution.sites
    assert result.status == "optimal"
    assert len(site.cells) < np.prod(np.ptp(site.cells, axis=0) + 1) / 2


@pytest.mark.parametrize("rules", [{}, {"max_width": 7, "min_bridge": 2}], ids=["regions", "strips"])
def test_the_searches_agree_beyond_the_reach_of_enumeration(monkeypatch, rules):
    problem = replace(valleys(40, 40, 4), **rules)
    by_boxes = solve(problem, Options(gap=0, threads=1))
    monkeypatch.setattr(tuning, "LONGEST_FIRST_TURN", 0)
    monkeypatch.setattr(Heuristics, "_anneal", lambda *arguments: np.inf)
    by_regions = solve(problem, Options(gap=0, threads=1))
    assert by_regions.objective == pytest.approx(by_boxes.objective)


def test_threads_that_share_one_region_keep_the_bound_valid(monkeypatch):
    problem = valleys(60, 60, 4)
    best = solve(problem, Options(gap=0, threads=1)).objective
    monkeypatch.setattr(tuning, "LONGEST_FIRST_TURN", 0)
    monkeypatch.setattr(tuning, "LEAST_THREADED_REGION", 0)
    result = solve(problem, Options(gap=0, threads=3))
    assert result.objective == pytest.approx(best)
    assert all(bound <= best * (1 + 1e-9) for *_, bound in result.history)


def inflate(monkeypatch, owner, name, change):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **settings: change(original(*arguments, **settings)))


def two_hollows():
    """Every bound is tight here: the best site is the deeper hollow, 9 × 5 + 12 edges."""
    factor = np.full((12, 12), 50.0)
    factor[1:4, 1:4] = 5.0
    factor[7:10, 7:10] = 5.5
    factor[0, 11] = 0.1  # Keeps the bound that needs no search from proving it.
    return Problem((factor,), (1,), factor > 0, 9, 9, 1.0, rescale=False)


def test_an_inflated_bound_of_a_region_is_caught(monkeypatch):
    monkeypatch.setattr(tuning, "LONGEST_FIRST_TURN", 0)
    assert solve(two_hollows(), Options(gap=0, threads=1)).objective == 57
    inflate(monkeypatch, Moats, "root_bounds", lambda bounds: 1.02 * bounds)
    with pytest.raises(InvalidBoundError):
        solve(two_hollows(), Options(gap=0, threads=1))


def test_an_inflated_bound_of_the_top_cells_is_caught(monkeypatch):
    monkeypatch.setattr(tuning, "TOPS_A_TASK", 1)
    problem = replace(two_hollows(), max_width=3, max_height=3)
    inflate(monkeypatch, paper_top_cells, "_estimate_range", lambda bound: 1.02 * bound)
    with pytest.raises(InvalidBoundError):
        solve(problem, Options(gap=0, threads=1, method=2))


def test_an_inflated_bound_of_the_milp_is_caught(monkeypatch):
    inflate(monkeypatch, Model, "solve", lambda answer: replace(answer, bound=1.02 * answer.bound))
    with pytest.raises(InvalidBoundError):
        solve(two_hollows(), Options(gap=0, threads=1, method=1))


@pytest.mark.parametrize("method", [0, 1, 2])
@pytest.mark.parametrize(("unit", "barred"), [(1, 1e9), (1e-6, 1e3), (1e6, 1e15)])
def test_scores_far_apart_give_the_optimum(method, unit, barred):
    for seed in quick(range(8)):
        problem = replace(random_problem(seed), weights=(1.0, 0.0))
        dear = np.random.default_rng(seed).random(problem.eligible.shape) < 0.1
        factors = (np.where(dear, barred, unit * problem.factors[0]), problem.factors[1])
        problem = replace(problem, factors=factors, compactness=unit * problem.compactness, totals=())
        if len(values := enumerate_sites(problem)[1]):
            result = solve(problem, Options(gap=0, threads=1, method=method))
            assert result.objective == pytest.approx(values.min(), rel=1e-7, abs=1e-7 * unit), seed
