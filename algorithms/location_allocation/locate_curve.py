"""`allocus:locatecurve`: the best plan for each number of sites."""

from dataclasses import dataclass
from typing import ClassVar

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.location_allocation.curve import Curve, Point, verify_point
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_TABLE, POINTS
from ..gis.layers import Vector
from ..report.page import Page
from .curve_layers import curve_columns, site_layer
from .curve_report import describe_curve
from .locate_allocate import LocateAllocate, with_known_travel
from .parameters import declare_inputs
from .read import Study, read_study

Points = tuple[Point, ...]
USUAL_RANGE = 10


@dataclass(frozen=True)
class CurveStudy:
    """The question, and the layers that its plans are mapped on."""

    problem: Curve
    mapped: Study


class LocateCurve(SolvingAlgorithm):
    """The dialog, and the steps from its layers to a curve and back."""

    ID = "locatecurve"
    TITLE = tr("Compare numbers of sites")
    GROUP = "facilities"
    TAGS = "location-allocation, how many, curve, trade-off, p-median, coverage, sensitivity, diminishing returns"
    HELP = tr(
        "Shows how many sites are enough. It finds the best plan for each number of sites in a range, proves how good "
        "each is, and charts what every further site gains.\n"
        'The goals and the limits are those of "Locate sites and allocate demand". The time limit is for the whole '
        "range."
    )
    FAMILY = LocateAllocate.FAMILY
    METHODS = LocateAllocate.METHODS
    REPORT_NAMES = LocateAllocate.REPORT_NAMES
    SPREADS = True
    ALIASES: ClassVar = {
        **LocateAllocate.ALIASES,
        "max_sites": tr("Number of sites"),
        "sites": tr("Sites opened"),
        "covered": tr("Share served (%)"),
    }

    def declare(self) -> list[p.Parameter]:
        first = tr("The curve starts at this number, the required sites included. Empty starts at their number, or 1.")
        last = tr("The curve ends at this number, the required sites included. Empty ends ten above the first.")
        counts = [
            p.count("FACILITIES_FROM", tr("First number of sites"), first),
            p.count("FACILITIES_TO", tr("Last number of sites"), last),
        ]
        rows = tr("A row for each number of sites, with its objective, its proven gap and its travel.")
        sites = tr("The open sites of every plan, each with its number of sites.")
        return [
            *declare_inputs(counts),
            p.vector_output("OUTPUT", tr("Curve"), rows, ANY_TABLE),
            p.vector_output("OUTPUT_SITES", tr("Open sites of each plan"), sites, POINTS),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> CurveStudy:
        first = inputs.optional_count("FACILITIES_FROM")
        last = inputs.optional_count("FACILITIES_TO")
        if first and last and last < first:
            labels = (inputs.label("FACILITIES_TO"), inputs.label("FACILITIES_FROM"))
            raise InputError(tr("{0} is {2:,}, which is below {1}, {3:,}.", *labels, last, first))
        study = read_study(inputs, engine, last or first or 1)
        first = first or max(1, min(int(study.problem.required_sites.sum()), last or len(study.sites)))
        question = Curve(study.problem, first, last or max(first, min(first + USUAL_RANGE, len(study.sites))))
        return CurveStudy(question, study)

    def verify(self, problem: Curve, result: Result[Points]) -> list[str]:
        """Every plan is checked. The statements are the last one's."""
        checks = [
            verify_point(with_known_travel(problem.problem, point.plan), point)
            for point in result.solution
            if point.plan
        ]
        return checks[-1]

    def layers(self, study: CurveStudy, result: Result[Points]) -> Layers:
        return {
            "OUTPUT": lambda: Vector(curve_columns(study.mapped, result.solution)),
            "OUTPUT_SITES": lambda: site_layer(study.mapped, result.solution),
        }

    def describe(self, page: Page, study: CurveStudy, result: Result[Points], layers: Layers) -> None:
        describe_curve(page, study.mapped, result.solution)
