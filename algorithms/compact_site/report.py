"""The report on compact sites: where they are, why there, and what comes next."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis import core

from ...solvers.compact_site.problem import Site, Solution
from ...solvers.core.distance import kilometres, on_earth
from ...solvers.core.errors import percent
from ...solvers.core.language import tr
from ..gis import styles
from ..gis.compat import Wkb
from ..gis.layers import Layer, Vector
from ..gis.projection import DEGREES, is_in_degrees, is_on_earth, reproject
from ..gis.vector.geometry import outline
from ..report import charts
from ..report.page import Page
from ..report.places import latitudes_and_longitudes
from ..report.tables import Figures, Shares
from ..report.units import measured, rounded, share
from . import layers
from .read import Study
from .runners_up import best_squares

RUNNERS_UP = 4
"""The squares that are shown where only one site was asked for."""
LEAST_SURROUNDINGS = 5
"""In cells. The close-up reaches this far beyond the site, plus the site's own length."""
LEAST_SHARE_SHOWN = 0.001
SAMPLE = 200_000
"""The cells that a factor's histogram is drawn from."""
BINS = 60
ROW_HEIGHT = 78
GREY = "#b9c2bd"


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
    """The share of the eligible cells that beat the site's mean."""
    sample: np.ndarray


def describe(page: Page, study: Study, solution: Solution) -> None:
    """Fills the page."""
    first = solution.sites[0]
    scores = layers.cell_scores(study)
    legend = tr("Score of the eligible land (low is good)")
    gaps = (
        tr("Where the background shows, land is not eligible.") if page.shows_ground else tr("White is not eligible.")
    )
    barred = "" if study.problem.eligible.all() else gaps
    sites = {tr("Sites"): layers.polygons(study, solution.sites, tr("Site"), 0.6)}
    squares = best_squares(scores, first.cells, RUNNERS_UP) if len(solution.sites) == 1 else []
    _answer(page, study, solution, scores)

    reach = np.ptp(first.cells, axis=0).max() + LEAST_SURROUNDINGS
    close = study.grid.window(*study.grid.around(first.cells + 0.5, reach))
    around = layers.backdrop(study, scores, *study.grid.around(first.cells + 0.5, 3 * reach))  # The picture is wide.
    ends = [np.flatnonzero(study.problem.eligible.any(axis=axis))[[0, -1]] for axis in (1, 0)]
    backdrop = {legend: layers.backdrop(study, scores, *study.grid.around(np.column_stack(ends) + 0.5))}
    if len(solution.sites) > 1:
        page.map(tr("Sites"), sites | backdrop, note=barred)
        _tabulate(page, tr("Sites"), tr("Site"), study, solution.sites, first)
    page.map(
        tr("The first site and its surroundings"),
        {**sites, legend: around},
        close.rectangle(),
        barred * (len(solution.sites) == 1),
    )
    if page.shows_ground:
        note = tr("The scores know only the factors. Check that nothing else on the ground rules the site out.")
        hollow = {tr("Outline"): layers.polygons(study, solution.sites[:1], tr("Site"), 0)}
        page.map(tr("What is there today"), hollow, close.rectangle(), note)
    _describe_factors(page, study, first)
    if squares:
        runners_up: dict[str, Layer] = {**sites, tr("Runners-up"): _lettered(study, squares), **backdrop}
        note = tr(
            "The best squares of about that size elsewhere, from a quick scan that heeds only which land is eligible."
        )
        places = study.grid.window(*study.grid.around(np.vstack([first.cells, *squares]) + 0.5, 3 * reach))
        page.map(tr("Where else to look"), runners_up, places.rectangle(), note=note)
        _tabulate_squares(page, study, squares, first, scores)
    if solution.alternatives:
        alternatives = {tr("Alternatives"): layers.polygons(study, solution.alternatives, tr("Alternative"), 0.2)}
        note = tr("Where they lie close together, the weights hardly matter.")
        page.map(tr("The best sites under other weights"), alternatives | backdrop, note=note)
        _tabulate(page, tr("Alternatives"), tr("Alternative"), study, solution.alternatives, first)


def _answer(page: Page, study: Study, solution: Solution, scores: np.ndarray) -> None:
    """Of the sites that the objective counts: all where they were chosen together, and otherwise the first."""
    counted = solution.sites if study.problem.joint else solution.sites[:1]
    cells = np.vstack([site.cells for site in counted])
    area = measured(study.ground.hectares(cells).sum(), "ha")
    own = scores[tuple(cells.T)].mean(dtype=float)
    eligible = scores[study.problem.eligible]
    best = share(max(LEAST_SHARE_SHOWN, float(np.mean(eligible <= np.float32(own)))))
    named = page.units.sites(len(solution.sites))
    if len(counted) > 1:
        sentence = tr("{0} cover {1} together, with a score among the best {2} of the land.", named, area, best)
    elif len(solution.sites) > 1:
        sentence = tr("The first of {0} covers {1}, with a score among the best {2} of the land.", named, area, best)
    else:
        sentence = tr("The chosen site covers {0}, with a score among the best {1} of the land.", area, best)
    middle = _middle(study, cells) if len(counted) == 1 else ""
    page.answer(sentence, middle and tr("The latitude and longitude of its middle are {0}.", middle))
    page.figures(
        [
            (tr("Area"), area),
            (tr("Mean score (low is good)"), rounded(own)),
            (tr("Mean of all eligible land"), rounded(eligible.mean(dtype=float))),
            (tr("Longer outline than a square"), _outline(counted)),
        ]
    )
    page.proof(tr("The sum of the cells' scores and the outline's cost"), page.units.money)


def _outline(sites: Sequence[Site]) -> str:
    """How much longer it is than that of squares of the same sizes."""
    of_squares = sum(4 * math.sqrt(len(site.cells)) for site in sites)
    return "+" + share(sum(site.edges for site in sites) / of_squares - 1)


def _middle(study: Study, cells: np.ndarray) -> str:
    centre = study.grid.to_map(cells.mean(axis=0, keepdims=True) + 0.5)
    return latitudes_and_longitudes(centre, study.grid.crs)[0]


def _describe_factors(page: Page, study: Study, site: Site) -> None:
    problem = study.problem
    factors = []
    for name, cells, weight, mean in zip(study.factor_names, problem.factors, problem.weights, site.means, strict=True):
        values = cells[problem.eligible]
        better = np.mean(values > mean if weight < 0 else values < mean) if weight else math.nan
        spread = (float(values.mean(dtype=float)), float(values.min()), float(values.max()))
        factors.append(_Factor(name, weight, mean, *spread, better, values[:: len(values) // SAMPLE + 1].copy()))
    note = tr("The grey bars show how much of the eligible land has each value.")
    page.chart(tr("Why there"), "".join(charts.svg(ROW_HEIGHT, _histogram(factor)) for factor in factors), note)
    page.table(
        tr("Factors"),
        [
            (tr("Factor"), study.factor_names),
            (tr("Better when"), [_preference(factor.weight) for factor in factors]),
            (tr("Weight"), np.abs(problem.weights)),
            (tr("Site's mean"), Figures([rounded(factor.site_mean) for factor in factors])),
            (tr("Mean of all eligible land"), Figures([rounded(factor.area_mean) for factor in factors])),
            (tr("Share of the land that beats the site"), Shares(np.array([factor.better for factor in factors]))),
        ],
    )
    page.table(
        tr("How the factors were scored"),
        [(tr("Factor"), study.factor_names), (tr("Scoring"), study.scorings)] if any(study.scorings) else [],
        tr("The figures for these factors are scores from 1 (best) to 100, and not degrees, metres or classes."),
    )


def _preference(weight: float) -> str:
    return tr("Not weighed") if weight == 0 else tr("High") if weight < 0 else tr("Low")


def _histogram(factor: _Factor) -> list[str]:
    """The eligible cells' values as grey bars, with a line at each mean."""
    left = 250
    width = charts.WIDTH - left - 10
    height = 44
    base = height + 8
    span = factor.highest - factor.lowest or 1
    whole = 1 < span < 4 * BINS and (factor.sample % 1 == 0).all()
    bins = int(span) + 1 if whole else BINS  # Bins that held one or two whole values by turns would draw a comb.
    counts = np.histogram((factor.sample.astype(float) - factor.lowest) / span, bins, (0, 1))[0]
    parts = [charts.text(0, 16, charts.shortened(factor.name))]
    for index, bar in enumerate((height * counts / max(counts.max(), 1)).tolist()):
        parts.append(charts.box(left + index * width / bins, base - bar, 0.9 * width / bins, bar, GREY))
    means = (
        (tr("Site's mean"), factor.site_mean, styles.colour(0)),
        (tr("Mean of all eligible land"), factor.area_mean, styles.INK),
    )
    for line, (title, mean, hue) in enumerate(means):
        parts.append(charts.box(0, 27 + 16 * line, 14, 3, hue))
        parts.append(charts.text(20, 33 + 16 * line, f"{title}: {rounded(mean)}"))
        parts.append(charts.box(left + width * (mean - factor.lowest) / span - 1.5, 4, 3, height + 4, hue))
    parts.append(charts.text(left, base + 14, rounded(factor.lowest)))
    parts.append(charts.text(left + width, base + 14, rounded(factor.highest), "end"))
    return parts


def _lettered(study: Study, squares: Sequence[np.ndarray]) -> Vector:
    shapes = [outline(study.grid, cells).asGeometryCollection()[0] for cells in squares]
    letters = np.array(list(string.ascii_uppercase[: len(squares)]), object)

    def in_one_colour(layer: core.QgsVectorLayer) -> None:
        layer.setRenderer(core.QgsSingleSymbolRenderer(styles.fill(styles.INK, 0.35, 0.5)))

    style = layers.easy_to_find(in_one_colour, "letter")
    areas = np.array([study.ground.hectares(cells).sum() for cells in squares])
    return Vector({"letter": letters, "area_ha": areas}, Wkb.Polygon, study.grid.crs, lambda: shapes, style)


def _tabulate(page: Page, title: str, noun: str, study: Study, sites: Sequence[Site], first: Site) -> None:
    means = zip(study.factor_names, np.transpose([site.means for site in sites]), strict=True)
    ranks = (noun, [str(rank) for rank in range(1, len(sites) + 1)])
    gaps = [percent(site.gap) if site.gap and not study.problem.joint else "" for site in sites]
    page.table(
        title,
        [
            ranks,
            (tr("Area (ha)"), np.array([study.ground.hectares(site.cells).sum() for site in sites])),
            (tr("Mean score"), np.array([site.score / len(site.cells) for site in sites])),
            (tr("Total with outline"), np.array([site.objective for site in sites])),
            *((tr("{0}: mean", name), values) for name, values in means),
            (tr("Longer outline than a square"), Figures([_outline([site]) for site in sites])),
            (tr("Proven within"), Figures([gap or "0%" for gap in gaps] if any(gaps) else gaps)),
        ],
    )
    page.table(tr("Where they are"), [ranks, *_places(study, first, [site.cells for site in sites])])


def _places(study: Study, first: Site, places: Sequence[np.ndarray]) -> list[tuple[str, list[str]]]:
    """A table's columns for where some sets of cells lie."""
    return [
        (tr("From the first site"), [_whereabouts(study, first.cells, cells) for cells in places]),
        (tr("Latitude, longitude"), [_middle(study, cells) for cells in places]),
    ]


def _tabulate_squares(page: Page, study: Study, squares: list[np.ndarray], first: Site, scores: np.ndarray) -> None:
    places = [first.cells, *squares]

    def means(values: np.ndarray) -> np.ndarray:
        return np.array([values[tuple(cells.T)].mean(dtype=float) for cells in places])

    factors = zip(study.factor_names, study.problem.factors, strict=True)
    page.table(
        tr("Runners-up"),
        [
            (tr("Place"), [tr("Site {0}", 1), *string.ascii_uppercase[: len(squares)]]),
            (tr("Area (ha)"), np.array([study.ground.hectares(cells).sum() for cells in places])),
            (tr("Mean score"), means(scores)),
            *((tr("{0}: mean", name), means(values)) for name, values in factors),
            *_places(study, first, places),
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
    direction = directions[round(math.atan2(north, east) / (math.pi / 4)) % 8]
    if distance < 1:
        return tr("{0} m {1}", rounded(1000 * distance), direction)
    return tr("{0} km {1}", rounded(distance), direction)
