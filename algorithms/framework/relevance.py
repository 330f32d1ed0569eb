"""Which parameters matter, given the values of the others. The rest are left out of the dialog and of the report."""

import math
from collections.abc import Sequence
from typing import Any

from qgis import core

from ..gis.compat import is_empty
from ..gis.tables.numbers import to_number
from .units import ValueOf

CONDITIONS = "allocus_conditions"
"""The key, in a parameter's metadata, of its conditions. Each is a parameter's name, a test and the values sought."""
OR = "|"
"""Between several names in one condition."""
GIVEN, EMPTY, AMONG = "given", "empty", "among"


def add_condition(
    parameter: core.QgsProcessingParameterDefinition, name: str, test: str, values: Sequence[int]
) -> None:
    """The parameter matters only where all of its conditions hold."""
    metadata = parameter.metadata()
    parameter.setMetadata(metadata | {CONDITIONS: [*metadata.get(CONDITIONS, []), [name, test, list(values)]]})


def parent_of(parameter: core.QgsProcessingParameterDefinition) -> str:
    """The name of the layer that a field or an expression belongs to, or else ""."""
    return str(parameter.parentLayerParameterName()) if parameter.type() in ("field", "expression") else ""


def matters(parameter: core.QgsProcessingParameterDefinition, value_of: ValueOf) -> bool:
    """One that the user has changed always does, since the run may refuse it by name."""
    conditions = list(parameter.metadata().get(CONDITIONS, []))
    if parent := parent_of(parameter):
        conditions.append([parent, GIVEN, []])
    if all(_holds(list(map(value_of, names.split(OR))), test, values) for names, test, values in conditions):
        return True
    return not is_untouched(parameter, value_of(parameter.name()))


def is_untouched(parameter: core.QgsProcessingParameterDefinition, value: object) -> bool:
    """Whether it is empty, or what the dialog starts with."""
    cells = _plain(value)
    return all(cell == "" for cell in cells) or cells == _plain(parameter.defaultValueForGui())


def _holds(value: object, test: str, values: list[int]) -> bool:
    cells = _plain(value)
    if test == AMONG:
        return any(cell in values for cell in cells)
    return any(cell != "" for cell in cells) == (test == GIVEN)


def _plain(value: Any) -> list[object]:
    """As a list, in which a number and its text are equal."""
    if isinstance(value, list | tuple):
        return [cell for part in value for cell in _plain(part)]
    if is_empty(value):
        return [""]
    if isinstance(value, bool) or str(value).lower() in ("true", "false"):
        return [float(str(value).lower() == "true")]
    number = to_number(value) if isinstance(value, str | int | float) else math.nan
    return [value if math.isnan(number) else number]
