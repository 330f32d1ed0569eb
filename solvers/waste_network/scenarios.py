"""The table of scenarios: technology by number of landfills."""

import math
import threading
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.errors import NoPlanError, OutOfTimeError, figure, percent
from ..core.language import tr
from ..core.options import Options
from ..core.parallel.threads import spread
from ..core.result import Result
from ..core.run import Run
from . import paper_heuristic, tuning
from .cheapest import METHODS, cheapest
from .problem import Problem, Scenario, Scenarios, Solution


def compare(question: Scenarios, run: Run, initial: Solution | None = None) -> Result[tuple[Scenario, ...]]:
    """Time that the quick scenarios leave goes to a second, longer try at the others, from their plans so far."""
    names = (None, "", *dict.fromkeys(question.problem.plants.technologies.names))
    rows = [Scenario(name, count) for count in dict.fromkeys(question.landfill_counts) for name in names]
    problem = run.executor.hold(question.problem)

    def solve_and_tell(options: Options, row: Scenario) -> Scenario:
        given = (problem, row, options, row.plan or initial, run.stop_for_tasks)
        found = run.executor.call(one_scenario, given, lambda: False) or row
        run.info(tr("{0}: {1}.", found.title, _outcome(found)))
        if found.plan:
            run.improve(best=found.objective)
        return found

    seconds = 0.0
    while unsettled := [row for row in rows if row.status in ("unknown", "feasible")]:
        options = run.options_for(len(unsettled))
        is_retry = seconds > 0
        if options.time_limit < tuning.RETRY_FACTOR * seconds:
            break
        if is_retry and run.method(METHODS) is paper_heuristic.solve:
            break
        seconds = options.time_limit
        found = spread(partial(solve_and_tell, options), unsettled, run.executor.workers)
        rows = [_merged(row, rows + found, run) for row in rows]
    solved = [row for row in rows if row.plan]
    if not solved:
        widest = max((row for row in rows if row.technology is None), key=lambda row: row.max_landfills)
        raise NoPlanError(widest.cause) if widest.status == "infeasible" else run.no_plan_yet()
    best = min(solved, key=lambda row: row.objective)
    run.magnitude = best.magnitude
    run.improve(bound=min(row.bound for row in rows))
    return run.result(tuple(rows), best.objective)


def _outcome(row: Scenario) -> str:
    if row.plan:
        return tr("a cost of {0}, proven gap {1}", figure(row.objective), percent(row.gap))
    return tr("no plan exists") if row.cause else tr("no plan found")


def one_scenario(
    problem: Problem, row: Scenario, options: Options, initial: Solution | None, stop: threading.Event | None
) -> Scenario:
    """The row, with what one solve finds out about it."""
    plants = problem.plants
    if row.technology is not None:
        table = plants.technologies
        nowhere = plants.count
        sites = np.where([name == row.technology for name in table.names], table.site, nowhere)
        plants = replace(plants, technologies=replace(table, site=sites), fewest=int(bool(row.technology)))
    own = replace(problem, plants=plants, landfills=replace(problem.landfills, most=row.max_landfills))
    try:
        result = cheapest(own, Run(options, stop=stop), initial)
    except NoPlanError as error:
        return replace(row, status="infeasible", bound=math.inf, cause=error.cause)
    except OutOfTimeError:
        return row
    return replace(
        row,
        status=result.status,
        objective=result.objective,
        bound=result.bound,
        plan=result.solution,
        magnitude=result.magnitude,
    )


def _is_within(narrow: Scenario, wide: Scenario) -> bool:
    return wide.technology in (None, narrow.technology) and narrow.max_landfills <= wide.max_landfills


def _merged(row: Scenario, known: list[Scenario], run: Run) -> Scenario:
    """A narrower scenario's plan is a plan of this one too, and a wider one's bound holds for it."""
    # Among equal bounds its own comes first, so that a cause gives this scenario's amounts.
    wider = [other for other in known[::-1] if _is_within(row, other)]
    proof = max(wider, key=lambda other: (other.bound, _is_within(other, row)))
    solved = [other for other in known if other.plan and _is_within(other, row)]
    if not solved:
        return replace(row, status="infeasible" if proof.cause else row.status, bound=proof.bound, cause=proof.cause)
    best = min(solved, key=lambda other: other.objective)
    own = run.part(1)
    own.magnitude = best.magnitude
    own.improve(best=best.objective, bound=proof.bound)
    result = own.result(best.plan, best.objective)
    return replace(
        best, technology=row.technology, max_landfills=row.max_landfills, status=result.status, bound=result.bound
    )
