"""What the earlier steps of a model were given, and what they noted. The last step's report would lack it."""

from typing import Any, NamedTuple

from qgis import core

from ..report.page import Setting
from . import settings_list
from .inputs import Inputs

MOST_OUTPUTS_KEPT = 500


class Step(NamedTuple):
    """One run of one of our algorithms."""

    title: str
    settings: list[Setting]
    notes: list[str]


_LEADING_TO: dict[str, list[Step]] = {}
"""By the address of a step's output: that step, after those that it drew on."""


def record(algorithm: core.QgsProcessingAlgorithm, inputs: Inputs, results: dict[str, Any]) -> None:
    """Outside a model a file may change between runs, so nothing is kept."""
    if not _is_in_a_model(inputs):
        return
    own = Step(algorithm.displayName(), _own_settings(algorithm, inputs), settings_list.notes(algorithm, inputs))
    steps = [*_before(algorithm, inputs), own]
    for definition in algorithm.destinationParameterDefinitions():
        if address := results.get(definition.name()):
            _LEADING_TO[str(address)] = steps
    for oldest in list(_LEADING_TO)[:-MOST_OUTPUTS_KEPT]:
        _LEADING_TO.pop(oldest, None)


def settings_and_notes(algorithm: core.QgsProcessingAlgorithm, inputs: Inputs) -> tuple[list[Setting], list[str]]:
    """For a report: those of the earlier steps, each under its title, and then the run's own."""
    steps = _before(algorithm, inputs)
    earlier = [Setting(f"{step.title} ▸ {label}", value) for step in steps for label, value in step.settings]
    notes = [*(note for step in steps for note in step.notes), *settings_list.notes(algorithm, inputs)]
    return [*earlier, *_own_settings(algorithm, inputs)], list(dict.fromkeys(notes))


def _own_settings(algorithm: core.QgsProcessingAlgorithm, inputs: Inputs) -> list[Setting]:
    """A layer from an earlier step is left out, since that step's inputs say what it is."""
    handed_on = [one.name() for one in algorithm.parameterDefinitions() if _leading_to(inputs, one.name())]
    return settings_list.settings(algorithm, inputs, handed_on)


def _before(algorithm: core.QgsProcessingAlgorithm, inputs: Inputs) -> list[Step]:
    given = (one.name() for one in algorithm.parameterDefinitions() if not one.isDestination())
    return list({id(step): step for name in given for step in _leading_to(inputs, name)}.values())


def _leading_to(inputs: Inputs, name: str) -> list[Step]:
    value = inputs.value(name) if _is_in_a_model(inputs) else None
    addresses = [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, str)]
    return [step for address in addresses for step in _LEADING_TO.get(address, [])]


def _is_in_a_model(inputs: Inputs) -> bool:
    return bool(inputs.context.expressionContext().variable("model_name"))
