"""The legends under the report's maps. A list of colours is given once, however many layers and maps use it."""

import base64
from collections.abc import Mapping
from html import escape

from qgis import core
from qgis.PyQt.QtCore import QBuffer, QIODevice, QSize
from qgis.PyQt.QtGui import QImage

from ...solvers.core.language import tr
from ..gis.styles import MOST_CLASSES_LISTED

ICON = QSize(24, 24)
SMALLEST_MARKER = 2.8
"""In millimetres. The colour of a smaller dot is hard to tell."""


class Legends:
    """Remembers the classes that a page has listed."""

    def __init__(self) -> None:
        self._listed: set[tuple[str, str]] = set()
        """Each one's label and colour."""

    def of(self, layers: Mapping[str, core.QgsMapLayer]) -> str:
        """As HTML. Layers that need a single key share the last line."""
        lists, singles = [], []
        for title, layer in layers.items():
            if isinstance(layer, core.QgsVectorLayer) and not layer.featureCount():
                continue
            if isinstance(layer.renderer(), core.QgsSingleBandPseudoColorRenderer):
                lists.append(f"<div><b>{escape(title)}</b>{_ramp(layer)}</div>")
                continue
            keys = _keys(layer)
            new = [key for key in keys if key[:2] not in self._listed]
            if len(keys) == 1 and (not keys[0][0].strip() or not isinstance(layer, core.QgsRasterLayer)):
                singles.append(_entry(keys[0][2], title))
            elif len(new) <= 1 < len(keys) - len(new):  # The new one is that of "no site".
                repeated = next(key for key in keys if key not in new)
                singles.append(_entry(repeated[2], tr("{0}, in the colours above", title)))
                singles += [_entry(icon, label) for label, _, icon in new]
            elif keys:
                entries = [_entry(icon, label) for label, _, icon in keys[:MOST_CLASSES_LISTED]]
                if len(keys) > len(entries):
                    entries.append(_entry("", tr("and {0:,} more", len(keys) - len(entries))))
                lists.append(f"<div><b>{escape(title)}</b>{''.join(entries)}</div>")
                self._listed.update(key[:2] for key in keys)
        return "".join(lists) + (f"<div>{''.join(singles)}</div>" if singles else "")


def _entry(icon: str, label: str) -> str:
    return f"<span>{icon}{escape(label)}</span>"


def _keys(layer: core.QgsMapLayer) -> list[tuple[str, str, str]]:
    """The label, the colour and the HTML icon of each class."""
    if isinstance(layer, core.QgsRasterLayer):
        items = layer.renderer().legendSymbologyItems()
        return [(label, hue.name(), f'<i style="background:{hue.name()}"></i>') for label, hue in items]
    return [
        (item.label(), item.symbol().color().name(), f'<img alt="" src="{address(_icon(item.symbol()))}">')
        for item in layer.renderer().legendSymbolItems()
        if item.symbol()
    ]


def _icon(symbol: core.QgsSymbol) -> QImage:
    shown = symbol.clone()
    if isinstance(shown, core.QgsMarkerSymbol):
        shown.setSize(max(shown.size(), SMALLEST_MARKER))
    return shown.asImage(ICON)


def _ramp(layer: core.QgsRasterLayer) -> str:
    stops = layer.renderer().legendSymbologyItems()
    hues = ", ".join(hue.name() for _, hue in stops)
    bar = f'<i class="ramp" style="background:linear-gradient(to right, {hues})"></i>'
    return f"<span>{escape(stops[0][0])} {bar}{escape(stops[-1][0])}</span>"


def address(image: QImage) -> str:
    """An image as the text of a `src` attribute."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")
    return "data:image/png;base64," + base64.b64encode(buffer.data().data()).decode()
