"""`solve` allocates the supply by the method that the options name."""

import math
import threading
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.language import tr
from ..core.options import Options
from ..core.parallel.threads import Team
from ..core.result import Result
from ..core.run import Listener, Run
from ..core.tolerances import ROUNDING
from . import automatic, milp, paper_bilevel, tuning
from .exact_loads import check_sums
from .infeasibility import blame_minimums, check_amounts
from .instance import Instance
from .problem import Flows, Problem, Solution, StraightLines
from .setting import NO_FLOWS, Setting
from .verify import verify

METHODS = (automatic.allocate, paper_bilevel.allocate, milp.allocate)


def solve(
    problem: Problem,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result[Solution]:
    """The cheapest flows found, verified, with a bound on the cost of all.

    listener: receives messages, and the best cost and the bound as they improve.
    initial: a plan to start from, of which only the flows are read.
    stop: once it is set, the best plan so far is returned.

    Raises `NoPlanError`, with the cause, where there is no plan, and `OutOfTimeError` where none was found in time.
    """
    run = Run(options or Options(), listener, stop=stop)
    method = run.method(METHODS)
    instance = Instance.of(problem)
    with Team(_thread_count(instance, run)) as team:
        setting = Setting(instance, run, team, None if initial is None else _checked(initial.flows, instance))
        if problem.supply.any():
            check_amounts(instance)
            check_sums(instance, run)
            method(setting)
        else:
            setting.incumbent.offer(NO_FLOWS)
            run.improve(bound=0.0)
        flows = setting.incumbent.plan
        if flows is None:
            raise blame_minimums(instance) if run.bound == math.inf else run.no_plan_yet()
        if problem.transport_cost == 0 and problem.supply.any():
            flows = _with_less_travel(setting, flows)
        clusters = setting.clusters if problem.wants_clusters else None
        solution = Solution(flows, setting.relaxed.marginal_costs, clusters, tuple(setting.iterations))
    result = run.result(solution, instance.cost_of(flows))
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    travel = StraightLines(np.array([[0.0, 0], [5, 0]]), np.column_stack([np.arange(6.0), np.ones(6)]))
    solve(Problem(np.array([4.5, 3]), np.full(6, 2.0), travel, min_per_link=1.0, clusters=2), options)


def _thread_count(instance: Instance, run: Run) -> int:
    """Each thread keeps a matrix of arcs, so it needs at least as many pixels as there are sources."""
    pixels_each = max(instance.source_count, tuning.PAIRS_PER_THREAD // instance.source_count)
    return max(1, min(run.options.workers, instance.pixel_count // pixels_each))


def _checked(flows: Flows, instance: Instance) -> Flows:
    """An initial plan's flows, which must be between this problem's sources and pixels."""
    sources, pixels, amounts = (np.asarray(part) for part in (flows.sources, flows.pixels, flows.amounts))
    if not (
        sources.shape == pixels.shape == amounts.shape == (sources.size,)
        and np.isin(sources, np.arange(instance.source_count)).all()
        and np.isin(pixels, np.arange(instance.pixel_count)).all()
    ):
        raise InputError(
            tr(
                "The initial plan does not fit this problem, which has {0:,} sources and {1:,} pixels.",
                instance.source_count,
                instance.pixel_count,
            )
        )
    return Flows(sources.astype(int), pixels.astype(int), amounts.astype(float))


def _with_less_travel(setting: Setting, flows: Flows) -> Flows:
    """Where transport is free, many plans tie. The one found with a tiny transport cost is taken, unless dearer."""
    instance = setting.instance
    problem = instance.problem
    run = setting.run
    levels = np.unique(instance.costs.application_cost)
    if len(levels) == 1:
        run.warn(tr("There is no transport cost and all pixels cost the same, so every plan does. Travel decides."))
    longest = problem.travel.between(flows.sources, flows.pixels).max()
    if longest == 0 or not run.remaining:
        return flows
    step = np.median(np.diff(levels)) if len(levels) > 1 else 1.0
    nudged = replace(
        problem,
        application_cost=problem.application_cost - levels[0],
        transport_cost=tuning.TIE_BREAK_SHARE * step / longest,
    )
    other = Setting(Instance.of(nudged), run.part(tuning.TIE_BREAK_TIME_SHARE), setting.team)
    automatic.allocate(other)
    other.incumbent.offer(flows)
    nearer = other.incumbent.plan or flows
    return nearer if instance.cost_of(nearer) <= run.best + ROUNDING / 2 * max(abs(run.best), run.magnitude) else flows
