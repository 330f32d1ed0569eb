"""Treatment plants against enumeration, published optima and the best known plans."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from small_cases import small_treatment_plants as small
from small_cases import stopped

from allocus.benchmarks import treatment_plants as cases
from allocus.solvers.core.errors import InputError, InvalidBoundError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options
from allocus.solvers.core.run import Run
from allocus.solvers.treatment_plants import tuning
from allocus.solvers.treatment_plants.choices import all_choices
from allocus.solvers.treatment_plants.cover import in_units
from allocus.solvers.treatment_plants.heuristics import Heuristics
from allocus.solvers.treatment_plants.instance import make_instance
from allocus.solvers.treatment_plants.packing import Packing
from allocus.solvers.treatment_plants.polish import polished
from allocus.solvers.treatment_plants.problem import Problem, Solution, Tradeoffs
from allocus.solvers.treatment_plants.relaxation import Relaxation
from allocus.solvers.treatment_plants.solve import solve
from allocus.solvers.treatment_plants.verify import verify

EXACT = Options(gap=0, threads=1, time_limit=60)
EXPONENTS = [(0.9, 1.3), (0.7, 0.4), (0.5, 1.2), (1.2, 1.1), (1.3, 2.0), (1, 1), (0.3, 3), (2, 0.5)]


def all_plans(problem):
    """(plans, 4): the build, treatment and transport costs and the area of every plan that keeps the rules."""
    (sources, sites), found = problem.travel.shape, [np.zeros((0, 4))]
    sent = np.array(list(itertools.product(range(sites), repeat=sources)))
    member = sent[:, None, :] == np.arange(sites)[:, None]
    load, mass = member @ problem.flow, member @ (problem.flow * problem.concentration)
    travel = problem.travel[np.arange(sources), sent]
    transport = np.nan_to_num(travel, posinf=0) @ (problem.flow if problem.per_flow else np.ones(sources))
    transport *= problem.transport_cost
    mean = mass / np.maximum(load, 1e-9)
    treatment = problem.cost_factor * (load**problem.volume_exponent * mean**problem.concentration_exponent).sum(axis=1)
    menus = [
        [*np.flatnonzero(np.isin(problem.tier_site, (-1, site))), *[-1] * (not problem.required[site])]
        for site in range(sites)
    ]
    for tiers in map(np.array, itertools.product(*menus)):
        fits = np.where(tiers < 0, ~member.any(axis=2), load <= problem.tier_capacity[tiers]).all(axis=1)
        build, area = (
            np.full(len(sent), part[tiers[tiers >= 0]].sum()) for part in (problem.tier_cost, problem.tier_area)
        )
        found.append(np.column_stack([build, treatment, transport, area])[fits & np.isfinite(travel).all(axis=1)])
    return np.vstack(found)


def optimum(problem):
    return all_plans(problem)[:, :3].sum(axis=1).min(initial=math.inf)


@pytest.fixture
def by_search(monkeypatch):
    """Small cases are otherwise enumerated."""
    monkeypatch.setattr(tuning, "MOST_ENUMERATED", 1)


def assert_is_solved(problem, options=EXACT):
    expected = optimum(problem)
    if expected == math.inf:
        with pytest.raises(NoPlanError):
            solve(problem, options)
        return False
    result = solve(problem, options)
    assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-7)
    return True


@pytest.mark.parametrize("exponents", EXPONENTS)
def test_the_programme_over_subsets_equals_enumeration(exponents):
    assert sum(assert_is_solved(small(seed, exponents)) for seed in range(15)) > 8


@pytest.mark.parametrize("helped", [True, False])
@pytest.mark.parametrize("exponents", [*EXPONENTS, (0.8, 0)])
def test_the_search_equals_enumeration(exponents, helped, by_search, monkeypatch):
    """Annealing finds these optima at once, which would hide a bound that cuts them off."""
    if not helped:
        monkeypatch.setattr(Heuristics, "from_relaxation", lambda *arguments: None)
        monkeypatch.setattr(Heuristics, "improve", lambda *arguments: None)
    options = replace(EXACT, threads=1 + helped)
    assert sum(assert_is_solved(small(seed + 20 * helped, exponents), options) for seed in range(20)) > 10


@pytest.mark.parametrize("exponents", EXPONENTS[:4])
def test_pricing_is_exact_for_flows_that_differ_a_thousandfold(exponents):
    """Each of two plants that are alike takes the best of all subsets."""
    subsets = np.array(list(itertools.product((0.0, 1.0), repeat=14)))
    for seed in range(25):
        random = np.random.default_rng(seed)
        flow = 10 ** random.uniform(0, 3, 14)
        strength = random.lognormal(0, 0.5, 14)
        problem = Problem(np.zeros((14, 2)), flow, flow.sum(keepdims=True) * 0.6, np.zeros(1), strength, required=True)
        problem = replace(problem, volume_exponent=exponents[0], concentration_exponent=exponents[1])
        load = subsets @ flow
        costs = problem.treatment(load, subsets @ (flow * strength))
        prices = flow * 2 * costs[-1] / load[-1] * random.uniform(0.95, 1.05, 14)
        least = (costs - subsets @ prices)[load <= problem.tier_capacity[0]].min()
        instance = make_instance(problem)
        multipliers = np.append(prices, np.zeros(5))
        relaxation = Relaxation(instance, all_choices(instance), instance.transport.T.copy(), multipliers, 0.0)
        relaxation.whole = True
        relaxation.tolerance = 1e-5 * abs(least)
        bound = (relaxation.bounds_by_choice(math.inf).min() - prices.sum()) / 2
        assert least - 2e-5 * abs(least) <= bound <= least + 1e-7 * abs(least), seed


def test_the_cover_admits_every_selection_that_holds_the_flow_and_is_exact_for_round_tiers():
    counts = np.array(list(itertools.product(range(6), repeat=3)))
    for seed in range(200):
        random = np.random.default_rng(seed)
        is_round = seed % 2
        capacity = np.array([0.3, 0.9, 2.4]) if is_round else random.uniform(0.01, 3, 3)
        flow = float(counts[random.integers(1, len(counts))] @ capacity) if seed % 3 else random.uniform(3, 10)
        units, need = in_units(tuple(np.minimum(capacity, flow)), flow, 15)
        holds = counts @ capacity >= flow * (1 - 1e-12)
        assert (counts @ units >= need)[holds].all(), seed
        assert not is_round or (counts @ units < need)[~holds].all(), seed


def tight(seed, exponents):
    """Three plants of one tier, which hold one unit more than the flow."""
    random = np.random.default_rng(seed)
    flow = random.integers(3, 20, 9) * 1.0
    flow[0] += -(flow.sum() + 1) % 3
    return replace(
        small(0, exponents),
        travel=random.uniform(0, 10, (9, 3)),
        flow=flow,
        concentration=random.uniform(0, 10, 9),
        tier_capacity=np.array([(flow.sum() + 1) / 3]),
        tier_cost=np.ones(1),
        tier_area=np.ones(1),
        tier_site=np.array([-1]),
        required=np.zeros(3, bool),
    )


@pytest.mark.parametrize("exponents", EXPONENTS[:4])
def test_a_wide_beam_is_exact_and_a_narrow_one_gives_a_bound(exponents):
    short = 0
    for seed in range(8):
        problem = tight(seed, exponents)
        instance = make_instance(problem)
        expected = optimum(problem)
        run = Run(EXACT)
        packing = Packing(instance, np.zeros(3, int), np.full(3, 0.5), run)
        plan, bound = packing.search(10_000, 1e5, run, np.random.default_rng(0))
        if expected < math.inf:
            assert (instance.evaluate(plan)[1], bound) == pytest.approx((expected, expected))
        narrow = packing.search(1, 1e5, run, np.random.default_rng(0))[1]
        assert packing.bound <= narrow <= expected + 1e-6
        short += narrow < 0.999 * expected
    assert short


@pytest.mark.parametrize("method", range(3))
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_no_route_values_and_flows_far_apart_give_no_false_optimum(method, scale, by_search):
    for seed in range(6):
        problem = small(seed)
        flow = np.append(scale * (1 + problem.flow[0]), problem.flow[1:])
        capacity = np.append(problem.tier_capacity[:-1], flow.sum())
        travel = np.where(np.isinf(problem.travel), 1e9, problem.travel)
        problem = replace(problem, flow=flow, tier_capacity=capacity, travel=travel)
        if (expected := optimum(problem)) < math.inf:
            result = solve(problem, replace(EXACT, method=method, gap=0.01))
            assert result.bound <= expected * (1 + 1e-6), seed
            assert method == 2 or result.objective <= expected * 1.0002, seed


def test_tiny_flows_with_a_concentration_of_zero(by_search):
    """The slope of the treatment cost is unbounded there."""
    problem = replace(small(2, (1.4, 0.3)), cost_factor=1.7e8, transport_cost=5e6)
    strengths = np.arange(len(problem.flow)) % 3 > 0
    flows = {"flow": problem.flow / 2**20, "tier_capacity": problem.tier_capacity / 2**20}
    assert assert_is_solved(replace(problem, concentration=1.0 * strengths, **flows))


def test_a_bound_inflated_by_two_percent_is_caught(monkeypatch):
    problem = cases.problem(30, 3, 3)
    best = solve(problem, EXACT).solution
    honest = Relaxation.take_steps
    monkeypatch.setattr(Relaxation, "take_steps", lambda *arguments: 1.02 * honest(*arguments))
    with pytest.raises(InvalidBoundError):
        solve(problem, EXACT, initial=best)


@pytest.mark.parametrize("method", range(3))
def test_a_stopped_run_keeps_its_initial_plan(method):
    problem = cases.problem(30, 3, 3, 0)
    best = solve(problem, EXACT)
    result = solve(problem, replace(EXACT, method=method), initial=best.solution, stop=stopped())
    assert (result.objective, result.status) == (pytest.approx(best.objective), "feasible")


def test_an_initial_plan_of_another_problem_is_refused():
    with pytest.raises(InputError, match="not one for 30 sources and 3 candidates"):
        solve(cases.problem(30, 3, 3), initial=Solution(np.zeros(2, int), np.zeros(3, int)))


def test_no_source_is_left_astray_within_a_loose_gap():
    """The start sends a tiny source and a dry one past the nearer plant, and is within the gap already."""
    travel = np.array([[0, 9.0], [9, 0], [1, 8], [7, 2]])
    problem = Problem(travel, np.array([50, 50, 0.01, 0]), np.array([60.0]), np.array([100.0]))
    start = Solution(np.array([0, 1, 1, 0]), np.zeros(2, int))
    assert polished(make_instance(problem), start).sites.tolist() == [0, 1, 0, 0]
    assert solve(problem, replace(EXACT, gap=5), initial=start).solution.sites.tolist() == [0, 1, 0, 1]
    assert solve(Tradeoffs(problem), EXACT).solution.plans[0].sites.tolist() == [0, 1, 0, 1]


def test_free_tiers_get_a_warning():
    events = []
    solve(Problem(np.eye(2), np.ones(2), np.array([5.0]), np.zeros(1)), EXACT, events.append)
    assert any("cost nothing to build" in event.get("warning", "") for event in events)


def test_no_flow_is_an_empty_plan():
    result = solve(Problem(np.ones((2, 2)), np.zeros(2), np.array([5.0]), np.array([7.0])), EXACT)
    assert (result.objective, result.status, result.solution.tiers.tolist()) == (0, "optimal", [-1, -1])


def test_each_row_of_the_payoff_table_equals_enumeration():
    for seed in (0, 2, 4, 5):
        plans = all_plans(small(seed))
        question = Tradeoffs(small(seed), points=2, wants_payoff=True)
        result = solve(question, EXACT)
        assert [row.minimised for row in result.solution.payoff] == [0, 1, 2, 3]
        for row in result.solution.payoff:
            least = plans[:, row.minimised].min()
            cheapest_tie = plans[plans[:, row.minimised] <= least + 1e-9, :3].sum(axis=1).min()
            found = (row.values[row.minimised], row.bound, row.values[:3].sum())
            assert found == pytest.approx((least, least, cheapest_tie)), seed
    swapped = [replace(row, minimised=2 - row.minimised) for row in result.solution.payoff[:3]]
    with pytest.raises(VerificationError, match="payoff table"):
        verify(question, replace(result, solution=replace(result.solution, payoff=swapped)))


@pytest.mark.parametrize(("exponents", "solver"), [((0.9, 1.3), 0), ((0.9, 1.3), 1), ((1.3, 2.0), 0), ((1, 1), 0)])
def test_outer_approximation_equals_enumeration(exponents, solver):
    for seed in range(8):
        problem = small(seed, exponents)
        if len(plans := all_plans(problem)):
            result, expected = solve(problem, replace(EXACT, method=1, solver=solver)), plans[:, :3].sum(axis=1).min()
            assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-5), seed


@pytest.mark.parametrize("exponents", [(1.2, 1.1), (0.5, 1.2)])
def test_outer_approximation_refuses_exponents_that_are_not_convex(exponents):
    with pytest.raises(InputError, match=f"not valid for a volume exponent of {exponents[0]} and"):
        solve(small(0, exponents), Options(method=1))


@pytest.mark.parametrize("exponents", [(0.9, 1.3), (0.7, 0.4)])
def test_the_heuristic_finds_good_plans_and_a_valid_bound(exponents):
    ratios = []
    for seed in range(15):
        problem = small(seed, exponents)
        if len(plans := all_plans(problem)):
            result, expected = solve(problem, replace(EXACT, method=2)), plans[:, :3].sum(axis=1).min()
            assert result.bound <= expected * (1 + 1e-9)
            ratios.append(result.objective / expected)
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize(("x", "y"), [(0, 2), (2, 1), (1, 3), (3, 0)])
def test_small_fronts_equal_the_enumerated_front(x, y):
    for seed in range(6):
        problem = small(seed)
        if not len(plans := all_plans(problem)):
            continue
        points = np.unique(plans[:, [x, y]].round(8), axis=0)
        expected = points[points[:, 1] < np.append(math.inf, np.minimum.accumulate(points[:-1, 1]))]
        result = solve(Tradeoffs(problem, x, y, 200), replace(EXACT, time_limit=3000))
        assert result.solution.values[:, [x, y]] == pytest.approx(expected, abs=1e-6), seed
        assert result.solution.gaps.max() < 1e-4
        assert result.bound == pytest.approx(plans[:, :3].sum(axis=1).min())


def test_a_front_has_at_most_the_points_asked_for_and_keeps_its_ends():
    few, many = (solve(Tradeoffs(small(2), 1, 2, points), EXACT).solution.values for points in (3, 50))
    assert len(few) == 3 < len(many)
    assert few[[0, -1]] == pytest.approx(many[[0, -1]])


@pytest.mark.parametrize("name", ["p1", "p7", "p35", "p47"])
def test_published_optima(data, name):
    path, value = next(entry for entry in cases.holmberg_files().items() if entry[0].stem == name)
    result = solve(cases.from_file(path), EXACT)
    assert (result.objective, result.status) == (pytest.approx(value), "optimal")


@pytest.mark.parametrize(
    ("size", "best_known"), [((20, 2, 9), 31_861_582), ((100, 6, 6), 152_237_805), ((380, 18, 3), 474_777_262)]
)
def test_the_best_known_plans_are_matched(size, best_known):
    assert solve(cases.problem(*size), Options(gap=0.05, threads=1)).objective <= best_known + 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow": np.array([1, 930.0, 1])}, r'Source "b" \(flow 930\) is larger than the largest tier .* \(800\)'),
        (
            {"flow": np.full(3, 600.0)},
            "flow is 1,800 in all, but the largest tiers at the 2 candidates hold only 1,600",
        ),
        ({"flow": np.full(3, 500.0)}, "cannot be fitted whole"),
        ({"travel": np.array([[1, 1], [1, 1], [math.inf] * 2])}, 'Source "c" has no route'),
        ({"max_travel": 0.5}, 'Source "a" is 1 from its nearest candidate, 1, beyond the travel limit of 0.5'),
        ({"tier_site": 0, "required": True}, "Candidate 2 is required, but no tier is offered there"),
    ],
)
def test_having_no_plan_names_its_cause(changes, message):
    problem = Problem(np.ones((3, 2)), np.ones(3), np.array([800.0]), np.ones(1), source_ids="abc")
    with pytest.raises(NoPlanError, match=message):
        solve(replace(problem, **changes))
