"""What the location search promises besides its optimum: checked bounds, starts, stops, ties and forms of travel."""

import itertools
import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from location_oracle import enumerated
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, linprog, milp
from small_cases import small_location_allocation as small
from small_cases import stopped

from allocus.solvers.core.distance import kilometres, on_earth
from allocus.solvers.core.errors import InputError, InvalidBoundError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.result import Certificate
from allocus.solvers.examples import towns
from allocus.solvers.location_allocation import instance, tuning
from allocus.solvers.location_allocation.covering.cuts import subset_row_cuts
from allocus.solvers.location_allocation.covering.programme import Programme
from allocus.solvers.location_allocation.problem import Problem, Solution, SparseTravel, StraightLines
from allocus.solvers.location_allocation.radii import Radii
from allocus.solvers.location_allocation.relaxation import Relaxation
from allocus.solvers.location_allocation.solve import solve
from allocus.solvers.location_allocation.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=60)
GOALS = [
    {"max_sites": 5},
    {"opening_cost": 9000.0},
    {"goal": 1, "max_sites": 5},
    {"goal": 2, "max_travel": 28},
    {"goal": 3, "max_sites": 5, "max_travel": 17},
    {
        "goal": 3,
        "opening_cost": np.arange(40.0) % 7 + 3,
        "budget": 27,
        "max_travel": 17,
        "required": np.arange(40) == 3,
    },
]


def villages(seed, points=120, sites=40):
    random = np.random.default_rng(seed)
    lines = StraightLines(random.uniform(0, 100, (points, 2)), random.uniform(0, 100, (sites, 2)))
    return lines, random.integers(0, 50, points) * 1.0


def matrix_of(lines):
    return kilometres(lines.demand[:, None], lines.sites)


@pytest.mark.parametrize("changes", [{}, {"capacity": 1500.0}, {"goal": 3, "max_travel": 20}, {"goal": 1}])
def test_a_bound_that_is_2_percent_too_high_is_caught(changes, monkeypatch):
    problem = replace(towns(150, 30, 6), **changes)
    honest_above = Radii.above
    honest_steps = Relaxation.take_steps
    honest_solve = Programme.solve

    def inflated_steps(relaxation, *arguments):
        constant = relaxation.instance.constant
        relaxation.bound = constant + 1.02 * (honest_steps(relaxation, *arguments) - constant)
        return relaxation.bound

    def inflated_solve(programme, *arguments):
        programme.bound = -math.inf
        honest_solve(programme, *arguments)
        programme.bound *= 1.02

    monkeypatch.setattr(Relaxation, "take_steps", inflated_steps)
    monkeypatch.setattr(Programme, "solve", inflated_solve)
    monkeypatch.setattr(Radii, "above", lambda *arguments: 1.02 * honest_above(*arguments))
    with pytest.raises((InvalidBoundError, VerificationError)):
        solve(problem, EXACT)


def test_verify_recomputes_the_bound_from_its_multipliers():
    problem = towns(150, 30, 6)
    result = solve(problem, replace(EXACT, gap=3))
    assert any(line.startswith("The bound, recomputed") for line in verify(problem, result))
    weaker = Certificate(0.9 * result.certificate.multipliers, result.certificate.bound)
    with pytest.raises(VerificationError, match="recomputed from its multipliers"):
        verify(problem, replace(result, certificate=weaker))
    with pytest.raises(VerificationError, match="travel is that of its route"):
        verify(problem, replace(result, solution=replace(result.solution, travel=result.solution.travel / 2)))


@pytest.mark.parametrize("settings", [*GOALS, {"max_sites": 5, "capacity": 700.0}])
def test_a_stopped_run_returns_its_initial_plan_or_a_better_one(settings):
    lines, weights = villages(1)
    problem = Problem(lines, weight=weights, **settings)
    first = solve(problem, replace(EXACT, gap=2))
    again = solve(problem, EXACT, initial=first.solution, stop=stopped())
    assert (again.objective - first.objective) * (-1 if problem.goal == 3 else 1) <= 1e-9 * first.objective


def test_a_stop_in_mid_run_gives_the_best_plan_so_far():
    stop = threading.Event()
    problem = towns(2000, 200, 12, capacitated=True)
    result = solve(problem, EXACT, lambda event: event.get("best", math.inf) < math.inf and stop.set(), stop=stop)
    assert result.status == "feasible"
    assert result.bound < result.objective < math.inf


def test_an_initial_plan_that_does_not_suit_is_left_or_refused():
    problem = Problem(np.array([[1, 2], [3, 1.0]]), max_sites=1)
    events = []
    both = Solution(np.ones(2, bool), np.arange(2), np.arange(2), np.ones(2))
    assert solve(problem, EXACT, events.append, initial=both).objective == 3
    assert "breaks a rule" in events[0]["warning"]
    with pytest.raises(InputError, match="not one for 2 demand points and 2 candidates"):
        solve(problem, initial=replace(both, sites=np.array([0, 2])))
    with pytest.raises(InputError, match="not one for"):
        solve(problem, initial=Solution(both.open_sites, np.zeros(2, int), np.zeros(2, int), np.full(2, 0.5)))


@pytest.mark.parametrize("settings", GOALS)
def test_every_form_of_travel_and_of_the_search_gives_the_full_models_optimum(settings, monkeypatch):
    """With lists of three sites, merged points, sampled rows, cuts at once and two threads."""
    lines, weights = villages(2)
    matrix = matrix_of(lines)
    problem = Problem(matrix, weight=weights, **settings)
    expected = solve(problem, replace(EXACT, method=1)).objective
    pairs = np.nonzero(matrix < 60)
    for name, value in {"LISTED_WHOLE": 0, "SHORTEST_LIST": 3, "LISTED_PER_OPEN_SITE": 0.3}.items():
        monkeypatch.setattr(instance, name, value)
    small_limits = {"MANY_POINTS": 50, "CELLS_PER_SITE": 4, "FEWEST_CELLS": 4, "ALL_POINTS_UP_TO": 50}
    small_limits |= {
        "FIRST_POINTS_PER_SITE": 2,
        "NODES_BEFORE_CUTS": 0,
        "PAIRS_PER_THREAD": 1,
        "SMALL_COVER": 0,
        "WINDOW_COLUMNS": 3,
    }
    for name, value in small_limits.items():
        monkeypatch.setattr(tuning, name, value)
    for travel, threads in ((matrix, 2), (lines, 1), (SparseTravel(*pairs, matrix[pairs], matrix.shape), 1)):
        form = replace(problem, travel=travel)
        result = solve(form, replace(EXACT, threads=threads))
        assert (result.objective, result.status) == (pytest.approx(expected), "optimal")
        verify(form, result)


def test_straight_lines_on_the_earth_equal_their_matrix_across_the_antimeridian():
    random = np.random.default_rng(0)
    lines = StraightLines(*(on_earth(random.uniform((170, 40), (190, 80), (count, 2))) for count in (200, 50)))
    for settings in ({"max_sites": 4}, {"goal": 2, "max_travel": 800}):
        ours, theirs = (solve(Problem(travel, **settings), EXACT) for travel in (lines, matrix_of(lines)))
        assert ours.objective == pytest.approx(theirs.objective)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        (([0, 0], [1, 1], [1, 2.0]), "demand point 1 and candidate 2 is given twice"),
        (([0, 2], [0, 1], [1, 2.0]), "Pair 2 lies outside"),
        (([0, 1], [0, 1], [1, -2.0]), "Pair 2 has the travel -2"),
    ],
)
def test_faulty_sparse_travel_is_refused(pairs, message):
    with pytest.raises(InputError, match=message):
        SparseTravel(*map(np.array, pairs), (2, 2))


@pytest.mark.parametrize("seed", range(4))
def test_cuts_keep_every_cover_and_the_bound_lies_between_the_relaxation_and_the_optimum(seed):
    random = np.random.default_rng(seed)
    matrix = np.zeros((40, 13))
    for row in matrix:
        row[random.choice(13, random.integers(2, 4), replace=False)] = 1
    cost = random.uniform(1, 2, 13)
    choices = np.array(list(itertools.product([0, 1], repeat=13)))
    covers = choices[(choices @ matrix.T).min(axis=1) >= 1]
    relaxed = linprog(cost, -matrix, -np.ones(40), bounds=(0, 1))
    cuts, least = subset_row_cuts(sparse.csr_array(matrix), relaxed.x, random)
    assert len(least) > 0
    assert (cuts @ relaxed.x < least).all()
    assert (cuts @ covers.T >= least[:, None]).all()

    programme = Programme(sparse.csr_array(matrix), cost)
    programme.solve(1000, lambda: False)
    assert programme.bound == pytest.approx(relaxed.fun, rel=1e-3)
    programme.add_cuts(random)
    programme.solve(1000, lambda: False)
    assert relaxed.fun < programme.bound <= (covers @ cost).min() + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_fewest_sites_equal_scipys(seed, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_COVER", 0)
    places = villages(seed, 250)[0].demand
    within = matrix_of(StraightLines(places, places)) <= 13
    expected = milp(np.ones(250), constraints=LinearConstraint(within * 1.0, lb=1), integrality=1, bounds=Bounds(0, 1))
    result = solve(Problem(StraightLines(places, places), 2, max_travel=13), EXACT)
    assert (result.objective, result.bound) == pytest.approx((expected.fun, expected.fun))


@pytest.mark.parametrize("goal", [1, 2, 3])
def test_among_tied_plans_the_least_travel_is_chosen(goal):
    for seed in range(8):
        lines, weights = villages(seed, 25, 10)
        matrix = matrix_of(lines)
        limit = math.inf if goal == 1 else matrix.min(axis=1).max() + 5 if goal == 2 else 45
        result = solve(Problem(matrix, goal, weights, max_sites=None if goal == 2 else 4, max_travel=limit), EXACT)
        tied = []
        for sites in itertools.combinations(range(10), round(result.objective) if goal == 2 else 4):
            trips = matrix[:, sites].min(axis=1)
            served = trips <= (result.objective if goal == 1 else limit)
            if weights @ served == result.objective if goal == 3 else served.all():
                tied.append(weights @ (trips * served))
        plan = result.solution
        assert weights[plan.demand] @ plan.travel == pytest.approx(min(tied), rel=2e-4), seed


@pytest.mark.parametrize("single_source", [True, False])
def test_with_too_few_places_those_who_live_nearest_get_them(single_source):
    matrix = matrix_of(villages(3, 60, 4)[0])
    problem = Problem(matrix, 3, capacity=10.0, max_sites=4, max_travel=150, single_source=single_source)
    plan = solve(problem, EXACT).solution
    seats = np.repeat(matrix, 10, axis=1)
    assert plan.shares @ plan.travel == pytest.approx(seats[linear_sum_assignment(seats)].sum())


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize("goal", range(4))
def test_huge_travel_for_no_route_and_tiny_weights_change_no_optimum(goal, method):
    compared = 0
    for seed in range(25):
        problem = small(seed, goal)
        if (expected := enumerated(problem)) is None or (goal > 1 and problem.max_travel == math.inf):
            continue
        tiny = 1e-7
        scaled = replace(
            problem,
            travel=np.where(np.isinf(problem.travel) & (problem.weights > 0)[:, None], 1e9, problem.travel),
            weight=tiny * problem.weights,
            load=problem.loads,
            opening_cost=tiny * problem.opening_costs,
            budget=tiny * problem.budget,
        )
        is_scaled = goal in (0, 3) or (goal == 2 and problem.opening_costs.any())
        result = solve(scaled, replace(EXACT, method=method))
        assert result.objective == pytest.approx(expected * (tiny if is_scaled else 1), rel=1e-6, abs=1e-13), seed
        assert result.status == "optimal", seed
        compared += 1
    assert compared >= 4


def test_a_message_names_the_users_point_when_the_points_are_reordered(monkeypatch):
    monkeypatch.setattr(tuning, "MANY_POINTS", 10)
    lines = villages(0)[0]
    lines.demand[77] = (500, 500)
    with pytest.raises(NoPlanError, match='Demand point "78" is'):
        solve(Problem(lines, max_travel=100))


@pytest.mark.parametrize("capacity", [math.inf, 1.5])
def test_where_travel_ties_with_an_opening_cost_the_shorter_trip_is_chosen(capacity):
    problem = Problem([[5, 1, 50], [50, 50, 0]], opening_cost=np.array([1, 5, 0]), capacity=capacity, max_sites=2.0)
    result = solve(problem, EXACT)
    assert (result.objective, result.solution.travel.sum()) == (6, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_sites": 1.5}, "must be a whole number"),
        ({"required": np.array([0, 1, 2])}, "not their numbers"),
        ({"demand_ids": ["a"]}, "`demand_ids` has 1 values, but there are 2"),
    ],
)
def test_settings_that_could_be_misread_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(np.ones((2, 3)), **changes)


def test_only_limits_that_can_bind_are_blamed():
    problem = Problem([[1, 9], [9, 1]], capacity=1e9, opening_cost=1, budget=1e9, max_travel=5, max_sites=1)
    with pytest.raises(NoPlanError, match=r"within the limit of 1 on sites and the travel limit of 5\."):
        solve(problem)
