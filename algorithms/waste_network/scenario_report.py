"""The table of waste scenarios as a report."""

from collections.abc import Sequence

import numpy as np

from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ...solvers.waste_network.problem import Scenario
from ..report import charts
from ..report.page import Page
from ..report.tables import Figures, Shares
from . import layers, report
from .measures import measure
from .read import Study


def describe_scenarios(page: Page, study: Study, rows: Sequence[Scenario]) -> None:
    """The cheapest one's plan, and how the others compare."""
    units = page.units
    solved = [row for row in rows if row.plan]
    best = min(solved, key=lambda row: row.objective)
    plan = next(row.plan for row in rows if row is best and row.plan)
    measures = measure(study, plan)
    which = tr("This is the cheapest of {0:,} scenarios ({1:,} with a plan).", len(rows), len(solved))
    page.answer(
        report.in_a_sentence(units, study, plan, measures),
        f"{which} {report.technologies_in_words(study, plan)}".strip(),
    )
    page.proof(tr("The cheapest scenario's total cost"), units.money, _verdict(rows))
    report.describe_map(page, study, plan, layers.facility_layer(study, plan), plan.open_places)
    report.describe_figures(page, study, measures)
    _describe_table(page, study, rows)
    cheapest_first = sorted(solved, key=lambda row: row.objective)
    labels = [f"{row.technology_name} ({row.max_landfills})" for row in cheapest_first]
    per_tonne = [row.objective / (measures.waste or np.nan) for row in cheapest_first]
    page.chart(
        tr("Cost per tonne, by scenario"),
        charts.bars(labels, per_tonne, units.money),
        tr("The number in brackets is the most landfills that may be open."),
    )
    report.describe_details(page, study, plan, measures)
    impossible = [row for row in rows if row.cause]
    causes = [
        (tr("Scenario"), [row.title for row in impossible]),
        (tr("Cause"), [row.cause for row in impossible]),
    ]
    page.table(tr("Why some have no plan"), causes, appendix=True)


def _verdict(rows: Sequence[Scenario]) -> str:
    widest = max(row.gap for row in rows if row.plan)
    verdict = (
        tr("Each scenario's plan is proven to be within {0} of its best.", percent(widest))
        if widest
        else tr("Each scenario's plan is proven to be its best.")
    )
    if unknown := sum(row.status == "unknown" for row in rows):
        return tr("{0} The time ran out before any plan in {1:,} of them, which that leaves out.", verdict, unknown)
    return verdict


def _describe_table(page: Page, study: Study, rows: Sequence[Scenario]) -> None:
    columns = layers.scenario_columns(study, rows)
    lacking = {"infeasible": tr("no plan exists"), "unknown": tr("no plan found")}
    is_short = any(row.status == "feasible" for row in rows)
    page.table(
        tr("Scenarios"),
        [
            (tr("No."), columns["scenario"]),
            (tr("Technology"), [row.technology_name for row in rows]),
            (tr("Most landfills"), columns["max_landfills"]),
            (tr("Total cost"), Figures([lacking.get(row.status) or page.units.money(row.objective) for row in rows])),
            (tr("Landfilled"), Shares(columns["landfilled"] / (study.network.waste.sum() or np.nan))),
            *((heading, columns[name]) for name, heading in _counted(study)),
            (tr("Gap (%)"), columns["gap"] if is_short else []),
        ],
        tr("Under a technology's name, at least one plant is built and all are of that technology."),
    )


def _counted(study: Study) -> list[tuple[str, str]]:
    kinds = (("stations", tr("Stations")), ("plants", tr("Plants")), ("landfills", tr("Landfills")))
    return [kinds[kind] for kind in np.unique(study.network.kinds).tolist()]
