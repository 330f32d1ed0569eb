"""The report on compact sites: where they are, why there, and what comes next."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis import core

from ...solvers.compact_site.problem import Site, Solution
from ...solvers.core.distance import kilometres, on_earth
from ...solvers.core.errors import figure
from ...solvers.core.language import tr
from ..gis import styles
from ..gis.compat import Wkb
from ..gis.layers import Layer, Vector
from ..gis.projection import DEGREES, is_in_degrees, is_on_earth, reproject
from ..gis.vector.geometry import outline
from ..report import charts
from ..report.page import Page
from . import layers
from .read import Study
from .runners_up import best_squares

RUNNERS_UP = 4
"""The squares that are shown where only one site was asked for."""
LEAST_SURROUNDINGS = 5
"""In cells. The close-up reaches this far beyond the site, plus the site's own length."""
SAMPLE = 200_000
"""The cells that a factor's histogram is drawn from."""
BINS = 60
ROW_HEIGHT = 78
GREY = "#b9c2bd"
INK = "#1d2a2f"


@dataclass(frozen=True)
class _Factor:
    """One factor over the eligible cells, and over the first site."""

    name: str
    weight: float
    site_mean: float
    area_mean: float
    lowest: float
    highest: float
    better: float
    """The percentage of the eligible cells that beat the site's mean."""
    sample: np.ndarray


def describe(page: Page, study: Study, solution: Solution) -> None:
    """Fills the page."""
    first = solution.sites[0]
    scores = layers.cell_scores(study)
    legend = tr("Cell score (low is good; white is not eligible)")
    sites = {tr("Sites"): layers.polygons(study, solution.sites, tr("Site"), 0.6)}
    squares = best_squares(scores, first.cells, RUNNERS_UP) if len(solution.sites) == 1 else []
    page.summary(_summary(study, solution))

    reach = np.ptp(first.cells, axis=0).max() + LEAST_SURROUNDINGS
    close = study.grid.window(*study.grid.around(first.cells + 0.5, reach))
    around = layers.backdrop(study, scores, *study.grid.around(first.cells + 0.5, 3 * reach))  # The picture is wide.
    page.map(tr("The first site and its surroundings"), {**sites, legend: around}, close.rectangle())
    _describe_factors(page, study, first)

    ends = [np.flatnonzero(study.problem.eligible.any(axis=axis))[[0, -1]] for axis in (1, 0)]
    backdrop = {legend: layers.backdrop(study, scores, *study.grid.around(np.column_stack(ends) + 0.5))}
    everything: dict[str, Layer] = dict(sites)
    if squares:
        everything[tr("Runners-up")] = _lettered(study, squares)
    page.map(tr("The sites and the runners-up"), everything | backdrop, ring=True)
    _tabulate(page, tr("Sites"), study, solution.sites, first)
    if squares:
        _tabulate_squares(page, study, squares, first, scores)
    if solution.alternatives:
        alternatives = {tr("Alternatives"): layers.polygons(study, solution.alternatives, tr("Alternative"), 0.2)}
        page.map(tr("The best sites under other weights"), alternatives | backdrop, ring=True)
        _tabulate(page, tr("Alternatives"), study, solution.alternatives, first)


def _summary(study: Study, solution: Solution) -> str:
    counted = solution.sites if study.problem.joint else solution.sites[:1]
    cells = np.vstack([site.cells for site in counted])
    edges = sum(site.edges for site in counted)
    figures = (
        figure(round(study.ground.hectares(cells).sum(), 2)),
        len(cells),
        figure(sum(site.score for site in counted)),
        edges,
        figure(study.problem.compactness * edges),
    )
    if len(counted) > 1:
        return tr(
            "The {5} sites, chosen together, cover {0} ha in {1:,} cells. Their scores add up to {2}, and their {3:,} "
            "boundary edges cost {4}.",
            *figures,
            len(counted),
        )
    return tr(
        "The best site found covers {0} ha in {1:,} cells. Their scores add up to {2}, and its {3:,} "
        "boundary edges cost {4}.",
        *figures,
    )


def _describe_factors(page: Page, study: Study, site: Site) -> None:
    problem = study.problem
    factors = []
    for name, cells, weight, mean in zip(study.factor_names, problem.factors, problem.weights, site.means, strict=True):
        values = cells[problem.eligible]
        better = 100 * np.mean(values > mean if weight < 0 else values < mean)
        spread = (float(values.mean(dtype=float)), float(values.min()), float(values.max()))
        factors.append(_Factor(name, weight, mean, *spread, better, values[:: len(values) // SAMPLE + 1].copy()))
    parts = [part for row, factor in enumerate(factors) for part in _histogram(factor, ROW_HEIGHT * row)]
    page.chart(
        tr("Each factor: the first site against all eligible cells"), charts.svg(ROW_HEIGHT * len(factors), parts)
    )
    headings = {
        "weight": tr("Weight"),
        "site_mean": tr("Site's mean"),
        "area_mean": tr("Whole area's mean"),
        "lowest": tr("Lowest"),
        "highest": tr("Highest"),
        "better": tr("Cells better than the site's mean (%)"),
    }
    numbers = [(title, np.array([getattr(one, name) for one in factors], float)) for name, title in headings.items()]
    page.table(tr("Factors"), [(tr("Factor"), study.factor_names), *numbers])


def _histogram(factor: _Factor, top: float) -> list[str]:
    """The eligible cells' values as grey bars, with a line at each mean."""
    left = 250
    width = charts.WIDTH - left - 10
    height = 44
    base = top + height + 8
    span = factor.highest - factor.lowest or 1
    whole = BINS / 2 < span < 4 * BINS and (factor.sample % 1 == 0).all()
    bins = int(span) + 1 if whole else BINS  # Bins that held one or two whole values by turns would draw a comb.
    counts = np.histogram((factor.sample.astype(float) - factor.lowest) / span, bins, (0, 1))[0]
    parts = [charts.text(0, top + 16, factor.name if len(factor.name) < 38 else factor.name[:36] + "…")]
    for index, bar in enumerate((height * counts / max(counts.max(), 1)).tolist()):
        parts.append(charts.box(left + index * width / bins, base - bar, 0.9 * width / bins, bar, GREY))
    means = (
        (tr("Site's mean"), factor.site_mean, styles.colour(0)),
        (tr("Whole area's mean"), factor.area_mean, INK),
    )
    for line, (title, mean, hue) in enumerate(means):
        parts.append(charts.box(0, top + 27 + 16 * line, 14, 3, hue))
        parts.append(charts.text(20, top + 33 + 16 * line, f"{title}: {charts.rounded(mean)}"))
        parts.append(charts.box(left + width * (mean - factor.lowest) / span - 1.5, top + 4, 3, height + 4, hue))
    parts.append(charts.text(left, base + 14, charts.rounded(factor.lowest)))
    parts.append(charts.text(left + width, base + 14, charts.rounded(factor.highest), "end"))
    return parts


def _lettered(study: Study, squares: Sequence[np.ndarray]) -> Vector:
    shapes = [outline(study.grid, cells).asGeometryCollection()[0] for cells in squares]
    letters = np.array(list(string.ascii_uppercase[: len(squares)]), object)

    def in_one_colour(layer: core.QgsVectorLayer) -> None:
        layer.setRenderer(core.QgsSingleSymbolRenderer(styles.fill(INK, 0.35, 0.5)))

    style = styles.labelled(in_one_colour, "letter")
    return Vector({"letter": letters}, Wkb.Polygon, study.grid.crs, lambda: shapes, style)


def _tabulate(page: Page, title: str, study: Study, sites: Sequence[Site], first: Site) -> None:
    headings = [tr("Rank"), tr("Cells"), tr("Area (ha)"), tr("Edges"), tr("Score"), tr("Objective"), tr("Gap (%)")]
    headings += [tr("Mean of {0}", name) for name in study.factor_names]
    columns: list[tuple[str, object]] = list(zip(headings, layers.columns(study, sites).values(), strict=True))
    if len(sites) > 1:
        columns.append((tr("From the first site"), [_whereabouts(study, first.cells, site.cells) for site in sites]))
    page.table(title, columns)


def _tabulate_squares(page: Page, study: Study, squares: list[np.ndarray], first: Site, scores: np.ndarray) -> None:
    places = [first.cells, *squares]

    def means(values: np.ndarray) -> np.ndarray:
        return np.array([values[tuple(cells.T)].mean(dtype=float) for cells in places])

    factors = zip(study.factor_names, study.problem.factors, strict=True)
    page.table(
        tr("Runners-up: the best squares elsewhere, from a quick scan. Ask for more sites to optimise them"),
        [
            (tr("Place"), [tr("Site {0}", 1), *string.ascii_uppercase[: len(squares)]]),
            (tr("Cells"), np.array([len(cells) for cells in places])),
            (tr("Mean score"), means(scores)),
            *((tr("Mean of {0}", name), means(values)) for name, values in factors),
            (tr("From the first site"), [_whereabouts(study, first.cells, cells) for cells in places]),
        ],
    )


def _whereabouts(study: Study, origin: np.ndarray, cells: np.ndarray) -> str:
    """The distance and the direction on the map, from the centre of some cells to that of others."""
    ends = study.grid.to_map(np.array([origin.mean(axis=0), cells.mean(axis=0)]) + 0.5)
    east, north = (ends[1] - ends[0]).tolist()
    if east == north == 0:
        return "–"
    if is_on_earth(study.grid.crs):
        lon_lat = reproject(ends, study.grid.crs, DEGREES)
        distance = float(kilometres(*on_earth(lon_lat)))
        east *= math.cos(math.radians(lon_lat[:, 1].mean())) if is_in_degrees(study.grid.crs) else 1
    else:
        distance = math.hypot(east, north) * (study.ground.unit or 1) / 1000
    directions = [tr("east"), tr("north-east"), tr("north"), tr("north-west")]
    directions += [tr("west"), tr("south-west"), tr("south"), tr("south-east")]
    return tr("{0} km {1}", charts.rounded(distance), directions[round(math.atan2(north, east) / (math.pi / 4)) % 8])
