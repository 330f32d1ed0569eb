"""The report's maps, drawn by QGIS with the outputs' own styles."""

import math
import shutil
import tempfile
from collections.abc import Mapping
from html import escape
from pathlib import Path

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from ...solvers.core import errors
from ...solvers.core.distance import kilometres, on_earth
from ...solvers.core.language import tr
from ..gis.compat import CUT_LABELS
from ..gis.ground import DEGREES, reproject
from ..gis.layers import Layer, Raster
from ..gis.styles import INK
from ..gis.writing.files import new_folder
from .background import Background, Sheet
from .legend import Legends, address

WIDTH, HEIGHT = 1260, 780


class Maps:
    """A page's maps, which share a background and their legends."""

    def __init__(self, background: Background) -> None:
        self._background = background
        self._legends = Legends()

    def figure(self, title: str, layers: Mapping[str, Layer], extent: core.QgsRectangle | None) -> str:
        """A map with its legend, as HTML. `layers` go from the top down."""
        folder = new_folder(Path(tempfile.gettempdir()), "allocus-map-", private=True)
        try:
            opened = {name: _open(layer, folder / f"{index}.tif") for index, (name, layer) in enumerate(layers.items())}
            legend = self._legends.of(opened)
            settings = _view(list(opened.values()), extent, self._background.transforms)
            sheets, credit = self._background.with_plan(settings)
            image = _draw(settings, sheets)
            if credit:
                legend += f'<p class="note">{escape(credit)}</p>'
            sheets.clear()  # Windows cannot delete the file of a layer that is still open.
            opened.clear()
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        return f'<figure><img alt="{escape(title)}" src="{address(image)}"><figcaption>{legend}</figcaption></figure>'


def _open(layer: Layer, path: Path) -> core.QgsMapLayer:
    if isinstance(layer, Raster):
        layer.save(path)
        opened = core.QgsRasterLayer(str(path))
        opened.setCrs(layer.grid.crs)
    else:
        opened = layer.blank()
        opened.setCrs(layer.crs)  # A layer in memory takes a missing one for WGS 84.
        layer.fill(opened.dataProvider())
        opened.updateExtents()
    if layer.style:
        layer.style(opened)
    return opened


def _view(
    layers: list[core.QgsMapLayer], extent: core.QgsRectangle | None, transforms: core.QgsCoordinateTransformContext
) -> core.QgsMapSettings:
    settings = core.QgsMapSettings()
    settings.setTransformContext(transforms)
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(WIDTH, HEIGHT))
    settings.setOutputDpi(144)
    settings.setExtent(extent or settings.fullExtent().scaled(1.1))
    labels = settings.labelingEngineSettings()
    labels.setFlag(CUT_LABELS, False)
    settings.setLabelingEngineSettings(labels)
    return settings


def _draw(settings: core.QgsMapSettings, sheets: list[Sheet]) -> QImage:
    image = QImage(WIDTH, HEIGHT, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    try:
        for sheet in sheets:
            painter.setOpacity(sheet.opacity)
            painter.drawImage(0, 0, _rendered(settings, sheet.layers))
        painter.setOpacity(1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        _scale_bar(painter, settings)
    finally:
        painter.end()
    return image


def _rendered(view: core.QgsMapSettings, layers: list[core.QgsMapLayer]) -> QImage:
    """On its own clear image, since a render starts by wiping what is there."""
    image = QImage(WIDTH, HEIGHT, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    settings = core.QgsMapSettings(view)
    settings.setLayers(layers)
    settings.setBackgroundColor(QColor(Qt.GlobalColor.transparent))
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))  # A style may ask for the scale.
    settings.setExpressionContext(context)
    painter = QPainter(image)
    try:
        core.QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    finally:
        painter.end()
    return image


def _scale_bar(painter: QPainter, settings: core.QgsMapSettings) -> None:
    """True along the map's middle. A map with no CRS has none, since its unit is not known."""
    if not settings.destinationCrs().isValid():
        return
    centre, step = settings.visibleExtent().center(), settings.mapUnitsPerPixel()
    ends = np.array([[centre.x(), centre.y()], [centre.x() + step, centre.y()]])
    step = 1000 * float(kilometres(*on_earth(reproject(ends, settings.destinationCrs(), DEGREES))))
    if not 0 < step < math.inf:
        return
    power = 10 ** math.floor(math.log10(200 * step))
    metres = max(power * factor for factor in (1, 2, 5) if power * factor <= 200 * step)
    painter.fillRect(QRectF(12, HEIGHT - 54, max(metres / step, 80) + 20, 42), QColor(255, 255, 255, 215))
    painter.fillRect(QRectF(22, HEIGHT - 24, metres / step, 5), QColor(INK))
    font = painter.font()
    font.setPixelSize(17)
    painter.setFont(font)
    painter.setPen(QColor(INK))
    label = tr("{0} km", errors.figure(metres / 1000)) if metres >= 1000 else f"{errors.figure(metres)} m"
    painter.drawText(QPointF(22, HEIGHT - 31), label)
