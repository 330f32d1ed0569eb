"""The model builder: costs of any size, hints, and a call that is abandoned."""

import itertools
import math
import threading

import numpy as np
import pytest

from allocus.solvers.core.mip import Model, native
from allocus.solvers.core.options import Options, Solver
from allocus.solvers.core.run import Run


def assignment(costs):
    model = Model()
    chosen = model.add_binaries(costs)
    lines = np.arange(len(costs))
    model.add_rows(len(costs), (lines[:, None], chosen, 1.0), lower=1.0, upper=1.0)
    model.add_rows(len(costs), (lines, chosen, 1.0), lower=1.0, upper=1.0)
    return model


@pytest.mark.parametrize("solver", [Solver.HIGHS, Solver.SCIP])
@pytest.mark.parametrize(("unit", "no_route"), [(1, 1e9), (1e-6, 1e9), (1e6, 1e15), (1, 999_999)])
def test_a_huge_cost_for_no_route_hides_no_optimum(solver, unit, no_route):
    for seed, share in enumerate((0.2, 0.5, 0.6, 0.7, 0.9)):
        random = np.random.default_rng(seed)
        costs = np.where(random.random((5, 5)) < share, no_route, unit * random.uniform(1, 2, (5, 5)))
        least = min(costs[range(5), order].sum() for order in itertools.permutations(range(5)))
        answer = assignment(costs).solve(Run(Options(gap=0, solver=solver)))
        assert (answer.objective, answer.bound) == pytest.approx((least, least), rel=1e-6)


def market_split():
    """Cornuéjols and Dawande's kind of model: solutions come at once, and a proof takes hours."""
    random = np.random.default_rng(1)
    shares = random.integers(0, 100, (6, 50))
    model = Model()
    chosen = model.add_binaries(np.zeros(50))
    misses = model.add_variables(np.ones((2, 6)), upper=5000, integer=True)
    rows = np.arange(6)
    half = shares.sum(axis=1) // 2
    model.add_rows(6, (rows[:, None], chosen, shares), (rows, misses, [[1.0], [-1.0]]), lower=half, upper=half)
    return model, lambda values: np.abs(shares @ values[:50].round() - half).sum()


@pytest.mark.parametrize("solver", [Solver.HIGHS, Solver.SCIP])
def test_an_abandoned_call_keeps_its_best_solution(solver, monkeypatch):
    stop = threading.Event()
    started = native._Trail.__init__

    def stop_at_first_solution(trail, *arguments):
        started(trail, *arguments)

        def watch():
            while trail.last() is None and not stop.wait(0.01):
                pass
            stop.set()

        threading.Thread(target=watch, daemon=True).start()

    monkeypatch.setattr(native._Trail, "__init__", stop_at_first_solution)
    model, missed = market_split()
    answer = model.solve(Run(Options(time_limit=2, solver=solver), stop=stop))
    stop.set()
    assert (answer.bound, answer.complete) == (-math.inf, False)
    assert missed(answer.values) <= answer.objective + 1e-6


@pytest.mark.parametrize("solver", [Solver.HIGHS, Solver.SCIP])
def test_a_hint_is_the_solution_to_beat(solver):
    """A planted solution that misses nothing, which no solver finds by itself in one node."""
    random = np.random.default_rng(2)
    shares = random.integers(0, 100, (6, 50))
    planted = random.integers(0, 2, 50)
    model = Model()
    chosen = model.add_binaries(np.zeros(50))
    misses = model.add_variables(np.ones((2, 6)))
    rows = np.arange(6)
    wanted = shares @ planted
    model.add_rows(6, (rows[:, None], chosen, shares), (rows, misses, [[1.0], [-1.0]]), lower=wanted, upper=wanted)
    run = Run(Options(solver=solver))
    assert model.solve(run, nodes=1).objective > 0.5
    assert model.solve(run, nodes=1, hint=np.append(planted, np.zeros(12))).objective == pytest.approx(0, abs=1e-6)
