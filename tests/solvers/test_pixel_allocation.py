"""Every method of pixel allocation against the plain model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pixel_oracle import assert_solves, case, own_limits_case, plain_optimum, random_problem

from allocus.solvers.core.errors import InputError, NoPlanError, TooLargeError, VerificationError
from allocus.solvers.core.options import Options, Solver
from allocus.solvers.examples import pixel_allocation as sludge
from allocus.solvers.pixel_allocation.problem import Flows, Problem, StraightLines
from allocus.solvers.pixel_allocation.solve import solve
from allocus.solvers.pixel_allocation.verify import verify

pytestmark = pytest.mark.filterwarnings("ignore:Unrecognized options")


@pytest.mark.parametrize(("method", "gap", "count"), [(0, 0, 80), (0, 2, 80), (1, 0.01, 30), (2, 0, 30)])
def test_each_method_equals_the_plain_model(method, gap, count):
    for seed in range(count):
        problem, optimum = case(seed)
        assert_solves(replace(problem, clusters=4), optimum, method=method, gap=gap, seed=seed)


@pytest.mark.parametrize(("method", "count"), [(0, 50), (1, 15), (2, 15)])
def test_limits_for_each_source_and_pixel_equal_the_plain_model(method, count):
    for seed in range(count):
        problem, optimum = own_limits_case(seed)
        assert_solves(replace(problem, clusters=4), optimum, method=method, gap=0)


def test_the_minimums_bind_in_those_cases():
    pairs = [(case(seed)[1], case(seed, (4, 22), False)[1]) for seed in range(60)]
    assert sum(None not in (tight, loose) and tight > loose + 1e-3 for tight, loose in pairs) >= 15


def test_the_bound_holds_where_the_core_is_a_small_part():
    for seed in range(15):
        problem = replace(random_problem(seed, (100, 160)), max_per_link=math.inf)
        assert_solves(problem, plain_optimum(problem), gap=0)


def test_the_network_equals_the_linear_model_over_several_levels():
    for seed in range(30):
        assert_solves(*case(seed, (300, 2500), False), gap=0)


def test_scip_solves_the_core_too():
    for seed in range(15):
        assert_solves(*case(seed), gap=0, solver=Solver.SCIP)


def test_a_remainder_below_the_minimum_in_every_pixel_is_priced():
    """Links of 1.5 to 2 fill a pixel of 5 as 2 + 1.5 + 1.5, where the linear model takes 2 + 2 + 1."""
    rng = np.random.default_rng(1)
    travel = StraightLines(rng.uniform(4, 6, (4, 2)), rng.uniform(0, 10, (6000, 2)))
    problem = Problem(np.full(4, 2500.0), np.full(6000, 5.0), travel, rng.uniform(0, 9, 6000), 1, 0, 1.5, 2)
    result = solve(problem)
    assert result.status == "optimal"
    assert result.bound > 1.001 * solve(replace(problem, min_per_link=0.0)).objective


@pytest.mark.parametrize(("pixels", "optimum"), [(13_984, 5_539_137.666), (126_294, 4_852_050.718)])
def test_known_optima(pixels, optimum):
    """The values are those of the full linear model in HiGHS."""
    result = solve(sludge(pixels, 8, minimums=False), Options(gap=0))
    assert (result.objective, result.bound) == pytest.approx((optimum, optimum), abs=2e-3)
    assert optimum <= solve(sludge(pixels, 8)).objective <= optimum * 1.0001


def test_marginal_costs_are_the_cost_of_a_little_more():
    for seed in range(40):
        problem, optimum = case(seed, (4, 22), False)
        for source, cost in enumerate(solve(problem).solution.marginal_costs if optimum is not None else ()):
            more = plain_optimum(
                replace(problem, supply=problem.supply + 0.01 * (np.arange(len(problem.supply)) == source))
            )
            assert cost == (math.inf if more is None else pytest.approx((more - optimum) / 0.01, abs=1e-4))


ROW = StraightLines(np.array([[0.0, 0], [9, 0]]), np.column_stack([np.arange(10.0), np.zeros(10)]))
TWO = Problem(np.array([5.0, 3]), np.full(10, 2.0), ROW, ids=("Mill", "Farm"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"supply": np.array([5.0, 16])}, 'supply is 21 in all, but the eligible pixels take only 20. Source "Farm"'),
        ({"max_travel": 1}, 'Source "Mill" has a supply of 5, but the land within reach takes only 4'),
        ({"supply": np.array([9.0, 10]), "capacity": np.array([9.0] + [0] * 3 + [10] + [0] * 5), "max_travel": 4},
         'Source "Farm" has a supply of 10, but the land within reach takes only 0'),
        ({"supply": np.array([5.0, 1]), "min_per_link": 1.5}, '"Farm" has a supply of 1, below the minimum from one'),
        ({"source_min_per_link": np.array([0, 4.0])}, r'"Farm" has a supply of 3, below the minimum .* \(4\)'),
        ({"source_max_per_link": np.array([0.4, 2])}, '"Mill" has a supply of 5, but the land .* only 4'),
        ({"min_per_link": 1.8, "max_per_link": 2.0}, '"Mill" has a supply of 5, which cannot be split into links'),
        ({"supply": np.array([4.0, 1]), "min_per_pixel": 2.0, "max_travel": 2}, '"Farm" has a supply of 1, below the'),
        ({"supply": np.full(2, 2.0), "min_per_pixel": np.array([2.0] + [7] * 9), "capacity": np.array([2.0] + [7] * 9)},
         "The supply would fit, but not in at least 2 a pixel"),
    ],
)  # fmt: skip
def test_no_plan_names_the_source_and_the_amounts(change, message):
    with pytest.raises(NoPlanError, match=message):
        solve(replace(TWO, **change))


def test_a_negative_supply_is_named():
    with pytest.raises(InputError, match='Source "Farm" has the supply -3'):
        replace(TWO, supply=np.array([5.0, -3]))


def test_a_pixel_under_the_minimum_is_left_unused():
    problem = replace(TWO, supply=np.array([4.0, 0]), capacity=np.array([1.0] + [2] * 9), min_per_pixel=1.5)
    assert solve(problem).solution.flows.pixels.tolist() == [1, 2]


def test_the_full_model_refuses_what_cannot_fit():
    rng = np.random.default_rng(0)
    travel = StraightLines(rng.random((2000, 2)), rng.random((200_000, 2)))
    with pytest.raises(TooLargeError, match="400,000,000 links would need about"):
        solve(Problem(np.ones(2000), np.ones(200_000), travel, min_per_link=0.1), Options(method=2))


@pytest.mark.parametrize(
    "rule",
    [
        {"supply": np.array([5.0, 3.1])},
        {"capacity": np.full(10, 1.9)},
        {"min_per_pixel": 1.1},
        {"min_per_link": 1.1},
        {"max_per_link": 1.9},
        {"source_min_per_link": np.array([0, 1.1])},
        {"source_max_per_link": np.array([2, 1.9])},
        {"max_travel": 1.9},
        {"transport_cost": 2.0},
    ],
    ids=lambda rule: next(iter(rule)),
)
def test_verify_rejects_flows_that_break_one_rule(rule):
    with pytest.raises(VerificationError):
        verify(replace(TWO, **rule), solve(TWO))


def test_verify_rejects_a_link_listed_twice():
    result = solve(TWO)
    halves = replace(result.solution.flows, amounts=result.solution.flows.amounts / 2)
    with pytest.raises(VerificationError):
        verify(TWO, replace(result, solution=replace(result.solution, flows=Flows.joined(halves, halves))))
