"""`allocus:selectareas`: the parcels or cells that together meet targets."""

from typing import Any, ClassVar

from qgis import core

from ...solvers.area_selection.problem import Goal, Solution
from ...solvers.area_selection.verify import verify
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.result import Result
from ..engine.session import Engine
from ..framework import features, relevance
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.reporting import Names
from ..framework.solving import Layers, SolvingAlgorithm
from ..framework.units import OUTLINE_UNIT
from ..gis.compat import ANY_TABLE, POLYGONS, RASTER
from ..report.page import Page
from . import layers, report
from .read import read
from .study import Study
from .targets import TARGETS

HIDDEN_BESIDE = {
    "COST_RASTER": ("UNITS", "MARXAN"),
    "MARXAN": ("COST_RASTER",),
    **dict.fromkeys(("COST", "AMOUNT_FIELDS", "AMOUNT_RASTERS", "TARGET", "LOCKED_IN", "LOCKED_OUT"), ("MARXAN",)),
    **dict.fromkeys(("LOCKED_IN_RASTER", "LOCKED_OUT_RASTER"), ("MARXAN",)),
}
"""The dialog hides each of these while another source of units, with which it has no meaning, is given."""
DIALOG_GAP = 0.5
"""In percent. The proof of the common default would mostly take the whole time limit, and seldom change the plan."""


class SelectAreas(SolvingAlgorithm):
    """The dialog. The modules beside it read the problem, and map and describe its answer."""

    ID = "selectareas"
    TITLE = tr("Select areas to meet targets")
    GROUP = "rasters"
    TAGS = "reserve, conservation, marxan, prioritizr, parcels, planning units, protected areas, minimum set, budget"
    HELP = tr(
        "Chooses whole units of land that together hold enough of several things, and proves how good the choice is. "
        "Each thing is a feature: a habitat, land for housing or solar yield.\n"
        "The units are polygons, the cells of a cost raster, or those of a Marxan project. It finds the cheapest "
        "selection that meets every target, or the one that comes nearest within a budget. A boundary cost makes it "
        "more compact, and it can be kept in one piece."
    )
    ALIASES: ClassVar = {
        "patch": tr("Patch"),
        "locked": tr("Locked in"),
        "units": tr("Cells"),
        "area_ha": tr("Area (ha)"),
        "feature": tr("Feature"),
        "total": tr("Total"),
        "target": tr("Target"),
        "held": tr("Held"),
        "met": tr("Met"),
    }
    FAMILY = "area_selection"
    METHODS = (tr("Automatic"), tr("The full MILP"))
    REPORT_NAMES = Names(amount="", travel=False, sites=False)
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        parameters = [*_units(), *_goal(), *_locks(), *_outputs()]
        for parameter in parameters:
            for source in HIDDEN_BESIDE.get(parameter.name(), ()):
                relevance.add_condition(parameter, source, relevance.EMPTY, ())
        return parameters

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(configuration)
        self.parameterDefinition("GAP").setGuiDefaultValueOverride(DIALOG_GAP)
        self.addOutput(core.QgsProcessingOutputNumber("TOTAL_COST", tr("Cost of the selected units")))
        self.addOutput(core.QgsProcessingOutputNumber("BOUNDARY", tr("Length of the outline (km, or Marxan's unit)")))

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study = read(inputs, engine)
        if outputs.wants("OUTPUT_RASTER") and not _has_shapes(study):
            inputs.log.warn(tr("{0} is not written without {1}.", inputs.label("OUTPUT_RASTER"), inputs.label("UNITS")))
        return study

    def solve(self, engine: Engine, study: Study, options: Options, outputs: Outputs) -> Result[Solution]:
        result = super().solve(engine, study, options, outputs)
        outputs.values.update(TOTAL_COST=float(result.solution.cost), BOUNDARY=float(result.solution.boundary))
        return result

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        raster = {"OUTPUT_RASTER": lambda: layers.cells(study, result.solution)}
        return {
            "OUTPUT": lambda: layers.selection(study, result.solution),
            "OUTPUT_FEATURES": lambda: layers.features(study, result.solution),
            **(raster if _has_shapes(study) else {}),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        report.describe(page, study, result.solution)


def _has_shapes(study: Study) -> bool:
    return bool(study.grid or study.geometries)


def _units() -> list[p.Parameter]:
    amount_fields = core.QgsProcessingParameterField(
        "AMOUNT_FIELDS", tr("Units: amounts of the features"), None, "UNITS", allowMultiple=True, optional=True
    )
    amount_rasters = core.QgsProcessingParameterMultipleLayers(
        "AMOUNT_RASTERS", tr("Rasters of the features' amounts"), RASTER, optional=True
    )
    marxan = core.QgsProcessingParameterFile("MARXAN", tr("Marxan project (input.dat)"), optional=True)
    return [
        *features.declare(
            "UNITS",
            tr("Units"),
            tr("The polygons to choose from, such as parcels. Beside a Marxan project they only lend their shapes."),
            True,
            POLYGONS,
        ),
        p.expression(
            "COST", tr("Units: cost"), tr("What it costs to select each unit. Empty is its hectares."), "UNITS"
        ),
        p.described(
            amount_fields, tr("Each field is a feature, and says how much of it each unit holds. An empty cell is 0.")
        ),
        p.raster(
            "COST_RASTER",
            tr("Cost raster, in place of polygons"),
            tr("Each cell that has data is a unit, and its value is what it costs to select it."),
            optional=True,
        ),
        p.described(
            amount_rasters,
            tr(
                "Each band is a feature, and says how much of it each cell holds. A polygon gets the share of each "
                "cell that it covers. No data is 0."
            ),
        ),
        p.described(
            marxan,
            tr(
                "The project's input.dat. It gives the units, their locks, the amounts, the targets and the boundaries."
            ),
        ),
    ]


def _goal() -> list[p.Parameter]:
    return [
        p.number(
            "TARGET",
            tr("Target (% of each feature)"),
            tr("The share of each feature's total that the selection should hold. A Marxan project has its own."),
            30,
            minValue=0,
            maxValue=100,
        ),
        *TARGETS.declare(),
        p.choice(
            "GOAL",
            tr("Goal"),
            tr(
                "Least cost meets every target. Least shortfall minimises the sum of each feature's weight × the "
                "share of its target that is missing."
            ),
            (tr("Least cost"), tr("Least shortfall within a budget")),
        ),
        *p.shown_if(
            "GOAL",
            p.number(
                "BUDGET",
                tr("Budget (in the unit of the costs)"),
                tr("The most that the selected units may cost, those locked in included. The boundary is not counted."),
                optional=True,
                minValue=0,
            ),
            among=(int(Goal.LEAST_SHORTFALL),),
        ),
        p.number(
            "BOUNDARY_COST",
            tr("Boundary cost (per {0})", OUTLINE_UNIT),
            tr(
                "More gives fewer and rounder patches. It is added to the cost, or within a budget to the shortfall. "
                "With a Marxan project it is per unit of the file's lengths. Empty is 0, or that project's BLM."
            ),
            optional=True,
            minValue=0,
        ),
        p.flag(
            "CONNECTED",
            tr("One piece"),
            tr("Joins every selected unit to the others through selected neighbours."),
            False,
        ),
    ]


def _locks() -> list[p.Parameter]:
    marks = tr("It marks them by any value but 0. A polygon is locked where more than half of it is marked.")
    return [
        p.expression(
            "LOCKED_IN",
            tr("Units: locked in"),
            tr("Yes for the units that must be selected, such as today's reserves."),
            "UNITS",
        ),
        p.expression("LOCKED_OUT", tr("Units: locked out"), tr("Yes for the units that may not be selected."), "UNITS"),
        *p.advanced(
            p.raster(
                "LOCKED_IN_RASTER",
                tr("Raster of what is locked in"),
                tr("The cells that must be selected. {0}", marks),
                True,
            ),
            p.raster(
                "LOCKED_OUT_RASTER",
                tr("Raster of what is locked out"),
                tr("The cells that may not be selected. {0}", marks),
                True,
            ),
            *p.shown_if(
                "UNITS",
                p.number(
                    "UNITS_TOLERANCE",
                    tr("Widest gap between neighbours (m)"),
                    tr(
                        "Two polygons are neighbours where their boundaries run no further apart than this, "
                        "along more than this length."
                    ),
                    0.01,
                    minValue=0,
                ),
            ),
            *p.shown_if("COST_RASTER", p.extent()),
        ),
    ]


def _outputs() -> list[p.Parameter]:
    return [
        p.vector_output(
            "OUTPUT", tr("Selection"), tr("The selected units. Of cells, a polygon for each patch."), POLYGONS
        ),
        p.raster_output(
            "OUTPUT_RASTER", tr("Selected cells"), tr("1 in the selected units, and 0 in the others."), False
        ),
        p.vector_output(
            "OUTPUT_FEATURES",
            tr("Features and targets"),
            tr("Each feature's total, its target and what is held."),
            ANY_TABLE,
        ),
    ]
