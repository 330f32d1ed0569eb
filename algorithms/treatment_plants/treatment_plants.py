"""`allocus:treatmentplants`: which shared effluent plants to build, how large, and who sends where."""

from typing import cast

from ...solvers.core.language import tr
from ...solvers.core.questions import Answered
from ...solvers.core.result import Result
from ...solvers.treatment_plants.problem import Solution
from ...solvers.treatment_plants.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework import questions
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers
from ..gis.compat import LINES, POINTS
from ..report.page import Page
from . import read as treatment_study
from .layers import ALIASES, candidates_of, flow_layer, plant_layer
from .read import Study
from .report import REPORT_NAMES, describe_plan


class TreatmentPlants(questions.SitingAlgorithm):
    ID = "treatmentplants"
    TITLE = tr("Site treatment plants")
    GROUP = "facilities"
    TAGS = "effluent, wastewater, CETP, factories, capacity, tiers, economies of scale, facility location"
    HELP = tr(
        "Decides which shared treatment plants to build, how large, and which plant each source sends "
        "its effluent to, at the least cost of building, transport and treatment. It proves how good "
        "the plan is, for the exact nonlinear cost of treatment.\n"
        "After Chandra, Vatsa and Sarkhel (2020)."
    )
    FAMILY = "treatment_plants"
    METHODS = treatment_study.METHODS
    ALIASES = ALIASES
    REPORT_NAMES = REPORT_NAMES
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            *treatment_study.declare(),
            questions.current("CANDIDATES", title=tr("Candidates")),
            *p.advanced(questions.max_changes()),
            p.vector_output("OUTPUT", tr("Plants"), tr("Each with its tier, its load and its costs."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line from each source to its plant."), LINES),
            questions.candidates_output(),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        return treatment_study.read(inputs, engine, asks_today=True)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plans = [result.solution]
        candidates = candidates_of(study, cast(Answered, result))
        return {
            "OUTPUT": lambda: candidates.with_changes(plant_layer(study, plans)),
            "OUTPUT_FLOWS": lambda: flow_layer(study, plans),
            "OUTPUT_CANDIDATES": candidates.regret_layer,
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        describe_plan(page, study, cast(Answered, result))
