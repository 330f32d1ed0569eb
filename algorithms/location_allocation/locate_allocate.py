"""`allocus:locateallocate`: which candidate sites to open, and which demand each serves."""

from dataclasses import replace
from functools import cache

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.core.travel_forms import SparseTravel
from ...solvers.location_allocation.problem import Problem, Solution
from ...solvers.location_allocation.verify import verify
from ...solvers.travel.problem import AlongRoads
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_GEOMETRY, LINES, POINTS
from ..report.page import Page
from .layers import demand_layer, flow_layer, site_layer
from .parameters import declare_inputs
from .read import Study, read_study
from .report import describe_plan


class LocateAllocate(SolvingAlgorithm):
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
        "Required sites, a budget and a travel limit hold under each, and capacities under all but the last."
    )
    FAMILY = "location_allocation"
    METHODS = (tr("Automatic"), tr("The full MILP"))

    def declare(self) -> list[p.Parameter]:
        return [
            *declare_inputs(),
            p.vector_output("OUTPUT", tr("Open sites"), tr("Each with its load and its travel."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line from each demand point to its site."), LINES),
            p.vector_output(
                "OUTPUT_DEMAND",
                tr("Served demand"),
                tr("The demand, with its site, its travel and the share served."),
                ANY_GEOMETRY,
            ),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        return read_study(inputs, engine)

    def verify(self, problem: Problem, result: Result[Solution]) -> list[str]:
        if isinstance(problem.travel, AlongRoads):
            # Only the engine can search roads. Its own check has compared these trips with them.
            plan = result.solution
            problem = replace(problem, travel=SparseTravel(plan.demand, plan.sites, plan.travel, problem.travel.shape))
            result = replace(result, certificate=None)
        return verify(problem, result)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plan = result.solution
        return {
            "OUTPUT": cache(lambda: site_layer(study, plan)),
            "OUTPUT_FLOWS": cache(lambda: flow_layer(study, plan)),
            "OUTPUT_DEMAND": cache(lambda: demand_layer(study, plan)),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        describe_plan(page, study, result.solution, layers)
