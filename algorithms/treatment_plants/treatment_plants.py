"""`allocus:treatmentplants`: which shared effluent plants to build, how large, and who sends where."""

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.treatment_plants.problem import NO_TIER, Solution
from ...solvers.treatment_plants.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import LINES, POINTS
from ..report import charts
from ..report.page import Page
from . import read as treatment_study
from .read import Study


class TreatmentPlants(SolvingAlgorithm):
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
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            *treatment_study.declare(),
            p.vector_output("OUTPUT", tr("Plants"), tr("Each with its tier, its load and its costs."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line from each source to its plant."), LINES),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        return treatment_study.read(inputs, engine)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        plans = [result.solution]
        return {"OUTPUT": lambda: study.plant_layer(plans), "OUTPUT_FLOWS": lambda: study.flow_layer(plans)}

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        plan, columns = result.solution, study.plant_columns(result.solution)
        names = [study.sites.id_texts[site] for site in np.flatnonzero(plan.tiers != NO_TIER)]
        costs = [columns[f"{part}_cost"].sum() for part in ("build", "treatment", "transport")]
        page.summary(
            tr(
                "Plants at {0:,} of {1:,} candidates treat a flow of {2} from {3:,} sources. Building costs "
                "{4}, treatment {5} and transport {6}.",
                len(names),
                len(study.sites),
                charts.rounded(columns["load"].sum()),
                len(study.sources),
                charts.rounded(costs[0]),
                charts.rounded(costs[1]),
                charts.rounded(costs[2]),
            )
        )
        if study.travel.located:
            page.map(tr("Who sends where"), study.map_layers(plan))
        page.chart(tr("What the plan costs"), charts.bars((tr("Build"), tr("Treatment"), tr("Transport")), costs))
        page.chart(tr("Load by plant"), charts.bars(names, columns["load"]))
        headings = (
            tr("Tier"),
            tr("Capacity"),
            tr("Load"),
            tr("Share used"),
            tr("Concentration"),
            tr("Build"),
            tr("Treatment"),
            tr("Transport"),
            tr("Area"),
        )
        page.table(tr("Plants"), [(tr("Site"), names), *zip(headings, columns.values(), strict=True)])
