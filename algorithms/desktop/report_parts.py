"""The report in the dialog: a box for its words, a button that opens it, and its answer above the log."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis import gui
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox, QLabel, QTextEdit, QVBoxLayout, QWidget

from ...solvers.core.language import tr
from ..report.page import answer_of
from .layouts import add_button, insert_after, insert_before

ANSWER_STYLE = "font-weight: bold; padding: 6px; border-left: 4px solid #009e73"


def words_box(wrappers: Sequence[Any], after: QWidget) -> gui.QgsCollapsibleGroupBox:
    """Takes these parameters' widgets from where they are, and stands under another box."""
    box = gui.QgsCollapsibleGroupBox(tr("The report's words"), objectName="allocus_report_words")
    layout = QVBoxLayout(box)
    for wrapper in wrappers:
        for widget in filter(None, (wrapper.wrappedLabel(), wrapper.wrappedWidget())):
            layout.addWidget(widget)
    insert_after(after, box)
    return box


class LastReport:
    """Its button is always there, since one that came and went would push Run aside."""

    def __init__(self, dialog: Any) -> None:
        self._paths: list[str] = []
        self._button = add_button(dialog, tr("Open the report"), QDialogButtonBox.ButtonRole.ActionRole)
        self._button.clicked.connect(self._open)
        self._answer = QLabel(objectName="allocus_answer", wordWrap=True, styleSheet=ANSWER_STYLE)
        self._answer.setTextFormat(Qt.TextFormat.PlainText)
        self._answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        insert_before(dialog.findChild(QTextEdit, "txtLog"), self._answer)
        self.take({})

    def take(self, results: dict[str, Any]) -> None:
        """Those of a run that has ended, or none while there is one under way."""
        self._paths = [path for path in results.values() if isinstance(path, str) and path.lower().endswith(".html")]
        self._button.setEnabled(bool(self._paths))
        self._answer.setText(" ".join(answer_of(Path(path)) for path in self._paths))
        self._answer.setVisible(bool(self._paths))

    def _open(self) -> None:
        for path in self._paths:
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))
