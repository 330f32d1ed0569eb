"""`allocus:landusescenarios`: what the centres' thresholds cost, and how they change the land."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.result import Result
from ...solvers.land_use.problem import Scenario, Scenarios
from ...solvers.land_use.verify import verify
from ..engine.session import Engine
from ..framework import parameters as p
from ..framework.features import point_layer
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..framework.solving import Layers, SolvingAlgorithm
from ..gis import styles
from ..gis.compat import ANY_TABLE, POINTS
from ..gis.layers import Raster, Vector, stacked
from ..gis.tables.numbers import to_number
from ..report.page import Page
from . import report
from .land_use import LandUse, declare_inputs
from .layers import Plan, centre_style, hectare_aliases, hectare_columns
from .read import Study, read_study

Rows = Sequence[Scenario]
SCENARIO_FIELDS = ("factor", "status", "objective", "bound", "gap", "centres")


@dataclass(frozen=True)
class Comparison:
    """The scenarios, and the study that they vary."""

    problem: Scenarios
    study: Study

    def plans(self, rows: Rows) -> list[Plan]:
        """Each with the thresholds of its own scenario."""
        return [Plan(replace(self.study, problem=self.problem.under(row.factor)), row.result.solution) for row in rows]


class LandUseScenarios(SolvingAlgorithm):
    """The dialog, and the steps from its layers to a table of plans."""

    ID = "landusescenarios"
    TITLE = tr("Compare land-use scenarios")
    GROUP = "rasters"
    TAGS = "agriculture, bioenergy, processing centres, threshold, sensitivity, scenario, comparison, what if"
    HELP = tr(
        "Allocates land use under several multiples of the centres' thresholds, and lists each plan's value, "
        "centres and areas. Under the factor 0 no use needs a centre, so the table shows what centres cost in all.\n"
        "The scenarios share the time limit. The objective and the bound are those of the lowest factor.\n"
        "After Nazari and others (2015)."
    )
    ALIASES: ClassVar = LandUse.ALIASES | {"factor": tr("Threshold factor")}
    FAMILY = LandUse.FAMILY
    METHODS = LandUse.METHODS
    SPREADS = True
    REPORT_NAMES = report.NAMES
    verify = staticmethod(verify)

    def declare(self) -> list[p.Parameter]:
        return [
            *declare_inputs(),
            p.text(
                "THRESHOLD_FACTORS",
                tr("Threshold factors"),
                tr("Each multiplies all thresholds, with commas between. Under 0, no centre is needed or paid for."),
                "0,0.5,1,2",
            ),
            p.vector_output(
                "OUTPUT", tr("Scenarios"), tr("A row for each factor, with its value and its hectares."), ANY_TABLE
            ),
            p.raster_output(
                "OUTPUT_USES", tr("Main uses"), tr("The main use of each cell, with a band for each factor."), False
            ),
            p.vector_output(
                "OUTPUT_CENTRES",
                tr("Processing centres"),
                tr("The processing centres of every scenario, with its factor."),
                POINTS,
            ),
            p.vector_output(
                "OUTPUT_MARKETS",
                tr("Markets"),
                tr("Each commodity's quantity and price in every scenario."),
                ANY_TABLE,
                False,
            ),
        ]

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Comparison:
        factors = _read_factors(inputs)
        study = read_study(inputs)
        outputs.aliases |= hectare_aliases(study, SCENARIO_FIELDS)
        return Comparison(Scenarios(study.problem, factors), study)

    def shortfall(self, result: Result[Rows], options: Options) -> str:
        widest = max((row.result for row in result.solution), key=lambda one: one.gap)
        return super().shortfall(replace(widest, seconds=result.seconds), options)

    def layers(self, study: Comparison, result: Result[Rows]) -> Layers:
        rows = result.solution
        plans = study.plans(rows)
        return {
            "OUTPUT": lambda: Vector(_columns(rows, plans)),
            "OUTPUT_USES": lambda: _main_uses(rows, plans),
            "OUTPUT_CENTRES": lambda: _centres(study.study, rows, plans),
            "OUTPUT_MARKETS": lambda: Vector(_with_factors([plan.market_table().columns for plan in plans], rows)),
        }

    def describe(self, page: Page, study: Comparison, result: Result[Rows], layers: Layers) -> None:
        rows = result.solution
        report.describe_scenarios(page, rows, study.plans(rows), _nearest_to_given(rows))


def _read_factors(inputs: Inputs) -> tuple[float, ...]:
    """In the order given, each once. Between semicolons, a comma is a decimal mark."""
    text = inputs.text("THRESHOLD_FACTORS").strip("[]() ")
    words = (text.replace(",", ".").replace(";", " ") if ";" in text else text.replace(",", " ")).split()
    factors = [to_number(word.strip("'\"")) for word in words]
    for word, factor in zip(words or [""], factors or [math.nan], strict=True):
        if not 0 <= factor < math.inf:
            label = inputs.label("THRESHOLD_FACTORS")
            raise InputError(tr('{0} holds "{1}". Give numbers from 0, such as 0,0.5,1,2.', label, word))
    return tuple(dict.fromkeys(factors))


def _nearest_to_given(rows: Rows) -> int:
    """The scenario whose thresholds are most like those in the table of uses."""
    return int(np.argmin([abs(math.log(row.factor)) if row.factor else math.inf for row in rows]))


def _columns(rows: Rows, plans: Sequence[Plan]) -> dict[str, np.ndarray]:
    columns = {
        "factor": np.array([row.factor for row in rows]),
        "status": np.array([row.result.status for row in rows], object),
        "objective": np.array([row.result.objective for row in rows]),
        "bound": np.array([row.result.bound for row in rows]),
        "gap": np.array([row.result.gap for row in rows], float),
        "centres": np.array([plan.solution.centres.sum() for plan in plans]),
    }
    return columns | hectare_columns(
        plans[0].study, list(np.transpose([plan.hectares for plan in plans])), SCENARIO_FIELDS
    )


def _with_factors(tables: Sequence, rows: Rows) -> dict[str, np.ndarray]:
    """One scenario's table under another's."""
    columns = stacked(tables, "factor", range(len(rows)))
    return columns | {"factor": np.array([row.factor for row in rows])[columns["factor"]]}


def _main_uses(rows: Rows, plans: Sequence[Plan]) -> Raster:
    each = [plan.main_use_raster(lists_idle=True) for plan in plans]
    bands = np.array([raster.values for raster in each])
    return replace(each[0], values=bands, palette={}, band_names=[report.scenario_title(row) for row in rows])


def _centres(study: Study, rows: Rows, plans: Sequence[Plan]) -> Vector:
    tables, places = zip(*(plan.centre_table() for plan in plans), strict=True)
    titles: dict[object, str] = {row.factor: report.scenario_title(row) for row in rows}
    style = styles.stepped(centre_style(study, max(map(len, places))), "factor", titles, _nearest_to_given(rows))
    return point_layer(_with_factors(tables, rows), np.vstack(places), study.grid.crs, style)
