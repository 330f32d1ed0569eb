"""The report's maps, drawn by QGIS with the outputs' own styles."""

import base64
import math
import shutil
import tempfile
from collections.abc import Mapping
from html import escape
from pathlib import Path

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QBuffer, QIODevice, QPointF, QRectF, QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen

from ...solvers.core import errors
from ...solvers.core.distance import kilometres, on_earth
from ...solvers.core.language import tr
from ..gis.compat import CUT_LABELS
from ..gis.ground import DEGREES, reproject
from ..gis.layers import Layer, Raster
from ..gis.styles import MOST_CLASSES_LISTED, colour
from ..gis.writing.files import new_folder

WIDTH, HEIGHT = 1260, 780


def figure(title: str, layers: Mapping[str, Layer], extent: core.QgsRectangle | None, ring: bool) -> str:
    """A map with its legend, as HTML. `layers` go from the top down."""
    folder = new_folder(Path(tempfile.gettempdir()), "allocus-map-", private=True)
    try:
        opened = {name: _open(layer, folder / f"{index}.tif") for index, (name, layer) in enumerate(layers.items())}
        image = _draw(list(opened.values()), extent, ring)
        legend = "".join(f"<div><b>{escape(name)}</b>{_legend(layer)}</div>" for name, layer in opened.items())
        opened.clear()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return f'<figure><img alt="{escape(title)}" src="{_address(image)}"><figcaption>{legend}</figcaption></figure>'


def _open(layer: Layer, path: Path) -> core.QgsMapLayer:
    if isinstance(layer, Raster):
        layer.save(path)
        opened = core.QgsRasterLayer(str(path))
        opened.setCrs(layer.grid.crs)
    else:
        opened = layer.blank()
        layer.fill(opened.dataProvider())
        opened.updateExtents()
    if layer.style:
        layer.style(opened)
    return opened


def _draw(layers: list[core.QgsMapLayer], extent: core.QgsRectangle | None, ring: bool) -> QImage:
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(WIDTH, HEIGHT))
    settings.setOutputDpi(144)
    settings.setExtent(extent or settings.fullExtent().scaled(1.06))
    labels = settings.labelingEngineSettings()
    labels.setFlag(CUT_LABELS, False)
    settings.setLabelingEngineSettings(labels)
    image = QImage(WIDTH, HEIGHT, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    try:
        core.QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for index, feature in enumerate(layers[0].getFeatures() if ring else ()):
            box = feature.geometry().boundingBox()
            if max(box.width(), box.height()) < 30 * settings.mapUnitsPerPixel():
                painter.setPen(QPen(QColor(colour(index)), 3))
                painter.drawEllipse(settings.mapToPixel().transform(box.center()).toQPointF(), 28, 28)
        _scale_bar(painter, settings)
    finally:
        painter.end()
    return image


def _scale_bar(painter: QPainter, settings: core.QgsMapSettings) -> None:
    """True along the map's middle."""
    centre, step = settings.visibleExtent().center(), settings.mapUnitsPerPixel()
    ends = np.array([[centre.x(), centre.y()], [centre.x() + step, centre.y()]])
    if settings.destinationCrs().isValid():
        step = 1000 * float(kilometres(*on_earth(reproject(ends, settings.destinationCrs(), DEGREES))))
    if not 0 < step < math.inf:
        return
    power = 10 ** math.floor(math.log10(200 * step))
    metres = max(power * factor for factor in (1, 2, 5) if power * factor <= 200 * step)
    painter.fillRect(QRectF(12, HEIGHT - 54, max(metres / step, 80) + 20, 42), QColor(255, 255, 255, 215))
    painter.fillRect(QRectF(22, HEIGHT - 24, metres / step, 5), QColor("#1d2a2f"))
    font = painter.font()
    font.setPixelSize(17)
    painter.setFont(font)
    painter.setPen(QColor("#1d2a2f"))
    label = tr("{0} km", errors.figure(metres / 1000)) if metres >= 1000 else f"{errors.figure(metres)} m"
    painter.drawText(QPointF(22, HEIGHT - 31), label)


def _legend(layer: core.QgsMapLayer) -> str:
    if isinstance(layer, core.QgsRasterLayer):
        items = layer.renderer().legendSymbologyItems()
        keys = [(label, f'<i style="background:{hue.name()}"></i>') for label, hue in items[:MOST_CLASSES_LISTED]]
    else:
        items = [item for item in layer.renderer().legendSymbolItems() if item.symbol()]
        keys = [
            (item.label(), f'<img alt="" src="{_address(item.symbol().asImage(QSize(24, 24)))}">')
            for item in items[:MOST_CLASSES_LISTED]
        ]
    more = tr("and {0:,} more", len(items) - len(keys))
    rest = f"<span>{more}</span>" if len(items) > len(keys) else ""
    return "".join(f"<span>{key}{escape(label)}</span>" for label, key in keys) + rest


def _address(image: QImage) -> str:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG")
    return "data:image/png;base64," + base64.b64encode(buffer.data().data()).decode()
