"""Barred sites, changes, regrets and binding limits of treatment plants, against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from question_oracle import check_answers, true_regrets

from allocus.solvers.core.errors import InputError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.questions import Questions
from allocus.solvers.treatment_plants import tuning
from allocus.solvers.treatment_plants.heuristics import Heuristics
from allocus.solvers.treatment_plants.problem import Problem, Tradeoffs
from allocus.solvers.treatment_plants.solve import solve
from allocus.solvers.treatment_plants.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=600)
SOURCES = 5
SITES = 4


def mixed(seed):
    """With the rules on sites drawn at random."""
    random = np.random.default_rng(seed)
    travel = random.uniform(0, 10, (SOURCES, SITES))
    travel[random.random(travel.shape) < 0.1] = math.inf
    capacity = random.integers(8, 30, 2) * 1.0
    required = random.random(SITES) < 0.1
    return Problem(
        travel,
        random.integers(0, 10, SOURCES) * 1.0 * (seed % 13 > 0),
        capacity,
        (capacity**0.8 * random.uniform(1, 9, 2)).round(),
        random.uniform(0, 10, SOURCES).round(),
        required=required,
        cost_factor=0.8,
        barred=~required & (random.random(SITES) < 0.15),
        current=random.random(SITES) < 0.5,
        max_changes=None if seed % 4 == 0 else int(random.integers(3)),
    )


def by_open_sites(problem):
    """The least cost of each set of open sites that has a plan, whatever the rules on sites."""
    sent = np.array(list(itertools.product(range(SITES), repeat=SOURCES)))
    member = sent[:, None, :] == np.arange(SITES)[:, None]
    load = member @ problem.flow
    mean = member @ (problem.flow * problem.concentration) / np.maximum(load, 1e-9)
    travel = problem.travel[np.arange(SOURCES), sent]
    running = np.nan_to_num(travel, posinf=0) @ problem.flow + (0.8 * load**0.9 * mean**1.3).sum(axis=1)
    build = np.where(load[..., None] <= problem.tier_capacity, problem.tier_cost, math.inf).min(axis=2)
    values = {}
    for flags in itertools.product((False, True), repeat=SITES):
        is_plan = np.isfinite(travel).all(axis=1) & np.array(flags)[sent].all(axis=1) | (not problem.flow.any())
        values[flags] = (running + build[:, np.array(flags)].sum(axis=1))[is_plan].min(initial=math.inf)
    return {flags: value for flags, value in values.items() if value < math.inf}


def allowed(problem, values):
    today = problem.current | problem.required
    most = math.inf if problem.max_changes is None else problem.max_changes
    return {
        flags: value
        for flags, value in values.items()
        if (flags >= problem.required).all() and not (flags & problem.barred).any() and (flags != today).sum() <= most
    }


@pytest.mark.parametrize("way", ["subsets", "search", "search alone"])
def test_plans_todays_cost_and_regrets_equal_enumeration(way, monkeypatch):
    if way != "subsets":
        monkeypatch.setattr(tuning, "MOST_ENUMERATED", 1)
    if way == "search alone":
        monkeypatch.setattr(Heuristics, "from_relaxation", lambda *arguments: None)
    limited = 0
    for seed in range(20 * len(way), 20 * len(way) + 20):
        problem = mixed(seed)
        every = by_open_sites(problem)
        values = allowed(problem, every)
        if not values:
            with pytest.raises(NoPlanError):
                solve(Questions(problem), EXACT)
            continue
        result = solve(Questions(problem, regrets=True, binding=True), EXACT)
        check_answers(result, result.solution.tiers >= 0, ~(problem.required | problem.barred), values)
        today = tuple((problem.current | problem.required).tolist())
        expected = every.get(today) if any(today) else None
        assert (result.today and result.today.objective) == pytest.approx(expected), seed
        limited += result.objective > min(allowed(replace(problem, max_changes=None), every).values()) + 1e-6
    assert limited > 2


def test_regrets_to_a_loose_gap_bracket_the_true_ones(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_ENUMERATED", 1)
    compared = 0
    for seed in range(1, 20):
        problem = mixed(seed)
        if values := allowed(problem, by_open_sites(problem)):
            result = solve(Questions(problem, regrets=True), replace(EXACT, gap=20))
            true = true_regrets(values, result.solution.tiers >= 0, problem.rules.free)
            assert not (result.regret_bound > true + 1e-6).any(), seed
            assert not (result.objective + result.regret < min(values.values()) + true - 1e-6).any(), seed
            compared += np.isfinite(result.regret + true).sum()
    assert compared > 20


@pytest.mark.parametrize("method", [1, 2])
def test_the_papers_methods_keep_the_rules(method):
    solved = 0
    for seed in range(1, 13):
        problem = mixed(seed)
        if values := allowed(problem, by_open_sites(problem)):
            result = solve(problem, replace(EXACT, method=method))
            assert tuple((result.solution.tiers >= 0).tolist()) in values
            assert result.bound <= min(values.values()) * (1 + 1e-6), seed
            assert method == 2 or result.objective == pytest.approx(min(values.values()), rel=1e-5), seed
            solved += 1
    assert solved > 6


def two_towns(**changes):
    """Three sources of 4 at the first site, and a second site 5 km away. A plant holds 8, and treats for nothing."""
    problem = Problem(np.tile([0.0, 5], (3, 1)), np.full(3, 4.0), np.array([8.0]), np.array([10.0]), cost_factor=0)
    return replace(problem, **changes)


def test_a_full_plant_binds_and_more_capacity_saves_the_detour():
    limits = solve(Questions(two_towns(max_travel=5), binding=True), EXACT).binding
    assert [(limit.limit, limit.amount, limit.site) for limit in limits] == [
        ("Capacity", 8, 0),
        ("Travel limit", 5, -1),
    ]
    assert limits[0].saving == pytest.approx(5)


def test_a_plant_with_no_room_for_a_whole_source_binds_and_a_roomy_one_does_not():
    (limit,) = solve(Questions(two_towns(tier_capacity=np.array([10.0])), binding=True), EXACT).binding
    assert (limit.amount, limit.site, limit.saving) == (10, 0, pytest.approx(5))
    assert not solve(Questions(two_towns(tier_capacity=np.array([20.0])), binding=True), EXACT).binding


def test_an_idle_plant_stays_open_where_no_change_is_allowed():
    problem = two_towns(tier_capacity=np.array([20.0]), current=True)
    assert [solve(replace(problem, max_changes=most), EXACT).objective for most in (0, 1)] == [20, 10]
    front = solve(Tradeoffs(replace(problem, max_changes=0)), EXACT).solution
    assert front.values[:, 0].tolist() == [20]


@pytest.mark.parametrize(
    ("rules", "message"),
    [({"barred": np.array([False, True])}, "No barred site"), ({"max_changes": 1}, "No more sites open or close")],
)
def test_verify_refuses_a_plan_that_breaks_a_rule_on_sites(rules, message):
    with pytest.raises(VerificationError, match=message):
        verify(two_towns(**rules), solve(two_towns(), EXACT))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"barred": True}, NoPlanError, "each candidate is barred or has no tier"),
        ({"barred": True, "required": True}, InputError, "Candidate 1 is both required and barred"),
        ({"max_changes": 1}, NoPlanError, "number of changes at 1 the plants can hold only 8"),
        ({"current": True, "max_changes": 0, "tier_site": 0, "flow": np.ones(3)}, NoPlanError, "There are 1, and"),
        (
            {"travel": np.tile([0, math.inf], (3, 1)), "barred": np.array([True, False])},
            NoPlanError,
            "Source 1 has a route only to candidates that may not open",
        ),
        (
            {"travel": np.array([[0, 5.0], [5, 0], [5, 0]]), "max_travel": 1, "flow": np.ones(3), "max_changes": 1},
            NoPlanError,
            "With the number of changes at 1, the sources cannot all reach",
        ),
    ],
)
def test_rules_that_allow_no_plan_are_named(changes, error, message):
    with pytest.raises(error, match=message):
        solve(two_towns(**changes))
