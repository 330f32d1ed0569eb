"""An allocation to pixels as a report."""

from collections.abc import Sequence

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.result import Result, gap_percent
from ...solvers.pixel_allocation.problem import Iteration, Solution
from ..framework.features import point_layer
from ..framework.solving import Layers
from ..gis import styles
from ..gis.layers import Raster, Vector
from ..report import charts
from ..report.page import Page
from .layers import on_grid, source_totals
from .read import Study

MOST_LABELS = 30
"""More sources than these get small markers and no names."""
SOURCE_COLOUR = "#1d2a2f"
LAND_COLOUR = "#e3e6e2"
LARGE_MARKER_MM = 2.2
SMALL_MARKER_MM = 1.2


def describe_plan(page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
    """The summary, two maps, the sources' costs and any iterations of the bilevel method."""
    page.summary(_summary(study, result))
    sources = {tr("Sources"): _source_layer(study)}
    land = on_grid(study, np.ones(len(study.cells), np.uint8))
    backdrop = {tr("Eligible land"): Raster(study.grid, land, 0, styles.classes({1: LAND_COLOUR}, [" "]))}
    page.map(tr("Who spreads where"), {**sources, tr("Main source"): layers["OUTPUT_SOURCE"](), **backdrop})
    page.map(tr("How much goes where"), {**sources, tr("Amount per pixel"): layers["OUTPUT"](), **backdrop})

    names = study.sources.id_texts
    totals = source_totals(study, result.solution)
    page.chart(tr("Cost by source"), charts.bars(names, totals["cost"]))
    page.chart(tr("Cost of one more unit of supply"), charts.bars(names, totals["marginal_cost"]))
    headings = (tr("Source"), tr("Amount"), tr("Area (ha)"), tr("Cost"), tr("Marginal cost"))
    page.table(tr("Sources"), list(zip(headings, (names, *totals.values()), strict=True)))
    if result.solution.iterations:
        page.table(tr("Iterations of the bilevel method"), _iteration_columns(result.solution.iterations))


def _summary(study: Study, result: Result[Solution]) -> str:
    flows = result.solution.flows
    used = np.unique(flows.pixels)
    supply = study.problem.supply.sum()
    travel = flows.amounts @ study.problem.travel.between(flows.sources, flows.pixels)
    return tr(
        "A supply of {0} goes to {1:,} of {2:,} pixels, which cover {3} ha. On average a unit travels "
        "{4} {5} and costs {6}.",
        charts.rounded(supply),
        len(used),
        len(study.cells),
        charts.rounded(study.ground.hectares(study.cells[used]).sum()),
        charts.rounded(travel / (supply or 1)),
        study.travel.unit,
        charts.rounded(result.objective / (supply or 1)),
    )


def _source_layer(study: Study) -> Vector:
    if len(study.sources) <= MOST_LABELS:
        style = styles.labelled(styles.markers(SOURCE_COLOUR, LARGE_MARKER_MM), "id")
    else:
        style = styles.markers(SOURCE_COLOUR, SMALL_MARKER_MM)
    return point_layer({"id": study.sources.ids}, study.sources.xy(study.grid.crs), study.grid.crs, style)


def _iteration_columns(iterations: Sequence[Iteration]) -> list[tuple[str, np.ndarray]]:
    gaps = [gap_percent(one.upper_bound, one.lower_bound) if one.upper_bound < np.inf else np.nan for one in iterations]
    return [
        (tr("Iteration"), np.arange(len(iterations)) + 1),
        (tr("Clusters explored"), np.array([one.clusters for one in iterations])),
        (tr("Pixels in the slave"), np.array([one.pixels for one in iterations])),
        (tr("Lower bound"), np.array([one.lower_bound for one in iterations])),
        (tr("Upper bound"), np.array([one.upper_bound for one in iterations])),
        (tr("Gap (%)"), np.array(gaps)),
        (tr("Seconds"), np.array([one.seconds for one in iterations])),
    ]
