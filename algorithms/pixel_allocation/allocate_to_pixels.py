"""`allocus:allocatetopixels`: sources spread their supply over the pixels of a raster."""

from collections.abc import Mapping
from functools import cache
from typing import ClassVar

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.pixel_allocation.problem import Solution
from ...solvers.pixel_allocation.verify import verify
from ..engine.session import Engine
from ..framework import eligibility, features, reporting
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..framework.units import DOSE_UNIT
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
    REPORT_NAMES = reporting.Names(amount=tr("What the supply is counted in, such as t."))
    ALIASES: ClassVar[Mapping[str, str]] = {
        "area_ha": tr("Area (ha)"),
        "marginal_cost": tr("Cost of one more unit"),
        "from_id": tr("Source"),
        "to_id": tr("Pixel"),
        "row": tr("Row"),
        "col": tr("Column"),
    }
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        supply = tr("The amount that each source must place, such as its tonnes a year.")
        capacity = tr("The most that the land takes, in the supply's unit. This raster sets the grid.")
        unit = tr("What the capacity, the minimums and the maximums are given for.")
        application = tr("The cost of spreading one unit of supply on each pixel. Empty means 0.")
        transport = tr("The cost of carrying one unit of supply from its source to a pixel.")
        clusters = tr("The number of clusters in the bilevel method. Empty makes one for every ten pixels.")
        amounts = tr("The amount on each pixel, and 0 where there is none.")
        main_source = tr("The source that sends each pixel the most, numbered from 1 in the layer's order.")
        return [
            *features.declare("SOURCES", tr("Sources"), tr("The works or farms that the material comes from.")),
            p.expression("SUPPLY", tr("Sources: supply"), supply, "SOURCES", optional=False),
            p.raster("CAPACITY", tr("Capacity ({0})", DOSE_UNIT), capacity),
            p.choice("CAPACITY_UNIT", tr("Unit of capacity"), unit, (tr("Per pixel"), tr("Per hectare"))),
            p.raster("APPLICATION_COST", tr("Application cost (per unit)"), application, optional=True),
            *roads.declare(),
            p.number(
                "TRANSPORT_COST", tr("Transport cost (per unit and {0})", p.TRAVEL_UNIT), transport, 1, minValue=0
            ),
            p.max_travel(),
            *_doses(),
            *eligibility.declare(),
            *p.advanced(p.extent(), p.count("CLUSTERS", tr("Clusters"), clusters)),
            p.raster_output("OUTPUT", tr("Amounts on each pixel"), amounts),
            p.raster_output("OUTPUT_SOURCE", tr("Main source"), main_source, False),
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


def _doses() -> list[p.Parameter]:
    """The limits on what a pixel gets, and on what it gets from one source."""
    min_load = tr("A pixel gets nothing, or at least this much from all sources together.")
    min_link = tr("A source sends a pixel nothing, or at least this much.")
    max_link = tr("The most that one source sends one pixel. Empty sets no limit.")
    own_load = tr("Each pixel's own minimum dose. The larger of this and the minimum for all holds. No data is 0.")
    own_min = tr("Each source's own minimum on a pixel. The larger of this and the one for all holds. Empty means 0.")
    own_max = tr(
        "Each source's own maximum on a pixel. The smaller of this and the one for all holds. Empty sets none."
    )
    return [
        p.number("MIN_PER_PIXEL", tr("Minimum dose ({0})", DOSE_UNIT), min_load, 0, minValue=0),
        p.number("MIN_PER_LINK", tr("Minimum from one source ({0})", DOSE_UNIT), min_link, 0, minValue=0),
        p.number("MAX_PER_LINK", tr("Maximum from one source ({0})", DOSE_UNIT), max_link, optional=True, minValue=0),
        *p.advanced(
            p.raster(
                "MIN_PER_PIXEL_RASTER", tr("Minimum dose of each pixel ({0})", DOSE_UNIT), own_load, optional=True
            ),
            p.expression("SOURCE_MIN_PER_LINK", tr("Sources: own minimum ({0})", DOSE_UNIT), own_min, "SOURCES"),
            p.expression("SOURCE_MAX_PER_LINK", tr("Sources: own maximum ({0})", DOSE_UNIT), own_max, "SOURCES"),
        ),
    ]
