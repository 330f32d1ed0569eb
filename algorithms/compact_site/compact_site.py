"""`allocus:compactsite`: the best connected site on a raster."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...solvers.compact_site.problem import Limit, Problem, Site, Solution
from ...solvers.compact_site.verify import verify
from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ..engine.session import Engine
from ..framework import eligibility
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis import styles
from ..gis.compat import POLYGONS, Wkb
from ..gis.ground import Ground
from ..gis.layers import Raster, Vector, class_type
from ..gis.raster.grid import Grid
from ..gis.vector.geometry import outline
from ..report import charts
from ..report.page import Page


@dataclass(frozen=True)
class Study:
    problem: Problem
    grid: Grid
    ground: Ground
    factor_names: list[str]


class CompactSite(SolvingAlgorithm):
    ID = "compactsite"
    TITLE = tr("Find a compact site")
    GROUP = "rasters"
    TAGS = "site selection, suitability, landfill, region, contiguous, locate, multi-criteria"
    HELP = tr(
        "Finds the best connected site of a given size on suitability rasters, and proves how good it "
        "is.\n"
        "Each cell gets a score from the factors; low is good. The site minimises the sum of its "
        "cells' scores plus the compactness for each cell edge on its boundary. The first factor sets "
        "the grid, and a cell with no data in any factor is left out.\n"
        "After Liu and Kao (2013)."
    )
    FAMILY = "compact_site"
    METHODS = (
        tr("Automatic (parallel branch and bound)"),
        tr("The paper's MILP"),
        tr("The paper's search from top cells"),
    )
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            p.rasters("FACTORS", tr("Factors"), tr("Rasters in which low is good. The first sets the grid.")),
            p.number(
                "SIZE", tr("Size"), tr("The site's exact size, or its least if there is a largest size."), minValue=0
            ),
            p.choice(
                "SIZE_UNIT",
                tr("Unit of size"),
                tr("Hectares are rounded up to whole cells."),
                (tr("Cells"), tr("Hectares")),
            ),
            p.number(
                "MAX_SIZE", tr("Largest size"), tr("Lets the site grow where that pays."), optional=True, minValue=0
            ),
            p.matrix(
                "WEIGHTS",
                tr("Weights"),
                tr("One a factor, 1 by default. A negative one makes high good."),
                [tr("Weight")],
            ),
            p.flag(
                "RESCALE",
                tr("Rescale each factor to 1–100"),
                tr(
                    "Stretches each factor over the eligible cells from 1 (best) to 100, and multiplies it by the "
                    "size of its weight. Otherwise a cell's score is the sum of weight × value."
                ),
                True,
            ),
            p.number(
                "COMPACTNESS", tr("Compactness"), tr("The cost of one cell edge on the boundary."), 10, minValue=0
            ),
            *eligibility.declare(),
            p.count("SITES", tr("Number of sites"), tr("Each next site is the best that is left."), 1),
            p.number("MIN_SEPARATION", tr("Distance between sites (m)"), tr("The least, edge to edge."), 0, minValue=0),
            *p.advanced(
                p.extent(),
                p.matrix(
                    "FACTOR_LIMITS",
                    tr("Limits on a factor's mean"),
                    tr(
                        "The factor's number from 1, and the range of its mean over the site, in its own values. "
                        "Either end may be empty."
                    ),
                    [tr("Factor"), tr("Lowest mean"), tr("Highest mean")],
                ),
                p.count("MAX_WIDTH", tr("Greatest width (cells)"), tr("Of the site's bounding box.")),
                p.count("MAX_HEIGHT", tr("Greatest height (cells)"), tr("Of the site's bounding box.")),
                p.count("MAX_CORNERS", tr("Most corners"), tr("A corner has no chosen cell to its left or above it.")),
                p.count(
                    "MIN_BRIDGE",
                    tr("Narrowest bridge (cells)"),
                    tr("Two runs of chosen cells in adjacent rows share no column, or at least this many."),
                ),
                p.number(
                    "KNOWN_BEST", tr("Known best objective"), tr("Only sites at least this good count."), optional=True
                ),
                p.count(
                    "ALTERNATIVES",
                    tr("Most alternatives"),
                    tr("Sought only if their output is asked for."),
                    10,
                    least=0,
                ),
            ),
            p.vector_output("OUTPUT", tr("Sites"), tr("A polygon for each site, best first."), POLYGONS),
            p.raster_output(
                "OUTPUT_RASTER", tr("Site cells"), tr("Each site's rank, on the first factor's grid."), False
            ),
            p.vector_output(
                "OUTPUT_ALTERNATIVES",
                tr("Alternatives"),
                tr("The best sites under other weights. None beats another on every factor's mean and on edges."),
                POLYGONS,
                by_default=False,
            ),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        sources, grid = inputs.rasters("FACTORS"), inputs.grid("FACTORS")
        ground, names = Ground(grid), [source.name for source in sources]
        factors = tuple(source.read(grid) for source in sources)
        eligible = eligibility.eligible_cells(inputs, grid, ground, list(zip(names, factors, strict=True)))
        problem = Problem(
            factors,
            tuple(weight for (weight,) in inputs.matrix("WEIGHTS")) or (1.0,) * len(factors),
            eligible,
            *_read_sizes(inputs, ground, eligible),
            compactness=inputs.number("COMPACTNESS"),
            rescale=inputs.flag("RESCALE"),
            limits=tuple(_limit(inputs, *row) for row in inputs.matrix("FACTOR_LIMITS")),
            max_width=inputs.optional_count("MAX_WIDTH"),
            max_height=inputs.optional_count("MAX_HEIGHT"),
            max_corners=inputs.optional_count("MAX_CORNERS"),
            min_bridge=inputs.optional_count("MIN_BRIDGE"),
            known_best=inputs.optional_number("KNOWN_BEST"),
            sites=inputs.count("SITES"),
            min_separation=inputs.number("MIN_SEPARATION"),
            cell_metres=ground.sizes(),
            alternatives=inputs.count("ALTERNATIVES") if outputs.wants("OUTPUT_ALTERNATIVES") else 0,
        )
        return Study(problem, grid, ground, names)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        return {
            "OUTPUT": lambda: _polygons(study, result.solution.sites, tr("Site"), 0.55),
            "OUTPUT_RASTER": lambda: _ranks(study, result.solution.sites),
            "OUTPUT_ALTERNATIVES": lambda: _polygons(study, result.solution.alternatives, tr("Alternative"), 0.2),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        problem, best = study.problem, result.solution.sites[0]
        page.summary(
            tr(
                "The best site found covers {0} ha in {1:,} cells. Their scores add up to {2}, and its {3:,} "
                "boundary edges cost {4}.",
                figure(round(study.ground.hectares(best.cells).sum(), 2)),
                len(best.cells),
                figure(best.score),
                best.edges,
                figure(problem.compactness * best.edges),
            )
        )
        score = _backdrop(study)
        reach = np.ptp(best.cells, axis=0).max() + 5
        close = study.grid.window(*study.grid.around(best.cells + 0.5, reach))
        drawn = {tr("Sites"): layers["OUTPUT"](), tr("Cell score (low is good)"): score}
        page.map(tr("Where the sites are"), drawn, ring=True)
        page.map(tr("The best site, close up"), drawn, close.rectangle())
        headings = [tr("Rank"), tr("Cells"), tr("Area (ha)"), tr("Edges"), tr("Score"), tr("Objective"), tr("Gap (%)")]
        headings += [tr("Mean of {0}", name) for name in study.factor_names]
        for title, sites in ((tr("Sites"), result.solution.sites), (tr("Alternatives"), result.solution.alternatives)):
            if sites:
                page.table(title, list(zip(headings, _columns(study, sites).values(), strict=True)))
        better = [
            100 * np.mean((1 if weight >= 0 else -1) * (factor[problem.eligible] - mean) < 0)
            for factor, weight, mean in zip(problem.factors, problem.weights, best.means, strict=True)
        ]
        page.chart(tr("Share of eligible cells that beat the site's mean (%)"), charts.bars(study.factor_names, better))


def _read_sizes(inputs: Inputs, ground: Ground, eligible: np.ndarray) -> tuple[int, int]:
    least = inputs.number("SIZE")
    most = inputs.number("MAX_SIZE") if inputs.given("MAX_SIZE") else least
    if least == 0:
        raise InputError(tr("{0} is 0. It must be above 0.", inputs.label("SIZE")))
    if most < least:
        raise InputError(
            tr("{0} is {1}, below the size of {2}.", inputs.label("MAX_SIZE"), figure(most), figure(least))
        )
    if inputs.choice("SIZE_UNIT") == 0:
        for name, size in (("SIZE", least), ("MAX_SIZE", most)):
            if not size.is_integer():
                raise InputError(
                    tr("{0} is {1} cells. Give a whole number, or use hectares.", inputs.label(name), figure(size))
                )
        return int(least), int(most)
    smallest, largest = ground.hectare_range(eligible)
    cells = [max(1, math.ceil(hectares / smallest * (1 - 1e-6))) for hectares in (least, most)]
    inputs.log.note(tr("{0} ha takes {1:,} cells of {2:.4g} ha.", figure(least), cells[0], smallest))
    if largest > 1.01 * smallest:
        inputs.log.warn(
            tr(
                "Cells cover from {0:.4g} to {1:.4g} ha in this CRS, so a site may be larger than asked. An "
                "equal-area CRS avoids that.",
                smallest,
                largest,
            )
        )
    return cells[0], cells[1]


def _limit(inputs: Inputs, factor: float, lowest: float, highest: float) -> Limit:
    if not factor.is_integer():
        raise InputError(
            tr("{0} names factor {1}. Give its number, from 1.", inputs.label("FACTOR_LIMITS"), figure(factor))
        )
    return Limit(int(factor) - 1, float(np.fmax(lowest, -math.inf)), float(np.fmin(highest, math.inf)))


def _columns(study: Study, sites: Sequence[Site]) -> dict[str, np.ndarray]:
    means = np.reshape([site.means for site in sites], (len(sites), len(study.factor_names)))
    return {
        "rank": np.arange(1, len(sites) + 1),
        "cells": np.array([len(site.cells) for site in sites], int),
        "area_ha": np.array([study.ground.hectares(site.cells).sum() for site in sites]),
        "edges": np.array([site.edges for site in sites], int),
        **{name: np.array([getattr(site, name) for site in sites], float) for name in ("score", "objective", "gap")},
        **{f"mean_{number}": column for number, column in enumerate(means.T, 1)},
    }


def _polygons(study: Study, sites: Sequence[Site], noun: str, opacity: float) -> Vector:
    style = styles.areas("rank", {rank: f"{noun} {rank}" for rank in range(1, len(sites) + 1)}, opacity)
    shapes = [outline(study.grid, site.cells).asGeometryCollection()[0] for site in sites]
    return Vector(_columns(study, sites), Wkb.Polygon, study.grid.crs, lambda: shapes, styles.labelled(style, "rank"))


def _ranks(study: Study, sites: Sequence[Site]) -> Raster:
    ranks: np.ndarray = np.zeros(study.grid.shape, class_type(len(sites)))
    for rank, site in enumerate(sites, 1):
        ranks[tuple(site.cells.T)] = rank
    return styles.numbered(study.grid, ranks, [tr("Site {0}", rank) for rank in range(1, len(sites) + 1)])


def _backdrop(study: Study) -> Raster:
    problem, score = study.problem, np.zeros(study.grid.shape, np.float32)
    for factor, weight in zip(problem.factors, problem.weights, strict=True):
        if problem.rescale:
            values = factor[problem.eligible]
            best, span = values.max() if weight < 0 else values.min(), float(values.max()) - float(values.min())
            score += (factor - best) * np.float32(weight * 99 / (span or 1)) + abs(weight)
        else:
            score += factor * np.float32(weight)
    score[~problem.eligible] = np.nan
    return Raster(study.grid, score, np.nan, styles.ramp(score, styles.BACKDROP))
