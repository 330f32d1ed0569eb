"""`solve` shares out the land by the method that the options name."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np

from ..core.errors import figure
from ..core.language import tr
from ..core.options import Options
from ..core.result import Result
from ..core.run import SHORTEST_LIMIT, Listener, Run
from ..core.search.incumbent import Incumbent
from . import branch_and_bound, tuning
from .instance import Instance
from .markets import Markets
from .milp import solve_whole
from .plans import Plan, Shares, from_solution, new_incumbent, to_solution
from .problem import Demand, Problem, Scenario, Scenarios, Solution, Uses
from .relaxation import ColumnGeneration, Fixings
from .verify import verify


def _full_milp(instance: Instance, markets: Markets, incumbent: Incumbent[Plan]) -> np.ndarray:
    incumbent.run.improve(bound=solve_whole(instance, markets, incumbent))
    multipliers = None if incumbent.plan is None else incumbent.plan.multipliers
    return markets.todays_multipliers if multipliers is None else multipliers


METHODS = (branch_and_bound.search, _full_milp)
"""Each returns the multipliers that it knows to give the best bound."""


@overload
def solve(
    problem: Problem,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result[Solution]: ...


@overload
def solve(
    problem: Scenarios,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result[Sequence[Scenario]]: ...


def solve(
    problem: Problem | Scenarios,
    options: Options | None = None,
    listener: Listener | None = None,
    *,
    initial: Solution | None = None,
    stop: threading.Event | None = None,
) -> Result[Any]:
    """The most valuable plan found, verified, with a bound on the value of all. There is always one: idle land.

    problem: for `Scenarios` the solution is a row for each factor, and they share the time limit.
    listener: receives messages, and the best value and the bound as they improve.
    initial: a plan to start from, of which only the shares are read. For `Scenarios`, under the highest factor.
    stop: once it is set, the best plan so far is returned.
    """
    run = Run(options or Options(), listener, maximises=True, stop=stop)
    with run.on_cluster("land_use", used=run.method(METHODS) is branch_and_bound.search):
        result = (
            _compare(problem, run, initial, stop) if isinstance(problem, Scenarios) else _plan(problem, run, initial)
        )
    verify(problem, result)
    return result


def warm_up(options: Options) -> None:
    """Load or compile a method's kernels, on a tiny case."""
    zeros = np.zeros(3, int)
    ones = np.ones(3)
    demand = Demand(np.zeros(1, int), np.array([3.0]), np.array([1.5]))
    uses = Uses(np.array([1.2]), np.zeros(1), np.zeros(1, int), np.array([1.4]))
    margins = np.array([[1.0], [2], [-1]])
    solve(Problem(zeros, ones, ones, ones[:, None], margins, zeros, demand, uses, np.arange(3)), options)


def _plan(problem: Problem, run: Run, initial: Solution | None) -> Result[Solution]:
    method = run.method(METHODS)
    instance = Instance.of(problem, run.options.workers)
    markets = Markets(problem, instance.rules)
    start = None if initial is None else from_solution(problem, instance, initial)
    incumbent = new_incumbent(instance, markets, run, start)
    if problem.blocks is None:
        multipliers = method(instance, markets, incumbent)
        _offer_today(instance, incumbent)
        best = (instance, incumbent.plan)
    else:
        merged = Instance.of(problem, run.options.workers, merged=True)
        coarse = new_incumbent(merged, markets, run.part(tuning.MERGED_TIME_SHARE))
        multipliers = method(merged, markets, coarse)
        _offer_today(merged, coarse)
        best = (instance, incumbent.plan)
        if coarse.run.best < run.best:
            best = (merged, coarse.plan)
            run.magnitude = coarse.run.magnitude
            run.improve(best=coarse.run.best)
    if run.bound == -math.inf:
        # The bound of merged cells does not hold for the cells, but any multipliers give one that does.
        generation = ColumnGeneration(instance, markets, run)
        run.improve(bound=-generation.price(multipliers, Fixings.at_root(instance), tuning.MERGED_BOUND_TOLERANCE)[0])
    return run.result(to_solution(problem, best[0], best[1] or Plan(Shares.none(instance)), multipliers), run.best)


def _offer_today(instance: Instance, incumbent: Incumbent[Plan]) -> None:
    """A search that is stopped early may have nothing better than idle land."""
    if not incumbent.run.proven:
        incumbent.offer(Plan(Shares.today(instance)))


def _compare(
    scenarios: Scenarios, run: Run, initial: Solution | None, stop: threading.Event | None
) -> Result[Sequence[Scenario]]:
    """The paper's threshold analysis. The objective and the bound are the lowest factor's, and the status the worst.

    A plan for higher thresholds is one for lower ones too. So the factors are taken from the highest down, each starts
    from the plan before, and the values never fall.
    """

    def pass_on(event: dict[str, Any]) -> None:
        if "warning" in event:
            run.warn(event["warning"])

    factors = sorted(set(scenarios.factors), reverse=True)
    results: dict[float, Result[Solution]] = {}
    for done, factor in enumerate(factors):
        seconds = max(SHORTEST_LIMIT, run.remaining / (len(factors) - done))
        own = Run(replace(run.options, time_limit=seconds), pass_on, maximises=True, stop=stop)
        own.executor = run.executor
        results[factor] = _plan(scenarios.under(factor), own, initial)
        initial = results[factor].solution
        run.info(tr("With the thresholds × {0}, the value is {1}.", figure(factor), figure(results[factor].objective)))
    lowest = results[factors[-1]]
    return Result(
        tuple(Scenario(factor, results[factor]) for factor in scenarios.factors),
        lowest.objective,
        lowest.bound,
        status="optimal" if all(result.status == "optimal" for result in results.values()) else "feasible",
        seconds=run.seconds,
        magnitude=lowest.magnitude,
    )
