"""A matrix parameter as a table in the dialog, which grows as it is filled and takes cells from a spreadsheet."""

from collections.abc import Container, Sequence
from typing import Any

from qgis.PyQt.QtCore import QModelIndex, QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtGui import QContextMenuEvent, QKeyEvent, QKeySequence, QPalette, QResizeEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QMenu,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...solvers.core.language import tr
from ..framework import parameters as p
from ..gis.tables.ids import id_text
from ..gis.tables.numbers import to_number

MOST_ROWS_SHOWN = 10
NARROWEST_COLUMN = 8
"""In letters."""


class _Blanks(QStyledItemDelegate):
    """In a row that is in use, an empty cell says in grey what it stands for."""

    def __init__(self, words: Sequence[str], table: QTableWidget) -> None:
        super().__init__(table)
        self._words = words

    def initStyleOption(self, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        super().initStyleOption(option, index)
        row = (index.siblingAtColumn(column).data() for column in range(len(self._words)))
        if not index.data() and any(row):
            option.text = self._words[index.column()]
            option.features |= QStyleOptionViewItem.ViewItemFeature.HasDisplay
            option.palette.setBrush(QPalette.ColorRole.Text, option.palette.placeholderText())


class TypedTable(QTableWidget):
    """It ends in an empty row, unless its rows stand for the layers or fields of another parameter."""

    edited = pyqtSignal()

    def __init__(self, definition: p.Parameter) -> None:
        super().__init__(0, len(definition.headers()))
        metadata = definition.metadata()
        self._has_named_rows = p.ROWS_OF in metadata
        self._filler = metadata.get(p.FILLER, "")
        self._blanks = metadata.get(p.BLANKS, [""] * self.columnCount())
        """The word for an empty cell in each column, which may be typed too."""
        self._keys: list[str] = []
        self._rows_by_key: dict[str, list[str]] = {}
        self.setHorizontalHeaderLabels(definition.headers())
        for column, meaning in enumerate(metadata.get(p.COLUMN_HELP, ())):
            self.horizontalHeaderItem(column).setToolTip(meaning)
        self.horizontalHeader().setMinimumSectionSize(NARROWEST_COLUMN * self.fontMetrics().averageCharWidth())
        self.setItemDelegate(_Blanks(self._blanks, self))
        advice = tr("Type in the cells, or paste them from a spreadsheet. A right click removes rows.")
        self.setToolTip(f"{definition.toolTip()}<p>{advice}</p>")
        self._put([])
        self.itemChanged.connect(self._changed)

    def rows(self) -> list[list[str]]:
        """The text of every row, the empty ones too."""
        items = ((self.item(row, column) for column in range(self.columnCount())) for row in range(self.rowCount()))
        return [[item.text().strip() if item else "" for item in row] for row in items]

    def cells(self) -> list[Any]:
        """The parameter's value: the filled rows in one list."""
        rows = [row for row in self.rows() if self._has_named_rows or any(row)]
        return [
            _as_value(self._filler if cell.casefold() in ("", blank) else cell)
            for row in rows
            for cell, blank in zip(row, self._blanks, strict=True)
        ]

    def show_cells(self, value: object) -> None:
        """Take the parameter's value, where that came from elsewhere."""
        cells = [id_text(cell) for cell in value] if isinstance(value, list) else []
        if (cells if any(cells) else []) != [id_text(cell) for cell in self.cells()]:
            width = self.columnCount()
            self._put([cells[first : first + width] for first in range(0, len(cells), width)] if any(cells) else [])

    def name_rows(self, keys: Sequence[str], titles: Sequence[str]) -> None:
        """A row for each key. What was typed for a key stays with it when others come, go or change places."""
        keys = list(keys)
        rows = self.rows()
        if not keys and not self._keys:
            return  # The values may have been set before their layers.
        if keys != self._keys or len(rows) != len(keys):
            self._rows_by_key |= dict(zip(self._keys or keys, rows, strict=False))
            self._keys = keys
            self._put([self._rows_by_key.get(key, [self._filler] * self.columnCount()) for key in keys])
            self.edited.emit()
        self.setVerticalHeaderLabels([f"{number}. {title}" for number, title in enumerate(titles, 1)])

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_size()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste(QApplication.clipboard().text())
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            for item in self.selectedItems():
                item.setText("")
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if self.state() != QTableWidget.State.EditingState:
                self._step_down()
            event.accept()  # Or the dialog would take it for Run.
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: Any) -> None:
        super().closeEditor(editor, hint)
        if hint == QStyledItemDelegate.EndEditHint.SubmitModelCache:  # That is Enter.
            self._step_down()

    def _step_down(self) -> None:
        self.setCurrentCell(min(self.currentRow() + 1, self.rowCount() - 1), self.currentColumn())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(tr("Paste"), lambda: self.paste(QApplication.clipboard().text()))
        if not self._has_named_rows:
            selected = {index.row() for index in self.selectedIndexes()}
            menu.addAction(tr("Remove the selected rows"), lambda: self.remove_rows(selected))
            menu.addAction(tr("Remove all rows"), lambda: self.remove_rows(range(self.rowCount())))
        menu.popup(event.globalPos())

    def remove_rows(self, gone: Container[int]) -> None:
        """By their indexes. Empty rows go too."""
        self._put([row for index, row in enumerate(self.rows()) if any(row) and index not in gone])
        self.edited.emit()

    def paste(self, text: str) -> None:
        """Lines of cells with tabs between, from the current cell on."""
        top = max(self.currentRow(), 0)
        left = max(self.currentColumn(), 0)
        for row, line in enumerate(text.splitlines(), top):
            if not self._has_named_rows:
                self.setRowCount(max(self.rowCount(), row + 1))
            for column, cell in zip(range(left, self.columnCount()), line.split("\t"), strict=False):
                if row < self.rowCount():
                    self.setItem(row, column, QTableWidgetItem(cell))

    def _put(self, rows: Sequence[Sequence[str]]) -> None:
        with QSignalBlocker(self):
            self.setRowCount(0)
            self.setRowCount(len(rows))
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    self.setItem(row, column, QTableWidgetItem(cell))
        self._fit()

    def _changed(self) -> None:
        self._fit()
        self.edited.emit()

    def _fit(self) -> None:
        if not self._has_named_rows and (not self.rowCount() or any(self.rows()[-1])):
            self.insertRow(self.rowCount())
        self._fit_size()

    def _fit_size(self) -> None:
        """Each column is as wide as its texts, and they share what room is left. The rows need no scrolling."""
        header = self.horizontalHeader()
        columns = range(self.columnCount())
        needed = [max(header.sectionSizeHint(column), self.sizeHintForColumn(column)) for column in columns]
        spare = self.viewport().width() - sum(needed)
        for column, width in enumerate(needed):
            self.setColumnWidth(column, width + max(spare, 0) // len(needed))
        rows = min(self.rowCount(), MOST_ROWS_SHOWN) * self.verticalHeader().defaultSectionSize()
        scroll_bar = self.horizontalScrollBar().sizeHint().height() if spare < 0 else 0
        self.setFixedHeight(header.sizeHint().height() + rows + scroll_bar + 2 * self.frameWidth())


def _as_value(cell: str) -> object:
    """A number where that loses nothing, as it would for the id 007."""
    number = to_number(cell)
    if id_text(number) != cell:
        return cell
    return int(number) if number.is_integer() else number
