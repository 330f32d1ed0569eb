"""`allocus:wastescenarios`: waste networks by technology and number of landfills."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.result import Result
from ...solvers.waste_network.problem import Scenario, Scenarios
from ...solvers.waste_network.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis.compat import ANY_TABLE, LINES, POINTS
from ..gis.layers import Vector
from ..report.page import Page
from . import dialog
from . import read as waste_study
from .layers import flow_layer, scenario_columns, scenario_facilities
from .read import Study
from .scenario_report import describe_scenarios

Table = Sequence[Scenario]
COUNT_LIMIT = 10**9
"""A number of landfills below this fits any integer field."""


class WasteScenarios(SolvingAlgorithm):
    """The dialog, and the steps from its layers to the table of scenarios."""

    ID = "wastescenarios"
    TITLE = tr("Compare waste scenarios")
    GROUP = "facilities"
    TAGS = "solid waste, landfill, technology, scenario, comparison, alternatives, what if"
    HELP = tr(
        "Plans a waste network for each number of landfills: with any technology, with none, and with "
        "each alone. A scenario that has no plan is a row of the table too.\n"
        "The facilities and flows hold all scenarios. Tick one at a time in their legends.\n"
        "After Mitropoulos, Giannikos and Mitropoulos (2009)."
    )
    FAMILY = "waste_network"
    METHODS = dialog.METHODS
    ALIASES = dialog.ALIASES
    REPORT_NAMES = dialog.REPORT_NAMES
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        counts = tr("The limits on the number of open landfills that are tried, with commas between.")
        table = tr("A row for each scenario, with its status and its cost.")
        return [
            *dialog.declare(p.text("LANDFILL_COUNTS", tr("Numbers of landfills"), counts, "1,2,3")),
            p.vector_output("OUTPUT", tr("Scenarios"), table, ANY_TABLE),
            p.vector_output("OUTPUT_SITES", tr("Open facilities"), tr("The facilities of every scenario."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("The flows of every scenario."), LINES),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        counts = waste_study.listed_words(inputs, "LANDFILL_COUNTS")
        for count in counts or [""]:
            if not count.isdecimal() or not 1 <= int(count) < COUNT_LIMIT:
                raise InputError(
                    tr(
                        '{0} holds "{1}". Give whole numbers from 1, such as 1,2,3.',
                        inputs.label("LANDFILL_COUNTS"),
                        count,
                    )
                )
        study = waste_study.read(inputs, engine)
        if reserved := set(study.network.plants.technologies.names) & {"any", "none"}:
            name = min(reserved)
            raise InputError(tr('A technology is called "{0}", as a scenario is. Give it another name.', name))
        return replace(study, problem=Scenarios(study.network, [int(count) for count in counts]))

    def layers(self, study: Study, result: Result[Table]) -> Layers:
        rows = result.solution
        plans = [row.plan for row in rows if row.plan]
        shown = {number: f"{number}. {row.title}" for number, row in enumerate(rows, 1) if row.plan}
        first = int(np.argmin([row.objective for row in rows if row.plan]))
        return {
            "OUTPUT": lambda: Vector(scenario_columns(study, rows)),
            "OUTPUT_SITES": lambda: scenario_facilities(study, plans, shown, first),
            "OUTPUT_FLOWS": lambda: flow_layer(study, plans, shown, first),
        }

    def describe(self, page: Page, study: Study, result: Result[Table], layers: Layers) -> None:
        describe_scenarios(page, study, result.solution)
