"""`allocus:allocatetopixels`: sources spread their supply over the pixels of a raster."""

from functools import cache

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.pixel_allocation.problem import Solution
from ...solvers.pixel_allocation.verify import verify
from ..engine.session import Engine
from ..framework import eligibility, features
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import LINES, POLYGONS
from ..report.page import Page
from ..travel import roads
from .layers import amount_raster, area_layer, cluster_raster, flow_layer, main_source_raster
from .read import Study, read_study
from .report import describe_plan


class AllocateToPixels(SolvingAlgorithm):
    """The dialog, and the steps from its layers to a plan and back."""

    ID = "allocatetopixels"
    TITLE = tr("Allocate sources to pixels")
    GROUP = "rasters"
    TAGS = "sludge, manure, compost, biomass, spreading, land application, transport, supply"
    HELP = tr(
        "Spreads each source's whole supply over the pixels of a raster at the least cost, and proves "
        "how good the plan is. It suits sludge, manure, compost and biomass.\n"
        "Each unit costs the transport cost times the travel to the pixel's centre, plus the pixel's "
        "application cost. The capacity raster sets the grid.\n"
        "After Vaskan, Guillén-Gosálbez, Kostin and Jiménez (2013)."
    )
    FAMILY = "pixel_allocation"
    METHODS = (tr("Automatic (full resolution)"), tr("The paper's k-means bilevel method"), tr("The full MILP"))
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        limit = tr("It is per pixel or per hectare, like the capacity.")
        return [
            *features.declare("SOURCES", tr("Sources"), tr("Where the material comes from.")),
            p.expression(
                "SUPPLY", tr("Supply"), tr("The amount that each source must place."), "SOURCES", optional=False
            ),
            p.raster("CAPACITY", tr("Capacity"), tr("The most that each pixel takes. It sets the grid.")),
            p.choice(
                "CAPACITY_UNIT",
                tr("Unit of capacity"),
                tr("Also of the limits below."),
                (tr("Per pixel"), tr("Per hectare")),
            ),
            p.raster("APPLICATION_COST", tr("Application cost"), tr("Per unit applied to each pixel."), optional=True),
            p.number(
                "TRANSPORT_COST", tr("Transport cost"), tr("Per unit and km, or minute with speeds."), 1, minValue=0
            ),
            p.number(
                "MIN_PER_PIXEL",
                tr("Minimum per pixel"),
                tr("A pixel gets nothing or this much. {0}", limit),
                0,
                minValue=0,
            ),
            p.number(
                "MIN_PER_LINK",
                tr("Minimum per link"),
                tr("A source sends a pixel nothing or this much. {0}", limit),
                0,
                minValue=0,
            ),
            p.number(
                "MAX_PER_LINK",
                tr("Maximum per link"),
                tr("The most that one source sends one pixel. {0}", limit),
                optional=True,
                minValue=0,
            ),
            p.max_travel(),
            *p.advanced(
                p.raster(
                    "MIN_PER_PIXEL_RASTER",
                    tr("Minimum of each pixel"),
                    tr("The larger of this and the minimum per pixel holds. No data is 0. {0}", limit),
                    optional=True,
                ),
                p.expression(
                    "SOURCE_MIN_PER_LINK",
                    tr("Minimum per link of each source"),
                    tr("The larger of this and the minimum per link holds. Empty is 0. {0}", limit),
                    "SOURCES",
                ),
                p.expression(
                    "SOURCE_MAX_PER_LINK",
                    tr("Maximum per link of each source"),
                    tr("The smaller of this and the maximum per link holds. Empty is no limit. {0}", limit),
                    "SOURCES",
                ),
            ),
            *eligibility.declare(),
            *roads.declare(),
            *p.advanced(
                p.extent(),
                p.count("CLUSTERS", tr("Clusters"), tr("For the bilevel method. The default is one for ten pixels.")),
            ),
            p.raster_output("OUTPUT", tr("Amounts"), tr("The amount on each pixel, and 0 where there is none.")),
            p.raster_output(
                "OUTPUT_SOURCE", tr("Main source"), tr("Of each pixel, numbered from 1 in layer order."), False
            ),
            p.vector_output("OUTPUT_AREAS", tr("Areas"), tr("The pixels of each source, with its costs."), POLYGONS),
            p.vector_output(
                "OUTPUT_FLOWS", tr("Flows"), tr("A line for each link from a source to a pixel."), LINES, False
            ),
            p.raster_output("OUTPUT_CLUSTERS", tr("Clusters"), tr("The k-means cluster of each pixel, from 1."), False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        return read_study(inputs, engine, wants_clusters=outputs.wants("OUTPUT_CLUSTERS"))

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plan = result.solution
        return {
            "OUTPUT": cache(lambda: amount_raster(study, plan.flows)),
            "OUTPUT_SOURCE": cache(lambda: main_source_raster(study, plan.flows)),
            "OUTPUT_AREAS": lambda: area_layer(study, plan),
            "OUTPUT_FLOWS": lambda: flow_layer(study, plan.flows),
            "OUTPUT_CLUSTERS": lambda: cluster_raster(study, plan),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        describe_plan(page, study, result, layers)
