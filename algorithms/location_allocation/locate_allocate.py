"""`allocus:locateallocate`: which candidate sites to open, and which demand each serves."""

from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.core.travel_forms import SparseTravel
from ...solvers.location_allocation.problem import Problem, Solution
from ...solvers.location_allocation.verify import verify
from ...solvers.travel.problem import AlongRoads
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework import questions, reporting
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers
from ..gis.compat import ANY_GEOMETRY, LINES, POINTS, POLYGONS
from ..report.page import Page
from .layers import PlanLayers
from .parameters import declare_inputs
from .read import Study, read_study
from .report import describe_plan

BY_TRAVEL = 1
"""The choice of `DEMAND_COLOURS`."""


class LocateAllocate(questions.SitingAlgorithm):
    """The dialog, and the steps from its layers to a plan and back."""

    ID = "locateallocate"
    TITLE = tr("Locate sites and allocate demand")
    GROUP = "facilities"
    TAGS = "location-allocation, p-median, p-center, coverage, MCLP, LSCP, facility, capacitated, stores, Huff"
    HELP = tr(
        "Opens some of the candidate sites and sends each demand point to one, and proves how good "
        "the plan is.\n"
        "The goal is the least travel, the shortest longest trip, the fewest sites that cover all or a share, "
        "the most weight covered, the most attendance, or the most market share among competitors. "
        "Required sites, a budget and a travel limit hold under each, and capacities under all but the last.\n"
        "To add to the sites that exist, make them required and give the number of new sites. The report then "
        "compares the plan with today."
    )
    FAMILY = "location_allocation"
    METHODS = (tr("Automatic"), tr("The full MILP"))
    REPORT_NAMES = reporting.Names(amount=tr("What the weight counts, such as people or pupils."))
    ALIASES: ClassVar = {
        "weight": tr("Demand served"),
        "attendance": tr("Attendance"),
        "served": tr("Share served"),
    }

    def declare(self) -> list[p.Parameter]:
        count = tr("At most this many sites are open, the required ones included. Empty sets no limit.")
        colours = tr("What the colours of the served demand show. Its fields are the same either way.")
        sites = tr("Each open site, with its load, its travel and whether it is new.")
        demand = tr("The demand, with its site, its travel and the share served.")
        areas = tr("A polygon around the demand that each open site serves.")
        return [
            *declare_inputs([p.count("FACILITIES", tr("Number of sites"), count)]),
            *p.advanced(p.choice("DEMAND_COLOURS", tr("Colour the demand"), colours, [tr("By site"), tr("By travel")])),
            p.vector_output("OUTPUT", tr("Open sites"), sites, POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line from each demand point to its site."), LINES),
            p.vector_output("OUTPUT_DEMAND", tr("Served demand"), demand, ANY_GEOMETRY),
            p.vector_output("OUTPUT_CATCHMENTS", tr("Catchments"), areas, POLYGONS, by_default=False),
            questions.candidates_output(),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        outputs.aliases["cost"] = tr("Weight × travel")
        study = read_study(inputs, engine, inputs.optional_count("FACILITIES"))
        return replace(study, colours_travel=inputs.choice("DEMAND_COLOURS") == BY_TRAVEL)

    def verify(self, problem: Problem, result: Result[Solution]) -> list[str]:
        checked = with_known_travel(problem, result.solution)
        return verify(checked, result if checked is problem else replace(result, certificate=None))

    def layers(self, study: Study, result: Any) -> Layers:
        drawn = PlanLayers(study, result)
        return {
            "OUTPUT": cache(drawn.sites),
            "OUTPUT_FLOWS": cache(drawn.flows),
            "OUTPUT_DEMAND": drawn.demand,
            "OUTPUT_CATCHMENTS": drawn.catchments,
            "OUTPUT_CANDIDATES": cache(drawn.candidates.regret_layer),
        }

    def describe(self, page: Page, study: Study, result: Any, layers: Layers) -> None:
        describe_plan(page, study, result, layers)


def with_known_travel(problem: Problem, plan: Solution) -> Problem:
    """One that QGIS can check the plan against. Only the engine searches roads, and it has checked these trips."""
    if not isinstance(problem.travel, AlongRoads):
        return problem
    return replace(problem, travel=SparseTravel(plan.demand, plan.sites, plan.travel, problem.travel.shape))
