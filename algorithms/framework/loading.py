"""What happens to a run's layers as they arrive in the project: their styles, and their place in the Layers panel."""

import itertools
import time
from collections.abc import Callable
from typing import Any

from qgis import core

from ..gis.layers import Style
from ..gis.styles import MOST_CLASSES_LISTED

USERS_GROUP = "Processing/Configuration/RESULTS_GROUP_NAME"
"""The setting in which a user may have named one group for all of Processing's results."""
OURS = "allocus/run"
"""Marks a run's group, which goes when a later run has replaced all of its layers."""
PLACE = "allocus/place"
"""On a layer's node: its place among its run's layers of the same kind, from the top."""
FAMILY = "allocus/family"
"""On a group: the family of the algorithm that made it, if that makes plans."""
NO_FAMILY = "none"
"""In its place, for an algorithm that prepares the inputs of another."""
ARRIVED = "allocus/arrived"
"""On a group: when it was made."""


class RunGroup:
    """The group for one run's layers. It is made when the first of them arrives."""

    def __init__(self, title: str, family: str) -> None:
        self._title = title
        self.family = family
        self._ended = time.time()
        self._name = ""

    def take(self, layer: core.QgsMapLayer, project: core.QgsProject, place: int) -> None:
        """Move a layer into the group, where no larger kind of layer hides it."""
        root = project.layerTreeRoot()
        node = root.findLayer(layer.id())
        if node is None or core.QgsSettings().value(USERS_GROUP):
            return
        group = (root.findGroup(self._name) if self._name else None) or self._new_group(root)
        others = [(_depth(other.layer()), int(other.customProperty(PLACE, 0))) for other in group.findLayers()]
        moved = group.insertLayer(sum(other <= (_depth(layer), place) for other in others), layer)
        moved.setCustomProperty(PLACE, place)
        earlier_group = node.parent()
        earlier_group.removeChildNode(node)  # Only now, or the project would drop a layer that has no node.
        if earlier_group.customProperty(OURS) and not earlier_group.children():
            earlier_group.parent().removeChildNode(earlier_group)
        group.setExpanded(False)  # The panel shows a group that began empty as folded, until that changes.
        group.setExpanded(True)
        self._put_away_earlier_plans(root)  # Each time, since QGIS unfolds the group that it first puts a layer in.
        if isinstance(layer, core.QgsRasterLayer) and layer.renderer():
            moved.setExpanded(len(layer.renderer().legendSymbologyItems()) <= MOST_CLASSES_LISTED)

    def _new_group(self, root: core.QgsLayerTree) -> core.QgsLayerTreeGroup:
        self._name = _unused(self._title, lambda name: root.findGroup(name) is not None)
        group = root.insertGroup(0, self._name)
        group.setCustomProperty(OURS, True)
        group.setCustomProperty(FAMILY, self.family)
        group.setCustomProperty(ARRIVED, time.time())
        return group

    def _put_away_earlier_plans(self, root: core.QgsLayerTree) -> None:
        """Two plans or two scores over each other read as one, and a plan is lost on the loud colours of scores.

        Runs over each feature of a layer arrive together, and all stay.
        """
        for group in root.findGroups():
            is_in_the_way = group.customProperty(FAMILY) in (self.family, NO_FAMILY) and group.name() != self._name
            if is_in_the_way and float(group.customProperty(ARRIVED, 0)) <= self._ended:
                _put_away(group)


def _unused(name: str, is_taken: Callable[[str], bool]) -> str:
    numbered = (f"{name} {number}" for number in itertools.count(2))
    return next(itertools.filterfalse(is_taken, itertools.chain([name], numbered)))


def _put_away(group: core.QgsLayerTreeGroup) -> None:
    """A layer that the user added, such as a basemap, may have landed in the group. That stays in sight."""
    results = [node for node in group.children() if node.customProperty(PLACE) is not None]
    for node in [group] if len(results) == len(group.children()) else results:
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)


def _depth(layer: core.QgsMapLayer) -> int:
    """Points lie on top, then lines, polygons, rasters and tables."""
    if not isinstance(layer, core.QgsVectorLayer):
        return 3
    return int(getattr(layer.geometryType(), "value", layer.geometryType())) if layer.isSpatial() else 4


def _refresh(layer: core.QgsMapLayer) -> None:
    """If an earlier run loaded the same file, QGIS hands over that layer, which still shows the earlier contents."""
    if layer.providerType() != "memory":
        options = core.QgsDataProvider.ProviderOptions()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)


class Arrival(core.QgsProcessingLayerPostProcessorInterface):
    """Styles one layer, and puts it in its run's group."""

    def __init__(
        self, style: Style | None, group: RunGroup, project: core.QgsProject | None, place: int, is_numbered: bool
    ) -> None:
        """One that `is_numbered` will be an input, so it must not share its name with another layer."""
        super().__init__()
        self._is_numbered = is_numbered
        self._style = style
        self.group = group
        self._project = project
        self._place = place
        _WAITING.append(self)

    def postProcessLayer(self, layer: core.QgsMapLayer, context: Any, feedback: Any) -> None:
        """QGIS calls it on the main thread, once the layer is in the project."""
        _refresh(layer)
        if self._style:
            self._style(layer)
            layer.triggerRepaint()
        project = self._project or core.QgsProject.instance()
        if self._is_numbered:
            others = {other.name() for other in project.mapLayers().values() if other.id() != layer.id()}
            layer.setName(_unused(layer.name(), others.__contains__))
        self.group.take(layer, project, self._place)
        for watcher in watchers:
            watcher()


def group_for(
    context: core.QgsProcessingContext, title: str, file: str, algorithm: core.QgsProcessingAlgorithm
) -> RunGroup:
    """With no title, the name of the main `file` tells runs apart. The steps of a model share one, under its name."""
    family = getattr(algorithm, "FAMILY", NO_FAMILY)
    model = context.expressionContext().variable("model_name")
    if model:
        for details in context.layersToLoadOnCompletion().values():
            if isinstance(earlier := details.postProcessor(), Arrival):
                earlier.group.family = family  # That of the last step, which makes the plan.
                return earlier.group
    plain = f"{algorithm.displayName()}: {file}" if file else algorithm.displayName()
    return RunGroup(title or model or plain, family)


watchers: list[Callable[[], None]] = []
"""Each is told that a layer has arrived."""
_WAITING: list[Arrival] = []
"""QGIS does not keep a Python post-processor alive until it runs."""
