"""The automatic method: the relaxation of the whole problem, the first plans, and then the search that suits it."""

from dataclasses import replace

import numpy as np

from ..core.search.incumbent import Incumbent
from . import milp, tuning
from .branch_and_bound import Search
from .heuristics import Heuristics
from .instance import IN, Instance, Part, row_units
from .problem import Goal, Problem
from .relaxation import Relaxation


def select(problem: Problem, whole: Instance, is_usable: np.ndarray, incumbent: Incumbent[np.ndarray]) -> None:
    """`whole` is the problem's instance, and the incumbent's."""
    run = incumbent.run
    incumbent.offer(whole.required.copy())
    incumbent.offer(is_usable.copy())
    if whole.connected:
        milp.select(problem, whole, is_usable, incumbent)
        return
    root = replace(whole, connected=False).deciding(whole.required, ~is_usable)
    if not root.instance.size or run.proven:
        run.improve(bound=run.best if not root.instance.size else 0.0)
        return
    relaxation = Relaxation(root.instance)
    heuristics = Heuristics(incumbent)

    def solve(steps: int) -> None:
        def is_enough() -> bool:
            run.improve(bound=relaxation.bound)
            left = min(tuning.ROOT_PRECISION * (run.best - relaxation.bound), tuning.FIRST_PRECISION * run.bound)
            return run.finished or (relaxation.steps > 0 and relaxation.is_within(left))

        relaxation.solve(steps, is_enough)
        relaxation.smooth(tuning.SMOOTHING_SWEEPS)
        run.improve(bound=relaxation.bound)

    steps = tuning.FIRST_STEPS
    while True:
        before = relaxation.steps
        solve(steps)
        heuristics.take_turn(root, relaxation)
        if run.finished or relaxation.steps in (before, max(relaxation.steps, tuning.ROOT_STEPS)):
            break
        steps = relaxation.steps
    if np.array_equal(~is_usable, problem.flags(problem.locked_out)):
        run.certify(_certificate(problem, whole, root, relaxation), relaxation.bound)
    if not run.finished:
        Search(root, relaxation, heuristics, incumbent).run()


def _certificate(problem: Problem, whole: Instance, root: Part, relaxation: Relaxation) -> np.ndarray:
    """The multipliers in the problem's own units, as `verify` takes them. A boundary with a locked unit is full."""
    prices = relaxation.best.multipliers / row_units(problem)
    leaning = np.where(root.groups >= 0, 0, np.where(root.groups == IN, 1, -1))
    flows = whole.pair_cost * np.sign(leaning[whole.pairs[:, 0]] - leaning[whole.pairs[:, 1]])
    flows[root.kept_pairs] = relaxation.best.flows
    return np.concatenate([prices, [0.0] * (problem.goal == Goal.LEAST_COST), flows])
