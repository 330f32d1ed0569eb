"""Short ways to declare parameters. Each takes a name, a label and its help."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from qgis import core

from ...solvers.core.language import tr
from ..gis.compat import ADVANCED, ANY_GEOMETRY, ANY_TABLE, RASTER
from . import relevance
from .units import TRAVEL_UNIT as TRAVEL_UNIT
from .units import TRAVEL_UNITS as TRAVEL_UNITS

Parameter: TypeAlias = core.QgsProcessingParameterDefinition
ROWS_OF = "allocus_rows_of"
FILLER = "allocus_filler"
COLUMN_HELP = "allocus_column_help"
BLANKS = "allocus_blanks"
"""Keys in the metadata of a matrix, for the dialog's table."""


def described(parameter: Parameter, explanation: str) -> Parameter:
    """The parameter, with its help set."""
    parameter.setHelp(explanation)
    return parameter


def in_dialog_order(parameters: list[Parameter]) -> list[Parameter]:
    """As declared, but each layer is followed by its fields, and the outputs come last."""
    places = {parameter.name(): index for index, parameter in enumerate(parameters)}

    def place(parameter: Parameter) -> tuple[bool, int, bool]:
        layer = relevance.parent_of(parameter)
        return parameter.isDestination(), places[layer or parameter.name()], bool(layer)

    return sorted(parameters, key=place)


def shown_if(name: str, *parameters: Parameter, among: Sequence[int] = ()) -> list[Parameter]:
    """The parameters, which the dialog shows only once another has a value, or one `among` some.

    With `relevance.OR` between several names, any of them will do.
    """
    for parameter in parameters:
        relevance.add_condition(parameter, name, relevance.AMONG if among else relevance.GIVEN, among)
    return list(parameters)


def shown_unless(name: str, *parameters: Parameter) -> list[Parameter]:
    """The parameters, which the dialog shows only while another is empty."""
    for parameter in parameters:
        relevance.add_condition(parameter, name, relevance.EMPTY, ())
    return list(parameters)


def advanced(*parameters: Parameter) -> list[Parameter]:
    """The parameters, moved under Advanced."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | ADVANCED)
    return list(parameters)


def number(
    name: str, label: str, explanation: str, default: float | None = None, *, optional: bool = False, **limits: float
) -> Parameter:
    """`limits` are `minValue` and `maxValue`."""
    kind = core.QgsProcessingParameterNumber.Type.Double
    return described(core.QgsProcessingParameterNumber(name, label, kind, default, optional, **limits), explanation)


def count(name: str, label: str, explanation: str, default: int | None = None, least: int = 1) -> Parameter:
    """A whole number, which is optional where it has no default."""
    kind = core.QgsProcessingParameterNumber.Type.Integer
    return described(core.QgsProcessingParameterNumber(name, label, kind, default, default is None, least), explanation)


def text(name: str, label: str, explanation: str, default: str | None = None) -> Parameter:
    """It is optional where it has no default."""
    return described(core.QgsProcessingParameterString(name, label, default, optional=default is None), explanation)


def flag(name: str, label: str, explanation: str, default: bool) -> Parameter:
    """A box to tick."""
    return described(core.QgsProcessingParameterBoolean(name, label, default), explanation)


def choice(name: str, label: str, explanation: str, options: Sequence[str], default: int = 0) -> Parameter:
    """One of some options, given by its index."""
    return described(core.QgsProcessingParameterEnum(name, label, list(options), defaultValue=default), explanation)


def matrix(
    name: str,
    label: str,
    explanation: str,
    headers: Sequence[str],
    rows_of: str = "",
    filler: str = "",
    blanks: Sequence[str] = (),
) -> Parameter:
    """An optional table that is typed into the dialog.

    With `rows_of`, it has a row for each layer or field of that parameter, and its cells start as the `filler`.
    `blanks` say what an empty cell means in each column.
    """
    parameter = core.QgsProcessingParameterMatrix(name, label, 1, False, list(headers), optional=True)
    if blanks:
        parameter.setMetadata({BLANKS: list(blanks)})
    if rows_of:
        parameter.setMetadata({ROWS_OF: rows_of, FILLER: filler})
        shown_if(rows_of, parameter)
    return described(parameter, explanation)


def raster(name: str, label: str, explanation: str, optional: bool = False) -> Parameter:
    """One raster layer."""
    return described(core.QgsProcessingParameterRasterLayer(name, label, optional=optional), explanation)


def rasters(name: str, label: str, explanation: str) -> Parameter:
    """One or more raster layers."""
    return described(core.QgsProcessingParameterMultipleLayers(name, label, RASTER), explanation)


def features(name: str, label: str, explanation: str, optional: bool = False, kind: Any = ANY_GEOMETRY) -> Parameter:
    """A vector layer. With the `kind` `ANY_TABLE`, the dialog also offers tables of longitude and latitude."""
    return described(core.QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), explanation)


def table(name: str, label: str, explanation: str, optional: bool = False) -> Parameter:
    """A layer that needs no geometry."""
    return features(name, label, explanation, optional, ANY_TABLE)


def field(name: str, label: str, explanation: str, layer: str) -> Parameter:
    """An optional field of the parameter `layer`."""
    return described(core.QgsProcessingParameterField(name, label, None, layer, optional=True), explanation)


def expression(name: str, label: str, explanation: str, layer: str, optional: bool = True) -> Parameter:
    """A value for each feature of a layer: a field, a constant or a formula."""
    return described(core.QgsProcessingParameterExpression(name, label, None, layer, optional), explanation)


def max_travel() -> Parameter:
    """`MAX_TRAVEL`, which several families share."""
    explanation = tr("No flow goes farther than this. Empty sets no limit.")
    return number("MAX_TRAVEL", tr("Travel limit ({0})", TRAVEL_UNITS), explanation, optional=True, minValue=0)


def extent() -> Parameter:
    """`EXTENT`, which `Inputs.grid` applies."""
    return described(
        core.QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True),
        tr("Crops the grid to the cells that this rectangle overlaps."),
    )


def vector_output(name: str, label: str, explanation: str, kind: Any, by_default: bool = True) -> Parameter:
    """It is optional unless it is the main one, `OUTPUT`."""
    sink = core.QgsProcessingParameterFeatureSink(name, label, kind, None, name != "OUTPUT", by_default)
    return described(sink, explanation)


def raster_output(name: str, label: str, explanation: str, by_default: bool = True) -> Parameter:
    """It is optional unless it is the main one, `OUTPUT`."""
    destination = core.QgsProcessingParameterRasterDestination(name, label, None, name != "OUTPUT", by_default)
    return described(destination, explanation)
