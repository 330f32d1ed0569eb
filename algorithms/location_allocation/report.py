"""A location-allocation plan as a report."""

import numpy as np

from ...solvers.core.language import tr
from ...solvers.location_allocation.problem import Solution
from ..framework.solving import Layers
from ..report import charts
from ..report.page import Page
from .layers import demand_layer, site_totals
from .read import Study

MOST_FLOWS_ON_MAP = 5000


def describe_plan(page: Page, study: Study, plan: Solution, layers: Layers) -> None:
    """A summary, a map, the loads and the lengths of the trips."""
    weights = study.problem.weights[plan.demand] * plan.shares
    names = [study.sites.id_texts[site] for site in np.flatnonzero(plan.open_sites)]
    page.summary(
        tr(
            "{0:,} of {1:,} candidates are opened. They serve {2:,} of {3:,} demand points, with a weight "
            "of {4} out of {5}. The mean trip is {6} {7} and the longest {8}.",
            len(names),
            len(study.sites),
            len(np.unique(plan.demand)),
            len(study.demand),
            charts.rounded(weights.sum()),
            charts.rounded(study.problem.weights.sum()),
            charts.rounded(plan.travel @ weights / (weights.sum() or 1)),
            study.travel.unit,
            charts.rounded(plan.travel.max(initial=0)),
        )
    )
    if study.travel.located:
        shown = {tr("Open sites"): layers["OUTPUT"]()}
        if len(plan.demand) <= MOST_FLOWS_ON_MAP:
            shown[tr("Flows")] = layers["OUTPUT_FLOWS"]()
        shown[tr("Demand")] = demand_layer(study, plan, as_points=True)
        shown[tr("Candidates")] = study.sites.backdrop(~plan.open_sites)
        page.map(tr("Who is served where"), shown)
    totals = site_totals(study, plan)
    page.chart(tr("Load by site"), charts.bars(names, totals["load"]))
    page.chart(tr("Weight by length of trip"), charts.histogram(plan.travel, weights))
    headings = (
        tr("Site"),
        tr("Load"),
        tr("Capacity"),
        tr("Share used"),
        tr("Weight"),
        tr("Mean travel"),
        tr("Longest travel"),
    )
    page.table(tr("Open sites"), list(zip(headings, (names, *totals.values()), strict=True)))
