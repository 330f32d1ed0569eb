"""A land-use plan as a report."""

import numpy as np

from ...solvers.core.language import tr
from ...solvers.land_use.problem import BINDING, FOOD, NO_LIMIT
from ..report import charts
from ..report.page import Page
from .layers import Plan


def summary(plan: Plan) -> str:
    """Two sentences on the land and the centres."""
    total = plan.hectares.sum()
    shares = plan.hectares / total
    return tr(
        "Of {0} ha, {1:.0%} stays in food, {2:.0%} turns to other uses and {3:.0%} lies idle. "
        "Processing centres that open: {4:,}.",
        charts.rounded(total),
        shares[FOOD],
        shares[1:-1].sum(),
        shares[-1],
        plan.solution.centres.sum(),
    )


def describe_plan(page: Page, plan: Plan) -> None:
    """A map, and the areas, markets, centres and limits."""
    centres = {tr("Centres"): plan.centre_layer()} if plan.solution.centres.any() else {}
    page.map(tr("Main uses"), {**centres, tr("Main use"): plan.main_use_raster()})
    page.chart(tr("Area by use (ha)"), charts.bars([*plan.use_names, tr("Idle")], plan.hectares))
    _describe_markets(page, plan)
    made = np.bincount(plan.solution.uses, plan.products, len(plan.use_names))[1:]
    if plan.study.problem.uses.need_centres.any():
        _describe_centres(page, plan, made)
    if plan.study.limits:
        _describe_limits(page, plan, made)


def _describe_markets(page: Page, plan: Plan) -> None:
    problem = plan.study.problem
    names = plan.study.markets.names
    quantities = (problem.grown(), problem.grown(plan.solution))
    prices = [problem.demand.prices_at(quantity) for quantity in quantities]
    page.chart(tr("Change in food prices (%)"), charts.changes(names, *prices))
    headings = (tr("Market"), tr("Quantity today"), tr("Quantity planned"), tr("Price today"), tr("Price planned"))
    page.table(tr("Markets"), list(zip(headings, (names, *quantities, *prices), strict=True)))


def _describe_centres(page: Page, plan: Plan, made: np.ndarray) -> None:
    uses = plan.study.problem.uses
    columns = {
        tr("Use"): np.array(uses.names, object),
        tr("Centres"): plan.solution.centres.sum(axis=0),
        tr("Threshold"): uses.threshold,
        tr("Throughput"): made,
    }
    page.table(tr("Centres"), [(heading, values[uses.need_centres]) for heading, values in columns.items()])


def _describe_limits(page: Page, plan: Plan, made: np.ndarray) -> None:
    uses = plan.study.problem.uses
    used = np.bincount(uses.limit - NO_LIMIT, made, len(uses.maximum) + 1)[1:]
    columns = [
        (tr("Limit"), plan.study.limits),
        (tr("Maximum"), uses.maximum),
        (tr("Used"), used),
        (tr("Binds"), [tr("Yes") if binds else tr("No") for binds in used >= uses.maximum * (1 - BINDING)]),
        (tr("Shadow price"), plan.solution.shadow_prices),
    ]
    page.table(tr("Limits"), columns)
