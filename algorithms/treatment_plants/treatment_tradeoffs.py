"""`allocus:treatmenttradeoffs`: the treatment plans that trade one objective against another."""

import math
from dataclasses import replace

import numpy as np

from ...solvers.core.errors import figure, percent
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.result import Result
from ...solvers.treatment_plants.problem import NO_TIER, Front, Tradeoffs
from ...solvers.treatment_plants.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_TABLE, LINES, POINTS
from ..gis.layers import Vector
from ..report import charts
from ..report.page import Page
from . import read as treatment_study
from .read import Study

OBJECTIVES = (tr("Build cost"), tr("Treatment cost"), tr("Transport cost"), tr("Area"))


class TreatmentTradeoffs(SolvingAlgorithm):
    ID = "treatmenttradeoffs"
    TITLE = tr("Trade-offs of treatment plants")
    GROUP = "facilities"
    TAGS = "effluent, wastewater, CETP, Pareto, front, multi-objective, epsilon-constraint, alternatives"
    HELP = tr(
        "Finds plans for shared treatment plants that trade one objective against another: the cost "
        "of building, treatment or transport, or the area taken. No plan is as good as another in "
        "both.\n"
        "The sites and flows hold all plans. Tick one plan at a time in their legends.\n"
        "After Chandra, Vatsa and Sarkhel (2020)."
    )
    FAMILY = "treatment_plants"
    METHODS = treatment_study.METHODS
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            *treatment_study.declare(),
            p.choice(
                "OBJECTIVE_X", tr("First objective"), tr("The plans are numbered in its rising order."), OBJECTIVES
            ),
            p.choice("OBJECTIVE_Y", tr("Second objective"), tr("What the first is traded against."), OBJECTIVES, 2),
            p.count("POINTS", tr("Number of plans"), tr("At most this many. They share the time limit."), 10, least=2),
            p.vector_output("OUTPUT", tr("Plans"), tr("A row for each plan, with its costs and its gap."), ANY_TABLE),
            p.vector_output("OUTPUT_SITES", tr("Plants"), tr("The plants of every plan."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("The flows of every plan."), LINES),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study, axes = treatment_study.read(inputs, engine), (inputs.choice("OBJECTIVE_X"), inputs.choice("OBJECTIVE_Y"))
        return replace(study, problem=Tradeoffs(study.plants, *axes, inputs.count("POINTS")))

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
            "OUTPUT": lambda: Vector(_columns(study, front)),
            "OUTPUT_SITES": lambda: study.plant_layer(front.plans, _cheapest(front)),
            "OUTPUT_FLOWS": lambda: study.flow_layer(front.plans, _cheapest(front)),
        }

    def describe(self, page: Page, study: Study, result: Result[Front], layers: Layers) -> None:
        front, cheapest = result.solution, _cheapest(result.solution)
        x, y = (study.problem.x, study.problem.y) if isinstance(study.problem, Tradeoffs) else (0, 2)
        ends = [[charts.rounded(value) for value in front.values[[0, -1], objective]] for objective in (x, y)]
        page.summary(
            tr(
                "Plans found: {0}. From the first to the last, {1} goes from {2} to {3} and {4} from {5} to "
                "{6}. Plan {7} is the cheapest in all.",
                len(front.plans),
                OBJECTIVES[x].lower(),
                ends[0][0],
                ends[0][1],
                OBJECTIVES[y].lower(),
                ends[1][0],
                ends[1][1],
                cheapest + 1,
            ),
            tr("It is proven that no plan at all is cheaper than that by more than {0}.", percent(result.gap)),
        )
        page.chart(
            tr("The trade-offs"), charts.front(front.values[:, x], front.values[:, y], OBJECTIVES[x], OBJECTIVES[y])
        )
        for index in dict.fromkeys((cheapest, 0, len(front.plans) - 1)) if study.travel.located else ():
            page.map(tr("Plan {0}", index + 1), study.map_layers(front.plans[index]))
        headings = (
            tr("Plan"),
            *OBJECTIVES,
            tr("Total cost"),
            tr("Gap in {0} (%)", OBJECTIVES[front.minimised].lower()),
        )
        plants = np.array([np.count_nonzero(plan.tiers != NO_TIER) for plan in front.plans])
        page.table(tr("Plans"), [*zip(headings, _columns(study, front).values(), strict=True), (tr("Plants"), plants)])


def _cheapest(front: Front) -> int:
    return int(front.values[:, :3].sum(axis=1).argmin())


def _columns(study: Study, front: Front) -> dict[str, np.ndarray]:
    build, treatment, transport, area = front.values.T
    return {
        "plan": np.arange(len(build)) + 1,
        "build_cost": build,
        "treatment_cost": treatment,
        "transport_cost": transport,
        "area": area + (0 if study.has_areas else math.nan),
        "total_cost": build + treatment + transport,
        "gap": front.gaps,
    }
