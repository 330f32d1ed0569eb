"""`allocus:wastenetwork`: the transfer stations, plants and landfills of a region, with every flow."""

from dataclasses import replace
from typing import cast

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.core.result import Result
from ...solvers.waste_network.problem import Solution
from ...solvers.waste_network.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework import questions
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers
from ..gis.compat import ANY_TABLE, LINES, POINTS
from ..gis.layers import Vector
from ..report.page import Page
from . import dialog
from . import read as waste_study
from .layers import candidates, chosen_layer, flow_layer, frequency_layer, start_columns
from .read import Study
from .report import describe_network


class WasteNetwork(questions.SitingAlgorithm):
    """The dialog, and the steps from its layers to a plan and back."""

    ID = "wastenetwork"
    TITLE = tr("Plan a waste network")
    GROUP = "facilities"
    TAGS = "solid waste, landfill, transfer station, treatment plant, incinerator, technology, region, logistics"
    HELP = tr(
        "Decides which transfer stations, treatment plants and landfills to open, each plant's "
        "technology, and every flow between them, at the least fixed, per-tonne and transport cost. "
        "It proves how good the plan is.\n"
        "It needs the towns with their waste, and the landfills. Stations and plants are optional. Give all amounts "
        "and costs for one period, such as a year.\n"
        "Mark the sites that are open today to compare the plan with them.\n"
        "After Mitropoulos, Giannikos and Mitropoulos (2009)."
    )
    FAMILY = "waste_network"
    METHODS = dialog.METHODS
    ALIASES = dialog.ALIASES
    REPORT_NAMES = dialog.REPORT_NAMES
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        frequency = tr("How often good plans open each candidate. Asking for it runs the heuristic's starts.")
        starts = tr("A row for each start of the paper's heuristic, with its plan. Asking for it runs them.")
        most = tr("At most this many landfills are open. Empty allows all.")
        facilities = tr("A point for each open station, plant and landfill, with its load and its cost.")
        return [
            *dialog.declare(p.count("MAX_LANDFILLS", tr("Number of landfills"), most), has_today=True),
            p.vector_output("OUTPUT", tr("Open facilities"), facilities, POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line for each flow, as wide as its tonnage."), LINES),
            questions.candidates_output(),
            p.vector_output("OUTPUT_FREQUENCY", tr("Site frequency"), frequency, POINTS, False),
            p.vector_output("OUTPUT_STARTS", tr("Starts of the heuristic"), starts, ANY_TABLE, False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study = waste_study.read(inputs, engine, has_today=True)
        landfills = replace(study.network.landfills, most=inputs.optional_count("MAX_LANDFILLS"))
        problem = replace(
            study.network,
            landfills=landfills,
            wants_frequency=outputs.wants("OUTPUT_FREQUENCY"),
            wants_starts=outputs.wants("OUTPUT_STARTS"),
            max_changes=inputs.optional_count("MAX_CHANGES"),
        )
        return replace(study, problem=problem, network=problem)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        answered = cast(Answered, result)
        return {
            "OUTPUT": lambda: chosen_layer(study, answered),
            "OUTPUT_CANDIDATES": lambda: candidates(study, answered).regret_layer(),
            "OUTPUT_FLOWS": lambda: flow_layer(study, [result.solution]),
            "OUTPUT_FREQUENCY": lambda: frequency_layer(study, result.solution),
            "OUTPUT_STARTS": lambda: Vector(start_columns(study, result.solution, result.objective)),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        describe_network(page, study, cast(Answered, result))
