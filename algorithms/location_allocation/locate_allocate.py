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
from ..framework import features
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_GEOMETRY, LINES, POINTS
from ..report.page import Page
from ..travel import travel
from .layers import demand_layer, flow_layer, site_layer
from .read import Study, read_study
from .report import describe_plan


class LocateAllocate(SolvingAlgorithm):
    """The dialog, and the steps from its layers to a plan and back."""

    ID = "locateallocate"
    TITLE = tr("Locate sites and allocate demand")
    GROUP = "facilities"
    TAGS = "location-allocation, p-median, p-center, coverage, MCLP, LSCP, facility, capacitated, stores, schools"
    HELP = tr(
        "Opens some of the candidate sites and sends each demand point to one, and proves how good "
        "the plan is.\n"
        "The goal is the least travel, the shortest longest trip, the fewest sites that cover all, or "
        "the most weight covered. Capacities, opening costs, required sites, a budget and a travel "
        "limit hold under each."
    )
    FAMILY = "location_allocation"
    METHODS = (tr("Automatic"), tr("The full MILP"))

    def declare(self) -> list[p.Parameter]:
        goals = (
            tr("Least weighted travel plus opening costs"),
            tr("Shortest longest trip"),
            tr("Fewest (or cheapest) sites that cover all"),
            tr("Most weight covered"),
        )
        return [
            *features.declare("DEMAND", tr("Demand"), tr("The places to be served.")),
            p.expression(
                "WEIGHT", tr("Weight"), tr("What each demand point counts in the goal. The default is 1."), "DEMAND"
            ),
            *features.declare("CANDIDATES", tr("Candidates"), tr("The sites that may be opened.")),
            p.choice("GOAL", tr("Goal"), tr("Demand is covered by an open site within the travel limit."), goals),
            p.count("FACILITIES", tr("Number of sites"), tr("At most this many are open, the required ones included.")),
            p.max_travel(),
            p.expression(
                "CAPACITY", tr("Capacity"), tr("The most load that a site takes. Empty is unlimited."), "CANDIDATES"
            ),
            p.expression("OPENING_COST", tr("Opening cost"), tr("Of each site. The default is 0."), "CANDIDATES"),
            p.expression("REQUIRED", tr("Required"), tr("Yes for the sites that must be open."), "CANDIDATES"),
            *travel.declare(),
            *p.advanced(
                p.expression(
                    "LOAD", tr("Load"), tr("What counts against capacity. The default is the weight."), "DEMAND"
                ),
                p.number(
                    "BUDGET", tr("Budget"), tr("The most that opening the sites may cost."), optional=True, minValue=0
                ),
                p.flag(
                    "SINGLE_SOURCE", tr("One site a demand point"), tr("Otherwise capacities may split its load."), True
                ),
            ),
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
