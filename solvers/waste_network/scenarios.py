"""The table of scenarios: technology by number of landfills."""

import math
from dataclasses import replace

import numpy as np

from ..core.errors import NoPlanError, OutOfTimeError
from ..core.options import Options
from ..core.result import Result, gap_percent
from ..core.run import Run
from .cheapest import cheapest
from .problem import Problem, Scenario, Scenarios


def compare(question: Scenarios, run: Run) -> Result[tuple[Scenario, ...]]:
    """Time that the quick scenarios leave goes to a second, longer try at the others."""
    names = (None, "", *dict.fromkeys(question.problem.plants.technologies.names))
    rows = [Scenario(name, count) for count in dict.fromkeys(question.landfill_counts) for name in names]
    executor = run.executor
    problem, seconds = executor.hold(question.problem), 0.0
    while unsettled := [index for index, row in enumerate(rows) if row.status in ("unknown", "feasible")]:
        options = run.options_for(len(unsettled))
        if options.time_limit < 1.5 * seconds or (seconds and run.options.method == 2):
            break
        seconds = options.time_limit
        found = executor.map(one_scenario, [(problem, rows[index], options) for index in unsettled])
        rows = [_merged(row, rows + found, run.options.gap) for row in rows]
    if not (plans := [row.objective for row in rows if row.plan]):
        widest = max((row for row in rows if row.technology is None), key=lambda row: row.max_landfills)
        raise NoPlanError(widest.cause) if widest.status == "infeasible" else OutOfTimeError(run.options.time_limit)
    run.improve(bound=min(row.bound for row in rows))
    return run.result(tuple(rows), min(plans))


def one_scenario(problem: Problem, row: Scenario, options: Options) -> Scenario:
    plants, table = problem.plants, problem.plants.technologies
    if row.technology is not None:
        sites = np.where([name == row.technology for name in table.names], table.site, plants.count)
        plants = replace(plants, technologies=replace(table, site=sites), fewest=int(bool(row.technology)))
    try:
        own = replace(problem, plants=plants, landfills=replace(problem.landfills, most=row.max_landfills))
        result = cheapest(own, Run(options))
    except NoPlanError as error:
        return replace(row, status="infeasible", bound=math.inf, cause=error.cause)
    except OutOfTimeError:
        return row
    return replace(row, status=result.status, objective=result.objective, bound=result.bound, plan=result.solution)


def _merged(row: Scenario, known: list[Scenario], gap: float) -> Scenario:
    """A narrower scenario's plan is a plan of this one too, and a wider one's bound holds for it."""

    def within(narrow: Scenario, wide: Scenario) -> bool:
        return wide.technology in (None, narrow.technology) and narrow.max_landfills <= wide.max_landfills

    # Among equal bounds its own comes first, so that a cause gives this scenario's amounts.
    wider = [other for other in known[::-1] if within(row, other)]
    proof = max(wider, key=lambda other: (other.bound, within(other, row)))
    if not (plans := [other for other in known if other.plan and within(other, row)]):
        return replace(row, status="infeasible", bound=math.inf, cause=proof.cause) if proof.cause else row
    best = min(plans, key=lambda other: other.objective)
    bound = min(proof.bound, best.objective)
    status = "optimal" if gap_percent(best.objective, bound) <= gap + 2e-7 else "feasible"
    return replace(row, status=status, objective=best.objective, bound=bound, plan=best.plan)
