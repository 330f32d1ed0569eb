"""Treatment plants against enumeration, published optima and the best known plans."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from small_cases import small_treatment_plants as small

from allocus.benchmarks import treatment_plants as cases
from allocus.benchmarks.location_allocation import published
from allocus.solvers.core.errors import InputError, NoPlanError
from allocus.solvers.core.options import Options
from allocus.solvers.treatment_plants import search
from allocus.solvers.treatment_plants.problem import Problem, Tradeoffs
from allocus.solvers.treatment_plants.solve import solve

EXACT = Options(gap=0, threads=1, time_limit=60)
EXPONENTS = [(0.9, 1.3), (0.7, 0.4), (0.5, 1.2), (1.2, 1.1), (1.3, 2.0), (1, 1), (0.3, 3), (2, 0.5)]


def all_plans(problem):
    """(plans, 4): the build, treatment and transport costs and the area of every plan that keeps the rules."""
    (sources, sites), found = problem.travel.shape, [np.zeros((0, 4))]
    sent = np.array(list(itertools.product(range(sites), repeat=sources)))
    member = sent[:, None, :] == np.arange(sites)[:, None]
    load, mass = member @ problem.flow, member @ (problem.flow * problem.concentration)
    travel = problem.travel[np.arange(sources), sent]
    transport = np.nan_to_num(travel, posinf=0) @ (problem.flow if problem.per_flow else np.ones(sources))
    mean = mass / np.maximum(load, 1e-9)
    treatment = problem.cost_factor * (load**problem.volume_exponent * mean**problem.concentration_exponent).sum(axis=1)
    menus = [
        [*np.flatnonzero(np.isin(problem.tier_site, (-1, site))), *[-1] * (not problem.required[site])]
        for site in range(sites)
    ]
    for tiers in map(np.array, itertools.product(*menus)):
        fits = np.where(tiers < 0, ~member.any(axis=2), load <= problem.tier_capacity[tiers]).all(axis=1)
        build, area = (
            np.full(len(sent), part[tiers[tiers >= 0]].sum()) for part in (problem.tier_cost, problem.tier_area)
        )
        found.append(np.column_stack([build, treatment, transport, area])[fits & np.isfinite(travel).all(axis=1)])
    return np.vstack(found)


@pytest.mark.parametrize("exponents", EXPONENTS)
def test_the_automatic_method_equals_enumeration_with_and_without_its_mip(exponents, monkeypatch):
    solved = 0
    for seed in range(40):
        problem = small(seed, exponents)
        expected = all_plans(problem)[:, :3].sum(axis=1).min(initial=math.inf)
        monkeypatch.setattr(search, "MOST_PAIRS", 1000 * (seed % 4 > 1))
        if expected == math.inf:
            with pytest.raises(NoPlanError):
                solve(problem, EXACT)
            continue
        result = solve(problem, EXACT)
        assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-7), seed
        solved += 1
    assert solved > 25


@pytest.mark.parametrize("exponents", EXPONENTS)
def test_the_bound_holds_without_the_help_of_a_good_plan(exponents, monkeypatch):
    """Annealing finds these optima at once, which would hide a bound that cuts them off."""
    monkeypatch.setattr(search._Search, "_anneal", lambda *arguments: None)
    for seed in range(40, 60):
        problem = small(seed, exponents)
        if len(plans := all_plans(problem)):
            assert solve(problem, EXACT).objective == pytest.approx(plans[:, :3].sum(axis=1).min(), rel=1e-7), seed


@pytest.mark.parametrize(("exponents", "solver"), [((0.9, 1.3), 0), ((0.9, 1.3), 1), ((1.3, 2.0), 0), ((1, 1), 0)])
def test_outer_approximation_equals_enumeration(exponents, solver):
    for seed in range(15):
        problem = small(seed, exponents)
        if len(plans := all_plans(problem)):
            result, expected = solve(problem, replace(EXACT, method=1, solver=solver)), plans[:, :3].sum(axis=1).min()
            assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-5), seed


@pytest.mark.parametrize("exponents", [(1.2, 1.1), (0.5, 1.2)])
def test_outer_approximation_refuses_exponents_that_are_not_convex(exponents):
    with pytest.raises(InputError, match=f"not valid for a volume exponent of {exponents[0]} and"):
        solve(small(0, exponents), Options(method=1))


@pytest.mark.parametrize("exponents", [(0.9, 1.3), (0.7, 0.4)])
def test_the_heuristic_finds_good_plans_and_a_valid_bound(exponents):
    ratios = []
    for seed in range(15):
        problem = small(seed, exponents)
        if len(plans := all_plans(problem)):
            result, expected = solve(problem, replace(EXACT, method=2)), plans[:, :3].sum(axis=1).min()
            assert result.bound <= expected * (1 + 1e-9)
            ratios.append(result.objective / expected)
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize(("x", "y"), [(0, 2), (2, 1), (1, 3), (3, 0)])
def test_small_fronts_equal_the_enumerated_front(x, y):
    for seed in range(12):
        problem = small(seed)
        if not len(plans := all_plans(problem)):
            continue
        points = np.unique(plans[:, [x, y]].round(8), axis=0)
        expected = points[points[:, 1] < np.append(math.inf, np.minimum.accumulate(points[:-1, 1]))]
        result = solve(Tradeoffs(problem, x, y, 200), replace(EXACT, time_limit=3000))
        assert result.solution.values[:, [x, y]] == pytest.approx(expected, abs=1e-6), seed
        assert result.solution.gaps.max() < 1e-4
        assert result.bound == pytest.approx(plans[:, :3].sum(axis=1).min())


def test_a_front_has_at_most_the_points_asked_for_and_keeps_its_ends():
    few, many = (solve(Tradeoffs(small(2), 1, 2, points), EXACT).solution.values for points in (3, 50))
    assert len(few) == 3 < len(many)
    assert few[[0, -1]] == pytest.approx(many[[0, -1]])


@pytest.mark.parametrize("name", ["p1", "p7", "p35", "p47"])
def test_published_optima(data, name):
    path, value = next(entry for entry in published("holmberg").items() if entry[0].stem == name)
    result = solve(cases.from_file(path), EXACT)
    assert (result.objective, result.status) == (pytest.approx(value), "optimal")


@pytest.mark.parametrize(
    ("size", "best_known"), [((20, 2, 9), 31_861_582), ((100, 6, 6), 152_237_805), ((380, 18, 3), 474_777_262)]
)
def test_the_best_known_plans_are_matched(size, best_known):
    assert solve(cases.problem(*size), Options(gap=0.05, threads=1)).objective <= best_known + 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow": np.array([1, 930.0, 1])}, r'Source "b" \(flow 930\) is larger than the largest tier .* \(800\)'),
        (
            {"flow": np.full(3, 600.0)},
            "flow is 1,800 in all, but the largest tiers at the 2 candidates hold only 1,600",
        ),
        ({"flow": np.full(3, 500.0)}, "cannot be fitted whole"),
        ({"travel": np.array([[1, 1], [1, 1], [math.inf] * 2])}, 'Source "c" has no route'),
        ({"max_travel": 0.5}, 'Source "a" is 1 from its nearest candidate, 1, beyond the travel limit of 0.5'),
        ({"tier_site": 0, "required": True}, "Candidate 2 is required, but no tier is offered there"),
    ],
)
def test_having_no_plan_names_its_cause(changes, message):
    problem = Problem(np.ones((3, 2)), np.ones(3), np.array([800.0]), np.ones(1), source_ids="abc")
    with pytest.raises(NoPlanError, match=message):
        solve(replace(problem, **changes))
