"""`allocus:compactsite`: the best connected site on a raster."""

from typing import ClassVar

from ...solvers.compact_site.problem import Solution
from ...solvers.compact_site.verify import verify
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ..engine.session import Engine
from ..framework import eligibility
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.reporting import Names
from ..framework.solving import Layers, SolvingAlgorithm
from ..framework.units import SIZE_UNITS
from ..gis.compat import ANY_TABLE, POLYGONS
from ..report.page import Page
from . import report
from .layers import polygons, ranks
from .read import Study, read


class CompactSite(SolvingAlgorithm):
    """The dialog. The modules beside it read the problem, and map and describe its answer."""

    ID = "compactsite"
    TITLE = tr("Find a compact site")
    GROUP = "rasters"
    TAGS = "site selection, suitability, landfill, region, contiguous, locate, multi-criteria"
    HELP = tr(
        "Finds the best connected site of a given size on suitability rasters, and proves how good it "
        "is.\n"
        "Each cell gets a score from the factors; low is good. The site minimises the sum of its "
        "cells' scores plus the compactness for each cell edge on its boundary. The first factor sets "
        "the grid, and a cell with no data in any factor is left out. Score a criterion makes a factor of a "
        "slope, a land cover or a distance. Untick Rescale for those, or your scores are stretched again.\n"
        "After Liu and Kao (2013)."
    )
    ALIASES: ClassVar = {
        "cells": tr("Cells"),
        "area_ha": tr("Area (ha)"),
        "edges": tr("Cell edges on the boundary"),
        "score": tr("Sum of the scores"),
    }
    FAMILY = "compact_site"
    METHODS = (
        tr("Automatic (parallel branch and bound)"),
        tr("The paper's MILP"),
        tr("The paper's search from top cells"),
    )
    SPREADS = True
    REPORT_NAMES = Names(amount="", travel=False)
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            p.rasters(
                "FACTORS", tr("Factors"), tr("Rasters that rate each cell, with low as good. The first sets the grid.")
            ),
            p.matrix(
                "WEIGHTS",
                tr("Weights"),
                tr(
                    "How much each factor counts, in the factors' order. A negative weight makes high good. Empty is 1."
                ),
                [tr("Weight")],
                rows_of="FACTORS",
                filler="1",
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
            p.choice(
                "SIZE_UNIT",
                tr("Unit of size"),
                tr("What the site's size is counted in. Hectares are rounded up to whole cells."),
                (tr("Cells"), tr("Hectares")),
            ),
            p.number(
                "SIZE",
                tr("Size ({0})", SIZE_UNITS),
                tr("The site's exact size, or its least if there is a largest size."),
                minValue=0,
            ),
            p.number(
                "MAX_SIZE",
                tr("Largest size ({0})", SIZE_UNITS),
                tr("Lets the site grow up to this size, where that lowers the objective. Empty keeps the exact size."),
                optional=True,
                minValue=0,
            ),
            p.number(
                "COMPACTNESS",
                tr("Compactness (score per cell edge)"),
                tr("The cost of one cell edge on the boundary, in the unit of the scores. More gives a squarer site."),
                10,
                minValue=0,
            ),
            p.count(
                "SITES",
                tr("Number of sites"),
                tr("Each next site is the best that is left, unless they are chosen together."),
                1,
            ),
            p.number(
                "MIN_SEPARATION",
                tr("Distance between sites (m)"),
                tr("Any two sites are at least this far apart, from edge to edge."),
                0,
                minValue=0,
            ),
            p.flag(
                "JOINT",
                tr("Choose the sites together"),
                tr("Minimises the sum over all the sites. The objective, the bound and the gap are then the sum's."),
                False,
            ),
            *eligibility.declare(),
            p.features(
                "INCLUDE",
                tr("Points to include"),
                tr("The site holds the cells under these points. Of several sites, the first does."),
                True,
                ANY_TABLE,
            ),
            *p.advanced(
                p.extent(),
                p.matrix(
                    "FACTOR_LIMITS",
                    tr("Limits on a factor's mean"),
                    tr(
                        "The factor's number from 1, and the range of its mean over the site, in its own values. "
                        "Either end may be empty."
                    ),
                    [tr("Factor's number"), tr("Lowest mean"), tr("Highest mean")],
                    blanks=["", tr("any"), tr("any")],
                ),
                p.matrix(
                    "FACTOR_TOTALS",
                    tr("Limits on a factor's total"),
                    tr(
                        "The factor's number from 1, and the range of its sum over each site's cells, in its own "
                        "values: a budget, say. Either end may be empty."
                    ),
                    [tr("Factor's number"), tr("Least total"), tr("Greatest total")],
                    blanks=["", tr("any"), tr("any")],
                ),
                p.count(
                    "MAX_WIDTH",
                    tr("Greatest width (cells)"),
                    tr("The most columns that a site spans. Empty allows any."),
                ),
                p.count(
                    "MAX_HEIGHT",
                    tr("Greatest height (cells)"),
                    tr("The most rows that a site spans. Empty allows any."),
                ),
                p.count(
                    "MAX_CORNERS",
                    tr("Most corners"),
                    tr("The most cells of a site that have no chosen cell to their left or above. Empty allows any."),
                ),
                p.count(
                    "MIN_BRIDGE",
                    tr("Narrowest bridge (cells)"),
                    tr("Two runs of chosen cells in adjacent rows share no column, or at least this many."),
                ),
                p.number(
                    "KNOWN_BEST",
                    tr("Known best objective"),
                    tr("Only sites whose objective is at most this are sought. Empty seeks all."),
                    optional=True,
                ),
                p.count(
                    "ALTERNATIVES",
                    tr("Most alternatives"),
                    tr("The most sites in the output Alternatives. They are sought only if it is asked for."),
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
        study = read(inputs, outputs.wants("OUTPUT_ALTERNATIVES"))
        for number, name in enumerate(study.factor_names, 1):
            outputs.aliases[f"mean_{number}"] = tr("Mean of {0}", name)
        return study

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        return {
            "OUTPUT": lambda: polygons(study, result.solution.sites, tr("Site"), 0.55),
            "OUTPUT_RASTER": lambda: ranks(study, result.solution.sites),
            "OUTPUT_ALTERNATIVES": lambda: polygons(study, result.solution.alternatives, tr("Alternative"), 0.2),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        report.describe(page, study, result.solution)
