"""`allocus:treatmenttradeoffs`: the treatment plans that trade one objective against another."""

from dataclasses import replace
from typing import cast

from ...solvers.core.errors import figure, percent
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.result import Result
from ...solvers.treatment_plants.problem import Front, Tradeoffs
from ...solvers.treatment_plants.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_TABLE, LINES, POINTS
from ..gis.layers import Vector
from ..report.page import Page
from . import read as treatment_study
from .layers import ALIASES, cheapest, flow_layer, front_columns, payoff_columns, plant_layer
from .read import Study
from .report import REPORT_NAMES
from .tradeoffs_report import LEAST_GAP, OBJECTIVES, describe_front


class TreatmentTradeoffs(SolvingAlgorithm):
    ID = "treatmenttradeoffs"
    TITLE = tr("Trade-offs of treatment plants")
    GROUP = "facilities"
    TAGS = "effluent, wastewater, CETP, Pareto, front, multi-objective, epsilon-constraint, alternatives"
    HELP = tr(
        "Finds plans for shared treatment plants that trade one objective against another: the cost "
        "of building, treatment or transport, or the area taken. Each plan gains in one of the two what it "
        "loses in the other.\n"
        "The sites and flows hold all plans. Tick one plan at a time in their legends.\n"
        "After Chandra, Vatsa and Sarkhel (2020)."
    )
    FAMILY = "treatment_plants"
    METHODS = treatment_study.METHODS
    SPREADS = True
    ALIASES = ALIASES
    REPORT_NAMES = REPORT_NAMES
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        payoff = tr(
            "A row for each objective minimised alone, with all four values. It takes a part of the time limit."
        )
        return [
            *treatment_study.declare(),
            p.choice(
                "OBJECTIVE_X", tr("First objective"), tr("The plans are numbered from its least value up."), OBJECTIVES
            ),
            p.choice(
                "OBJECTIVE_Y", tr("Second objective"), tr("What the first objective is traded against."), OBJECTIVES, 2
            ),
            p.count(
                "POINTS", tr("Number of plans"), tr("The most plans to find. They share the time limit."), 10, least=2
            ),
            p.vector_output("OUTPUT", tr("Plans"), tr("A row for each plan, with its costs and its gap."), ANY_TABLE),
            p.vector_output("OUTPUT_SITES", tr("Plants"), tr("The plants of every plan."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("The flows of every plan."), LINES),
            p.vector_output("OUTPUT_PAYOFF", tr("Payoff table"), payoff, ANY_TABLE, False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study = treatment_study.read(inputs, engine)
        axes = (inputs.choice("OBJECTIVE_X"), inputs.choice("OBJECTIVE_Y"))
        question = Tradeoffs(study.plants, *axes, inputs.count("POINTS"), outputs.wants("OUTPUT_PAYOFF"))
        return replace(study, problem=question)

    def cautions(self, result: Result[Front], options: Options) -> list[str]:
        gaps = result.solution.gaps
        if gaps.max() <= max(options.gap, LEAST_GAP):
            return []
        text = tr("Plan {0} is proven only to within {1}, not the {2}% asked for. A longer search may improve it.")
        return [text.format(gaps.argmax() + 1, percent(gaps.max()), figure(options.gap))]

    def shortfall(self, result: Result[Front], options: Options) -> str:
        return tr(
            "The cheapest of these plans is proven to be within {0} of the cheapest of all, not {1}%. The "
            "cheapest of all need not be among the trade-offs of two objectives.",
            percent(result.gap),
            figure(options.gap),
        )

    def layers(self, study: Study, result: Result[Front]) -> Layers:
        front = result.solution
        return {
            "OUTPUT": lambda: Vector(front_columns(study, front)),
            "OUTPUT_PAYOFF": lambda: Vector(payoff_columns(study, front)),
            "OUTPUT_SITES": lambda: plant_layer(study, front.plans, cheapest(front)),
            "OUTPUT_FLOWS": lambda: flow_layer(study, front.plans, cheapest(front)),
        }

    def describe(self, page: Page, study: Study, result: Result[Front], layers: Layers) -> None:
        describe_front(page, study, cast(Tradeoffs, study.problem), result)
