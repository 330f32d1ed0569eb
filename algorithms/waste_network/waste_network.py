"""`allocus:wastenetwork`: the transfer stations, plants and landfills of a region, with every flow."""

from dataclasses import replace

import numpy as np

from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.waste_network.problem import Solution
from ...solvers.waste_network.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis import styles
from ..gis.compat import LINES, POINTS
from ..gis.layers import Vector
from ..report import charts
from ..report.page import Page
from . import read as waste_study
from .read import Study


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
        return [
            *waste_study.declare(),
            p.count("MAX_LANDFILLS", tr("Number of landfills"), tr("At most this many are open.")),
            p.vector_output("OUTPUT", tr("Open facilities"), tr("Each with its kind, load and cost."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("A line for each flow, as wide as its tonnage."), LINES),
            p.vector_output("OUTPUT_FREQUENCY", tr("Site frequency"), frequency, POINTS, False),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        study = waste_study.read(inputs, engine)
        landfills = replace(study.network.landfills, most=inputs.optional_count("MAX_LANDFILLS"))
        problem = replace(study.network, landfills=landfills, wants_frequency=outputs.wants("OUTPUT_FREQUENCY"))
        return replace(study, problem=problem)

    def layers(self, study: Study, result: Result[Solution]) -> Layers:
        return {
            "OUTPUT": lambda: study.facility_layer(result.solution),
            "OUTPUT_FLOWS": lambda: study.flow_layer([result.solution]),
            "OUTPUT_FREQUENCY": lambda: _frequency(study, np.asarray(result.solution.frequency)),
        }

    def describe(self, page: Page, study: Study, result: Result[Solution], layers: Layers) -> None:
        page.summary(summary(study, result.solution, result.objective))
        describe_plan(page, study, result.solution)


def _frequency(study: Study, frequency: np.ndarray) -> Vector:
    return study.places(
        frequency >= 0, {"frequency": frequency}, styles.sized(waste_study.MARKERS, "frequency", frequency)
    )


def summary(study: Study, plan: Solution, cost: float) -> str:
    kinds, waste = study.network.kinds, study.network.waste.sum()
    stations, plants, landfills = np.bincount(kinds[plan.open_places], minlength=3)
    return tr(
        "{0} tonnes from {1:,} sources cost {2} a tonne, and {3} end in landfill. Transfer stations "
        "open: {4}. Treatment plants: {5}. Landfills: {6}.",
        charts.rounded(waste),
        len(study.layers[0]),
        charts.rounded(cost / (waste or 1)),
        charts.rounded(plan.amounts[kinds[plan.places] == 2].sum()),
        stations,
        plants,
        landfills,
    )


def describe_plan(page: Page, study: Study, plan: Solution) -> None:
    kinds, (load, fixed, variable), flows = study.network.kinds, study.costs(plan), study.flow_columns(plan)
    if study.travel.located:
        page.map(tr("The network"), study.map_layers(plan))
    between = np.zeros((5, 5))
    np.add.at(between, (study.kinds[plan.origins], kinds[plan.places] + 1), plan.amounts)
    between[2, 4] = max(0, load[kinds == 1].sum() - between[2, 3])
    page.chart(
        tr("From sources to landfills, in tonnes"),
        charts.flow_diagram((tr("Sources"), tr("Stations"), tr("Plants"), tr("Landfills"), tr("Removed")), between),
    )
    collected = study.kinds[plan.origins] == 0
    costs = {
        tr("Collection"): flows["cost"][collected].sum(),
        tr("Haulage"): flows["cost"][~collected].sum(),
        tr("Stations"): fixed[kinds == 0].sum(),
        tr("Plants, fixed"): fixed[kinds == 1].sum(),
        tr("Plants, by the tonne"): variable[kinds == 1].sum(),
        tr("Landfills, fixed"): fixed[kinds == 2].sum(),
        tr("Landfills, by the tonne"): variable[kinds == 2].sum(),
    }
    page.chart(tr("What the plan costs"), charts.bars(list(costs), list(costs.values())))
    columns = dict(study.facility_layer(plan).columns)
    columns |= {"id": columns["id"].tolist(), "kind": [waste_study.FACILITIES[kind] for kind in columns["kind"]]}
    headings = (tr("Site"), tr("Kind"), tr("Technology"), tr("Load"), tr("Capacity"), tr("Cost"))
    page.table(tr("Open facilities"), list(zip(headings, columns.values(), strict=True)))
