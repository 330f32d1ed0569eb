"""The reports of the two waste algorithms."""

from collections.abc import Sequence

import numpy as np

from ...solvers.core.language import tr
from ...solvers.waste_network.problem import Scenario, Solution
from ..gis import styles
from ..gis.layers import Vector
from ..report import charts
from ..report.page import Page
from . import layers
from .layers import LANDFILL, PLANT, STATION
from .read import Study


def _map_layers(study: Study, plan: Solution) -> dict[str, Vector]:
    return {
        tr("Open"): layers.facility_layer(study, plan),
        tr("Not opened"): layers.places(study, ~plan.open_places, {}, styles.markers("#9aa5a8", 1.5, "square")),
        tr("Sources"): study.layers[0].as_points({}, study.network.waste >= 0, styles.markers("#1d2a2f", 1.1)),
        tr("Flows"): layers.flow_layer(study, [plan]),
    }


def summary(study: Study, plan: Solution, cost: float) -> str:
    """The plan in two sentences."""
    kinds = study.network.kinds
    waste = study.network.waste.sum()
    stations, plants, landfills = np.bincount(kinds[plan.open_places], minlength=3)
    return tr(
        "{0} tonnes from {1:,} sources cost {2} a tonne, and {3} end in landfill. Transfer stations "
        "open: {4}. Treatment plants: {5}. Landfills: {6}.",
        charts.rounded(waste),
        len(study.layers[0]),
        charts.rounded(cost / (waste or 1)),
        charts.rounded(plan.amounts[kinds[plan.places] == LANDFILL].sum()),
        stations,
        plants,
        landfills,
    )


def describe_plan(page: Page, study: Study, plan: Solution) -> None:
    """Its map, its flows, its costs and its facilities."""
    kinds = study.network.kinds
    load, fixed, variable = layers.costs(study, plan)
    flows = layers.flow_columns(study, plan)
    if study.travel.located:
        page.map(tr("The network"), _map_layers(study, plan))
    between = np.zeros((5, 5))
    np.add.at(between, (study.kinds[plan.origins], kinds[plan.places] + 1), plan.amounts)
    between[2, 4] = max(0, load[kinds == PLANT].sum() - between[2, 3])
    page.chart(
        tr("From sources to landfills, in tonnes"),
        charts.flow_diagram((tr("Sources"), tr("Stations"), tr("Plants"), tr("Landfills"), tr("Removed")), between),
    )
    collected = study.kinds[plan.origins] == 0
    costs = {
        tr("Collection"): flows["cost"][collected].sum(),
        tr("Haulage"): flows["cost"][~collected].sum(),
        tr("Stations"): fixed[kinds == STATION].sum(),
        tr("Plants, fixed"): fixed[kinds == PLANT].sum(),
        tr("Plants, by the tonne"): variable[kinds == PLANT].sum(),
        tr("Landfills, fixed"): fixed[kinds == LANDFILL].sum(),
        tr("Landfills, by the tonne"): variable[kinds == LANDFILL].sum(),
    }
    page.chart(tr("What the plan costs"), charts.bars(list(costs), list(costs.values())))
    columns = dict(layers.facility_layer(study, plan).columns)
    columns |= {"id": columns["id"].tolist(), "kind": [layers.FACILITIES[kind] for kind in columns["kind"]]}
    headings = (tr("Site"), tr("Kind"), tr("Technology"), tr("Load"), tr("Capacity"), tr("Cost"))
    page.table(tr("Open facilities"), list(zip(headings, columns.values(), strict=True)))


def describe_starts(page: Page, study: Study, plan: Solution, objective: float) -> None:
    """Where each start of the paper's heuristic began and ended."""
    columns = layers.start_columns(study, plan, objective)
    headings = {
        "start": tr("No."),
        "first_landfills": tr("First landfills"),
        "objective": tr("Cost"),
        "above_best": tr("Above the best (%)"),
        "plant_ids": tr("Plants"),
        "landfill_ids": tr("Landfills"),
    }
    page.table(tr("The heuristic's starts"), [(heading, columns[name]) for name, heading in headings.items()])


def describe_scenarios(page: Page, study: Study, rows: Sequence[Scenario]) -> None:
    """Their table, and the cheapest one's plan."""
    columns = layers.scenario_columns(study, rows)
    solved = [row for row in rows if row.plan]
    best = min(solved, key=lambda row: row.objective)
    words = {
        "optimal": tr("Optimal"),
        "feasible": tr("Feasible"),
        "infeasible": tr("No plan exists"),
        "unknown": tr("Out of time"),
    }
    columns |= {"technology": np.array([layers.technology_name(row) for row in rows], object)}
    columns |= {"status": np.array([words[row.status] for row in rows], object)}
    page.chart(
        tr("Cost by scenario"), charts.bars([layers.title(row) for row in solved], [row.objective for row in solved])
    )
    headings = (
        tr("No."),
        tr("Technology"),
        tr("Most landfills"),
        tr("Status"),
        tr("Cost"),
        tr("Per tonne"),
        tr("Landfilled"),
        tr("Stations"),
        tr("Plants"),
        tr("Landfills"),
        tr("Gap (%)"),
    )
    page.table(tr("Scenarios"), list(zip(headings, columns.values(), strict=True)))
    if causes := [(layers.title(row), row.cause) for row in rows if row.cause]:
        page.table(
            tr("Why some have no plan"),
            list(zip((tr("Scenario"), tr("Cause")), zip(*causes, strict=True), strict=True)),
        )
    if best.plan:
        page.summary(
            tr(
                "{0} of {1} scenarios have a plan. The cheapest is shown below ({2}). ",
                len(solved),
                len(rows),
                layers.title(best),
            )
            + summary(study, best.plan, best.objective)
        )
        describe_plan(page, study, best.plan)
