"""`allocus:landuse`: which land changes use, where processing centres open, and what happens to food prices."""

from typing import ClassVar

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.land_use.problem import Solution
from ...solvers.land_use.verify import verify
from ..engine.session import Engine
from ..framework import features
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..framework.units import YIELD_UNIT
from ..gis.compat import ANY_TABLE, POINTS, POLYGONS
from ..report.page import Page
from . import report
from .layers import Plan, hectare_aliases
from .read import Study, read_study
from .tables import DEMAND, LIMITS, USES


class LandUse(SolvingAlgorithm):
    """The dialog, and the steps from its layers to a plan and back."""

    ID = "landuse"
    TITLE = tr("Allocate land use")
    GROUP = "rasters"
    TAGS = "agriculture, crops, bioenergy, carbon, processing centres, food prices, LUTO, trade-offs"
    HELP = tr(
        "Shares each cell between today's food commodity and other uses, and chooses the regions that "
        "get a processing centre. It maximises the value of the food sold, less its costs, plus the "
        "other uses' margins, less the centres' costs, and proves how good the plan is.\n"
        "The commodity raster sets the grid. To start from a land-cover raster and one table, use the model "
        "Land use from land cover.\n"
        "After Nazari and others (2015)."
    )
    ALIASES: ClassVar = {
        "region": tr("Region"),
        "use": tr("Use"),
        "throughput": tr("Throughput"),
        "centres": tr("Centres"),
        "commodity": tr("Commodity's code"),
        "quantity": tr("Quantity"),
        "price": tr("Price"),
    }
    FAMILY = "land_use"
    METHODS = (tr("Automatic (decomposition by region)"), tr("The full MILP"))
    SPREADS = True
    REPORT_NAMES = report.NAMES
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            *declare_inputs(),
            p.raster_output(
                "OUTPUT",
                tr("Main use"),
                tr("The use with the largest share of each cell: 0 is food, n the nth other use and 255 idle."),
            ),
            p.raster_output(
                "OUTPUT_SHARES",
                tr("Shares"),
                tr("Each use's share of each cell. Band 1 is food, and then there is a band for each other use."),
                False,
            ),
            p.vector_output(
                "OUTPUT_CENTRES",
                tr("Processing centres"),
                tr("A point for each processing centre, in the middle of the cells that supply it."),
                POINTS,
            ),
            p.vector_output(
                "OUTPUT_REGIONS",
                tr("Regions' uses"),
                tr("Each region with its hectares of every use."),
                POLYGONS,
                False,
            ),
            p.vector_output("OUTPUT_MARKETS", tr("Markets"), tr("Each commodity's quantity and price."), ANY_TABLE),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study = read_study(inputs)
        outputs.aliases |= hectare_aliases(study, ("region", "centres"))
        return study

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plan = Plan(study, result.solution)
        return {
            "OUTPUT": plan.main_use_raster,
            "OUTPUT_SHARES": plan.share_raster,
            "OUTPUT_CENTRES": plan.centre_layer,
            "OUTPUT_REGIONS": plan.region_layer,
            "OUTPUT_MARKETS": plan.market_table,
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        report.describe_plan(page, Plan(study, result.solution))


def declare_inputs() -> list[p.Parameter]:
    """The parameters that `read_study` reads."""
    haul = p.number(
        "MAX_TRAVEL",
        tr("Farthest haul (km)"),
        tr("Makes the regions the largest squares in which every cell is this near to the middle."),
        optional=True,
        minValue=0,
    )
    side = p.count(
        "REGION_SIZE",
        tr("Side of square regions (cells)"),
        tr("With no polygons and no farthest haul, the regions are squares of this side, from the top left."),
        40,
    )
    return [
        p.raster(
            "COMMODITY", tr("Commodity"), tr("The code of the food that each cell grows today. It sets the grid.")
        ),
        p.raster("FOOD_YIELD", tr("Food yield ({0})", YIELD_UNIT), tr("What each cell produces of its commodity.")),
        p.raster("FOOD_COST", tr("Food cost (per unit)"), tr("The cost of growing one unit of the commodity.")),
        p.choice(
            "YIELD_UNIT",
            tr("Unit of yields"),
            tr("Whether the yields of food and of the other uses are those of a whole cell, or of a hectare."),
            (tr("Per cell"), tr("Per hectare")),
        ),
        p.flag(
            "SEVERAL_COMMODITIES",
            tr("Several commodities from a cell"),
            tr("Each band of the three food rasters is one commodity, and a farmed share yields them all."),
            False,
        ),
        *DEMAND.declare(),
        p.raster(
            "USE_YIELD",
            tr("Yields of other uses ({0})", YIELD_UNIT),
            tr("What each cell would produce under each other use, with a band for each. No data bars that use there."),
        ),
        p.raster(
            "USE_MARGIN",
            tr("Margins of other uses (per unit)"),
            tr("The profit on each unit of product of the other uses, with a band for each."),
        ),
        *USES.declare(),
        *LIMITS.declare(),
        *features.declare(
            "REGIONS",
            tr("Regions"),
            tr(
                "The polygons that may each get a processing centre, which only their own cells supply. Empty uses "
                "squares."
            ),
            True,
            POLYGONS,
        ),
        *p.shown_unless("REGIONS", haul, *p.shown_unless("MAX_TRAVEL", side)),
        *p.advanced(
            p.count(
                "STEPS",
                tr("Steps of demand"),
                tr("A demand curve that is given by an elasticity is cut into this many steps."),
                100,
            ),
            p.count(
                "AGGREGATION",
                tr("Aggregation (cells)"),
                tr("Merges like cells in blocks of this side, at some loss."),
                1,
            ),
            p.extent(),
        ),
    ]
