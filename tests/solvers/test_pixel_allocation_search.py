"""Pixel allocation's bounds, starts, stops and threads, and numbers of very different sizes."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from pixel_oracle import assert_solves, case, own_limits_case, plain_optimum, random_problem, with_own_limits
from scipy.optimize import linprog
from small_cases import stopped

from allocus.solvers.core.errors import InputError, NoPlanError, StoppedError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.parallel.threads import Team
from allocus.solvers.examples import pixel_allocation as sludge
from allocus.solvers.pixel_allocation import tuning
from allocus.solvers.pixel_allocation.instance import Instance
from allocus.solvers.pixel_allocation.problem import Flows, Problem, Solution, StraightLines
from allocus.solvers.pixel_allocation.relaxation import Lagrangian
from allocus.solvers.pixel_allocation.solve import solve
from allocus.solvers.pixel_allocation.verify import verify

pytestmark = pytest.mark.filterwarnings("ignore:Unrecognized options")

ROW = StraightLines(np.array([[0.0, 0], [9, 0]]), np.column_stack([np.arange(10.0), np.zeros(10)]))
TWO = Problem(np.array([5.0, 3]), np.full(10, 2.0), ROW, min_per_link=1.5, clusters=3)
OPTIMUM = (1.5 * 1 + 1.5 * 2) + 1.5 * 1
"""Each source's remainder of 1 must grow to 1.5, at the expense of the pixel before it."""
AMOUNTS = ("supply", "capacity", "min_per_pixel", "min_per_link", "max_per_link")


def plan(sources, pixels, amounts):
    return Solution(Flows(np.array(sources), np.array(pixels), np.array(amounts)), np.zeros(2))


def test_a_pixels_own_problem_equals_enumeration_of_its_sets_of_sources():
    rng = np.random.default_rng(0)
    for _ in range(12):
        costs, least = rng.uniform(-3, 1, 4), rng.choice([0, 1, 2.5], 4)
        most, capacity, min_load = least + rng.uniform(0.1, 2, 4), rng.uniform(3, 7), rng.choice([0, 3])
        values = [0.0]
        for chosen in map(np.array, itertools.product([0, 1], repeat=4)):
            ranges = list(zip(chosen * least, chosen * most, strict=True))
            answer = linprog(costs, [np.ones(4), -np.ones(4)], [capacity, -min_load], bounds=ranges)
            values += [answer.fun] if answer.success else []
        problem = Problem(np.zeros(4), np.array([capacity]), StraightLines(np.zeros((4, 2)), np.zeros((1, 2))))
        problem = replace(problem, min_per_pixel=min_load, source_min_per_link=least, source_max_per_link=most)
        assert Lagrangian(Instance.of(problem), Team(1)).at(-costs).bound == pytest.approx(min(values))


def test_a_bound_inflated_by_two_percent_is_caught(monkeypatch):
    honest = Lagrangian.at

    def inflated(*arguments, **more):
        subproblem = honest(*arguments, **more)
        return subproblem._replace(bound=1.02 * subproblem.bound)

    monkeypatch.setattr(Lagrangian, "at", inflated)
    with pytest.raises(VerificationError, match="is past a known plan"):
        solve(sludge(2000, 4))
    # Here the minimums cost 20%, so no plan disproves the bound.
    with pytest.raises(VerificationError, match="recomputed from its multipliers"):
        solve(TWO)


def test_verify_recomputes_the_bound_exactly():
    """Without minimums the multipliers prove the optimum, and nothing more."""
    for seed in range(10):
        problem = with_own_limits(random_problem(seed, (300, 600)), seed)
        problem = replace(problem, supply=problem.supply / 9, min_per_pixel=0.0, min_per_link=0.0)
        problem = replace(problem, source_min_per_link=0.0)
        if (optimum := plain_optimum(problem)) is not None:
            result = solve(problem)
            assert result.certificate.bound == pytest.approx(optimum)
            assert verify(problem, result)[-1].startswith("The bound, recomputed")
            claim = replace(result.certificate, bound=optimum + 0.01)
            with pytest.raises(VerificationError):
                verify(problem, replace(result, certificate=claim))


@pytest.mark.parametrize("method", range(3))
def test_a_stopped_run_returns_its_initial_plan_and_a_free_one_improves_it(method):
    initial = plan([0, 0, 0, 1, 1], [2, 3, 4, 7, 8], [2, 1.5, 1.5, 1.5, 1.5])
    kept = solve(TWO, Options(method=method), initial=initial, stop=stopped())
    assert kept.history[0][1] == 2 * 2 + 1.5 * (3 + 4 + 2 + 1) >= kept.objective
    assert kept.bound <= OPTIMUM * (1 + 1e-9)
    assert solve(TWO, Options(method=method), initial=initial).objective == pytest.approx(OPTIMUM)


def test_a_stop_interrupts_the_transportation_problem(monkeypatch):
    problem = sludge(2000, 4)
    best = solve(problem)
    monkeypatch.setattr(tuning, "STEPS_BETWEEN_CLOCKS", 1)
    with pytest.raises(StoppedError):
        solve(problem, stop=stopped())
    result = solve(problem, initial=best.solution, stop=stopped())
    assert (result.objective, result.status) == (best.objective, "feasible")
    assert np.isnan(result.solution.marginal_costs).all()


def test_an_initial_plan_is_checked():
    with pytest.raises(InputError, match="does not fit this problem, which has 2 sources and 10 pixels"):
        solve(TWO, initial=plan([0], [10], [5.0]))
    events = []
    result = solve(TWO, None, events.append, initial=plan([0, 1], [0, 9], [5.0, 3]))
    assert result.objective == pytest.approx(OPTIMUM)
    assert "breaks a rule" in events[0]["warning"]


def test_two_threads_give_the_same_plan(monkeypatch):
    monkeypatch.setattr(tuning, "PAIRS_PER_THREAD", 100)
    for problem in (sludge(5000, 6), replace(sludge(5000, 6, minimums=False), max_per_link=300.0)):
        one, two = (solve(problem, Options(threads=threads)) for threads in (1, 2))
        assert (two.objective, two.bound) == pytest.approx((one.objective, one.bound), rel=1e-9)


def test_the_bilevel_method_records_both_bounds_of_each_iteration():
    iterations = solve(TWO, Options(method=1, gap=0)).solution.iterations
    assert len(iterations) > 1
    assert iterations[0].lower_bound < OPTIMUM - 1
    assert (iterations[-1].lower_bound, iterations[-1].upper_bound) == pytest.approx((OPTIMUM, OPTIMUM))


@pytest.mark.parametrize("method", range(3))
@pytest.mark.parametrize(("amounts", "costs"), [(1e-6, 1e-6), (1e9, 1), (1, 1e6)])
def test_units_do_not_matter(method, amounts, costs):
    for problem, optimum in map(case, range(8)):
        if optimum is not None:
            changes = {name: getattr(problem, name) * amounts for name in AMOUNTS}
            changes |= {name: getattr(problem, name) * costs for name in ("application_cost", "transport_cost")}
            result = solve(replace(problem, clusters=4, **changes), Options(gap=0, method=method))
            assert (result.objective / amounts / costs, result.status) == (pytest.approx(optimum, 1e-5), "optimal")


@pytest.mark.parametrize("method", range(3))
def test_a_cost_of_a_billion_bars_a_pixel(method):
    for seed in range(10):
        problem = own_limits_case(seed)[0]
        barred = np.arange(len(problem.capacity)) % 3 == 0
        if (optimum := plain_optimum(replace(problem, capacity=problem.capacity * ~barred))) is not None:
            dear = replace(problem, application_cost=np.where(barred, 1e9, problem.application_cost), clusters=4)
            result = solve(dear, Options(method=method))
            assert (result.objective, result.status) == (pytest.approx(optimum, 2e-4), "optimal")


@pytest.mark.parametrize("method", range(3))
def test_amounts_a_million_times_apart(method):
    """The large source fills pixels 0 and 1 and half of 2. The small one needs 1.5 + 1.5 in pixels 9 and 8."""
    problem = replace(TWO, supply=np.array([5e6, 3]), capacity=np.repeat([2e6, 2.0], [9, 1]))
    flows = solve(problem, Options(method=method, gap=0)).solution.flows
    assert flows.pixels.tolist() == [0, 1, 2, 8, 9]
    assert flows.amounts == pytest.approx([2e6, 2e6, 1e6, 1.5, 1.5])


@pytest.mark.parametrize("method", range(3))
@pytest.mark.parametrize("pixels", [0, 10])
def test_no_supply_is_an_empty_plan_even_with_no_land(method, pixels):
    problem = Problem(np.zeros(2), np.zeros(pixels), replace(ROW, pixels=ROW.pixels[:pixels]), wants_clusters=True)
    result = solve(problem, Options(method=method))
    assert (result.objective, result.status, len(result.solution.flows.amounts)) == (0, "optimal", 0)
    assert (result.solution.marginal_costs == math.inf).all()


@pytest.mark.parametrize("method", range(3))
def test_among_tied_plans_less_travel_is_preferred(method):
    events = []
    free = replace(TWO, transport_cost=0.0)
    assert solve(free, Options(method=method), events.append).solution.flows.pixels.tolist() == [0, 1, 2, 8, 9]
    assert any("no transport cost" in event.get("warning", "") for event in events)
    result = solve(replace(free, application_cost=np.array([3.0] + [2] * 9)), Options(method=method))
    assert (result.objective, result.solution.flows.pixels.tolist()) == (pytest.approx(16), [1, 2, 3, 8, 9])


def test_limits_that_only_together_leave_too_little_land_name_the_source():
    """Of 3,000 pixels that take 2, the first source can use only the 300 with no minimum: 420 of its 500.

    In the others one link is below the minimum of 1.6, and two are above the capacity.
    """
    pixels = np.column_stack([np.arange(3000.0), np.zeros(3000)])
    problem = Problem(
        np.array([500.0, 900]),
        np.full(3000, 2.0),
        StraightLines(np.array([[0.0, 0], [50, 0]]), pixels),
        min_per_pixel=np.where(np.arange(3000) % 10, 1.6, 0),
        min_per_link=1.1,
        source_max_per_link=np.array([1.4, 2]),
        ids=("north", "south"),
    )
    with pytest.raises(NoPlanError, match='Land is short for these sources: "north"'):
        solve(problem, Options(threads=1))
    assert solve(replace(problem, supply=np.array([400.0, 900])), Options(threads=1)).status == "optimal"


def test_pixels_that_must_be_filled_exactly_are_explained():
    full = replace(TWO, min_per_link=0.0, min_per_pixel=2.0)
    events = []
    assert solve(full, None, events.append).solution.flows.amounts.sum() == pytest.approx(8)
    assert "minimum is its capacity" in events[0]["warning"]
    with pytest.raises(NoPlanError, match="supply is 9 in all, which cannot be split into pixels of 2 to 2"):
        solve(replace(full, supply=np.array([5.0, 4])))


def test_a_supply_that_no_doses_add_up_to_is_refused_at_once():
    """Pixels of 4 and 10 hold only even sums."""
    full = replace(TWO, capacity=np.tile([4.0, 10], 5), min_per_pixel=np.tile([4.0, 10], 5), min_per_link=0.0)
    with pytest.raises(NoPlanError, match=r"supply of 23\.5, .* add up to between 22 and 24"):
        solve(replace(full, supply=np.array([20.5, 3])))


def test_filled_pixels_agree_with_the_plain_model():
    feasible = []
    for seed in range(30):
        problem = random_problem(seed, (6, 12))
        capacity = np.ceil(problem.capacity) * (1 + seed % 2)
        exact = capacity * (np.arange(len(capacity)) >= (seed % 3 == 0))
        problem = replace(problem, supply=problem.supply.round(), capacity=capacity, min_per_pixel=exact)
        optimum = plain_optimum(problem)
        assert_solves(problem, optimum, gap=0, threads=1)
        feasible.append(optimum is not None)
    assert 5 < sum(feasible) < 25


def test_irregular_pixels_that_must_be_filled_get_a_proven_plan():
    problem = sludge(3000, 3)
    problem = replace(problem, capacity=problem.capacity * np.random.default_rng(0).uniform(1, 1.1, 3000))
    result = solve(replace(problem, min_per_pixel=problem.capacity), Options(gap=0.1, threads=1))
    flows = result.solution.flows
    assert result.status == "optimal"
    assert np.bincount(flows.pixels, flows.amounts)[flows.pixels] == pytest.approx(problem.capacity[flows.pixels])


def test_a_stray_flow_is_replaced_though_the_gap_allows_it():
    stray = plan([0, 0, 0, 1, 1], [0, 1, 6, 8, 9], [2, 1.5, 1.5, 1.5, 1.5])
    result = solve(TWO, Options(gap=90), initial=stray)
    assert (result.solution.flows.pixels.tolist(), result.objective) == ([0, 1, 2, 8, 9], pytest.approx(OPTIMUM))
