"""The names that stand beside features on a map."""

from collections.abc import Sequence

from qgis import core

from .compat import AROUND_THE_MARKER, FROM_THE_MARKERS_EDGE
from .layers import Style
from .styles import field_name

LETTER_SIZE = 9
"""In points."""
HALO = 1.3
"""In millimetres. It keeps a name apart from the dots and lines beneath."""
MARGIN = 0.4
"""In millimetres, from a marker's edge."""
SIDES_BEFORE_CORNERS = "R,L,T,B,TR,TL,BR,BL"
"""The places that a label tries. At a corner it is farther off, and may seem to name a neighbour."""
NEVER_COVERED = 2.0
"""The weight of a marker as an obstacle. A label that lay on another site would pass for its name."""


def labelled(style: Style, field: str = "id", where: str = "", from_centre: float = 0.0) -> Style:
    """Another style, with each feature labelled by a field, or only those `where` an expression holds.

    A polygon's label keeps `from_centre` millimetres away from its middle.
    """

    def with_labels(layer: core.QgsVectorLayer) -> None:
        style(layer)
        settings = core.QgsPalLayerSettings()
        settings.setFormat(_with_halo())
        settings.fieldName = field_name(layer, field)
        if where:
            settings.fieldName = f"if({where}, {core.QgsExpression.quotedColumnRef(settings.fieldName)}, NULL)"
            settings.isExpression = True
        else:
            obstacles = settings.obstacleSettings()
            obstacles.setFactor(NEVER_COVERED)
            settings.setObstacleSettings(obstacles)
        settings.dist = from_centre or MARGIN
        if not from_centre:
            settings.placement = AROUND_THE_MARKER
            settings.offsetType = FROM_THE_MARKERS_EDGE
            order = core.QgsPalLayerSettings.Property.PredefinedPositionOrder
            settings.dataDefinedProperties().setProperty(order, core.QgsProperty.fromValue(SIDES_BEFORE_CORNERS))
        layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
        layer.setLabelsEnabled(True)

    return with_labels


def among(field: str, values: Sequence[str]) -> str:
    """The expression for the features whose field has one of these values."""
    return f"{core.QgsExpression.quotedColumnRef(field)} IN ({', '.join(map(core.QgsExpression.quotedString, values))})"


def _with_halo() -> core.QgsTextFormat:
    halo = core.QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(HALO)
    text = core.QgsTextFormat()
    text.setBuffer(halo)
    text.setSize(LETTER_SIZE)
    return text
