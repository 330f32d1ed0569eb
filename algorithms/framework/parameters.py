"""Short ways to declare parameters. Each takes a name, a label and its help."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from qgis import core

from ...solvers.core.language import tr
from ..gis.compat import ADVANCED, ANY_GEOMETRY, ANY_TABLE, OPTIONAL, RASTER

Parameter: TypeAlias = core.QgsProcessingParameterDefinition


def described(parameter: Parameter, explanation: str) -> Parameter:
    """The parameter, with its help set."""
    parameter.setHelp(explanation)
    return parameter


def required_first(parameters: list[Parameter]) -> list[Parameter]:
    """In the order of the dialog: those that the user must fill in come first."""

    def can_wait(parameter: Parameter) -> bool:
        return bool(parameter.isDestination() or parameter.defaultValue() is not None or parameter.flags() & OPTIONAL)

    return sorted(parameters, key=can_wait)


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


def matrix(name: str, label: str, explanation: str, headers: Sequence[str]) -> Parameter:
    """An optional table of numbers that is typed into the dialog."""
    return described(
        core.QgsProcessingParameterMatrix(name, label, 1, False, list(headers), optional=True), explanation
    )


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
    explanation = tr("No flow goes farther. In km, in minutes with road speeds, or in a travel table's unit.")
    return number("MAX_TRAVEL", tr("Travel limit"), explanation, optional=True, minValue=0)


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
