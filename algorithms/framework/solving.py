"""The run that every solving algorithm shares: read, solve in the engine, verify, write and report."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from typing import Any, ClassVar

from qgis import core

from ...solvers.core.errors import figure, percent
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.result import Result
from ..engine.session import Engine
from ..gis.layers import Layer
from ..report.page import Page
from . import earlier_steps, reporting
from . import parameters as p
from .base import Algorithm
from .inputs import Inputs
from .outputs import Outputs

Layers = Mapping[str, Callable[[], Layer]]
"""For each output, how to make it. Only those that are wanted are made."""


class SolvingAlgorithm(Algorithm):
    """A subclass reads its layers into a *study*: any object with a `problem`, and what it needs to map the plan."""

    FAMILY: ClassVar[str]
    """Its folder under `solvers`."""
    METHODS: ClassVar[tuple[str, ...]]
    SPREADS: ClassVar[bool] = False
    """Whether it can use a Dask cluster."""
    REPORT_NAMES: ClassVar[reporting.Names] = reporting.Names()

    def read(self, inputs: Inputs, outputs: Outputs, engine: Engine) -> Any:
        raise NotImplementedError

    def solve(self, engine: Engine, study: Any, options: Options, outputs: Outputs) -> Result:
        result: Result = engine.solve(study.problem, options)
        return result

    def verify(self, problem: Any, result: Result) -> list[str]:
        raise NotImplementedError

    def layers(self, study: Any, result: Result) -> Layers:
        raise NotImplementedError

    def describe(self, page: Page, study: Any, result: Result, layers: Layers) -> None:
        raise NotImplementedError

    def cautions(self, result: Result, options: Options) -> list[str]:
        """Warnings about what the result's own gap does not cover."""
        return []

    def shortfall(self, result: Result, options: Options) -> str:
        return tr(
            "The plan is proven to be within {0} of the optimum, not the {1}% asked for. The method "
            "stopped after {2:.1f} of its {3} s.",
            percent(result.gap),
            figure(options.gap),
            result.seconds,
            figure(options.time_limit),
        )

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        own = p.in_dialog_order(self.declare())
        report = core.QgsProcessingParameterFileDestination(
            "REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True
        )
        for parameter in (
            *(parameter for parameter in own if not parameter.isDestination()),
            *settings(self.METHODS, self.SPREADS),
            *reporting.declare(self.REPORT_NAMES),
            *(parameter for parameter in own if parameter.isDestination()),
            p.described(
                report, tr("A page to print or send: the answer, a map, how good the plan is, and the details.")
            ),
        ):
            self.addParameter(parameter)
        self.addOutput(core.QgsProcessingOutputString("STATUS", tr("Status: optimal or feasible")))
        self.addOutput(core.QgsProcessingOutputNumber("OBJECTIVE", tr("Objective")))
        self.addOutput(core.QgsProcessingOutputNumber("BOUND", tr("Bound on the optimum")))
        self.addOutput(core.QgsProcessingOutputNumber("PROVEN_GAP", tr("Proven gap (%)")))
        self.addOutput(core.QgsProcessingOutputNumber("SECONDS", tr("Solve time (s)")))

    def prepare_layers(self, inputs: Inputs) -> None:
        self._presentation = reporting.read(inputs)

    def perform(self, inputs: Inputs, outputs: Outputs) -> None:
        numbers = (inputs.number("TIME_LIMIT"), inputs.number("GAP"), inputs.count("THREADS"), inputs.count("SEED"))
        options = Options(
            *numbers, inputs.choice("METHOD"), inputs.choice("SOLVER"), inputs.text("SCHEDULER") if self.SPREADS else ""
        )
        with closing(self._presentation.background), Engine(inputs.log) as engine:
            engine.warm_up(self.FAMILY, options.method)
            inputs.log.activity = tr("Still reading the inputs")
            study = self.read(inputs, outputs, engine)
            result = self.solve(engine, study, options, outputs)
            inputs.log.activity = tr("Still checking the plan and writing it")
            checks = self.verify(study.problem, result)
            inputs.log.info(
                tr("Verified: objective {0}, proven gap {1}.", figure(result.objective), percent(result.gap))
            )
            if result.status != "optimal" and not engine.was_stopped:
                inputs.log.warn(self.shortfall(result, options))
            for caution in self.cautions(result, options):
                inputs.log.warn(caution)
            layers = self.layers(study, result)
            for name, make in layers.items():
                if outputs.wants(name):
                    outputs.write(name, make())
            if outputs.wants("REPORT"):
                page = Page(self.TITLE, result, self._presentation)
                self.describe(page, study, result, layers)
                listed, notes = earlier_steps.settings_and_notes(self, inputs)
                outputs.write_text("REPORT", page.html(listed, notes, checks, inputs.log.caveat))
                inputs.log.info(page.sentence)
        outputs.values.update(
            STATUS=result.status,
            OBJECTIVE=float(result.objective),
            BOUND=float(result.bound),
            PROVEN_GAP=float(result.gap),
            SECONDS=float(result.seconds),
        )


def settings(methods: Sequence[str], spreads: bool) -> list[p.Parameter]:
    scheduler = tr("The address of a private cluster's scheduler, such as tcp://host:8786. Empty uses this machine.")
    return p.advanced(
        p.number(
            "TIME_LIMIT",
            tr("Time limit (s)"),
            tr("The search ends after this long, and the best plan so far is written with its gap."),
            300,
            minValue=0,
        ),
        p.number(
            "GAP",
            tr("Gap (%)"),
            tr("Stop once the plan is proven to be within this percentage of the optimum. 0 proves the optimum."),
            0.01,
            minValue=0,
            maxValue=100,
        ),
        p.count("THREADS", tr("Threads"), tr("How many processor cores the search uses. 0 uses them all."), 0, least=0),
        p.count(
            "SEED",
            tr("Random seed"),
            tr("Starts the search's random choices. On one thread, the same input and seed give the same plan."),
            0,
            least=0,
        ),
        p.choice(
            "METHOD",
            tr("Method"),
            tr("How the plan is sought. Automatic is the fastest, and the others serve for comparison."),
            methods,
        ),
        p.choice(
            "SOLVER",
            tr("Solver"),
            tr("The library that solves mixed-integer models. CP-SAT takes only all-integer ones."),
            (tr("Automatic"), "HiGHS", "SCIP", "CP-SAT"),
        ),
        *([p.text("SCHEDULER", tr("Dask scheduler"), scheduler)] if spreads else []),
    )
