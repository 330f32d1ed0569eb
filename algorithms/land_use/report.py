"""A land-use plan, or a comparison of several, as a report."""

from collections.abc import Sequence

import numpy as np

from ...solvers.core.errors import figure, percent
from ...solvers.core.language import grouped, tr
from ...solvers.land_use.problem import BINDING, FOOD, NO_LIMIT, Scenario
from ..framework.reporting import Names
from ..report import charts
from ..report.page import Page
from ..report.tables import Figures, Shares
from ..report.units import measured, rounded, share, titled
from .layers import Plan

NAMES = Names(
    amount=tr("What the yields count, where it is the same for all products, such as t."), travel=False, sites=False
)
LEAST_SHARE = 0.001
"""Less idle land, or a smaller change in a price, is not mentioned."""


def describe_plan(page: Page, plan: Plan) -> None:
    """The answer, a map, and the areas, markets, centres and limits."""
    page.answer(_land_sentence(plan), " ".join(_details(plan)))
    page.proof(tr("The plan's value to producers and buyers"), page.units.money)
    _describe_land(page, plan)
    _describe_products(page, plan)


def describe_scenarios(page: Page, rows: Sequence[Scenario], plans: Sequence[Plan], shown: int) -> None:
    """What each scenario's thresholds cost, and then the plan of the one `shown`."""
    money = page.units.money
    titles = [scenario_title(row) for row in rows]
    values = np.array([row.result.objective for row in rows])
    loosest = int(np.argmin([row.factor for row in rows]))
    compared = shown if shown != loosest else int(np.argmax([row.factor for row in rows]))
    loss = values[loosest] - values
    details = " ".join([tr("The map and the details show “{0}”.", titles[shown]), _land_sentence(plans[shown])])
    if compared == loosest:
        page.answer(_land_sentence(plans[shown]), " ".join(_details(plans[shown])))
    else:
        page.answer(_cost_sentence(rows[compared], rows[loosest], money(loss[compared])), details)
    widest = max(row.result.gap for row in rows)
    within = tr("It is proven that no scenario has a plan that is better by more than {0}.", percent(widest))
    page.proof("", verdict=within if widest else tr("It is proven that no scenario has a better plan."))
    _describe_land(page, plans[shown], with_chart=False)
    if len(rows) > 1:
        page.chart(tr("Value lost against “{0}”", titles[loosest]), charts.bars(titles, loss, money))
    currency = page.units.currency
    page.table(
        tr("Scenarios"),
        [
            (tr("Scenario"), titles),
            (tr("Centres"), np.array([plan.solution.centres.sum() for plan in plans])),
            (titled(tr("Value"), currency), values),
            (titled(tr("Value lost"), currency), loss),
            (tr("Proven within"), Figures([percent(row.result.gap) for row in rows])),
        ],
    )
    areas = zip(titles, (plan.hectares for plan in plans), strict=True)
    page.table(tr("Area by scenario (ha)"), [(tr("Use"), [*plans[0].use_names, tr("Idle")]), *areas])
    _describe_products(page, plans[shown])


def scenario_title(row: Scenario) -> str:
    """Its name in charts, tables and legends."""
    return tr("Thresholds × {0}", figure(row.factor)) if row.factor else tr("No centres needed")


def _cost_sentence(row: Scenario, loosest: Scenario, loss: str) -> str:
    if row.factor == 1 and loosest.factor == 0:
        return tr("The need for processing centres lowers the plan's value by {0}.", loss)
    return tr("“{0}” is worth {1} less than “{2}”.", scenario_title(row), loss, scenario_title(loosest))


def _land_sentence(plan: Plan) -> str:
    total = plan.hectares.sum()
    food, others, idle = (share(part, total) for part in _hectares_by_kind(plan))
    if not _has_idle_land(plan):
        return tr("Of {0} ha, {1} goes to food and {2} to other uses.", rounded(total), food, others)
    return tr(
        "Of {0} ha, {1} goes to food, {2} goes to other uses and {3} lies idle.", rounded(total), food, others, idle
    )


def _has_idle_land(plan: Plan) -> bool:
    return bool(plan.hectares[-1] >= LEAST_SHARE * plan.hectares.sum())


def _hectares_by_kind(plan: Plan) -> tuple[float, float, float]:
    """Food, the other uses, and idle."""
    return plan.hectares[FOOD], plan.hectares[1:-1].sum(), plan.hectares[-1]


def _details(plan: Plan) -> list[str]:
    sentences = []
    others = plan.hectares[1:-1]
    if others.any():
        name = plan.use_names[1 + others.argmax()]
        sentences.append(tr("The largest other use is {0}, with {1} ha.", name, rounded(others.max())))
    today, planned = _prices(plan)
    rises = np.divide(planned - today, today, out=np.zeros(len(today)), where=today > 0)
    if rises.max() >= LEAST_SHARE:
        name = plan.study.markets.names[rises.argmax()]
        sentences.append(tr("The price of {0} rises most, by {1}.", name, share(rises.max())))
    return sentences


def _prices(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Of each food, with all its land farmed and under the plan."""
    problem = plan.study.problem
    prices_at = plan.study.markets.smooth_prices
    return prices_at(problem.grown()), prices_at(problem.grown(plan.solution))


def _describe_land(page: Page, plan: Plan, with_chart: bool = True) -> None:
    centres = {tr("Processing centres"): plan.centre_layer()} if plan.solution.centres.any() else {}
    page.map(tr("Main uses"), {**centres, tr("Main use"): plan.main_use_raster()})
    kinds = zip((tr("Food"), tr("Other uses"), tr("Idle")), _hectares_by_kind(plan), strict=True)
    figures = [(label, measured(hectares, "ha")) for label, hectares in kinds]
    if not _has_idle_land(plan):
        figures.pop()
    if plan.study.problem.uses.need_centres.any():
        figures.append((tr("Processing centres"), grouped(plan.solution.centres.sum())))
    page.figures(figures)
    if with_chart:
        has_idle = _has_idle_land(plan)
        names = [*plan.use_names, tr("Idle")] if has_idle else plan.use_names
        bars = charts.bars(
            names, plan.hectares[: len(names)], lambda hectares: measured(hectares, "ha"), list(plan.palette.values())
        )
        page.chart(tr("Area by use"), bars, tr("Land lies idle where no product pays.") if has_idle else "")


def _describe_products(page: Page, plan: Plan) -> None:
    _describe_markets(page, plan)
    made = np.bincount(plan.solution.uses, plan.products, len(plan.use_names))[1:]
    _describe_centres(page, plan, made)
    _describe_limits(page, plan, made)


def _describe_markets(page: Page, plan: Plan) -> None:
    problem = plan.study.problem
    names = plan.study.markets.names
    today, planned = _prices(plan)
    if (today != planned).any():
        page.chart(tr("Change in food prices"), charts.changes(names, today, planned))
    unit = page.units.amount_unit
    currency = page.units.currency
    columns = [
        (tr("Food"), names),
        (titled(tr("Harvest today"), unit), problem.grown()),
        (titled(tr("Harvest planned"), unit), problem.grown(plan.solution)),
        (titled(tr("Price today"), currency), today),
        (titled(tr("Price planned"), currency), planned),
    ]
    page.table(tr("Markets"), columns, tr("Today, no land has turned to another use."))


def _describe_centres(page: Page, plan: Plan, made: np.ndarray) -> None:
    uses = plan.study.problem.uses
    columns = {
        tr("Use"): np.array(uses.names, object),
        tr("Centres"): plan.solution.centres.sum(axis=0),
        titled(tr("Least intake of a centre"), page.units.amount_unit): uses.threshold,
        titled(tr("Intake of all centres"), page.units.amount_unit): made,
    }
    page.table(tr("Processing centres"), [(heading, values[uses.need_centres]) for heading, values in columns.items()])


def _describe_limits(page: Page, plan: Plan, made: np.ndarray) -> None:
    uses = plan.study.problem.uses
    used = np.bincount(uses.limit - NO_LIMIT, made, len(uses.maximum) + 1)[1:]
    is_full = used >= uses.maximum * (1 - BINDING)
    columns = [
        (tr("Limit"), plan.study.limits),
        (titled(tr("Maximum"), page.units.amount_unit), uses.maximum),
        (titled(tr("Used"), page.units.amount_unit), used),
        (tr("Share used"), Shares(np.divide(used, uses.maximum, out=np.ones(len(used)), where=~is_full))),
        (
            titled(tr("One more unit would gain"), page.units.currency),
            np.where(is_full, plan.solution.shadow_prices, np.nan),
        ),
    ]
    note = tr("The gain is an estimate, with the centres as they are.") if is_full.any() else ""
    page.table(tr("Limits"), columns, note)
