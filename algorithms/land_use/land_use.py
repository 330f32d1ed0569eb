"""`allocus:landuse`: which land changes use, where processing centres open, and what happens to food prices."""

import numpy as np

from ...solvers.core.errors import InputError, figure
from ...solvers.core.language import tr
from ...solvers.core.memory import require_memory
from ...solvers.core.result import Result
from ...solvers.land_use.problem import Problem, Solution
from ...solvers.land_use.verify import verify
from ..engine.session import Engine
from ..framework import eligibility
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_TABLE, POINTS, POLYGONS
from ..gis.ground import Ground
from ..gis.raster.source import Content, RasterSource
from ..report.page import Page
from . import regions
from .layers import Plan, Study
from .tables import Markets, read_demand, read_uses

BYTES_PER_SHARE = 70


class LandUse(SolvingAlgorithm):
    ID = "landuse"
    TITLE = tr("Allocate land use")
    GROUP = "rasters"
    TAGS = "agriculture, crops, bioenergy, carbon, processing centres, food prices, LUTO, trade-offs"
    HELP = tr(
        "Shares each cell between today's food commodity and other uses, and chooses the regions that "
        "get a processing centre. It maximises the value of the food sold, less its costs, plus the "
        "other uses' margins, less the centres' costs, and proves how good the plan is.\n"
        "The commodity raster sets the grid.\n"
        "After Nazari and others (2015)."
    )
    FAMILY = "land_use"
    METHODS = (tr("Automatic (decomposition by region)"), tr("The full MILP"))
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        demand = tr(
            "Columns commodity, price and quantity, with a row for each step of a demand curve. Or one "
            "row a commodity, with today's price and quantity and a negative elasticity."
        )
        uses = tr("A row for each band: use, and optionally threshold (a centre's least size), centre_cost and limit.")
        return [
            p.raster(
                "COMMODITY", tr("Commodity"), tr("The code of the food that each cell grows today. It sets the grid.")
            ),
            p.raster("FOOD_YIELD", tr("Food yield"), tr("What each cell produces of its commodity.")),
            p.raster("FOOD_COST", tr("Food cost"), tr("Per unit of product.")),
            p.choice(
                "YIELD_UNIT",
                tr("Unit of yields"),
                tr("Of food and of the other uses."),
                (tr("Per cell"), tr("Per hectare")),
            ),
            p.table("DEMAND", tr("Demand"), demand),
            p.raster("USE_YIELD", tr("Yields of other uses"), tr("A band for each use. No data bars that use there.")),
            p.raster(
                "USE_MARGIN", tr("Margins of other uses"), tr("A band for each use: the profit per unit of product.")
            ),
            p.table("USES", tr("Other uses"), uses),
            p.table(
                "LIMITS",
                tr("Limits"),
                tr("Columns limit and maximum: a cap on the product of the uses that name it."),
                True,
            ),
            p.features(
                "REGIONS",
                tr("Regions"),
                tr("A centre is supplied from its own. The default is squares."),
                True,
                POLYGONS,
            ),
            p.field(
                "REGIONS_ID",
                tr("Regions: id"),
                tr("A field with a unique value each. The default is the feature id."),
                "REGIONS",
            ),
            p.count(
                "REGION_SIZE",
                tr("Side of square regions (cells)"),
                tr("From the top left, where there are no polygons."),
                40,
            ),
            *p.advanced(
                p.count("STEPS", tr("Steps of demand"), tr("Of each curve that is given by an elasticity."), 100),
                p.count(
                    "AGGREGATION",
                    tr("Aggregation (cells)"),
                    tr("Merges like cells in blocks of this side, at some loss."),
                    1,
                ),
                p.extent(),
            ),
            p.raster_output("OUTPUT", tr("Main use"), tr("0 is food, n the nth use and 255 idle.")),
            p.raster_output(
                "OUTPUT_SHARES", tr("Shares"), tr("Band 1 is food, and then there is a band for each use."), False
            ),
            p.vector_output(
                "OUTPUT_CENTRES", tr("Processing centres"), tr("Each at the centre of its supply."), POINTS
            ),
            p.vector_output(
                "OUTPUT_REGIONS", tr("Regions' uses"), tr("Each with its hectares of every use."), POLYGONS, False
            ),
            p.vector_output("OUTPUT_MARKETS", tr("Markets"), tr("Each commodity's quantity and price."), ANY_TABLE),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        markets, (uses, limits), grid = read_demand(inputs), read_uses(inputs), inputs.grid("COMMODITY")
        ground, per_cell = Ground(grid), inputs.choice("YIELD_UNIT") == 0
        yields = Content.AMOUNTS if per_cell else Content.VALUES
        contents = {"COMMODITY": Content.CLASSES, "FOOD_YIELD": yields, "FOOD_COST": Content.VALUES}
        layers = [
            (inputs.raster(name).name, inputs.raster(name).read(grid, content)) for name, content in contents.items()
        ]
        eligible = eligibility.with_data(layers)
        cells, (codes, food_yield, food_cost) = np.argwhere(eligible), (values[eligible] for _, values in layers)
        inputs.log.note(
            tr("{0:,} of the grid's {1:,} × {2:,} cells have data.", len(cells), grid.shape[1], grid.shape[0])
        )
        what = tr("A plan of {0:,} cells and {1} uses", len(cells), len(uses.names))
        require_memory(
            BYTES_PER_SHARE * len(cells) * (len(uses.names) + 3), what, tr("Set an extent or use coarser rasters.")
        )

        def bands(raster: RasterSource, content: Content) -> np.ndarray:
            values = np.column_stack([raster.read(grid, content, band + 1)[eligible] for band in range(raster.bands)])
            if np.isnan(values).all():
                inputs.log.warn(tr('"{0}" has no data where there is food, so no other use is possible.', raster.name))
            return values

        use_yield, hectares = bands(inputs.raster("USE_YIELD"), yields), ground.hectares(cells)
        for name, values in (("FOOD_YIELD", food_yield), ("USE_YIELD", use_yield)):
            eligibility.refuse_negative(inputs.raster(name).name, tr("yield"), values, cells)
        parts = (
            regions.polygons(inputs, "REGIONS", grid, cells)
            if inputs.given("REGIONS")
            else regions.squares(grid, cells, inputs.count("REGION_SIZE"))
        )
        side = inputs.count("AGGREGATION")
        problem = Problem(
            _commodities(inputs.raster("COMMODITY").name, codes, cells, markets),
            food_yield.astype(float) if per_cell else food_yield * hectares,
            food_cost.astype(float),
            use_yield if per_cell else use_yield * hectares[:, None],
            bands(inputs.raster("USE_MARGIN"), Content.VALUES),
            parts.of_cells.astype(int),
            markets.demand,
            uses,
            cells // side @ [grid.shape[1] // side + 1, 1] if side > 1 else None,
        )
        return Study(problem, grid, cells, hectares, parts, markets.codes, limits)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plan = Plan(study, result.solution)
        return {
            "OUTPUT": plan.main_uses,
            "OUTPUT_SHARES": plan.shares,
            "OUTPUT_CENTRES": plan.centres,
            "OUTPUT_REGIONS": plan.regions,
            "OUTPUT_MARKETS": plan.markets,
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        Plan(study, result.solution).describe(page)


def _commodities(name: str, codes: np.ndarray, cells: np.ndarray, markets: Markets) -> np.ndarray:
    known = markets.codes.astype(codes.dtype)
    found = np.searchsorted(known, codes).clip(max=len(known) - 1)
    if len(unknown := np.flatnonzero(known[found] != codes)):
        missing, (row, column) = np.unique(codes[unknown]).tolist(), cells[unknown[0]]
        shown = ", ".join(map(figure, missing[:10])) + ", …" * (len(missing) > 10)
        raise InputError(
            tr(
                '"{0}" has no row for these commodity codes of "{1}": {2}. The first is at row {3}, column '
                "{4}. Add their demand, or make those cells no data.",
                markets.name,
                name,
                shown,
                row,
                column,
            )
        )
    return found
