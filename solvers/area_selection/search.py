"""The automatic method: the relaxation of the whole problem, the first plans, and then the search that suits it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.run import Run
from ..core.search.incumbent import Incumbent
from ..core.search.stopping import stop_flag
from . import tuning
from .branch_and_bound import Search
from .heuristics import Heuristics
from .instance import IN, Instance, Part, row_units
from .one_piece import Node, PieceSearch
from .piece_relaxation import Choices
from .problem import Goal, Problem
from .relaxation import Relaxation


def select(problem: Problem, whole: Instance, is_usable: np.ndarray, incumbent: Incumbent[np.ndarray]) -> None:
    """`whole` is the problem's instance, and the incumbent's."""
    run = incumbent.run
    root = replace(whole, connected=False).deciding(whole.required, ~is_usable)
    if not root.instance.size:
        run.improve(bound=incumbent.offer(whole.required.copy()))
        return
    incumbent.offer(whole.required.copy())
    incumbent.offer(is_usable.copy())
    with stop_flag(run) as stop:
        heuristics = Heuristics(incumbent, stop)
        relaxation = Relaxation(root.instance)
        for _ in _stages(relaxation, run, stop):
            if not whole.connected:
                heuristics.take_turn(root, relaxation)
        flows = _whole_flows(whole, root, relaxation.best.flows)
        if np.array_equal(~is_usable, problem.flags(problem.locked_out)):  # `verify` knows of no other exclusions.
            prices = relaxation.best.multipliers / row_units(problem)
            run.certify(np.concatenate([prices, [0.0] * (problem.goal == Goal.LEAST_COST), flows]), relaxation.bound)
        if run.proven:
            return
        if whole.connected:
            first = Node(Choices(whole.required, ~is_usable), relaxation.best.multipliers, flows)
            PieceSearch(whole, problem.cells, relaxation.row_scales(), incumbent, stop).run(first)
        elif not run.finished:
            Search(root, relaxation, heuristics, incumbent, stop).run()


def _stages(relaxation: Relaxation, run: Run, stop: np.ndarray) -> Iterator[None]:
    """Solves the relaxation in stages of doubling length, until more would close little of the gap."""

    def is_enough() -> bool:
        run.improve(bound=relaxation.bound)
        lacking = min(tuning.ROOT_PRECISION * (run.best - relaxation.bound), tuning.FIRST_PRECISION * run.bound)
        return run.finished or (relaxation.steps > 0 and relaxation.is_within(lacking))

    first_steps = min(tuning.FIRST_STEPS, tuning.FIRST_WORK / relaxation.instance.entries)
    before = -1
    while before < relaxation.steps < tuning.ROOT_STEPS and (before < 0 or not run.finished):
        before = relaxation.steps
        relaxation.solve(before or first_steps, is_enough, stop)
        relaxation.smooth(tuning.SMOOTHING_SWEEPS)
        run.improve(bound=relaxation.bound)
        yield


def _whole_flows(whole: Instance, root: Part, flows: np.ndarray) -> np.ndarray:
    """The root's flows, for all pairs. A boundary with a unit that is decided carries all that it can."""
    leaning = np.where(root.groups >= 0, 0, np.where(root.groups == IN, 1, -1))
    all_flows = whole.pair_cost * np.sign(leaning[whole.pairs[:, 0]] - leaning[whole.pairs[:, 1]])
    all_flows[root.kept_pairs] = flows
    return np.asarray(all_flows)
