"""Land use's bounds, starts and stops, joint products, scenarios, and numbers of very different sizes."""

import math
from dataclasses import replace

import numpy as np
import pytest
from land_use_oracle import case, enumerated
from small_cases import stopped

from allocus.solvers.core.errors import InputError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.examples import land_use as example
from allocus.solvers.land_use import tuning
from allocus.solvers.land_use.markets import Markets
from allocus.solvers.land_use.problem import Demand, Problem, Scenarios, Uses
from allocus.solvers.land_use.relaxation import ColumnGeneration
from allocus.solvers.land_use.solve import solve
from allocus.solvers.land_use.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=60)


@pytest.fixture(params=["automatic", "branching alone", "full MILP"])
def options(request, monkeypatch):
    if request.param == "branching alone":
        monkeypatch.setattr(tuning, "SMALL_MODEL", 0)
    return replace(EXACT, gap=1e-4, method=int(request.param == "full MILP"))


def small(count):
    return [case(seed, 14, 2, 2) for seed in range(count)]


def assert_finds(problem, options, expected):
    result = solve(problem, options)
    assert (result.objective, result.status) == (pytest.approx(expected, rel=1e-5, abs=0), "optimal")
    assert result.bound >= expected * (1 - 1e-7)


def scaled(holder, factor, *names):
    return replace(holder, **{name: getattr(holder, name) * factor for name in names})


def test_a_bound_that_claims_two_percent_too_much_is_caught(monkeypatch):
    problem = example(3000, side=10)
    best = solve(problem)
    honest = ColumnGeneration.price

    def lowered(*arguments):
        bound, columns = honest(*arguments)
        return 0.98 * bound, columns

    with monkeypatch.context() as patch:
        patch.setattr(ColumnGeneration, "price", lowered)
        for initial in (None, best.solution):
            with pytest.raises(VerificationError, match="is past a known plan"):
                solve(problem, initial=initial)
    # A stopped run has no plan good enough to disprove its first bound.
    surplus = Markets.surplus
    monkeypatch.setattr(Markets, "surplus", lambda *arguments: 0.98 * surplus(*arguments))
    monkeypatch.setattr(tuning, "ROUNDINGS", ())
    monkeypatch.setattr(tuning, "SMALL_MODEL", 0)
    with pytest.raises(VerificationError, match="recomputed from its multipliers"):
        solve(problem, stop=stopped())


def test_without_centres_verify_recomputes_the_whole_bound():
    for problem, _ in small(4):
        problem = Scenarios(problem).under(0)
        result = solve(problem, EXACT)
        assert result.certificate.bound == pytest.approx(enumerated(problem))
        assert verify(problem, result)[-1].startswith("The bound, recomputed")
        with pytest.raises(VerificationError):
            verify(problem, replace(result, certificate=replace(result.certificate, bound=0.999 * result.bound)))


@pytest.mark.parametrize(("method", "aggregation"), [(0, 1), (1, 1), (0, 3)])
def test_a_stopped_run_keeps_its_initial_plan(method, aggregation):
    best = solve(example(3000, side=10))
    problem = example(3000, aggregation, side=10)
    result = solve(problem, Options(gap=0, method=method), initial=best.solution, stop=stopped())
    assert best.objective * (1 - 1e-9) <= result.objective <= best.bound
    assert best.objective <= result.bound < math.inf


def test_an_initial_plan_is_checked():
    problem, expected = case(2, 14, 2, 2)
    plan = solve(problem).solution
    with pytest.raises(InputError, match="does not fit this problem, which has 14 cells and 4 uses"):
        solve(problem, initial=replace(plan, cells=plan.cells + 14))
    events = []
    result = solve(problem, EXACT, events.append, initial=replace(plan, shares=2 * plan.shares))
    assert result.objective == pytest.approx(expected)
    assert "breaks a rule" in events[0]["warning"]


def test_several_commodities_from_one_farmed_share(options):
    for seed, (problem, _) in enumerate(small(4)):
        random = np.random.default_rng(seed)
        joint = replace(
            problem,
            commodity=np.column_stack([problem.commodity, random.integers(0, 2, 14)]),
            food_yield=np.column_stack([problem.food_yield, random.choice([0, 0.5, 2], 14)]),
            food_cost=np.column_stack([problem.food_cost, random.uniform(0, 5, 14)]),
        )
        expected = enumerated(joint)
        assert_finds(joint, options, expected)
        merged = solve(replace(joint, blocks=np.zeros(14, int)), options)
        assert merged.objective - 1e-6 <= expected <= merged.bound + 1e-6


def test_each_scenario_equals_enumeration():
    for problem, expected in small(3):
        uses = problem.uses
        tripled = enumerated(replace(problem, uses=replace(uses, threshold=3 * uses.threshold)))
        free = enumerated(replace(problem, uses=replace(uses, threshold=np.full(len(uses.threshold), math.nan))))
        result = solve(Scenarios(problem, (1, 0, 3)), EXACT)
        assert [row.result.objective for row in result.solution] == pytest.approx([expected, free, tripled])
        assert (result.objective, result.status) == (pytest.approx(free), "optimal")
        assert not result.solution[1].result.solution.centres.any()


@pytest.mark.parametrize(("amounts", "costs"), [(1e-6, 1e-6), (1e6, 1), (1, 1e6)])
def test_units_do_not_matter(options, amounts, costs):
    for problem, expected in small(4):
        demand = scaled(scaled(problem.demand, costs, "price"), amounts, "quantity")
        uses = scaled(scaled(problem.uses, amounts * costs, "centre_cost"), amounts, "threshold", "maximum")
        problem = scaled(scaled(problem, costs, "food_cost", "use_margin"), amounts, "food_yield", "use_yield")
        assert_finds(replace(problem, demand=demand, uses=uses), options, expected * amounts * costs)


def test_a_billion_stands_for_barred_or_unlimited(options):
    for problem, expected in small(6):
        assert_finds(replace(problem, use_margin=np.nan_to_num(problem.use_margin, nan=-1e9)), options, expected)
    for problem, _ in small(3):

        def unlimited(size, problem=problem):
            demand = replace(problem.demand, quantity=np.append(problem.demand.quantity[:-1], size))
            costs = np.append(size, problem.uses.centre_cost[1:])
            uses = replace(problem.uses, centre_cost=costs, maximum=np.append(problem.uses.maximum[:-1], size))
            return replace(problem, demand=demand, uses=uses)

        assert_finds(unlimited(1e12), options, enumerated(unlimited(1e3)))


def test_amounts_a_million_times_apart(options):
    """The same problem, with the food weighed in grams and the other uses in tonnes."""
    for problem, expected in small(4):
        demand = scaled(scaled(problem.demand, 1e-6, "price"), 1e6, "quantity")
        in_grams = scaled(scaled(problem, 1e-6, "food_cost"), 1e6, "food_yield")
        assert_finds(replace(in_grams, demand=demand), options, expected)


def test_where_nothing_grows_or_pays_the_plan_is_empty(options):
    problem = small(1)[0][0]
    barren = scaled(problem, 0, "food_yield", "use_yield")
    dear = replace(problem, food_cost=problem.food_cost + 10, use_margin=problem.use_margin - 10)
    for one in (barren, dear):
        result = solve(one, options)
        assert (result.objective, result.bound, result.status) == (0, 0, "optimal")
        assert not len(result.solution.shares)


@pytest.mark.parametrize("sizes", [np.ones(225), np.linspace(1, 1.01, 225)])
def test_of_cells_that_are_alike_the_nearest_supply_the_centre(sizes):
    """Fuel pays 3 a unit against food's 1, but is capped at a little over 21 cells: a disc, with one cell split."""
    positions = np.indices((15, 15)).reshape(2, -1).T
    zeros = np.zeros(225, int)
    demand = Demand(np.zeros(1, int), np.array([2.0]), np.array([1000.0]))
    uses = Uses(np.array([5.0]), np.array([4.0]), np.zeros(1, int), np.array([21.3]))
    margins = np.full((225, 1), 3.0)
    problem = Problem(zeros, sizes, np.ones(225), sizes[:, None], margins, zeros, demand, uses, positions=positions)
    result = solve(problem, Options(threads=1))
    plan = result.solution
    assert result.objective == pytest.approx(sizes.sum() + 21.3 * 2 - 4)
    assert len(plan.cells) == 225 + 1
    supplying = positions[plan.cells[plan.uses == 1]]
    assert np.ptp(supplying, axis=0).max() <= 6  # Dealt row by row, they would span all 15 columns.


@pytest.mark.parametrize("aggregation", [1, 3])
def test_a_run_that_is_stopped_at_once_keeps_todays_food(aggregation):
    problem = example(3000, aggregation, side=10)
    result = solve(problem, stop=stopped())
    assert result.gap < 20
    assert len(result.solution.cells) == np.count_nonzero(problem.food_yield)
