"""Area selection against enumeration, its causes of infeasibility, and its check."""

import math
from dataclasses import replace

import numpy as np
import pytest
from small_cases import stopped

from allocus.solvers.area_selection import heuristics, one_piece, tuning
from allocus.solvers.area_selection.instance import Instance
from allocus.solvers.area_selection.piece_relaxation import Choices, PieceRelaxation
from allocus.solvers.area_selection.problem import Boundaries, Goal, Problem, Solution, SparseAmounts
from allocus.solvers.area_selection.relaxation import reduced_costs
from allocus.solvers.area_selection.solve import solve
from allocus.solvers.area_selection.verify import verify
from allocus.solvers.core.errors import InputError, NoPlanError, VerificationError
from allocus.solvers.core.options import Options, Solver

EXACT = Options(gap=0, threads=1, time_limit=30)


def random_problem(seed):
    """Up to 14 units, on a grid with holes or in a random graph, with every option drawn at random."""
    random = np.random.default_rng(seed)
    if random.random() < 0.5:
        is_unit = random.permutation(np.arange(16) < random.integers(10, 15)).reshape(4, 4)
        boundaries = Boundaries.of_cells(is_unit, 1.0, random.choice([1.0, 2.0]))
        cells = np.argwhere(is_unit)
        count = int(is_unit.sum())
    else:
        cells = None
        count = int(random.integers(2, 13))
        pairs = np.argwhere(np.triu(random.random((count, count)) < 0.3, 1))
        boundaries = Boundaries(pairs, random.integers(0, 4, len(pairs)).astype(float), random.random(count))
    features = int(random.integers(1, 4))
    amounts = (
        random.random((features, count)) * (random.random((features, count)) < 0.6) * 10.0 ** random.integers(-3, 6)
    )
    amounts = (amounts, np.ceil(amounts), 0.7 * (amounts > 0))[random.choice(3, p=[0.6, 0.2, 0.2])]
    targets = amounts.sum(axis=1) * random.choice([0, 0.2, 0.4, 0.6, 1], features, p=[0.1, 0.3, 0.3, 0.25, 0.05])
    scale = 10.0 ** random.integers(-3, 7)
    cost = random.integers(0, 9, count) * scale
    status = random.choice(3, count, p=[0.84, 0.08, 0.08])
    has_budget = random.random() < 0.4
    return Problem(
        cost,
        SparseAmounts(*amounts.nonzero(), amounts[amounts > 0]) if random.random() < 0.5 else amounts,
        targets,
        boundaries,
        boundary_cost=random.choice([0, 0.1, 1]) * (0.05 if has_budget else scale),
        goal=int(has_budget),
        budget=cost.sum() * random.choice([0, 0.2, 0.3, 0.5]) if has_budget else math.inf,
        weights=random.integers(0, 4, features).astype(float),
        connected=random.random() < 0.5,
        locked_in=np.flatnonzero(status == 1),
        locked_out=np.flatnonzero(status == 2),
        cells=cells,
    )


def enumerated(problem):
    """Every selection, and its objective, which is infinite where it is not allowed."""
    count = len(problem.cost)
    chosen = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)
    amounts = problem.amounts
    if isinstance(amounts, SparseAmounts):
        amounts = np.zeros((len(problem.targets), count))
        amounts[problem.amounts.features, problem.amounts.units] = problem.amounts.values
    missing = (problem.targets - chosen @ amounts.T).clip(0) / np.where(problem.targets > 0, problem.targets, 1)
    first, second = problem.boundaries.pairs.T
    outline = (chosen[:, first] != chosen[:, second]) @ problem.boundaries.shared + chosen @ problem.boundaries.exposed
    allowed = chosen[:, problem.locked_in].all(axis=1) & ~chosen[:, problem.locked_out].any(axis=1)
    if problem.goal == Goal.LEAST_COST:
        allowed &= (missing < 1e-9).all(axis=1)
        value = chosen @ problem.cost
    else:
        allowed &= chosen @ problem.cost <= problem.budget * (1 + 1e-9)
        value = missing @ problem.weights
    if problem.connected:
        touches = np.eye(count, dtype=np.float32)
        touches[first, second] = touches[second, first] = 1
        reached = chosen & (chosen.cumsum(axis=1) == 1)
        for _ in range(count):
            reached = chosen & (reached @ touches > 0)
        allowed &= (reached == chosen).all(axis=1)
    return chosen, np.where(allowed, value + problem.boundary_cost * outline, math.inf)


def agrees_with_enumeration(seed, options):
    """Returns whether the problem has a plan."""
    problem = random_problem(seed)
    optimum = enumerated(problem)[1].min()
    if optimum == math.inf:
        with pytest.raises(NoPlanError):
            solve(problem, options)
        return False
    result = solve(problem, options)
    assert result.status == "optimal", seed
    assert result.bound <= optimum * (1 + 1e-6) + 1e-8, seed
    assert optimum * (1 - 1e-6) - 1e-8 <= result.objective <= optimum / (1 - options.gap / 100 - 1e-6) + 1e-8, seed
    return True


@pytest.mark.parametrize(
    ("seeds", "options"),
    [(range(60), EXACT), (range(60, 120), replace(EXACT, method=1)), (range(120, 160), replace(EXACT, threads=2))],
)
def test_each_method_finds_the_optimum_with_the_options_mixed(seeds, options):
    assert sum(agrees_with_enumeration(seed, options) for seed in seeds) > len(seeds) / 2


@pytest.mark.parametrize("solver", [Solver.SCIP, Solver.CP_SAT])
def test_the_other_mip_solvers_agree(solver):
    seeds = [seed for seed in range(800, 825) if solver == Solver.SCIP or random_problem(seed).goal == Goal.LEAST_COST]
    assert sum(agrees_with_enumeration(seed, replace(EXACT, method=1, solver=solver)) for seed in seeds) > 8


@pytest.mark.parametrize(("seeds", "gap"), [(range(200, 290), 0), (range(350, 410), 15)])
def test_the_tree_finds_it_without_the_mip_solver(seeds, gap, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_NODE", 0)
    monkeypatch.setattr(tuning, "HANDOVER_ENTRIES", -1)
    assert sum(agrees_with_enumeration(seed, replace(EXACT, gap=gap)) for seed in seeds) > len(seeds) / 2


def test_the_bound_holds_where_the_heuristics_find_nothing_and_the_tree_hands_over(monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_NODE", 0)
    monkeypatch.setattr(tuning, "HANDOVER_WORK", 0)
    monkeypatch.setattr(heuristics, "anneal", lambda *_: None)
    monkeypatch.setattr(one_piece, "anneal", lambda *_: None)
    assert sum(agrees_with_enumeration(seed, EXACT) for seed in range(700, 760)) > 30


def test_the_moats_bound_every_connected_selection_that_holds_a_unit():
    """Whatever the multipliers and flows. Often they also prove more than the same ones do without the one piece."""
    stronger = 0
    for seed in range(500, 650):
        problem = replace(random_problem(seed), connected=True)
        random = np.random.default_rng(seed)
        whole = Instance.of(problem)
        scale = np.abs(whole.cost).sum() / len(whole.need) or 1.0
        multipliers = np.minimum(scale * random.random(len(whole.need)), whole.penalty)
        flows = whole.pair_cost * random.uniform(-1, 1, len(whole.pairs))
        choices = Choices(whole.required, problem.flags(problem.locked_out))
        trial = PieceRelaxation(whole, problem.cells).trial(multipliers, flows, choices)
        chosen, values = enumerated(problem)
        assert (trial.unit_bounds <= np.where(chosen.T, values, math.inf).min(axis=1) + 1e-8 * scale).all(), seed
        assert trial.bound <= values.min() + 1e-8 * scale, seed
        reduced = reduced_costs(whole, multipliers, trial.flows)
        apart = multipliers @ whole.need + reduced[choices.is_in | (~choices.is_out & (reduced < 0))].sum()
        stronger += trial.bound > apart + 1e-6 * scale
    assert stronger > 40


def row_of_five(**changes):
    """Cells in a row. The two ends hold the owls, and the middle is dear."""
    settings = {
        "cost": np.array([1.0, 2, 9, 2, 1]),
        "amounts": np.array([[5.0, 0, 0, 0, 5]]),
        "targets": np.array([8.0]),
        "boundaries": Boundaries.of_cells(np.ones((1, 5), bool)),
        "ids": tuple("abcde"),
        "feature_names": ("owl",),
    }
    return Problem(**settings | changes)


def test_a_boundary_cost_counts_the_edge_of_the_study_area():
    result = solve(row_of_five(boundary_cost=0.5), EXACT)
    assert result.objective == pytest.approx(2 + 0.5 * 8)
    assert result.solution.patches.tolist() == [1, 0, 0, 0, 2]
    assert (result.solution.cost, result.solution.boundary) == (2, 8)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"locked_out": np.array([4])}, 'feature "owl" is 8, but 5 is available and 5 is locked out'),
        ({"locked_out": np.array([2]), "connected": True}, '"owl" is 8, but the best connected region .* 5 of the 10'),
        (
            {"locked_in": np.array([0, 4]), "locked_out": np.array([2]), "connected": True},
            'Unit "a" is locked in. Unit "e" is too',
        ),
        ({"goal": 1, "budget": 8, "locked_in": np.array([2])}, "cost 9, and the budget is 8"),
        ({"goal": 1, "budget": 14, "locked_in": np.array([0, 4]), "connected": True}, "more than the budget of 14"),
    ],
)
def test_an_impossible_problem_names_its_cause(changes, cause):
    with pytest.raises(NoPlanError, match=cause):
        solve(row_of_five(**changes), EXACT)


def test_locks_that_are_too_dear_to_join_are_proven_so_on_a_large_grid():
    """Opposite corners of 30 × 30 cells are joined by no fewer than 59."""
    grid = Boundaries.of_cells(np.ones((30, 30), bool))
    corners = np.array([0, 899])
    problem = Problem(
        np.ones(900), np.ones((1, 900)), np.array([90.0]), grid, goal=1, budget=58, connected=True, locked_in=corners
    )
    with pytest.raises(NoPlanError, match="more than the budget of 58"):
        solve(problem, EXACT)
    assert solve(replace(problem, budget=59), replace(EXACT, gap=1)).solution.selected.sum() == 59


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": np.array([1, -2.0, 9, 2, 1])}, 'Unit "b" has the cost -2'),
        ({"amounts": np.array([[5, 0, np.nan, 0, 5]])}, 'Unit "c" has the amount nan of feature "owl"'),
        ({"locked_in": np.array([1]), "locked_out": np.array([1])}, 'Unit "b" is locked both'),
        ({"goal": 1}, "needs a budget"),
        ({"budget": 3}, "A budget has no meaning"),
        ({"boundaries": None, "connected": True}, "needs the units' boundaries"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        row_of_five(**changes)


def test_the_check_rejects_each_kind_of_wrong_answer():
    problem = row_of_five(boundary_cost=0.5)
    result = solve(problem, EXACT)
    plan = result.solution
    wrong = {
        "Every target": (replace(problem, targets=np.array([11.0])), result),
        "Every lock": (replace(problem, locked_in=np.array([2])), result),
        "one piece": (replace(problem, connected=True), result),
        "within the budget": (replace(problem, goal=1, budget=1), result),
        "patch is connected": (problem, replace(result, solution=replace(plan, patches=plan.selected * 1))),
        "the outline": (problem, replace(result, solution=replace(plan, boundary=7))),
        "The objective": (problem, replace(result, objective=5.9)),
        "multipliers": (problem, replace(result, certificate=replace(result.certificate, bound=6.1))),
    }
    for statement, arguments in wrong.items():
        with pytest.raises(VerificationError, match=statement):
            verify(*arguments)


def test_a_stopped_run_returns_its_initial_plan():
    start = np.array([True, True, False, False, True])
    assert solve(row_of_five(), EXACT, initial=Solution(start), stop=stopped()).objective <= 4
