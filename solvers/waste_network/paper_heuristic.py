"""The paper's heuristic: from random landfills, choose by turns the best stations and plants, and the best landfills.

Each turn is the model of `milp` with the other facilities fixed. The heuristic proves nothing, so its bound is that
model's linear relaxation.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np

from ..core.options import ANY_PLAN, Options
from ..core.run import Run
from ..core.tolerances import ROUNDING
from . import milp, tuning
from .instance import LANDFILL, Instance
from .plans import Plan, PlanPool, to_solution
from .problem import Problem, Start


def solve(problem: Problem, pool: PlanPool) -> tuple[Start, ...]:
    """Records the plans in the pool, and the bound in its run."""
    run = pool.run
    run.improve(bound=pool.instance.trivial_lower_bound())
    relaxed = milp.LinkModel(pool.instance, problem.inequalities, relaxed=True)
    run.improve(bound=relaxed.model.solve(run.part(tuning.RELAXATION_SHARE)).bound)
    starts = run_starts(problem, pool) if run.bound < math.inf else ()
    if pool.plan is None and run.bound < math.inf and run.remaining:
        run.improve(bound=milp.solve(pool, run.part(1, gap=ANY_PLAN), problem.inequalities).bound)
    return starts


def run_starts(problem: Problem, pool: PlanPool) -> tuple[Start, ...]:
    """Offers the pool every plan of every start."""
    run = pool.run
    instance = pool.instance
    given = (run.executor.hold(instance), problem.inequalities, run.options_for(problem.starts), run.stop_for_tasks)
    starts = []
    for drawn, plans, seconds in run.executor.map(one_start, [(*given, number) for number in range(problem.starts)]):
        costs = [pool.offer(plan) for plan in plans]
        starts.append(
            Start(
                first_landfills=np.flatnonzero(drawn[instance.kind == LANDFILL]),
                costs=tuple(costs),
                plan=to_solution(problem, instance, plans[-1]) if plans else None,
                seconds=seconds,
            )
        )
    return tuple(starts)


def one_start(
    instance: Instance, inequalities: Sequence[int], options: Options, stop: threading.Event | None, number: int
) -> tuple[np.ndarray, list[Plan], float]:
    """The facilities that it drew, the plan of each turn that gained, and its seconds."""
    run = Run(options, stop=stop)
    pool = PlanPool(instance, run)
    generator = np.random.default_rng([options.seed, number])
    landfills = instance.kind == LANDFILL
    plans: list[Plan] = []

    def turn_gains(fixed: np.ndarray, opened: np.ndarray) -> bool:
        before = run.best
        milp.solve(pool, run.part(tuning.TURN_SHARE), inequalities, fixed=fixed, opened=opened)
        if pool.plan is None or before - run.best <= ROUNDING * abs(run.best):
            return False
        plans.append(pool.plan)
        return True

    # The starts first deal from one deck, so that they differ.
    deck = np.random.default_rng(options.seed).permutation(np.flatnonzero(landfills & ~instance.barred))
    drawn = _draw(instance, np.roll(deck, -number * instance.most[LANDFILL]), generator)
    for _ in range(tuning.DRAWS):
        if not run.remaining or turn_gains(landfills, drawn):
            break
        drawn = _draw(instance, generator.permutation(deck), generator)
    fixed = ~landfills
    while plans and run.remaining and turn_gains(fixed, plans[-1].opened):
        fixed = ~fixed
    return drawn, plans, run.seconds


def _draw(instance: Instance, deck: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """As many landfills as are allowed, or any number where all are; fewer where their minimums would be too much."""
    opened: np.ndarray = instance.required & (instance.kind == LANDFILL)
    most = instance.most[LANDFILL]
    count = most if most < len(deck) else generator.integers(1, max(len(deck), 1) + 1)
    for landfill in deck[~opened[deck]].tolist():
        minimums = instance.minimum @ opened + instance.minimum[landfill]
        opened[landfill] = opened.sum() < count and minimums <= instance.waste.sum()
    return _within_changes(instance, opened, deck)


def _within_changes(instance: Instance, drawn: np.ndarray, deck: np.ndarray) -> np.ndarray:
    """Today's landfills, with as many of the closings and openings towards those drawn as the limit allows."""
    today = (instance.change < 0) & ~instance.barred
    allowed = instance.change_limit + len(np.unique(instance.place[today]))
    closings = deck[today[deck] & ~drawn[deck]]
    openings = deck[~today[deck] & drawn[deck]]
    if len(closings) + len(openings) <= allowed:
        return drawn
    by_turns = np.argsort(np.append(np.arange(len(closings)), np.arange(len(openings))), kind="stable")
    changed = np.append(closings, openings)[by_turns[: max(0, int(allowed))]]
    opened: np.ndarray = today & (instance.kind == LANDFILL)
    opened[changed] = drawn[changed]
    return opened
