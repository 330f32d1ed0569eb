"""A run's inputs and notes as its report gives them: in the dialog's words, with no names from scripts."""

import math
import re
from collections.abc import Container
from pathlib import Path

from qgis import core

from ...solvers.core.errors import figure
from ...solvers.core.language import grouped, tr
from ..gis.compat import ADVANCED
from ..gis.tables.ids import id_text
from ..gis.tables.numbers import to_number
from ..report.page import Setting
from ..report.tables import BLANK, Figures
from . import parameters as p
from . import relevance
from .inputs import Inputs, label_of, referenced_columns, without_unit
from .reporting import PREFIX
from .table_input import field_parameter

TEMPORARY_NAME = re.compile(r"OUTPUT(_[A-Z]+)*")
"""That of a temporary file, such as one step of a model hands to the next."""


def settings(algorithm: core.QgsProcessingAlgorithm, inputs: Inputs, without: Container[str]) -> list[Setting]:
    """It leaves out the report's own, those that do not matter, and the advanced ones that are at their default."""
    listed = [
        Setting(inputs.with_unit(definition.description()), _value(definition, inputs))
        for definition in algorithm.parameterDefinitions()
        if not (definition.isDestination() or definition.name() in without or definition.name().startswith(PREFIX))
        and inputs.given(definition.name())
        and not _picks_its_own_name(definition, inputs)
        and relevance.matters(definition, inputs.value)
        and not (definition.flags() & ADVANCED and _is_default(definition, inputs))
    ]
    return [setting for setting in listed if setting.value]


def notes(algorithm: core.QgsProcessingAlgorithm, inputs: Inputs) -> list[str]:
    """Those of the log."""
    texts = inputs.log.notes
    for definition in algorithm.parameterDefinitions():
        quoted = f'"{without_unit(definition.description())}"'
        texts = [text.replace(label_of(definition), quoted) for text in texts]
    return texts


def _picks_its_own_name(definition: p.Parameter, inputs: Inputs) -> bool:
    """Whether it maps a table's column to the field of that same name, which says nothing."""
    table = relevance.parent_of(definition)
    return bool(table) and definition.name() == field_parameter(table, inputs.text(definition.name()))


def _is_default(definition: p.Parameter, inputs: Inputs) -> bool:
    name = definition.name()
    default = definition.defaultValue()
    if default is None:
        return False
    match definition.type():
        case "number":
            return bool(inputs.number(name) == default)
        case "enum":
            return bool(inputs.choice(name) == default)
        case "boolean":
            return bool(inputs.flag(name) == default)
    return inputs.text(name) == str(default)


def _value(definition: p.Parameter, inputs: Inputs) -> str | list[tuple[str, object]]:
    name = definition.name()
    match definition.type():
        case "raster" | "multilayer":
            return ", ".join(_layer_name(raster.name) for raster in inputs.rasters(name))
        case "source":
            return _layer_name(inputs.opened(name).features.sourceName())
        case "enum":
            return str(definition.options()[inputs.choice(name)])
        case "boolean":
            return tr("Yes") if inputs.flag(name) else tr("No")
        case "number":
            return figure(inputs.number(name))
        case "field":
            return ", ".join(inputs.field_names(name))
        case "extent":
            return str(inputs.extent(core.QgsCoordinateReferenceSystem()).toString(4))
        case "expression":
            expression = core.QgsExpression(inputs.text(name))
            return referenced_columns(expression)[0] if expression.isField() else _cell(inputs.text(name))
        case "file":
            return Path(inputs.text(name)).name
        case "matrix":
            return _typed(definition.headers(), inputs.cells(name))
    return inputs.text(name)


def _layer_name(name: str) -> str:
    return tr("The result of an earlier step") if TEMPORARY_NAME.fullmatch(name) else name


def _typed(headings: list[str], rows: list[list[object]]) -> str | list[tuple[str, object]]:
    """A single column, such as the weights, fits on a line."""
    columns = [[_cell(cell) for cell in column] for column in zip(*rows, strict=True)]
    if len(columns) <= 1:
        return "; ".join(cell for column in columns for cell in column)
    first, *others = columns
    return list(zip(headings, [first, *map(Figures, others)], strict=True))


def _cell(value: object) -> str:
    """A plain number gets its separators. An id such as 007 stays as it is."""
    text = id_text(value)
    number = to_number(text)
    return grouped(number, ".15g") if math.isfinite(number) and id_text(number) == text else text or BLANK
