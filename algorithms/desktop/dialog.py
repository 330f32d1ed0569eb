"""Processing's dialog, which shows only the fields that matter, names the units that hold and edits tables in place.

Processing's own widgets still hold every value, so the history, the modeler and batches see plain parameters.
"""

from functools import partial
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QProgressBar, QWidget

from ...solvers.core.language import tr
from ..framework import parameters as p
from ..framework import relevance, reporting
from ..framework.table_input import COLUMNS, CREDIT
from ..framework.units import in_its_unit
from ..gis.compat import is_empty
from . import batch, column_pickers, last_inputs
from .layouts import folding_boxes, insert_before
from .live_panel import LivePanel
from .report_parts import LastReport, words_box
from .typed_table import TypedTable

FIRST_SIZE = QSize(1000, 860)
"""Processing's own shows six fields. After the first time, QGIS remembers the size that the user left."""
SHARE_OF_SCREEN = 0.9
WAS_OPENED = "allocus/dialog_was_opened"


class Dialog(AlgorithmDialog):
    """For any of our algorithms and models."""

    def __init__(self, algorithm: core.QgsProcessingAlgorithm, parent: QWidget) -> None:
        super().__init__(algorithm, parent=parent)
        panel = self.mainWidget()
        self._context = panel.processing_context
        self._wrappers = dict(panel.wrappers)
        self._inputs = [one for one in algorithm.parameterDefinitions() if not one.isDestination()]
        self._labels = {
            name: wrapper.wrappedLabel().text() for name, wrapper in self._wrappers.items() if wrapper.wrappedLabel()
        }
        self.tables = {one.name(): self._add_table(one) for one in self._inputs if one.type() == "matrix"}
        self._boxes = folding_boxes(panel)
        if words := [wrapper for name, wrapper in self._wrappers.items() if name.startswith(reporting.PREFIX)]:
            self._boxes.append(words_box(words, after=self._boxes[0]))
        self._report = LastReport(self) if algorithm.hasHtmlOutputs() else None
        self.algorithmFinished.connect(lambda _, results: self._show_report(results))
        self._family = getattr(algorithm, "FAMILY", algorithm.name())
        last_inputs.offer(self, self._family)
        self._bar = self.findChild(QProgressBar, "progressBar")
        if "TIME_LIMIT" in self._wrappers:
            self._bar.valueChanged.connect(self._explain_bar)
        for table in (one for one in self._inputs if COLUMNS in one.metadata()):
            self._labels |= column_pickers.labels(table, self._wrappers)
            pick = partial(column_pickers.pick_by_name, table, self._wrappers, self._context)
            self._wrappers[table.name()].widgetValueHasChanged.connect(lambda *_, pick=pick: pick())
        for definition in self._inputs:
            self._watch(definition)
        for output in algorithm.destinationParameterDefinitions():
            self._wrappers[output.name()].widgetValueHasChanged.connect(_offer_to_open)
        for box in self._boxes:
            box.collapsedStateChanged.connect(self._refresh)
        self._refresh()

    def value_of(self, name: str) -> Any:
        """What a parameter's widget holds, or None for one that the algorithm lacks."""
        return self._wrappers[name].parameterValue() if name in self._wrappers else None

    def setParameters(self, parameters: dict[str, Any]) -> None:
        super().setParameters(parameters)
        self._refresh()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        settings = core.QgsSettings()
        if not settings.value(WAS_OPENED, False, bool):
            settings.setValue(WAS_OPENED, True)
            screen = self.screen().availableGeometry()
            self.resize(self.size().expandedTo(FIRST_SIZE.boundedTo(screen.size() * SHARE_OF_SCREEN)))
            self.move(screen.center() - self.rect().center())

    def runAlgorithm(self) -> None:
        self.runButton().setFocus()  # A cell that is being edited gives up its text.
        last_inputs.remember(self._family, self._values())
        self._show_report({})
        for panel in self.findChildren(LivePanel):
            panel.hide()
        super().runAlgorithm()

    def runAsBatch(self) -> None:
        """Processing's own would drop what was filled in."""
        rows = BatchAlgorithmDialog(self.algorithm().create(), self.parentWidget())
        batch.fill_rows(rows.mainWidget(), self._values())
        self.close()
        rows.show()
        rows.exec()

    def _values(self) -> dict[str, Any]:
        return {one.name(): self.value_of(one.name()) for one in self._inputs}

    def _explain_bar(self, percent: int) -> None:
        is_solving = percent > 0 and any(panel.is_busy for panel in self.findChildren(LivePanel))
        self._bar.setFormat(tr("{0}% of the time limit", "%p") if is_solving else "%p%")

    def _show_report(self, results: dict[str, Any]) -> None:
        if self._report:
            self._report.take(results)

    def _watch(self, definition: p.Parameter) -> None:
        """An expression says that it changed only once it is left, but the next field may wait for it."""
        wrapper = self._wrappers[definition.name()]
        wrapper.widgetValueHasChanged.connect(self._refresh)
        if definition.type() == "expression":
            for line in wrapper.wrappedWidget().findChildren(QLineEdit):
                line.textEdited.connect(self._refresh)

    def _add_table(self, definition: p.Parameter) -> TypedTable:
        wrapper = self._wrappers[definition.name()]
        table = TypedTable(definition)
        insert_before(wrapper.wrappedWidget(), table)
        table.edited.connect(lambda: wrapper.setParameterValue(table.cells() or None, self._context))
        return table

    def _refresh(self) -> None:
        for definition in self._inputs:
            name = definition.name()
            wrapper = self._wrappers[name]
            if name in self.tables:
                self._fill_table(definition)
                wrapper.wrappedWidget().hide()
            shown = relevance.matters(definition, self.value_of)
            self._show(self.tables.get(name) or wrapper.wrappedWidget(), shown)
            if label := wrapper.wrappedLabel():
                label.setText(self._label(definition))
                self._show(label, shown)

    def _label(self, definition: p.Parameter) -> str:
        name = definition.name()
        credit = definition.metadata().get(CREDIT)
        if credit and self.tables[name].cells() and relevance.is_untouched(definition, self.value_of(name)):
            return tr("{0}. These are samples from {1}: right-click to remove them", self._labels[name], credit)
        return in_its_unit(self._labels[name], self.value_of)

    def _show(self, widget: QWidget, shown: bool) -> None:
        """A box hides and shows its widgets too, as it folds."""
        is_folded_away = any(box.isCollapsed() and box.isAncestorOf(widget) for box in self._boxes)
        widget.setVisible(shown and not is_folded_away)

    def _fill_table(self, definition: p.Parameter) -> None:
        table = self.tables[definition.name()]
        table.show_cells(self.value_of(definition.name()))
        if owner := definition.metadata().get(p.ROWS_OF):
            chosen = self.value_of(owner)
            keys = chosen if isinstance(chosen, list) else [] if is_empty(chosen) else [chosen]
            table.name_rows([str(key) for key in keys], [self._title(key) for key in keys])

    def _title(self, key: object) -> str:
        """A layer's name from its id or its path. A field's name is as it is."""
        if isinstance(key, core.QgsMapLayer):
            return str(key.name())
        layer = core.QgsProcessingUtils.mapLayerFromString(str(key), self._context, False)
        return str(layer.name() if layer else core.QgsProviderUtils.suggestLayerNameFromFilePath(str(key)) or key)


def _offer_to_open(output: Any) -> None:
    """Where a path is typed for an output that was skipped, QGIS leaves the box to open it greyed out."""
    box = output.wrappedWidget().findChild(QCheckBox)
    if box is not None and not box.isEnabled() and not is_empty(output.parameterValue()):
        box.setEnabled(True)
        box.setChecked(True)
