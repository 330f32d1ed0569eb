"""Location-allocation with its further goals and options, mixed at random, against enumeration and the full model."""

import itertools
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from location_oracle import enumerated

from allocus.solvers.core.errors import InputError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.travel_forms import SparseTravel
from allocus.solvers.location_allocation import branch_and_bound, tuning
from allocus.solvers.location_allocation.problem import Decay, Goal, Problem
from allocus.solvers.location_allocation.relaxation import propagated
from allocus.solvers.location_allocation.solve import solve
from allocus.solvers.location_allocation.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=60)
SEEDS = range(int(os.environ.get("ALLOCUS_SEEDS", "40")))


def mixed(seed, goal, points=(2, 7), sites=(2, 6), chance=0.35):
    random = np.random.default_rng([seed, goal])
    points, sites = random.integers(*points), random.integers(*sites)
    per_site = 5 * points / sites

    def some(count, values, otherwise):
        return np.where(random.random(count) < 0.7, values, otherwise)

    travel = random.uniform(0, 20, (points, sites)).round(random.choice([0, 2]))
    travel[random.random(travel.shape) < random.choice([0.15, 0])] = math.inf
    required = random.random(sites) < random.choice([0, 0.2])
    options = {
        "opening_cost": random.integers(0, 40, sites) * 1.0,
        "max_sites": int(random.integers(1, sites + 1)),
        "max_new_sites": int(random.integers(0, sites)),
        "budget": float(random.integers(8, 25) * sites),
        "max_travel": float(random.integers(10, 20)),
        "demand_max_travel": some(points, random.integers(8, 20, points), math.inf),
        "barred": (random.random(sites) < 0.25) & ~required,
        "current": random.random(sites) < 0.4,
        "max_changes": int(random.integers(0, 4)),
    }
    if goal != Goal.MARKET_SHARE:
        options["load"] = random.integers(0, 9, points) * 1.0
        options["capacity"] = some(sites, (random.uniform(0.8, 3, sites) * per_site).round(), math.inf)
        options["min_load"] = some(sites, (random.uniform(0, 1.6, sites) * per_site).round(), 0)
        options["single_source"] = False
    chosen = {name: value for name, value in options.items() if random.random() < chance}
    if goal == Goal.LEAST_TRAVEL and random.random() < 0.6:
        chosen["unserved_cost"] = some(points, random.integers(0, 15, points), math.inf)
    if goal == Goal.COVER_ALL and random.random() < 0.6:
        chosen["cover_share"] = float(random.choice([0, 25, 50, 62.5, 80, 90]))
    if goal in (Goal.COVER_ALL, Goal.COVER_MOST) and random.random() < 0.5:
        chosen["cover_times"] = int(random.choice([2, 2, 3]))
    if goal >= Goal.ATTENDANCE:
        chosen["decay"] = int(random.integers(3))
        chosen["decay_rate"] = float(random.choice([0.1, 0.3, 1, 2]))
        if chosen["decay"] == Decay.LINEAR:
            chosen["max_travel"] = options["max_travel"]
    if goal == Goal.MARKET_SHARE:
        chosen["attraction"] = random.integers(0, 6, sites) * 1.0
        if rivals := random.integers(0, 4):
            chosen["competitor_travel"] = random.uniform(0, 25, (points, rivals))
            chosen["competitor_attraction"] = random.integers(0, 6, rivals) * 1.0
    return Problem(travel, goal, random.integers(0, 9, points) * 1.0, required=required, **chosen)


def as_pairs(problem):
    demand, sites = np.nonzero(np.isfinite(problem.travel))
    return replace(problem, travel=SparseTravel(demand, sites, problem.travel[demand, sites], problem.travel.shape))


def hand_over(monkeypatch, size):
    for name in ("SMALL_MODEL", "LARGE_COVER", "SMALL_COVER"):
        monkeypatch.setattr(tuning, name, size)


@pytest.mark.parametrize("goal", Goal)
def test_mixed_options_equal_enumeration(goal, monkeypatch):
    solved = 0
    for seed in SEEDS:
        problem = mixed(seed, goal)
        expected = enumerated(problem)
        for method, handed_over, given in ((0, 10**6, problem), (0, 0, as_pairs(problem)), (1, 0, problem)):
            hand_over(monkeypatch, handed_over)
            if expected is None:
                with pytest.raises(NoPlanError):
                    solve(given, replace(EXACT, method=method))
                continue
            result = solve(given, replace(EXACT, method=method))
            assert (result.objective, result.bound) == pytest.approx((expected, expected), abs=1e-4), (seed, method)
            assert method or result.status == "optimal", seed
            assert all((bound - expected) * (-1 if problem.maximises else 1) <= 1e-5 for *_, bound in result.history)
            solved += 1
    assert solved > len(SEEDS)


@pytest.mark.parametrize("goal", Goal)
def test_the_search_agrees_with_the_full_model_on_larger_mixtures(goal, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_MODEL", 0)
    monkeypatch.setattr(tuning, "SMALL_COVER", 0)
    solved = 0
    for seed in SEEDS[: len(SEEDS) // 6]:
        problem = mixed(seed, goal, points=(18, 26), sites=(9, 12), chance=0.3)
        try:
            theirs = solve(problem, replace(EXACT, method=1))
        except NoPlanError:
            with pytest.raises(NoPlanError):
                solve(problem, EXACT)
            continue
        ours = solve(problem, EXACT)
        assert (ours.objective, ours.bound) == pytest.approx((theirs.objective,) * 2, rel=1e-5, abs=1e-6), seed
        solved += 1
    assert solved


LINE = Problem(
    np.abs(np.array([0.0, 1, 5, 9])[:, None] - np.array([0.0, 2, 9])),
    weight=np.array([4.0, 3, 2, 1]),
    demand_ids=tuple("abcd"),
    site_ids=tuple("xyz"),
)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"goal": 4, "max_travel": 4, "max_sites": 1}, 4 + 3 * 0.75),
        ({"goal": 4, "decay": 2, "max_sites": 1}, 4 + 3 / 2 + 2 / 6 + 1 / 10),
        ({"goal": 4, "decay": 1, "decay_rate": 1000, "max_sites": 2}, 5),
        # So steep a decay gives each point to its nearest shop, though every pull is too small for a float.
        ({"goal": 5, "decay": 1, "decay_rate": 1000, "max_sites": 1, "competitor_travel": np.full((4, 1), 3.0)}, 8),
        ({"goal": 2, "max_travel": 1, "cover_share": 70}, 1),
        ({"goal": 2, "max_travel": 1, "cover_share": 70.001}, 2),
        ({"goal": 3, "max_travel": 4, "cover_times": 2, "max_sites": 2}, 7),
        ({"unserved_cost": 4.0, "max_sites": 1}, 3 + 2 * 4 + 4),
        ({"min_load": 3.0}, 3 + 2 * 4),
        ({"required": np.array([0, 0, 1]), "max_new_sites": 0}, 36 + 24 + 8),
    ],
)
def test_values_worked_by_hand(changes, expected):
    assert solve(replace(LINE, **changes), EXACT).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"goal": 2, "max_travel": 1, "cover_share": 90}, 'together cover only 80%. Out of their reach: "c"'),
        ({"goal": 2, "max_travel": 1, "cover_share": 80, "max_sites": 1}, "80% of the weight cannot be covered within"),
        ({"goal": 2, "max_travel": 4, "cover_times": 2}, '"d" needs 2 open sites within reach, but only 1'),
        ({"goal": 2, "cover_times": 2, "max_sites": 1}, "needs 2 open sites within reach, but at most 1"),
        ({"demand_max_travel": np.array([9, 9, 2, 9])}, '"c" is 3 from its nearest candidate, "y", beyond .* of 2'),
        ({"min_load": 11.0}, "need a load of at least 11, but there is only 10"),
        ({"min_load": 3.0, "required": np.array([0, 0, 1]), "max_travel": 3}, '"z" is required .* only 1 is within'),
        ({"min_load": 3.0, "max_travel": 3}, "within the travel limit of 3 and the least loads"),
        ({"max_new_sites": 0}, "No new site may open and none is required"),
        ({"barred": True}, "Every candidate is barred"),
        ({"barred": np.array([0, 0, 1]), "max_travel": 3}, '"d" reaches only barred candidates: "z"'),
        ({"current": True, "max_sites": 1, "max_changes": 1}, "Of today's 3 sites, 2 must close"),
    ],
)
def test_each_option_that_leaves_no_plan_is_named(changes, message):
    with pytest.raises(NoPlanError, match=message):
        solve(replace(LINE, **changes), EXACT)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"goal": 5, "decay": 1, "capacity": 99}, "CAPACITY"),
        ({"goal": 5, "decay": 1, "min_load": 1}, "MIN_LOAD"),
        ({"goal": 3, "cover_share": 50}, "COVER_SHARE"),
        ({"goal": 0, "cover_times": 2}, "COVER_TIMES"),
        ({"goal": 1, "unserved_cost": 2}, "UNSERVED_COST"),
        ({"goal": 4, "decay": 1, "competitor_travel": np.ones((4, 1))}, "COMPETITORS"),
        ({"goal": 4}, "MAX_TRAVEL"),
    ],
)
def test_a_combination_with_no_meaning_is_refused_by_name(changes, name):
    with pytest.raises(InputError, match=name):
        replace(LINE, **changes)


@pytest.mark.parametrize(
    ("base", "stricter", "statement"),
    [
        ({}, {"min_load": 2.0}, "least load"),
        ({}, {"max_new_sites": 2}, "new sites"),
        ({}, {"barred": np.array([1, 0, 0])}, "barred"),
        ({}, {"max_changes": 2}, "open or close"),
        ({}, {"demand_max_travel": 2.0}, "own travel limit"),
        ({"unserved_cost": 2.0}, {"unserved_cost": np.array([2, 2, math.inf, 2])}, "left out only"),
        ({"goal": 2, "max_travel": 1, "cover_share": 70}, {"cover_share": 75}, "75% of the weight"),
        ({"goal": 3, "max_travel": 3}, {"cover_times": 2}, "2 open sites within reach"),
        ({"goal": 4, "decay": 1}, {"decay_rate": 2}, "objective"),
        ({"goal": 5, "decay": 1}, {"competitor_travel": np.ones((4, 1))}, "share of the pull"),
    ],
)
def test_verify_catches_a_plan_that_breaks_an_option(base, stricter, statement):
    problem = replace(LINE, **base)
    result = solve(problem, EXACT)
    with pytest.raises(VerificationError, match=statement):
        verify(replace(problem, **stricter), result)


def test_a_site_of_today_is_not_closed_to_no_purpose():
    problem = Problem(np.array([[1.0, 5, 7]]), current=np.array([0, 1, 1]), opening_cost=np.array([0, 0, 1.0]))
    assert solve(problem, EXACT).solution.open_sites.tolist() == [True, True, False]


def test_quotas_on_islands_keep_the_optimum_under_least_loads(monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_MODEL", 0)
    quotas = []
    monkeypatch.setattr(
        branch_and_bound, "propagated", lambda *given: quotas.extend(given[1].quotas) or propagated(*given)
    )
    for seed in range(5):
        random = np.random.default_rng(seed)
        places = random.normal(0, 4, (30, 2)) + np.repeat([[0, 0], [40, 0], [10, 50]], 10, axis=0)
        travel = np.linalg.norm(places[:, None] - places[::2], axis=2)
        problem = Problem(travel, weight=random.integers(1, 9, 30) * 1.0, min_load=26.0, single_source=False)
        ours, theirs = (solve(problem, replace(EXACT, method=method)) for method in (0, 1))
        assert (ours.objective, ours.bound) == pytest.approx((theirs.objective,) * 2, rel=1e-6), seed
    assert quotas


@pytest.mark.parametrize("scale", [1e-6, 1e7])
def test_the_units_of_weight_and_cost_do_not_change_the_answer(scale):
    for goal, seed in itertools.product((0, 3, 4, 5), range(220, 232)):
        problem = mixed(seed, goal)
        if (expected := enumerated(problem)) is not None:
            costs = {"opening_cost": scale * problem.opening_costs, "budget": scale * problem.budget}
            result = solve(replace(problem, weight=scale * problem.weights, load=problem.loads, **costs), EXACT)
            assert (result.objective / scale, result.status) == (pytest.approx(expected, abs=1e-6), "optimal"), seed
