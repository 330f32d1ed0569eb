"""`allocus:wastenetwork`: the transfer stations, plants and landfills of a region, with every flow."""

from dataclasses import replace

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.waste_network.problem import Solution
from ...solvers.waste_network.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_TABLE, LINES, POINTS
from ..gis.layers import Vector
from ..report.page import Page
from . import read as waste_study
from .layers import facility_layer, flow_layer, frequency_layer, start_columns
from .read import Study
from .report import describe_plan, describe_starts, summary


class WasteNetwork(SolvingAlgorithm):
    ID = "wastenetwork"
    TITLE = tr("Plan a waste network")
    GROUP = "facilities"
    TAGS = "solid waste, landfill, transfer station, treatment plant, incinerator, technology, region, logistics"
    HELP = tr(
        "Decides which transfer stations, treatment plants and landfills to open, each plant's "
        "technology, and every flow between them, at the least fixed, per-tonne and transport cost. "
        "It proves how good the plan is.\n"
        "Stations and plants are optional.\n"
        "After Mitropoulos, Giannikos and Mitropoulos (2009)."
    )
    FAMILY = "waste_network"
    METHODS = waste_study.METHODS
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        frequency = tr("How often good plans open each candidate. Asking for it runs the heuristic's starts.")
        starts = tr("A row for each start of the paper's heuristic, with its plan. Asking for it runs them.")
        return [
            *waste_study.declare(),
            p.count("MAX_LANDFILLS", tr("Number of landfills"), tr("At most this many are open.")),
            p.vector_output("OUTPUT", tr("Open facilities"), tr("Each with its kind, load and cost."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line for each flow, as wide as its tonnage."), LINES),
            p.vector_output("OUTPUT_FREQUENCY", tr("Site frequency"), frequency, POINTS, False),
            p.vector_output("OUTPUT_STARTS", tr("Starts of the heuristic"), starts, ANY_TABLE, False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study = waste_study.read(inputs, engine)
        landfills = replace(study.network.landfills, most=inputs.optional_count("MAX_LANDFILLS"))
        problem = replace(
            study.network,
            landfills=landfills,
            wants_frequency=outputs.wants("OUTPUT_FREQUENCY"),
            wants_starts=outputs.wants("OUTPUT_STARTS"),
        )
        return replace(study, problem=problem)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        return {
            "OUTPUT": lambda: facility_layer(study, result.solution),
            "OUTPUT_FLOWS": lambda: flow_layer(study, [result.solution]),
            "OUTPUT_FREQUENCY": lambda: frequency_layer(study, result.solution),
            "OUTPUT_STARTS": lambda: Vector(start_columns(study, result.solution, result.objective)),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        page.summary(summary(study, result.solution, result.objective))
        describe_plan(page, study, result.solution)
        if result.solution.starts:
            describe_starts(page, study, result.solution, result.objective)
