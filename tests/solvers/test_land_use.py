"""Land use against enumeration of the centres, with a linear model of the test's own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from land_use_oracle import case
from small_cases import small_land_use as small

from allocus.solvers.core import memory
from allocus.solvers.core.errors import TooLargeError
from allocus.solvers.core.options import Options
from allocus.solvers.examples import land_use as example
from allocus.solvers.land_use import instance, tuning
from allocus.solvers.land_use.problem import Demand, Problem, Uses
from allocus.solvers.land_use.solve import solve

EXACT = Options(gap=0, threads=1, time_limit=60)


@pytest.mark.parametrize(("regions", "centre_types", "seeds"), [(2, 2, 24), (1, 5, 10), (3, 1, 10)])
def test_both_methods_and_pure_branching_equal_enumeration(regions, centre_types, seeds, monkeypatch):
    for seed in range(seeds):
        problem, expected = case(seed, 14, regions, centre_types)
        for method, handed_over in ((0, 10**6), (0, 0), (1, 0)):
            monkeypatch.setattr(tuning, "SMALL_MODEL", handed_over)
            result = solve(problem, replace(EXACT, method=method))
            assert (result.objective, result.bound) == pytest.approx((expected, expected), rel=1e-6), (seed, method)
            assert min(bound for *_, bound in result.history) >= expected * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_larger_cases_agree_with_the_full_milp_on_one_thread_and_two(seed, monkeypatch):
    monkeypatch.setattr(tuning, "SMALL_MODEL", 0)
    problem = small(seed, 300, 6, 3)
    expected = solve(problem, replace(EXACT, method=1)).objective
    for threads in (1, 2):
        result = solve(problem, Options(threads=threads))
        assert result.status == "optimal"
        assert result.objective <= expected * (1 + 1e-8) <= result.bound * (1 + 1e-7)


@pytest.mark.parametrize("method", range(2))
def test_merged_cells_share_alike_and_the_bound_holds_for_the_cells(method):
    losses = []
    for seed in range(20):
        problem, expected = case(seed, 14, 2, 2)
        result = solve(replace(problem, blocks=np.arange(14) // 7), replace(EXACT, method=method))
        assert result.objective - 1e-6 <= expected <= result.bound + 1e-6
        food = np.bincount(result.solution.cells, result.solution.shares * (result.solution.uses == 0), 14)
        alike = np.unique([np.arange(14) // 7, problem.region, problem.commodity, food], axis=1)
        assert alike.shape[1] == np.unique(alike[:3], axis=1).shape[1]
        losses.append(expected - result.objective)
    assert max(losses) > 1


def test_a_map_of_equal_cells_ends_in_whole_cells():
    """3,000 cells grow 1 each at a cost of 2. The market takes 1,000.5 at 5, and trees earn 1 each on 500.25."""
    ones, demand = np.ones(3000), Demand(np.zeros(2, int), np.array([1.0, 5]), np.array([900, 1000.5]))
    uses = Uses(np.array([math.nan]), np.zeros(1), np.zeros(1, int), np.array([500.25]))
    result = solve(
        Problem(
            0 * ones.astype(int), ones, 2 * ones, ones[:, None], ones[:, None], np.arange(3000) // 1500, demand, uses
        ),
        EXACT,
    )
    assert (result.objective, *result.solution.shadow_prices) == pytest.approx((3 * 1000.5 + 500.25, 1))
    assert np.count_nonzero(result.solution.shares < 1) <= 3


def test_more_regions_than_blocks_give_the_same_optimum_as_a_block_each(monkeypatch):
    problem = example(6000, side=10)
    assert problem.regions > instance.MOST_BLOCKS
    bundled = solve(problem)
    monkeypatch.setattr(instance, "MOST_BLOCKS", problem.regions)
    apart = solve(problem)
    assert bundled.status == apart.status == "optimal"
    assert max(bundled.objective, apart.objective) <= min(bundled.bound, apart.bound)


def test_the_full_milp_refuses_what_cannot_fit(monkeypatch):
    monkeypatch.setattr(memory, "installed_bytes", lambda: 2**28)
    with pytest.raises(TooLargeError, match=r"The model of 200,000 shares would need about 0\.5 GB"):
        solve(example(20_000), Options(method=1))
