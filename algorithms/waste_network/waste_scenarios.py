"""`allocus:wastescenarios`: waste networks by technology and number of landfills."""

import math
import re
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
from ..gis import styles
from ..gis.compat import ANY_TABLE, LINES, POINTS
from ..gis.layers import Vector, stacked
from ..report import charts
from ..report.page import Page
from . import read as waste_study
from .read import Study
from .waste_network import describe_plan, summary

Table = Sequence[Scenario]


class WasteScenarios(SolvingAlgorithm):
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
    METHODS = waste_study.METHODS
    SPREADS = True
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            *waste_study.declare(),
            p.text(
                "LANDFILL_COUNTS", tr("Numbers of landfills"), tr("The limits to try, with commas between."), "1,2,3"
            ),
            p.vector_output("OUTPUT", tr("Scenarios"), tr("A row for each, with its status and its cost."), ANY_TABLE),
            p.vector_output("OUTPUT_SITES", tr("Open facilities"), tr("The facilities of every scenario."), POINTS),
            p.vector_output("OUTPUT_FLOWS", tr("Flows"), tr("The flows of every scenario."), LINES),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Study:
        counts = re.findall(r"[^\s,;]+", inputs.text("LANDFILL_COUNTS").strip("[]()"))
        for count in counts or [""]:
            if not count.isdecimal() or not 1 <= int(count) < 10**9:
                raise InputError(
                    tr(
                        '{0} holds "{1}". Give whole numbers from 1, such as 1,2,3.',
                        inputs.label("LANDFILL_COUNTS"),
                        count,
                    )
                )
        study = waste_study.read(inputs, engine)
        for name in set(study.network.plants.technologies.names) & {"any", "none"}:
            raise InputError(tr('A technology is called "{0}", as a scenario is. Give it another name.', name))
        return replace(study, problem=Scenarios(study.network, [int(count) for count in counts]))

    def layers(self, study: Study, result: Result[Table]) -> Layers:
        rows, plans = result.solution, [row.plan for row in result.solution if row.plan]
        shown = {number: f"{number}. {_title(row)}" for number, row in enumerate(rows, 1) if row.plan}
        first = int(np.argmin([row.objective for row in rows if row.plan]))

        def sites() -> Vector:
            each = [study.facility_layer(plan) for plan in plans]
            style = styles.labelled(styles.stepped(waste_study.MARKERS, "scenario", dict(shown.items()), first), "id")
            return replace(
                each[0],
                columns=stacked([layer.columns for layer in each], "scenario", list(shown)),
                geometries=each[0].geometries
                and (lambda: (shape for one in each if one.geometries for shape in one.geometries())),
                style=each[0].style and style,
            )

        return {
            "OUTPUT": lambda: Vector(_columns(study, rows)),
            "OUTPUT_SITES": sites,
            "OUTPUT_FLOWS": lambda: study.flow_layer(plans, shown, first),
        }

    def describe(self, page: Page, study: Study, result: Result[Table], layers: Layers) -> None:
        rows, columns = result.solution, _columns(study, result.solution)
        solved = [row for row in rows if row.plan]
        best = min(solved, key=lambda row: row.objective)
        words = {
            "optimal": tr("Optimal"),
            "feasible": tr("Feasible"),
            "infeasible": tr("No plan exists"),
            "unknown": tr("Out of time"),
        }
        columns |= {"technology": np.array([_technology(row) for row in rows], object)}
        columns |= {"status": np.array([words[row.status] for row in rows], object)}
        page.chart(
            tr("Cost by scenario"), charts.bars([_title(row) for row in solved], [row.objective for row in solved])
        )
        headings = (
            tr("No."),
            tr("Technology"),
            tr("Most landfills"),
            tr("Status"),
            tr("Cost"),
            tr("Per tonne"),
            tr("Landfilled"),
            tr("Stations"),
            tr("Plants"),
            tr("Landfills"),
            tr("Gap (%)"),
        )
        page.table(tr("Scenarios"), list(zip(headings, columns.values(), strict=True)))
        if causes := [(_title(row), row.cause) for row in rows if row.cause]:
            page.table(
                tr("Why some have no plan"),
                list(zip((tr("Scenario"), tr("Cause")), zip(*causes, strict=True), strict=True)),
            )
        if best.plan:
            page.summary(
                tr(
                    "{0} of {1} scenarios have a plan. The cheapest is shown below ({2}). ",
                    len(solved),
                    len(rows),
                    _title(best),
                )
                + summary(study, best.plan, best.objective)
            )
            describe_plan(page, study, best.plan)


def _technology(row: Scenario) -> str:
    return tr("Any technology") if row.technology is None else row.technology or tr("No plants")


def _title(row: Scenario) -> str:
    return tr("{0}, landfills ≤ {1}", _technology(row), row.max_landfills)


def _columns(study: Study, rows: Table) -> dict[str, np.ndarray]:
    kinds, cost = study.network.kinds, np.array([row.objective for row in rows])
    counts = np.array([np.bincount(kinds[row.plan.open_places], minlength=3) if row.plan else [-1] * 3 for row in rows])
    landfilled = [row.plan.amounts[kinds[row.plan.places] == 2].sum() if row.plan else math.nan for row in rows]
    return {
        "scenario": np.arange(len(rows)) + 1,
        "technology": np.array(["any" if row.technology is None else row.technology or "none" for row in rows], object),
        "max_landfills": np.array([row.max_landfills for row in rows]),
        "status": np.array([row.status for row in rows], object),
        "objective": cost,
        "cost_per_tonne": cost / (study.network.waste.sum() or math.nan),
        "landfilled": np.array(landfilled, float),
        **dict(zip(("stations", "plants", "landfills"), np.ma.masked_less(counts.T, 0), strict=True)),
        "gap": np.array([row.gap for row in rows]),
    }
