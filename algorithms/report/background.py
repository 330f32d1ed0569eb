"""The project's layers, as the background of the report's maps."""

from collections.abc import Sequence

from qgis import core
from qgis.PyQt.QtCore import QThread
from qgis.PyQt.QtGui import QColor, QPainter

from ...solvers.core.language import tr
from ..gis.compat import POLYGON_GEOMETRY

FADING = 0.4
"""The opacity of the background, so that the plan stands out."""
OVER_BASEMAP = 0.7
"""The opacity of the plan's rasters where they would hide a basemap."""


class Background:
    """Copies of some layers. They are made on the layers' own thread, and may then be drawn on one other."""

    def __init__(self, layers: Sequence[core.QgsMapLayer] = (), project: core.QgsProject | None = None) -> None:
        """`layers` go from the top down."""
        self.transforms = project.transformContext() if project else core.QgsCoordinateTransformContext()
        self._layers = [layer.clone() for layer in layers]
        for layer in self._layers:
            if _is_thin(layer):
                layer.setOpacity(FADING * layer.opacity())
            layer.moveToThread(None)

    def paint(self, settings: core.QgsMapSettings, painter: QPainter) -> str:
        """Paint the layers that go under a map, and add the rest to its `settings`. Returns their names and credits."""
        if not settings.destinationCrs().isValid():
            return ""
        for layer in self._layers:
            layer.moveToThread(QThread.currentThread())
        shown = [layer for layer in self._layers if _is_in_view(layer, settings)]
        _paint_faded([layer for layer in shown if not _is_thin(layer)], settings, painter)
        rasters = [layer for layer in settings.layers() if isinstance(layer, core.QgsRasterLayer)]
        vectors = [layer for layer in settings.layers() if layer not in rasters]
        if any(map(_is_basemap, shown)):
            for layer in rasters:
                layer.setOpacity(OVER_BASEMAP)
        settings.setLayers([*vectors, *filter(_is_thin, shown), *rasters])
        return tr("Background: {0}", ", ".join(map(_credited, shown))) if shown else ""

    def close(self) -> None:
        """Let go of the layers' files."""
        self._layers.clear()


def _paint_faded(layers: list[core.QgsMapLayer], view: core.QgsMapSettings, painter: QPainter) -> None:
    """They fade as one picture, so that each hides those below it as on the canvas."""
    settings = core.QgsMapSettings(view)
    settings.setLayers(layers)
    settings.setBackgroundColor(QColor("white"))
    core.QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.fillRect(painter.viewport(), QColor.fromRgbF(1, 1, 1, 1 - FADING))


def _is_in_view(layer: core.QgsMapLayer, settings: core.QgsMapSettings) -> bool:
    if not layer.isSpatial() or not layer.isInScaleRange(settings.scale()):
        return False
    extent = settings.layerExtentToOutputExtent(layer, layer.extent())
    return _is_basemap(layer) or bool(extent.intersects(settings.visibleExtent()))


def _is_basemap(layer: core.QgsMapLayer) -> bool:
    return isinstance(layer, core.QgsVectorTileLayer) or layer.providerType() in ("wms", "arcgismapserver")


def _is_thin(layer: core.QgsMapLayer) -> bool:
    """Points and lines hide little, so they lie over the plan's rasters."""
    return isinstance(layer, core.QgsVectorLayer) and layer.geometryType() != POLYGON_GEOMETRY


def _credited(layer: core.QgsMapLayer) -> str:
    rights = "; ".join(layer.metadata().rights())
    return f"{layer.name()} ({rights})" if rights else str(layer.name())
