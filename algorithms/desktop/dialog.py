"""Processing's dialog, which shows only the fields that matter, names the unit of travel and edits tables in place.

Processing's own widgets still hold every value, so the history, the modeler and batches see plain parameters.
"""

from functools import partial
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis import core, gui
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox, QProgressBar, QWidget

from ...solvers.core.language import tr
from ..framework import parameters as p
from ..framework import relevance
from ..framework.table_input import COLUMNS
from ..framework.units import in_travel_unit
from ..gis.compat import is_empty
from . import column_pickers
from .layouts import insert_before
from .live_panel import LivePanel
from .typed_table import TypedTable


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
        self._report = self.buttonBox().addButton(tr("Open the report"), QDialogButtonBox.ButtonRole.ActionRole)
        self._report.hide()
        self._report.clicked.connect(self._open_report)
        self.algorithmFinished.connect(lambda *_: self._report.setVisible(bool(self._reports())))
        self.updateRunButtonVisibility()  # Adding a button shows all the others.
        self._bar = self.findChild(QProgressBar, "progressBar")
        if "TIME_LIMIT" in self._wrappers:
            self._bar.valueChanged.connect(self._explain_bar)
        for table in (one for one in self._inputs if COLUMNS in one.metadata()):
            self._labels |= column_pickers.labels(table, self._wrappers)
            pick = partial(column_pickers.pick_by_name, table, self._wrappers, self._context)
            self._wrappers[table.name()].widgetValueHasChanged.connect(lambda *_, pick=pick: pick())
        for definition in self._inputs:
            self._wrappers[definition.name()].widgetValueHasChanged.connect(self._refresh)
        for box in panel.findChildren(gui.QgsCollapsibleGroupBox):
            box.collapsedStateChanged.connect(self._refresh)
        self._refresh()

    def value_of(self, name: str) -> Any:
        """What a parameter's widget holds, or None for one that the algorithm lacks."""
        return self._wrappers[name].parameterValue() if name in self._wrappers else None

    def setParameters(self, parameters: dict[str, Any]) -> None:
        super().setParameters(parameters)
        self._refresh()

    def runAlgorithm(self) -> None:
        self.runButton().setFocus()  # A cell that is being edited gives up its text.
        self._report.hide()
        for panel in self.findChildren(LivePanel):
            panel.hide()
        super().runAlgorithm()

    def _explain_bar(self, percent: int) -> None:
        is_solving = percent > 0 and any(panel.is_busy for panel in self.findChildren(LivePanel))
        self._bar.setFormat(tr("{0}% of the time limit", "%p") if is_solving else "%p%")

    def _open_report(self) -> None:
        for path in self._reports():
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))

    def _reports(self) -> list[str]:
        """Of the last run."""
        return [path for path in self.results().values() if isinstance(path, str) and path.lower().endswith(".html")]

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
            _show(self.tables.get(name) or wrapper.wrappedWidget(), shown)
            if label := wrapper.wrappedLabel():
                label.setText(in_travel_unit(self._labels[name], self.value_of))
                _show(label, shown)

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


def _show(widget: QWidget, shown: bool) -> None:
    """The box of advanced parameters hides and shows its widgets too, as it folds."""
    box = widget.parentWidget()
    widget.setVisible(shown and not (isinstance(box, gui.QgsCollapsibleGroupBox) and box.isCollapsed()))
