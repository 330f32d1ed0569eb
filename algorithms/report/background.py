"""The project's layers, as the background of the report's maps."""

from collections.abc import Sequence
from typing import NamedTuple

from qgis import core
from qgis.PyQt.QtCore import QThread

from ...solvers.core.language import tr
from ..gis.compat import POLYGON_GEOMETRY

FADING = 0.4
"""The opacity of the background, so that the plan stands out."""
OVER_BASEMAP = 0.7
"""The opacity of the plan's rasters where they would hide a basemap."""


class Sheet(NamedTuple):
    """Layers that are drawn, and faded, as one picture. Among them each hides those below it, as on the canvas."""

    layers: list[core.QgsMapLayer]
    opacity: float


class Background:
    """Copies of some layers. They are made on the layers' own thread, and may then be drawn on one other."""

    def __init__(self, layers: Sequence[core.QgsMapLayer] = (), project: core.QgsProject | None = None) -> None:
        """`layers` go from the top down."""
        self.transforms = project.transformContext() if project else core.QgsCoordinateTransformContext()
        self._layers = [layer.clone() for layer in layers]
        for layer in self._layers:
            layer.moveToThread(None)

    @property
    def shows_ground(self) -> bool:
        """Whether any of it would be hidden under a raster."""
        return not all(map(_is_thin, self._layers))

    def with_plan(self, view: core.QgsMapSettings) -> tuple[list[Sheet], str]:
        """The sheets of a map of the plan in `view`, from the bottom up, and the background's names and credits."""
        for layer in self._layers:
            layer.moveToThread(QThread.currentThread())
        shown = [layer for layer in self._layers if _is_in_view(layer, view)]
        if not shown:
            return [Sheet(view.layers(), 1)], ""
        rasters = [layer for layer in view.layers() if isinstance(layer, core.QgsRasterLayer)]
        thin = [layer for layer in shown if rasters and _is_thin(layer)]
        sheets = [
            Sheet([layer for layer in shown if layer not in thin], FADING),
            Sheet(rasters, OVER_BASEMAP if any(map(_is_basemap, shown)) else 1),
            Sheet(thin, FADING),
            Sheet([layer for layer in view.layers() if layer not in rasters], 1),
        ]
        return [sheet for sheet in sheets if sheet.layers], tr("Background: {0}", ", ".join(map(_credited, shown)))

    def close(self) -> None:
        """Let go of the layers' files."""
        self._layers.clear()


def _is_in_view(layer: core.QgsMapLayer, view: core.QgsMapSettings) -> bool:
    if not (view.destinationCrs().isValid() and layer.isSpatial() and layer.isInScaleRange(view.scale())):
        return False
    extent = view.layerExtentToOutputExtent(layer, layer.extent())
    return _is_basemap(layer) or bool(extent.intersects(view.visibleExtent()))


def _is_basemap(layer: core.QgsMapLayer) -> bool:
    return isinstance(layer, core.QgsVectorTileLayer) or layer.providerType() in ("wms", "arcgismapserver")


def _is_thin(layer: core.QgsMapLayer) -> bool:
    """Points and lines hide little, so they lie over the plan's rasters."""
    return isinstance(layer, core.QgsVectorLayer) and layer.geometryType() != POLYGON_GEOMETRY


def _credited(layer: core.QgsMapLayer) -> str:
    rights = "; ".join(layer.metadata().rights())
    return f"{layer.name()} ({rights})" if rights else str(layer.name())
