"""The reports of the two treatment-plant algorithms."""

import numpy as np

from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.treatment_plants.problem import NO_TIER, Front, Solution, Tradeoffs
from ..gis import styles
from ..gis.layers import Vector
from ..report import charts
from ..report.page import Page
from . import layers
from .read import Study

OBJECTIVES = (tr("Build cost"), tr("Treatment cost"), tr("Transport cost"), tr("Area"))


def _map_layers(study: Study, plan: Solution) -> dict[str, Vector]:
    return {
        tr("Plants"): layers.plant_layer(study, [plan]),
        tr("Other candidates"): study.sites.backdrop(plan.tiers == NO_TIER),
        tr("Sources"): study.sources.as_points({}, np.arange(len(study.sources)), styles.markers("#1d2a2f", 1.2)),
        tr("Flows"): layers.flow_layer(study, [plan]),
    }


def describe_plan(page: Page, study: Study, plan: Solution) -> None:
    """Its summary, map, costs and plants."""
    columns = layers.plant_columns(study, plan)
    names = [study.sites.id_texts[site] for site in np.flatnonzero(plan.tiers != NO_TIER)]
    costs = [columns[f"{part}_cost"].sum() for part in ("build", "treatment", "transport")]
    page.summary(
        tr(
            "Plants at {0:,} of {1:,} candidates treat a flow of {2} from {3:,} sources. Building costs "
            "{4}, treatment {5} and transport {6}.",
            len(names),
            len(study.sites),
            charts.rounded(columns["load"].sum()),
            len(study.sources),
            charts.rounded(costs[0]),
            charts.rounded(costs[1]),
            charts.rounded(costs[2]),
        )
    )
    if study.travel.located:
        page.map(tr("Who sends where"), _map_layers(study, plan))
    page.chart(tr("What the plan costs"), charts.bars((tr("Build"), tr("Treatment"), tr("Transport")), costs))
    page.chart(tr("Load by plant"), charts.bars(names, columns["load"]))
    headings = (
        tr("Tier"),
        tr("Capacity"),
        tr("Load"),
        tr("Share used"),
        tr("Concentration"),
        tr("Build"),
        tr("Treatment"),
        tr("Transport"),
        tr("Area"),
    )
    page.table(tr("Plants"), [(tr("Site"), names), *zip(headings, columns.values(), strict=True)])


def describe_front(page: Page, study: Study, result: Result[Front]) -> None:
    """The trade-offs, the maps of their ends, and any payoff table."""
    front = result.solution
    cheapest = layers.cheapest(front)
    x, y = (study.problem.x, study.problem.y) if isinstance(study.problem, Tradeoffs) else (0, 2)
    ends = [[charts.rounded(value) for value in front.values[[0, -1], objective]] for objective in (x, y)]
    page.summary(
        tr(
            "Plans found: {0}. From the first to the last, {1} goes from {2} to {3} and {4} from {5} to "
            "{6}. Plan {7} is the cheapest in all.",
            len(front.plans),
            OBJECTIVES[x].lower(),
            ends[0][0],
            ends[0][1],
            OBJECTIVES[y].lower(),
            ends[1][0],
            ends[1][1],
            cheapest + 1,
        ),
        tr("It is proven that no plan at all is cheaper than that by more than {0}.", percent(result.gap)),
    )
    page.chart(tr("The trade-offs"), charts.front(front.values[:, x], front.values[:, y], OBJECTIVES[x], OBJECTIVES[y]))
    for index in dict.fromkeys((cheapest, 0, len(front.plans) - 1)) if study.travel.located else ():
        page.map(tr("Plan {0}", index + 1), _map_layers(study, front.plans[index]))
    headings = (
        tr("Plan"),
        *OBJECTIVES,
        tr("Total cost"),
        tr("Gap in {0} (%)", OBJECTIVES[front.minimised].lower()),
    )
    plants = np.array([np.count_nonzero(plan.tiers != NO_TIER) for plan in front.plans])
    page.table(
        tr("Plans"), [*zip(headings, layers.front_columns(study, front).values(), strict=True), (tr("Plants"), plants)]
    )
    if front.payoff:
        columns = layers.payoff_columns(study, front)
        columns["minimised"] = np.array([OBJECTIVES[row.minimised] for row in front.payoff], object)
        titles = (tr("Minimised"), *OBJECTIVES, tr("Total cost"), tr("Gap (%)"))
        page.table(tr("Each objective minimised alone"), list(zip(titles, columns.values(), strict=True)))
