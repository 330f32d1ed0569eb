"""The parameters of the questions about a plan, and the base of the algorithms that answer them."""

from typing import Any

import numpy as np
from qgis import core

from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.questions import Answered, Questions
from ..engine.session import Engine
from ..gis.compat import POINTS
from . import parameters as p
from .features import Features
from .outputs import Outputs
from .solving import SolvingAlgorithm

CANDIDATES = "OUTPUT_CANDIDATES"


class SitingAlgorithm(SolvingAlgorithm):
    """One that opens some candidates. Its `layers` and `describe` are given an `Answered`."""

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(core.QgsProcessingOutputNumber("CURRENT_OBJECTIVE", tr("Objective with today's sites")))

    def solve(self, engine: Engine, study: Any, options: Options, outputs: Outputs) -> Answered:
        """Regrets can take all the time that the plan leaves, so they wait to be asked for."""
        questions = Questions(study.problem, regrets=outputs.wants(CANDIDATES), binding=outputs.wants("REPORT"))
        result: Answered = engine.solve(questions, options)
        outputs.values["CURRENT_OBJECTIVE"] = None if result.today is None else float(result.today.objective)
        return result


def current(layer: str, prefix: str = "", title: str = "") -> p.Parameter:
    """`CURRENT`, on the parameter `layer`. Among several layers of candidates, each has a `prefix` and a `title`."""
    label = tr("{0}: open today", title) if title else tr("Open today")
    explanation = tr(
        "Yes for the sites that are open today. They may close, unless they are required. The plan is compared with "
        "them and the required ones."
    )
    return p.expression(f"{prefix}CURRENT", label, explanation, layer)


def barred(layer: str, prefix: str = "", title: str = "") -> p.Parameter:
    """`BARRED`, likewise."""
    label = tr("{0}: barred", title) if title else tr("Barred")
    return p.expression(f"{prefix}BARRED", label, tr("Yes for the candidates that must stay closed."), layer)


def max_changes() -> p.Parameter:
    """`MAX_CHANGES`."""
    explanation = tr(
        "At most this many openings and closings, together, away from today's sites. Moving a site is two changes."
    )
    return p.count("MAX_CHANGES", tr("Number of changes"), explanation, least=0)


def candidates_output() -> p.Parameter:
    """`OUTPUT_CANDIDATES`, which is not made by default."""
    explanation = tr(
        "Every candidate with its regret: how much worse the best plan gets when that site is forced the other way. "
        "Finding these can use the rest of the time limit."
    )
    return p.vector_output(CANDIDATES, tr("Candidates and their regrets"), explanation, POINTS, by_default=False)


def read_flags(sites: Features, prefix: str = "") -> dict[str, np.ndarray]:
    """A problem's fields `barred` and `current`."""
    return {"barred": sites.flags(f"{prefix}BARRED"), "current": sites.flags(f"{prefix}CURRENT")}
