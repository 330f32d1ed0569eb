"""`solve` selects units by the method that the options name."""

import math
import threading
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..core.errors import InputError, OutOfTimeError
from ..core.language import tr
from ..core.options import Options
from ..core.result import Result
from ..core.run import Listener, Run
from ..core.search.incumbent import Incumbent
from . import milp, search
from .infeasibility import too_dear_to_join, usable_units
from .instance import OUT, Instance, pieces
from .problem import Boundaries, Goal, Problem, Solution
from .verify import verify

METHODS = (search.select, milp.select)
WARM_UP_SECONDS = 0.05
"""Enough to call each kernel, since the clock stands still while they compile."""


def solve(
    problem: Problem,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result[Solution]:
    """The best selection found, verified, with a bound on the objective of all.

    listener: receives messages, and the best objective and the bound as they improve.
    initial: a plan to start from, of which only `selected` is read.
    stop: once it is set, the best plan so far is returned.

    Raises `NoPlanError`, with the cause, where there is no plan, and `OutOfTimeError` where none was found in time.
    """
    run = Run(options or Options(), listener, stop=stop)
    method = run.method(METHODS)
    whole = Instance.of(problem)
    is_usable = usable_units(problem, whole)
    if problem.goal == Goal.LEAST_SHORTFALL:
        run.magnitude = float(whole.penalty[:-1].sum())  # A shortfall is a target less the amount held.

    def evaluate(selected: np.ndarray) -> tuple[np.ndarray, float]:
        return selected, math.inf if (selected & ~is_usable).any() else whole.value(selected)

    incumbent = Incumbent(run, evaluate, None if initial is None else _checked(initial.selected, whole))
    run.improve(bound=0.0)
    method(problem, whole, is_usable, incumbent)
    selected = incumbent.plan
    if selected is None:
        raise too_dear_to_join(problem) if run.bound == math.inf else run.no_plan_yet()
    result = run.result(_solution(problem, selected), run.best)
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on tiny cases."""
    generator = np.random.default_rng(0)
    is_unit = np.ones((6, 6), bool)
    cells = Boundaries.of_cells(is_unit)
    problem = Problem(
        generator.random(36), generator.random((2, 36)), np.full(2, 3.0), cells, 0.01, cells=np.argwhere(is_unit)
    )
    for connected in (False, True):
        with suppress(OutOfTimeError):
            solve(replace(problem, connected=connected), replace(options, time_limit=WARM_UP_SECONDS))


def _checked(selected: np.ndarray, whole: Instance) -> np.ndarray:
    if np.shape(selected) != (whole.size,):
        raise InputError(tr("The initial plan does not fit this problem, which has {0:,} units.", whole.size))
    return np.array(selected, bool)


def _solution(problem: Problem, selected: np.ndarray) -> Solution:
    boundaries = problem.boundaries
    labels = pieces(boundaries.pairs if boundaries else np.zeros((0, 2), int), selected)
    ranks = np.argsort(np.argsort(-np.bincount(labels[labels != OUT]), kind="stable"))
    return Solution(
        selected,
        patches=np.append(ranks + 1, 0)[labels],
        held=problem.held(selected),
        cost=float(problem.cost[selected].sum(dtype=float)),
        boundary=boundaries.outline(selected) if boundaries else 0.0,
    )
