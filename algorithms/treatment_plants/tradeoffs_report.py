"""The report of the trade-offs between treatment plans."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ...solvers.core.names import listed
from ...solvers.core.result import Result
from ...solvers.treatment_plants.problem import NO_TIER, Front, Objective, Tradeoffs
from ..report import charts
from ..report.page import Page
from ..report.tables import Figures
from ..report.units import rounded, titled
from . import layers
from .read import Study
from .report import map_layers

OBJECTIVES = (tr("Build cost"), tr("Treatment cost"), tr("Transport cost"), tr("Area"))
LEAST_GAP = 0.001
"""In percent. A smaller gap is rounded up to this."""


def describe_front(page: Page, study: Study, question: Tradeoffs, result: Result[Front]) -> None:
    """The trade-offs, the maps of the cheapest plan and of the ends, and any payoff table."""
    front = result.solution
    cheapest = layers.cheapest(front)
    _answer(page, question, result)
    verdict = tr(
        "It is proven that each plan's {1} is within {2} of the least that its {0} allows. Plan {3} is within {4} of "
        "the least total cost.",
        OBJECTIVES[question.x + question.y - front.minimised].lower(),
        OBJECTIVES[front.minimised].lower(),
        _gap(float(front.gaps.max())),
        cheapest + 1,
        _gap(result.gap),
    )
    page.proof("", verdict=verdict)
    if len(front.plans) > 1:
        axes = (_heading(page, question.x), _heading(page, question.y))
        chart = charts.front(front.values[:, question.x], front.values[:, question.y], *axes, cheapest)
        note = tr("Each dot is a plan. Lower and farther left is better, and a steep step gains much for little.")
        note += " " + tr("The orange one has the least total cost.")
        page.chart(tr("The trade-offs"), chart, note=note)
    plants = np.array([np.count_nonzero(plan.tiers != NO_TIER) for plan in front.plans])
    columns = layers.front_columns(study, front)
    gap = tr("Proven gap in {0}", OBJECTIVES[front.minimised].lower())
    page.table(tr("Plans"), [(tr("Plan"), columns["plan"]), (tr("Plants"), plants), *_values(page, columns, gap)])
    opened = [np.flatnonzero(plan.tiers != NO_TIER).tolist() for plan in front.plans]
    lists = [listed(study.sites.id_texts, sites, len(sites)) if sites else "" for sites in opened]
    page.table(tr("The plants of each plan"), [(tr("Plan"), columns["plan"]), (tr("Plants"), lists)], appendix=True)
    if front.payoff:
        minimised = (tr("Minimised"), [OBJECTIVES[row.minimised] for row in front.payoff])
        values = _values(page, layers.payoff_columns(study, front), tr("Proven gap"))
        note = tr("Each row is the plan with the least of one objective. The other columns show what that takes.")
        page.table(tr("Each objective minimised alone"), [minimised, *values], note)
    titles = {
        len(front.plans) - 1: tr("Plan {0}: the least {1}", len(front.plans), OBJECTIVES[question.y].lower()),
        0: tr("Plan {0}: the least {1}", 1, OBJECTIVES[question.x].lower()),
        cheapest: tr("Plan {0}: the least total cost", cheapest + 1),
    }
    for index in dict.fromkeys((cheapest, 0, len(front.plans) - 1)) if study.travel.located else ():
        note = tr("The map shows plan {0}.", index + 1) if index == cheapest else ""  # The first map has no heading.
        page.map(titles[index], map_layers(study, front.plans[index]), note=note)


def _answer(page: Page, question: Tradeoffs, result: Result[Front]) -> None:
    front = result.solution
    x, y = (OBJECTIVES[objective].lower() for objective in (question.x, question.y))
    x_ends, y_ends = ([*map(_show(page, axis), front.values[[0, -1], axis])] for axis in (question.x, question.y))
    cheapest = layers.cheapest(front) + 1
    cost = page.units.money(result.objective)
    if len(front.plans) == 1:
        answer = tr("The same plan is the best found in {0}, at {1}, and in {2}, at {3}.", x, x_ends[0], y, y_ends[0])
        details = tr("Its total cost is {0}.", cost)
    else:
        answer = tr("Raising the {0} from {1} to {2} lowers the {3} from {4} to {5}.", x, *x_ends, y, *y_ends)
        details = tr("Of the {0} plans, plan {1} has the least total cost, {2}.", len(front.plans), cheapest, cost)
    page.answer(answer, details=details)


def _gap(gap: float) -> str:
    return percent(max(gap, LEAST_GAP) if gap else 0.0)


def _show(page: Page, objective: int) -> Callable[[float], str]:
    return rounded if objective == Objective.AREA else page.units.money


def _heading(page: Page, objective: int) -> str:
    return titled(OBJECTIVES[objective], "" if objective == Objective.AREA else page.units.currency)


def _values(page: Page, columns: dict[str, np.ndarray], gap: str) -> list[tuple[str, Any]]:
    """The columns that both tables have. `gap` is the last one's heading."""
    return [
        *((_heading(page, objective), columns[field]) for objective, field in enumerate(layers.OBJECTIVE_FIELDS)),
        (titled(tr("Total cost"), page.units.currency), columns["total_cost"]),
        (gap, Figures([_gap(value) for value in columns["gap"].tolist()])),
    ]
