"""Styles as files."""

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsMapLayer

Style = Callable[[QgsMapLayer], None]
"""Gives a layer its look, once the layer exists."""


def save_style(layer: QgsMapLayer, style: Style, path: Path) -> None:
    """Write the style beside the layer's file. QGIS applies it whenever that is opened."""
    style(layer)
    message, saved = layer.saveNamedStyle(str(path.with_suffix(".qml")))
    if not saved:
        raise OSError(message)
