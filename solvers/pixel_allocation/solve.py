"""`solve` allocates the supply by the method that the options name."""

import math

import numpy as np

from ..core.errors import NoPlanError, OutOfTimeError, figure
from ..core.language import tr
from ..core.options import Options
from ..core.result import Result
from ..core.run import Listener, Run
from . import automatic, bilevel, full_milp
from .model import Best
from .problem import Flows, Problem, Solution, StraightLines
from .setting import Setting
from .space import Limits, make_limits, make_space
from .verify import verify

METHODS = (automatic.allocate, bilevel.allocate, full_milp.allocate)


def solve(problem: Problem, options: Options | None = None, listener: Listener | None = None) -> Result[Solution]:
    run = Run(options or Options(), listener)
    method, space, limits = run.method(METHODS), make_space(problem), make_limits(problem)
    _check_amounts(problem, limits)
    setting, best = Setting(problem, space, limits, run), Best(problem, run)
    if problem.supply.any():
        method(setting, best, run)
    else:
        best.offer(Flows(np.zeros(0, int), np.zeros(0, int), np.zeros(0)))
        run.improve(bound=0.0)
    if best.flows is None:
        raise _blame_minimums(problem, limits) if run.bound == math.inf else OutOfTimeError(run.options.time_limit)
    flows = best.flows.where(np.argsort(best.flows.sources * len(limits.capacity) + best.flows.pixels, kind="stable"))
    clusters = setting.clusters if problem.wants_clusters else None
    result = run.result(Solution(flows, setting.relaxed.marginal_costs, clusters), run.best)
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    travel = StraightLines(np.array([[0.0, 0], [5, 0]]), np.column_stack([np.arange(6.0), np.ones(6)]))
    solve(Problem(np.array([4.5, 3]), np.full(6, 2.0), travel, min_per_link=1.0, clusters=2), options)


def _check_amounts(problem: Problem, limits: Limits) -> None:
    supply, usable, total = problem.supply, limits.capacity > 0, limits.capacity.sum()
    if supply.sum() > total * (1 + 1e-9) or not usable.any():
        lost = problem.capacity.sum() - total
        largest = int(supply.argmax())
        raise NoPlanError(
            tr("The supply is {0} in all, but the eligible pixels take only {1}", figure(supply.sum()), figure(total))
            + (tr(" (the limits per pixel and link rule out {0} more)", figure(lost)) if lost > 1e-9 * total else "")
            + tr(". {0} has the most, {1}. Make more land eligible.", problem.source(largest), figure(supply[largest]))
        )
    least, most = limits.min_link.min(where=usable, initial=math.inf), limits.max_link.max(where=usable, initial=0)
    links = np.maximum(np.ceil(supply / most * (1 - 1e-9)), supply > 0)
    for source in np.flatnonzero(links * least > supply * (1 + 1e-9)).tolist():
        start = tr("{0} has a supply of {1}", problem.source(source), figure(supply[source]))
        if links[source] == 1:
            raise NoPlanError(
                tr("{0}, below the minimum per link of {1}. Lower that, or drop the source.", start, figure(least))
            )
        raise NoPlanError(
            tr("{0}, which cannot be split into links of {1} to {2}.", start, figure(least), figure(most))
        )
    min_load = limits.min_load.min(where=usable, initial=math.inf)
    small = np.flatnonzero((supply > 0) & (supply < min_load * (1 - 1e-9)))
    for source in small if problem.max_travel < math.inf else small[:1]:
        _check_company(problem, int(source), np.flatnonzero(usable), min_load)


def _check_company(problem: Problem, source: int, usable: np.ndarray, min_load: float) -> None:
    """A source with less than a pixel's minimum needs others that reach one of its pixels."""
    pixels, everyone = usable[np.isfinite(problem.unit_costs(source, usable))], np.arange(len(problem.supply))
    for first in range(0, len(pixels), 500):
        reached = np.isfinite(problem.unit_costs(everyone, pixels[first : first + 500, None]))
        if (reached @ problem.supply >= min_load * (1 - 1e-9)).any():
            return
    if len(pixels):
        raise NoPlanError(
            tr(
                "{0} has a supply of {1}, below the minimum per pixel of {2}, and no other source can make up "
                "the rest. Lower that, or drop the source.",
                problem.source(source),
                figure(problem.supply[source]),
                figure(min_load),
            )
        )


def _blame_minimums(problem: Problem, limits: Limits) -> NoPlanError:
    smallest = int(np.where(problem.supply > 0, problem.supply, math.inf).argmin())
    return NoPlanError(
        tr(
            "The supply would fit, but not in at least {0} a pixel and {1} a link. {2} has the least, "
            "{3}. Lower a minimum.",
            figure(limits.min_load.min()),
            figure(limits.min_link.min()),
            problem.source(smallest),
            figure(problem.supply[smallest]),
        )
    )
