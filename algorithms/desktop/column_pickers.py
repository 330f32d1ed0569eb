"""The fields that map a table's columns. When a layer is chosen, each takes the column of its own name, if any."""

from typing import Any

from qgis import core

from ...solvers.core.language import tr
from ..framework.inputs import given_layer
from ..framework.parameters import Parameter
from ..framework.table_input import COLUMNS, IS_OPTIONAL, field_parameter, rows_parameter
from ..gis.compat import is_empty
from ..gis.tables.names import plain


def labels(table: Parameter, wrappers: dict[str, Any]) -> dict[str, str]:
    """For the parameters of a table that Processing would mark as optional, though they are not quite."""
    name = table.name()
    needed = [field_parameter(name, column) for column, _, _, required in table.metadata()[COLUMNS] if required]
    texts = {field: wrappers[field].parameterDefinition().description() for field in needed}
    if rows_parameter(name) in wrappers:
        from_layer = tr("{0}: from a layer", table.description())
        texts[name] = tr("{0} [optional]", from_layer) if table.metadata()[IS_OPTIONAL] else from_layer
        rows = wrappers[rows_parameter(name)].parameterDefinition()
        if not table.metadata()[IS_OPTIONAL]:
            texts[rows.name()] = rows.description()
    return texts


def pick_by_name(table: Parameter, wrappers: dict[str, Any], context: core.QgsProcessingContext) -> None:
    """So the user sees which columns were found, and which are left to choose."""
    layer = given_layer(wrappers[table.name()].parameterValue(), context)
    if isinstance(layer, str):
        layer = core.QgsProcessingUtils.mapLayerFromString(layer, context, False)
    if not isinstance(layer, core.QgsVectorLayer):
        return
    for column, *_ in table.metadata()[COLUMNS]:
        picker = wrappers[field_parameter(table.name(), column)]
        alike = [name for name in layer.fields().names() if plain(name) == column]
        if len(alike) == 1 and is_empty(picker.parameterValue()):
            picker.setParameterValue(alike[0], context)
