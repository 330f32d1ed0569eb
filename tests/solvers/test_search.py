"""The pieces that all families share: the tree, the knapsacks, the gap, the clock and the cache of kernels."""

import importlib
import itertools
import math
import time

import numpy as np
import pytest

from allocus.solvers.core import clock, kernel_cache
from allocus.solvers.core.errors import InvalidBoundError, percent
from allocus.solvers.core.kernel import kernel
from allocus.solvers.core.options import Options
from allocus.solvers.core.run import Run
from allocus.solvers.core.search import tree
from allocus.solvers.core.search.incumbent import Incumbent
from allocus.solvers.core.search.knapsack import critical_ratio
from allocus.solvers.core.search.knapsack_01 import Workspace, least_loss


def cheapest_subset(threads, inflation=1.0, **settings):
    """Choose 4 of 12 costs, no two of them neighbours. A node is the choices made so far."""
    costs = np.random.default_rng(0).uniform(10, 20, 12)

    def evaluate(plan):
        is_allowed = sum(plan) == 4 and not any(one and other for one, other in itertools.pairwise(plan))
        return plan, costs @ plan if is_allowed else math.inf

    def process(node, visit):
        if len(node) == len(costs):
            return tree.Outcome(pruned=inflation * incumbent.offer(node))
        bound = costs[: len(node)] @ node + np.sort(costs[len(node) :])[: max(0, 4 - sum(node))].sum()
        return tree.Outcome(math.inf, [(inflation * bound, (*node, choice)) for choice in (0, 1)])

    incumbent = Incumbent(Run(Options(gap=0, threads=threads)), evaluate)
    tree.branch_and_bound((), process, incumbent, contains=lambda node, plan: plan[: len(node)] == node, **settings)
    return incumbent.run, min(evaluate(plan)[1] for plan in itertools.product((0, 1), repeat=12))


@pytest.mark.parametrize("settings", [{"threads": 1}, {"threads": 3}, {"threads": 2, "node_bytes": 10**15}])
def test_the_tree_proves_the_optimum_on_threads_and_with_no_room_for_its_queue(settings):
    run, expected = cheapest_subset(**settings)
    assert (run.best, run.bound) == pytest.approx((expected, expected))


def test_a_node_whose_bound_passes_its_own_plan_is_an_error():
    with pytest.raises(InvalidBoundError):
        cheapest_subset(1, inflation=1.02)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_gap_is_a_share_of_the_objective_in_any_unit(unit):
    run = Run(Options(gap=1))
    run.improve(best=0.1 * unit, bound=0.094 * unit)
    result = run.result(None, 0.1 * unit)
    assert (result.gap, result.status) == (pytest.approx(6), "feasible")


@pytest.mark.parametrize(("gap", "shown"), [(0.1000002, "0.10%"), (0.0995, "0.10%"), (0.101, "0.11%"), (12.3, "13%")])
def test_a_gap_is_shown_rounded_up_to_two_digits(gap, shown):
    assert percent(gap) == shown


def test_a_part_ends_when_another_threads_plan_proves_its_run():
    run = Run(Options(gap=0))
    run.improve(best=10, bound=9)
    part = run.until_proven().part(0.5)
    assert part.remaining > 0
    run.improve(best=9)
    assert part.remaining == 0


@kernel
def _knapsacks(gains, loads, capacity, items, work):
    ratios, weights, rates, taken = items[0], items[1], items[2], items[3]
    for item in range(len(gains)):
        ratios[item] = gains[item] / loads[item]
        weights[item] = loads[item]
    ratio = critical_ratio(ratios, weights, len(gains), capacity)[0]
    continuous = ratio * capacity
    for item in range(len(gains)):
        rates[item] = gains[item] / loads[item] - ratio
        continuous += max(0.0, rates[item]) * loads[item]
    return continuous, least_loss(rates, loads, len(gains), capacity, ratio, (np.inf, 0.0), taken, work)


def test_both_knapsacks_equal_sorting_and_enumeration():
    choices = np.array(list(itertools.product((0, 1), repeat=9)))
    for seed in range(200):
        random = np.random.default_rng(seed)
        gains, loads = random.integers(1, 12, (2, 9)) * 1.0
        capacity = float(random.integers(0, loads.sum()))
        items = np.zeros((4, 10))
        continuous, loss = _knapsacks(gains, loads, capacity, items, Workspace.for_items(10, 10_000))
        order = np.argsort(-gains / loads)
        shares = ((capacity - np.cumsum(loads[order])) / loads[order] + 1).clip(0, 1)
        best = (choices @ gains)[choices @ loads <= capacity].max()
        assert continuous == pytest.approx(gains[order] @ shares), seed
        assert (continuous - loss, gains @ items[3, :9]) == pytest.approx((best, best)), seed
        cut_short = _knapsacks(gains, loads, capacity, items, Workspace.for_items(10, 2))[1]
        assert 0 <= cut_short <= loss + 1e-9, seed
        assert loads @ items[3, :9] <= capacity, seed


def test_the_clock_stands_still_while_it_is_held():
    clock.hold()
    try:
        before = clock.now()
        time.sleep(0.01)
        assert clock.now() == before
    finally:
        clock.release()


def test_a_kernel_is_compiled_again_when_a_constant_in_another_file_changes(tmp_path, monkeypatch):
    compiled = []
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(kernel_cache, "folder", lambda: tmp_path / "kernels")
    monkeypatch.setattr(clock, "compile_listeners", [compiled.append])
    (tmp_path / "some_constants.py").write_text("FACTOR = 2\n")
    (tmp_path / "some_kernels.py").write_text(
        "import some_constants\nfrom allocus.solvers.core.kernel import kernel\n\n"
        "@kernel\ndef scaled(value):\n    return some_constants.FACTOR * value\n"
    )
    module = importlib.import_module("some_kernels")
    assert module.scaled(5) == 10
    assert importlib.reload(module).scaled(5) == 10
    assert len(compiled) == 1
    module.some_constants.FACTOR = 3
    assert importlib.reload(module).scaled(5) == 15
    assert len(compiled) == 2
