"""An allocation to pixels as a report."""

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsRectangle

from ...solvers.core.language import tr
from ...solvers.core.result import Result, gap_percent
from ...solvers.pixel_allocation.problem import Flows, Iteration, Solution
from ..framework.features import point_layer
from ..framework.solving import Layers
from ..gis import raster_styles, styles
from ..gis.labels import labelled
from ..gis.layers import Raster, Vector
from ..report import charts
from ..report.page import Page
from ..report.units import measured, share, titled
from .layers import on_grid, source_totals
from .read import Study

MOST_LABELS = 30
"""More sources than these get small markers and no names."""
SOURCE_COLOUR = styles.INK
LAND_COLOUR = "#e3e6e2"
LARGE_MARKER_MM = 2.2
SMALL_MARKER_MM = 1.2
WITH_MARGIN = 1.15


def describe_plan(page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
    """The answer, two maps, the trips, the sources' costs and any iterations of the bilevel method."""
    units = page.units
    flows = result.solution.flows
    trips = study.problem.travel.between(flows.sources, flows.pixels)
    _describe_answer(page, study, result, trips)
    page.proof(tr("The total cost"), units.money)
    sources = {tr("Sources"): _source_layer(study)}
    land = on_grid(study, np.ones(len(study.cells), np.uint8))
    backdrop = {tr("Eligible land"): Raster(study.grid, land, 0, raster_styles.classes({1: LAND_COLOUR}, [" "]))}
    extent = _used_part(study, flows)
    page.map(tr("Who spreads where"), {**sources, tr("Main source"): layers["OUTPUT_SOURCE"](), **backdrop}, extent)
    _describe_sources(page, study, result.solution, trips)
    if len(flows.amounts):
        dose = titled(tr("Dose per hectare"), units.amount_unit)
        page.map(tr("How much goes where"), {**sources, dose: _dose_raster(study, flows), **backdrop}, extent)
        travel_unit = units.travel_name(study.travel.unit)
        page.chart(tr("How far the supply travels"), charts.histogram(trips, flows.amounts, travel_unit, units.amount))
    if result.solution.iterations:
        iterations = _iteration_columns(result.solution.iterations)
        page.table(tr("Iterations of the bilevel method"), iterations, appendix=True)


def _used_part(study: Study, flows: Flows) -> QgsRectangle | None:
    """The sources and the pixels that get any, with a margin. On the whole grid, a few fields would be specks."""
    if not len(flows.pixels):
        return None
    box = study.grid.window(*study.grid.around(study.cells[flows.pixels] + 0.5)).rectangle()
    for x, y in study.sources.xy(study.grid.crs).tolist():
        box.combineExtentWith(x, y)
    return box.scaled(WITH_MARGIN)


def _describe_answer(page: Page, study: Study, result: Result[Solution], trips: np.ndarray) -> None:
    units = page.units
    flows = result.solution.flows
    supply = study.problem.supply.sum()
    if not supply:
        page.answer(tr("There is no supply to spread."))
        return
    hectares = study.ground.hectares(study.cells[np.unique(flows.pixels)]).sum()
    senders = units.sites(int(np.count_nonzero(study.problem.supply)), tr("one source"), tr("sources"))
    transport = study.problem.transport_cost * (flows.amounts @ trips)
    application = result.objective - transport
    page.answer(
        tr(
            "A supply of {0} from {1} is spread on {2} at a cost of {3}.",
            units.amount(supply),
            senders,
            measured(hectares, "ha"),
            units.money(result.objective),
        ),
        tr("Transport costs {0}, and application {1}.", units.money(transport), units.money(application))
        if np.any(study.problem.application_cost)
        else "",
    )
    page.figures(
        [
            (tr("Cost per {0}", units.amount_unit or tr("unit")), units.money(result.objective / supply)),
            (tr("Mean trip"), units.travel(flows.amounts @ trips / supply, study.travel.unit)),
            (tr("Longest trip"), units.travel(trips.max(), study.travel.unit)),
            (tr("Eligible land used"), share(hectares, study.ground.hectares(study.cells).sum())),
        ]
    )


def _describe_sources(page: Page, study: Study, plan: Solution, trips: np.ndarray) -> None:
    units = page.units
    totals = source_totals(study, plan)
    amounts = np.where(totals["amount"] > 0, totals["amount"], np.nan)
    carried = np.bincount(plan.flows.sources, plan.flows.amounts * trips, len(amounts))
    page.table(
        tr("Sources"),
        [
            (tr("Source"), study.sources.id_texts),
            (titled(tr("Supply"), units.amount_unit), totals["amount"]),
            (tr("Area (ha)"), totals["area_ha"]),
            (titled(tr("Trip"), units.travel_name(study.travel.unit)), carried / amounts),
            (titled(tr("Cost"), units.currency), totals["cost"]),
            (titled(tr("Unit cost"), units.currency), totals["cost"] / amounts),
            (titled(tr("Next unit's cost"), units.currency), totals["marginal_cost"]),
        ],
        tr("The last column is what one more unit of the supply would cost, with the minimums set aside."),
    )


def _dose_raster(study: Study, flows: Flows) -> Raster:
    """Per hectare, which a reader knows better than per pixel."""
    doses = np.bincount(
        flows.pixels, flows.amounts / study.ground.hectares(study.cells[flows.pixels]), len(study.cells)
    )
    style = raster_styles.ramp(doses[doses > 0], hide_zero=True)
    return Raster(study.grid, on_grid(study, doses.astype(np.float32)), None, style)


def _source_layer(study: Study) -> Vector:
    if len(study.sources) <= MOST_LABELS:
        style = labelled(styles.markers(SOURCE_COLOUR, LARGE_MARKER_MM))
    else:
        style = styles.markers(SOURCE_COLOUR, SMALL_MARKER_MM)
    return point_layer({"id": study.sources.ids}, study.sources.xy(study.grid.crs), study.grid.crs, style)


def _iteration_columns(iterations: Sequence[Iteration]) -> list[tuple[str, np.ndarray]]:
    gaps = [gap_percent(one.upper_bound, one.lower_bound) if one.upper_bound < np.inf else np.nan for one in iterations]
    return [
        (tr("Iteration"), np.arange(len(iterations)) + 1),
        (tr("Clusters explored"), np.array([one.clusters for one in iterations])),
        (tr("Pixels in the detailed model"), np.array([one.pixels for one in iterations])),
        (tr("Lower bound"), np.array([one.lower_bound for one in iterations])),
        (tr("Upper bound"), np.array([one.upper_bound for one in iterations])),
        (tr("Gap (%)"), np.array(gaps)),
        (tr("Seconds"), np.array([one.seconds for one in iterations])),
    ]
