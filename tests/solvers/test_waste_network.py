"""Waste networks against enumeration with a linear model of the test's own, and against known optima."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from small_cases import small_waste_network as small

from allocus.benchmarks import waste_network as cases
from allocus.benchmarks.location_allocation import published
from allocus.solvers.core.errors import InputError, NoPlanError
from allocus.solvers.core.options import Options
from allocus.solvers.core.run import Run
from allocus.solvers.waste_network import search
from allocus.solvers.waste_network.model import INEQUALITIES, solve_model
from allocus.solvers.waste_network.network import make_network
from allocus.solvers.waste_network.problem import Landfills, Plants, Problem, Scenarios, Technologies
from allocus.solvers.waste_network.solve import solve

EXACT = Options(gap=0, threads=1, time_limit=60)


def cost_with(problem, choice):
    """A path model. `choice` has −1 for each closed place, and for an open plant site its technology."""
    stations, table, tips, kinds = problem.stations, problem.plants.technologies, problem.landfills, problem.kinds
    rows = choice[kinds == 1]
    residue = problem.by_place(1, 1 - table.reduction[rows] / 100, 0)
    fee = problem.by_place(0, table.cost[rows], tips.cost)
    stages = [[(), *((place,) for place in np.flatnonzero((choice >= 0) & (kinds == kind)))] for kind in range(3)]
    costs, columns = [], []
    for source, *parts in itertools.product(range(len(problem.waste)), *stages):
        path, share, cost, loads = sum(parts, ()), 1.0, 0.0, np.zeros(len(kinds))
        for before, place in itertools.pairwise((None, *path)):
            rate = problem.collection[source, place] if before is None else 0.25 * problem.haul[before, place]
            cost, loads[place], share = cost + (share and share * (rate + fee[place])), share, share * residue[place]
        if share == 0 and cost < math.inf:
            costs.append(cost)
            columns.append(np.append(np.arange(len(problem.waste)) == source, loads))
    sent, loads = np.split(np.array([*columns, np.zeros(len(problem.waste) + len(kinds))]).T, [len(problem.waste)])
    most = np.minimum(problem.by_place(stations.capacity, table.capacity[rows], tips.maximum), 1e6)
    limits = np.append(most, -problem.by_place(0, 0, tips.minimum) * (choice >= 0))
    answer = linprog([*costs, 0], np.vstack([loads, -loads]), limits, sent, problem.waste)
    fixed = problem.by_place(stations.fixed_cost, table.fixed_cost[rows], tips.fixed_cost) @ (choice >= 0)
    return answer.fun + fixed if answer.success else math.inf


def enumerated(problem, allowed=(0, 1), needs_plant=False):
    kinds, where = problem.kinds, problem.plants.technologies.site
    required = problem.by_place(problem.stations.required, problem.plants.required, problem.landfills.required)
    menus = [
        [-1] * (not required[place])
        + ([row for row in allowed if where[row] in (-1, place - problem.stations.count)] if kind == 1 else [0])
        for place, kind in enumerate(kinds)
    ]
    choices = [
        choice
        for choice in map(np.array, itertools.product(*menus))
        if (choice[kinds == 2] >= 0).sum() <= problem.landfills.most and (choice[kinds == 1] >= 0).sum() >= needs_plant
    ]
    return min((cost_with(problem, choice) for choice in choices), default=math.inf)


@pytest.mark.parametrize("seeds", [range(20), range(20, 40), range(40, 60)])
def test_every_method_agrees_with_enumeration(seeds):
    solved = 0
    for seed in seeds:
        problem = small(seed)
        expected = enumerated(problem)
        for method in range(3):
            if expected == math.inf:
                with pytest.raises(NoPlanError):
                    solve(problem, replace(EXACT, method=method))
                continue
            result = solve(replace(problem, starts=2), replace(EXACT, method=method))
            assert result.bound - 1e-5 <= expected <= result.objective + 1e-5, (seed, method)
            assert method == 2 or result.gap < 1e-5, (seed, method)
            solved += 1
    assert solved >= 30


def plain(problem, inequalities=()):
    return solve_model(make_network(problem), Run(EXACT), inequalities)[0].objective


@pytest.mark.parametrize("helped", [True, False])
def test_the_search_equals_the_plain_model_where_it_must_branch(helped, monkeypatch):
    """Without help from rounding and diving, the optimum is found only if no bound cuts it off."""
    for name in () if helped else ("_round", "_dive"):
        monkeypatch.setattr(search._Search, name, lambda *arguments: None)
    for problem in [*(small(seed, 8) for seed in range(30)), *(cases.problem(2, seed, 10) for seed in range(8))]:
        if (expected := plain(problem)) < math.inf:
            result = solve(problem, EXACT)
            assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-7)


@pytest.mark.parametrize("number", INEQUALITIES)
def test_no_inequality_cuts_off_an_optimum(number):
    for seed in range(20):
        assert plain(small(seed, 5), [number]) == pytest.approx(plain(small(seed, 5)), rel=1e-7), seed


def test_an_infeasible_scenario_gives_its_own_cause():
    problem = Problem(np.array([25.0]), np.ones((1, 3)), np.zeros((0, 3)), Landfills(3, maximum=10.0))
    rows = solve(Scenarios(problem, (1, 2, 3)), EXACT).solution
    assert [row.cause.partition("take only ")[2][:2] for row in rows] == ["10", "10", "20", "20", "", ""]


def test_each_scenario_equals_enumeration():
    statuses = set()
    for seed in (1, 2, 3, 7, 9, 13):
        problem = small(seed)
        try:
            rows = solve(Scenarios(problem, (1, 2)), replace(EXACT, threads=2)).solution
        except NoPlanError:
            continue
        assert [(row.technology, row.max_landfills) for row in rows[:5]] == [
            (None, 1),
            ("", 1),
            ("a", 1),
            ("b", 1),
            (None, 2),
        ]
        for row in rows:
            own = replace(problem, landfills=replace(problem.landfills, most=row.max_landfills))
            expected = enumerated(
                own, {None: (0, 1), "": (), "a": (0,), "b": (1,)}[row.technology], bool(row.technology)
            )
            assert (row.status == "infeasible") if expected == math.inf else row.objective == pytest.approx(expected)
            statuses.add(row.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("method", range(3))
def test_frequency_counts_the_plans_within_five_percent(method):
    """One landfill of three: the first costs 100, the second 104 and the third 200."""
    problem = Problem(np.ones(1), np.array([[100.0, 104, 200]]), np.zeros((0, 3)), Landfills(3, most=1), starts=12)
    assert solve(replace(problem, wants_frequency=True), replace(EXACT, method=method)).solution.frequency[2] == 0
    lone = replace(problem, collection=np.array([[100.0, 106, 200]]), wants_frequency=True)
    assert solve(lone, replace(EXACT, method=method)).solution.frequency.tolist() == [1, 0, 0]
    assert solve(replace(problem, wants_frequency=True), replace(EXACT, method=method)).solution.frequency[1] == 0.5


@pytest.mark.parametrize(("landfills", "optimum"), [(2, 54_281.4), (3, 38_696.8), (4, 37_472.5)])
def test_the_known_optima_at_the_papers_size(landfills, optimum):
    result = solve(cases.problem(landfills, 1), Options(gap=0, threads=1))
    assert (result.objective, result.status) == (pytest.approx(optimum, abs=0.06), "optimal")


def test_a_wide_gap_does_not_discard_plans_that_gain_less_than_it():
    assert solve(cases.problem(2, 1), Options(gap=5, threads=1)).objective < 1.025 * 54_281.4


def test_a_two_stage_file_comes_within_half_a_percent(data):
    path, best_known = next(iter(published("two_stage").items()))
    result = solve(cases.from_file(path), Options(gap=0.4, threads=1))
    assert result.bound <= best_known <= result.objective + 0.5 <= 1.005 * best_known


BURNER = Plants(1, Technologies(["burn"], 80.0, 50.0))


@pytest.mark.parametrize(
    ("landfills", "message"),
    [
        (
            Landfills(2, maximum=25.0),
            "waste is 100, and even the best treatment leaves 60, but the landfills .* only 50",
        ),
        (Landfills(2, minimum=60.0, required=True), "need a minimum intake of 120, but there is only 100"),
        (Landfills(2, minimum=101.0), "least minimum intake is 101, at landfill 1, but there is only 100"),
        (Landfills(2, required=True, most=1, ids="xy"), r'2 landfills are required \("x" and "y"\), but at most 1'),
        (Landfills(2, minimum=55.0, maximum=58.0), "cannot be shared.* with minimum intakes of 55 to 55"),
    ],
)
def test_having_no_plan_names_its_cause(landfills, message):
    with pytest.raises(NoPlanError, match=message):
        solve(Problem(np.array([40.0, 60]), np.ones((2, 3)), np.ones((1, 3)), landfills, plants=BURNER))


def test_a_town_whose_only_route_is_a_dead_end_is_named():
    collection, haul = np.array([[1, 1], [1, math.inf]]), np.full((1, 2), math.inf)
    with pytest.raises(NoPlanError, match=r'Source "b" \(waste 60\) has no route'):
        solve(Problem(np.array([40.0, 60]), collection, haul, Landfills(1), plants=BURNER, source_ids="ab"))


def test_a_reduction_over_100_is_refused():
    with pytest.raises(InputError, match='Technology "burn" has the reduction 120'):
        Technologies(["burn"], 120.0)
