"""How stations, plants and landfills are drawn: each kind has its own shape and colour."""

from collections.abc import Mapping, Sequence

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...solvers.core.language import tr
from ..gis import styles
from ..gis.labels import labelled
from ..gis.layers import Style
from ..report.standing import CLOSED, KEPT, NEW

FACILITIES: Mapping[object, str] = {
    "station": tr("Transfer station"),
    "plant": tr("Treatment plant"),
    "landfill": tr("Landfill"),
}
SHAPES = {"station": "square", "plant": "diamond", "landfill": "triangle"}
SIZES_MM = {"station": 3.2, "plant": 5.6, "landfill": 5.6}
CHANGED = {
    ("plant", NEW): tr("New plant"),
    ("plant", KEPT): tr("Plant, kept"),
    ("plant", CLOSED): tr("Plant, closed"),
    ("landfill", NEW): tr("New landfill"),
    ("landfill", KEPT): tr("Landfill, kept"),
    ("landfill", CLOSED): tr("Landfill, closed"),
    ("station", NEW): tr("New station"),
    ("station", KEPT): tr("Station, kept"),
    ("station", CLOSED): tr("Station, closed"),
}
GREY = "#9aa5a8"
NEW_DISC = "#ffd400"
NEW_DISC_MARGIN_MM = 2.4
"""A new facility stands on a disc that is this much wider."""
MOST_LABELS = 40
"""Among more facilities than these, the stations have no labels."""


def _marker(kind: str, change: str = KEPT) -> core.QgsMarkerSymbol:
    hue = styles.colour(1 + list(FACILITIES).index(kind))
    symbol = styles.marker("white" if change == CLOSED else hue, SIZES_MM[kind], SHAPES[kind])
    symbol.symbolLayer(0).setStrokeColor(QColor(styles.INK))
    if change == NEW:
        disc = styles.marker(NEW_DISC, SIZES_MM[kind] + NEW_DISC_MARGIN_MM)
        symbol.insertSymbolLayer(0, disc.symbolLayer(0).clone())
    if change == CLOSED:
        cross = styles.marker(styles.INK, SIZES_MM["station"], "cross2")
        cross.symbolLayer(0).setStrokeColor(QColor(styles.INK))
        symbol.appendSymbolLayer(cross.symbolLayer(0).clone())
    return symbol


def by_kind(kinds: np.ndarray) -> Style:
    """The legend lists only the `kinds` that occur."""

    def style(layer: core.QgsVectorLayer) -> None:
        present = [str(kind) for kind in FACILITIES if kind in kinds]
        categories = [core.QgsRendererCategory(kind, _marker(kind), FACILITIES[kind]) for kind in present]
        layer.setRenderer(core.QgsCategorizedSymbolRenderer("kind", categories))

    return style


def by_change(kinds: Sequence[str] | np.ndarray, changes: Sequence[str] | np.ndarray) -> Style:
    """Named facilities, of which the new ones stand on a yellow disc and the closed ones are crossed out."""
    present = set(zip(kinds, changes, strict=True))

    def style(layer: core.QgsVectorLayer) -> None:
        categories = [
            core.QgsRendererCategory(" ".join(pair), _marker(*pair), label)
            for pair, label in CHANGED.items()
            if pair in present
        ]
        layer.setRenderer(core.QgsCategorizedSymbolRenderer("kind || ' ' || change", categories))

    return named(style, len(kinds))


def named(style: Style, count: int) -> Style:
    """Another style, with the ids of so many facilities as labels."""
    return labelled(style, where="kind <> 'station'" if count > MOST_LABELS else "")
