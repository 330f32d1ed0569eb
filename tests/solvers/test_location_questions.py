"""Regrets, today's plan, what binds and the curve of location-allocation, against enumeration."""

import itertools
import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from location_oracle import enumerated, is_allowed
from question_oracle import check_answers, true_regrets
from test_location_options import EXACT, SEEDS, mixed

from allocus.solvers.core.errors import InputError, NoPlanError
from allocus.solvers.core.options import Options
from allocus.solvers.core.questions import Questions
from allocus.solvers.location_allocation import instance
from allocus.solvers.location_allocation.curve import Curve
from allocus.solvers.location_allocation.problem import Goal, Problem
from allocus.solvers.location_allocation.solve import solve

FEW_SEEDS = SEEDS[: len(SEEDS) // 3]


def with_exactly(problem, opened):
    """The optimum with these sites open, whatever the limits on the sites."""
    lifted = {"max_sites": None, "max_new_sites": None, "max_changes": None, "budget": math.inf, "current": None}
    return enumerated(replace(problem, required=opened, barred=~opened, **lifted))


def value_of_each_set(problem):
    every = map(np.array, itertools.product((False, True), repeat=problem.site_count))
    values = {tuple(opened): with_exactly(problem, opened) for opened in every if is_allowed(problem, opened)}
    return {opened: value for opened, value in values.items() if value is not None}


def town(seed, points=60, sites=12, **more):
    random = np.random.default_rng(seed)
    homes, places = random.random((points, 1, 2)), random.random((sites, 2))
    return Problem(np.linalg.norm(homes - places, axis=2), weight=random.uniform(1, 9, points), **more)


def value_of_each_nearest_plan(problem):
    """For the least travel without capacities, where enumerating the flows would take too long."""
    values = {}
    for count in range(1, problem.max_sites + 1):
        for sites in itertools.combinations(range(problem.site_count), count):
            opened = np.isin(range(problem.site_count), sites)
            values[tuple(opened)] = problem.weights @ problem.travel[:, opened].min(axis=1)
    return values


@pytest.mark.parametrize("goal", Goal)
def test_regrets_and_todays_objective_equal_enumeration(goal):
    solved = 0
    for seed in FEW_SEEDS:
        problem = mixed(seed, goal, points=(2, 6), sites=(2, 5))
        if not (values := value_of_each_set(problem)):
            continue
        result = solve(Questions(problem, regrets=True, binding=True), EXACT)
        free = ~problem.required_sites & ~problem.barred_sites
        check_answers(result, result.solution.open_sites, free, values, -1 if problem.maximises else 1)
        today = with_exactly(problem, problem.current_sites) if problem.current_sites.any() else None
        assert (result.today and result.today.objective) == pytest.approx(today), seed
        solved += 1
    assert solved > len(FEW_SEEDS) // 4


@pytest.mark.parametrize(("threads", "listed_whole"), [(1, math.inf), (2, math.inf), (1, 0)])
def test_regrets_from_shared_multipliers_equal_enumeration(threads, listed_whole, monkeypatch):
    monkeypatch.setattr(instance, "LISTED_WHOLE", listed_whole)
    monkeypatch.setattr(instance, "SHORTEST_LIST", 3)
    monkeypatch.setattr(instance, "LISTED_PER_OPEN_SITE", 1)
    problem = town(threads, max_sites=4)
    result = solve(Questions(problem, regrets=True), replace(EXACT, threads=threads))
    check_answers(result, result.solution.open_sites, np.ones(12, bool), value_of_each_nearest_plan(problem))


def test_a_wide_gap_leaves_brackets_that_hold_the_true_regrets():
    problem = town(3, max_sites=4)
    values = value_of_each_nearest_plan(problem)
    result = solve(Questions(problem, regrets=True), Options(gap=8, threads=1))
    true = true_regrets(values, result.solution.open_sites, np.ones(12, bool))
    assert (result.regret_bound <= true + 1e-9).all()
    assert (result.objective + result.regret >= min(values.values()) + true - 1e-9).all()
    assert (result.regret - result.regret_bound <= 0.0801 * result.objective).all()
    assert (result.regret > result.regret_bound).any()


def test_the_saving_of_a_capacity_is_that_of_one_more_unit():
    problem = town(0, sites=4, required=True, single_source=False)
    problem = replace(problem, capacity=np.full(4, problem.weights.sum() / 3.9))
    result = solve(Questions(problem, binding=True), EXACT)
    assert len(result.binding) == 3
    for limit in result.binding:
        eased = solve(replace(problem, capacity=problem.capacity + 1e-2 * (np.arange(4) == limit.site)), EXACT)
        assert limit.saving == pytest.approx((result.objective - eased.objective) / 1e-2, rel=1e-4)
        assert (limit.limit, limit.amount) == ("Capacity", problem.capacity[0])


def test_a_capacity_that_is_full_by_chance_saves_nothing_and_a_least_load_has_its_price():
    travel = np.array([[1.0, 5], [2, 3], [9, 1]])
    full = solve(Questions(Problem(travel, capacity=np.array([2.0, 9]), max_sites=2), binding=True), EXACT)
    assert [(limit.limit, limit.site, limit.saving) for limit in full.binding] == [("Capacity", 0, 0)]
    least = Problem(travel, min_load=np.array([0, 1.5]), required=True, single_source=False)
    (limit,) = solve(Questions(least, binding=True), EXACT).binding
    assert (limit.limit, limit.site, limit.saving) == ("Least load", 1, pytest.approx(3 - 2))


def test_the_limits_on_the_whole_plan_are_listed_where_they_are_reached():
    def reached(**limits):
        return [limit.limit for limit in solve(Questions(town(0, **limits), binding=True), EXACT).binding]

    assert reached(max_sites=3, opening_cost=0.1, budget=0.9) == ["Number of sites"]
    assert reached(max_sites=5, opening_cost=0.1, budget=0.35) == ["Budget"]
    assert reached(current=np.arange(12) < 3, max_changes=1) == ["Number of changes"]
    assert reached(goal=Goal.COVER_ALL, max_travel=0.6) == ["Travel limit"]


@pytest.mark.parametrize("goal", Goal)
def test_each_point_of_a_curve_equals_enumeration(goal):
    traced = 0
    for seed in FEW_SEEDS:
        problem = mixed(seed, goal, points=(2, 6), sites=(2, 5))
        counts = range(1, problem.site_count + 2)
        expected = [enumerated(replace(problem, max_sites=count)) for count in counts]
        question = Curve(problem, counts[0], counts[-1])
        if expected[-1] is None:
            with pytest.raises(NoPlanError):
                solve(question, EXACT)
            continue
        result = solve(question, replace(EXACT, threads=1 + seed % 2))
        points = result.solution
        assert [point.max_sites for point in points] == list(counts)
        assert [point.plan and point.objective for point in points] == pytest.approx(expected), seed
        assert [point.status for point in points] == ["infeasible" if one is None else "optimal" for one in expected]
        assert all(point.cause for point in points if point.plan is None)
        assert result.objective == pytest.approx(expected[-1])
        traced += 1
    assert traced > len(FEW_SEEDS) // 4


def test_a_curve_of_warm_searches_equals_enumeration():
    problem = town(5, max_sites=5)
    values = value_of_each_nearest_plan(problem)
    expected = [min(value for opened, value in values.items() if sum(opened) <= count) for count in range(1, 6)]
    points = solve(Curve(problem, 1, 5), EXACT).solution
    assert [(point.objective, point.bound) for point in points] == [pytest.approx((one, one)) for one in expected]


def test_a_stopped_curve_keeps_the_points_that_are_done():
    stop = threading.Event()
    heard = []

    def listen(event):
        heard.append(event)
        if "limit of 7" in event.get("info", ""):
            stop.set()

    points = solve(Curve(town(5), 1, 8), EXACT, listen, stop=stop).solution
    assert [point.status for point in points] == ["unknown"] * 6 + ["optimal"] * 2
    assert any("6 of the 8 points" in event.get("warning", "") for event in heard)


def test_a_curve_needs_a_rising_range_of_whole_numbers():
    with pytest.raises(InputError, match="last number of sites, 2, is below the first, 3"):
        Curve(town(0), 3, 2)
    with pytest.raises(InputError, match="whole number"):
        Curve(town(0), 1, 2.5)
