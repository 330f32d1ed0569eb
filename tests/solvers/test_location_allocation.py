"""Location-allocation against enumeration and published optima."""

import math
from dataclasses import replace

import numpy as np
import pytest
from location_oracle import enumerated
from small_cases import small_location_allocation as small

from allocus.benchmarks.harness import published_values
from allocus.benchmarks.location_allocation import from_file
from allocus.solvers.core.errors import InputError, NoPlanError
from allocus.solvers.core.options import Options
from allocus.solvers.examples import towns
from allocus.solvers.location_allocation import tuning
from allocus.solvers.location_allocation.problem import Problem
from allocus.solvers.location_allocation.solve import solve

EXACT = Options(gap=0, threads=1, time_limit=60)


@pytest.mark.parametrize("goal", range(4))
def test_both_methods_and_pure_branching_equal_enumeration(goal, monkeypatch):
    solved = 0
    for seed in range(60):
        problem = small(seed, goal)
        expected = enumerated(problem)
        for method, handed_over in ((0, 10**6), (0, 0), (1, 0)):
            monkeypatch.setattr(tuning, "SMALL_MODEL", handed_over)
            monkeypatch.setattr(tuning, "LARGE_COVER", handed_over)
            monkeypatch.setattr(tuning, "SMALL_COVER", handed_over)
            if expected is None:
                with pytest.raises(NoPlanError):
                    solve(problem, replace(EXACT, method=method))
                continue
            result = solve(problem, replace(EXACT, method=method))
            assert (result.objective, result.bound) == pytest.approx((expected, expected), abs=1e-5), (seed, method)
            assert result.status == "optimal", (seed, method)
            assert all((bound - expected) * (-1 if goal == 3 else 1) <= 1e-5 for *_, bound in result.history)
            solved += 1
    assert solved > 90


@pytest.mark.parametrize("goal", range(4))
@pytest.mark.parametrize("seed", range(6))
def test_the_search_agrees_with_the_full_model_where_it_must_branch(goal, seed, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_MODEL", 0)
    random = np.random.default_rng(seed)
    problem = Problem(
        random.uniform(1, 100, (30, 14)),
        goal,
        random.integers(1, 20, 30) * 1.0,
        capacity=random.integers(70, 130, 14) * 1.0 if seed % 2 else math.inf,
        opening_cost=random.uniform(100, 300, 14),
        budget=800 if seed % 3 else math.inf,
        max_sites=5,
        max_travel=20 if goal == 3 else 75,
        single_source=seed < 3,
    )
    ours, theirs = (solve(problem, replace(EXACT, method=method)) for method in (0, 1))
    assert (ours.objective, ours.bound) == pytest.approx((theirs.objective,) * 2, rel=1e-7)


@pytest.mark.parametrize("goal", range(4))
def test_no_demand_passes_a_nearer_open_site_that_has_room(goal):
    for seed in range(40):
        problem = small(seed, goal)
        try:
            plan = solve(problem, EXACT).solution
        except NoPlanError:
            continue
        room = problem.capacities - np.bincount(
            plan.sites, plan.shares * problem.loads[plan.demand], len(plan.open_sites)
        )
        for point, site in zip(plan.demand, plan.sites, strict=True):
            nearer = plan.open_sites & (problem.travel[point] < problem.travel[point, site])
            assert not (nearer & (room >= (problem.loads[point] if problem.single_source else 1e-4))).any(), seed


@pytest.mark.parametrize(
    ("kind", "name"),
    [("pmed", f"pmed{number}") for number in (1, 5, 9, 15, 21)]
    + [("cap", "cap41"), ("cap", "cap131"), ("scp", "scp41"), ("pmedcap", "pmedcap5")]
    + [("holmberg", f"p{number}") for number in (1, 13, 43)],
)
def test_published_optima(data, kind, name):
    result = solve(from_file(kind, name), EXACT)
    assert (result.objective, result.status) == (pytest.approx(published_values(kind)[name][0], abs=0.01), "optimal")


def test_a_loose_gap_still_gives_a_valid_bound():
    problem = towns(600, 80, 7)
    exact, loose = solve(problem, EXACT), solve(problem, replace(EXACT, gap=5))
    assert loose.bound <= exact.objective <= loose.objective <= loose.bound / 0.95


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"travel": np.array([[1, 2], [math.inf] * 2])}, 'Demand point "b" has no route'),
        ({"max_travel": 2.5}, '"b" is 3 from its nearest candidate, "x", beyond the travel limit of 2.5'),
        ({"load": np.array([1, 9.0]), "capacity": 8}, r'"b" has a load of 9, over every capacity .*at most 8'),
        ({"load": 6.0, "capacity": 8, "max_sites": 1}, "load is 12 in all, but the sites .* hold only 8"),
        ({"required": True, "max_sites": 1}, r'2 sites are required \("x" and "y"\), but at most 1'),
        ({"required": True, "opening_cost": 4, "budget": 7}, "cost 8, more than the budget of 7"),
        (
            {"travel": np.array([[1, 9], [9, 1.0]]), "max_travel": 5, "max_sites": 1},
            "limit of 1 on sites and the travel",
        ),
    ],
)
def test_having_no_plan_names_its_cause(changes, message):
    problem = Problem(np.array([[1, 2], [3, 4.0]]), demand_ids=("a", "b"), site_ids=("x", "y"))
    with pytest.raises(NoPlanError, match=message):
        solve(replace(problem, **changes))


def test_travel_that_is_no_number_is_refused():
    with pytest.raises(InputError, match="Demand point 2 has the travel nan"):
        Problem(np.array([[1, 2], [3, math.nan]]))
