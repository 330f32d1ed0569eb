"""Waste networks against enumeration with a linear model of the test's own, and against known optima."""

import math
from dataclasses import replace

import numpy as np
import pytest
from small_cases import small_waste_network as small
from small_cases import stopped
from waste_oracle import enumerated, with_revenue

from allocus.benchmarks import waste_network as cases
from allocus.solvers.core.errors import InputError, InvalidBoundError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.waste_network import tuning
from allocus.solvers.waste_network.heuristics import Heuristics
from allocus.solvers.waste_network.problem import (
    PAPER_INEQUALITIES,
    Landfills,
    Plants,
    Problem,
    Scenarios,
    Stations,
    Technologies,
)
from allocus.solvers.waste_network.relaxation import Relaxation
from allocus.solvers.waste_network.solve import solve
from allocus.solvers.waste_network.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=60)


def with_no_route_values(problem):
    """1e9 in place of some travel. It is a very dear route, which an optimum can do without."""
    random = np.random.default_rng(0)
    return replace(
        problem,
        collection=np.where(random.random(problem.collection.shape) < 0.2, 1e9, problem.collection),
        haul=np.where(np.isinf(problem.haul), 1e9, problem.haul),
    )


def assert_methods_agree(problem, expected, seed):
    for method in range(3):
        options = replace(EXACT, method=method)
        if expected == math.inf:
            with pytest.raises(NoPlanError):
                solve(problem, options)
            continue
        result = solve(replace(problem, starts=2), options)
        slack = 1e-7 * abs(expected) + 1e-5
        assert result.bound - slack <= expected <= result.objective + slack, (seed, method)
        assert method == 2 or result.gap < 1e-4, (seed, method)


@pytest.mark.parametrize(
    ("change", "seeds"), [(replace, range(20)), (with_revenue, range(30, 42)), (with_no_route_values, range(45, 55))]
)
def test_every_method_agrees_with_enumeration(change, seeds):
    optima = []
    for seed in seeds:
        problem = change(small(seed))
        optima.append(enumerated(problem))
        assert_methods_agree(problem, optima[-1], seed)
    assert np.isfinite(optima).mean() >= 0.5
    assert (min(optima) < 0) == (change is with_revenue)


def test_a_travel_limit_binds_collection_alone():
    dearer = 0
    for seed in range(60, 72):
        problem = small(seed)
        expected = enumerated(
            replace(problem, collection=np.where(problem.collection > 40, np.inf, problem.collection))
        )
        assert_methods_agree(replace(problem, max_travel=40), expected, seed)
        dearer += expected > enumerated(problem)
    assert dearer


def test_the_source_beyond_the_travel_limit_is_named():
    problem = Problem(np.ones(2), np.array([[3.0], [8]]), np.zeros((0, 1)), Landfills(1), source_ids="ab", max_travel=5)
    with pytest.raises(NoPlanError, match=r'Source "b" is 8 from the nearest facility .* limit of 5'):
        solve(problem)


@pytest.mark.parametrize("method", range(3))
def test_values_of_very_different_sizes_give_no_false_optimum(method):
    """HiGHS's presolve called a plan of 214.3 optimal here."""
    x = 1e9
    a, b, c, d = np.sqrt([50, 200, 125, 325])
    collection = np.array(
        [
            [x, x, a, x, 5, a],
            [a, a, b, 5, c, x],
            [10, x, a, 15, x, a],
            [x, 5, 5, x, x, c],
            [a, a, b, 5, c, 10],
            [c, c, d, 10, x, x],
        ]
    )
    landfills = Landfills(2, np.array([12.32, 134450]), np.array([8.88, 184320]), maximum=3.0)
    plants = Plants(3, Technologies(("t",), 84.0, 5.0, 48.0, 1.741))
    problem = Problem(np.ones(6), collection, np.ones((4, 6)), landfills, Stations(1, 4e5, 1.0), plants, haul_cost=0)
    result = solve(problem, replace(EXACT, method=method))
    assert result.bound <= 150.2534
    assert result.objective == pytest.approx(150.2533675)


def test_one_source_a_million_times_the_others_loses_none_of_them():
    for seed in range(8):
        problem = small(seed)
        landfills = replace(problem.landfills, maximum=math.inf, minimum=0.0)
        problem = replace(problem, waste=np.append(1e7, problem.waste[1:]), landfills=landfills)
        assert_methods_agree(problem, enumerated(problem), seed)


def plain(problem, inequalities=()):
    try:
        return solve(replace(problem, inequalities=inequalities), replace(EXACT, method=1)).objective
    except NoPlanError:
        return math.inf


@pytest.fixture(scope="module")
def branching_cases():
    problems = [*(small(seed, 8) for seed in range(16)), *(cases.problem(2, seed, 10) for seed in range(4))]
    return [(problem, optimum) for problem in problems if (optimum := plain(problem)) < math.inf]


@pytest.mark.parametrize(("helped", "threads"), [(True, 1), (False, 1), (True, 2)])
def test_the_search_equals_the_plain_model_where_it_must_branch(helped, threads, branching_cases, monkeypatch):
    """Without help from rounding and diving, the optimum is found only if no bound cuts it off."""
    if not helped:
        monkeypatch.setattr(Heuristics, "search_from", lambda *arguments: None)
    for problem, optimum in branching_cases:
        result = solve(problem, replace(EXACT, threads=threads))
        assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=1e-7)


def test_regions_and_the_coarse_stand_in_lose_no_optimum(branching_cases, monkeypatch):
    """Both are otherwise kept for large problems."""
    monkeypatch.setattr(tuning, "LEAST_REGION_PLACES", 3)
    monkeypatch.setattr(tuning, "LEAST_MERGING", 1)
    for problem, optimum in branching_cases:
        result = solve(problem, EXACT)
        assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=1e-7)


def test_sources_that_reach_only_stations():
    for seed in range(3):
        problem = cases.problem(3, seed, 8)
        collection = np.where(problem.kinds == 0, problem.collection, math.inf)
        capacity = problem.waste.sum() * np.linspace(0.15, 0.4, 8)
        problem = replace(problem, collection=collection, stations=replace(problem.stations, capacity=capacity))
        result = solve(problem, EXACT)
        assert (result.objective, result.bound) == pytest.approx((plain(problem),) * 2, rel=1e-7)


def test_no_inequality_cuts_off_an_optimum():
    for seed in range(8):
        optima = [plain(small(seed, 5), [number]) for number in PAPER_INEQUALITIES]
        assert optima == pytest.approx([plain(small(seed, 5))] * len(optima), rel=1e-7), seed


def test_each_inequality_tightens_the_heuristics_bound():
    problem = replace(cases.problem(2, 3, 12), starts=1)
    problem = replace(problem, landfills=replace(problem.landfills, fixed_cost=500.0))

    def bound(inequalities):
        return solve(replace(problem, inequalities=inequalities), replace(EXACT, method=2, gap=50)).bound

    assert bound(()) < bound((14,)) < bound(PAPER_INEQUALITIES)


def test_a_bound_inflated_by_two_percent_is_caught(monkeypatch):
    honest = Relaxation.solve_subproblem

    def inflated(*arguments, **named):
        subproblem = honest(*arguments, **named)
        return subproblem._replace(bound=1.02 * subproblem.bound)

    monkeypatch.setattr(Relaxation, "solve_subproblem", inflated)
    with pytest.raises((InvalidBoundError, VerificationError)):
        solve(cases.problem(3, 1, 10), EXACT)


def test_verify_recomputes_the_first_bound_from_its_multipliers():
    problem = cases.problem(3, 1, 10)
    result = solve(problem, EXACT)
    assert 0.7 * result.objective < result.certificate.bound <= result.bound
    with pytest.raises(VerificationError, match="recomputed from its multipliers"):
        verify(problem, replace(result, certificate=replace(result.certificate, bound=1.02 * result.certificate.bound)))


@pytest.mark.parametrize("method", range(3))
def test_a_stopped_run_keeps_its_initial_plan(method):
    problem = cases.problem(2, 1, 10)
    best = solve(problem, EXACT)
    result = solve(problem, replace(EXACT, method=method), initial=best.solution, stop=stopped())
    assert (result.objective, result.status) == (pytest.approx(best.objective), "feasible")


def test_an_initial_plan_that_breaks_a_rule_is_left_with_a_warning():
    problem = cases.problem(2, 1, 10)
    wider = solve(cases.problem(4, 1, 10), EXACT)
    events = []
    assert solve(problem, EXACT, events.append, initial=wider.solution).objective > wider.objective
    assert any("initial plan breaks a rule" in event.get("warning", "") for event in events)


def test_free_facilities_get_a_warning_and_no_waste_an_empty_plan():
    events = []
    result = solve(
        Problem(np.zeros(2), np.ones((2, 4)), np.ones((2, 4)), Landfills(2), Stations(2)), EXACT, events.append
    )
    assert (result.objective, result.status, result.solution.open_places.any()) == (0, "optimal", False)
    warnings = [event["warning"] for event in events if "warning" in event]
    assert [warning.split()[1] for warning in warnings] == ["stations", "landfills"]


def test_each_start_is_reported():
    """One landfill of three, at 100, 104 and 200. With no plants to hold it, a start ends where it can."""
    problem = Problem(np.ones(1), np.array([[100.0, 104, 200]]), np.zeros((0, 3)), Landfills(3, most=1), starts=3)
    starts = solve(replace(problem, wants_starts=True), EXACT).solution.starts
    assert {start.first_landfills.item(): start.costs for start in starts} == {0: (100,), 1: (104, 100), 2: (200, 100)}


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
    optima = {2: 54_281.4, 3: 38_696.8, 4: 37_472.5}
    found = [solve(cases.problem(count, 1), Options(gap=5, threads=1)).objective for count in optima]
    assert np.mean(np.divide(found, list(optima.values()))) < 1.025


def test_a_two_stage_file_comes_within_half_a_percent(data):
    path, best_known = next(iter(cases.two_stage_files().items()))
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
