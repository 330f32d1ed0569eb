"""Adding to the layouts that QGIS has built."""

from typing import Any

from qgis import gui
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QDialogButtonBox, QGroupBox, QLayout, QPushButton, QWidget


def folding_boxes(panel: QWidget) -> list[gui.QgsCollapsibleGroupBox]:
    """Python takes one that QGIS made for a plain group box, so a search by its class would find none."""
    boxes = [box for box in panel.findChildren(QGroupBox) if box.inherits("QgsCollapsibleGroupBox")]
    return [sip.cast(box, gui.QgsCollapsibleGroupBox) for box in boxes]


def add_button(dialog: Any, text: str, role: QDialogButtonBox.ButtonRole) -> QPushButton:
    """To the row at the foot of a Processing dialog."""
    button = dialog.buttonBox().addButton(text, role)
    button.setAutoDefault(False)
    dialog.updateRunButtonVisibility()  # Adding a button shows all the others.
    return button


def insert_before(neighbour: QWidget, new: QWidget) -> None:
    """In the column that holds the neighbour."""
    layout = _holding(neighbour.parentWidget().layout(), neighbour)
    layout.insertWidget(layout.indexOf(neighbour), new)


def insert_after(neighbour: QWidget, new: QWidget) -> None:
    """Likewise."""
    layout = _holding(neighbour.parentWidget().layout(), neighbour)
    layout.insertWidget(layout.indexOf(neighbour) + 1, new)


def _holding(layout: QLayout, widget: QWidget) -> Any:
    if layout.indexOf(widget) >= 0:
        return layout
    for index in range(layout.count()):
        inner = layout.itemAt(index).layout()
        if inner is not None and (found := _holding(inner, widget)) is not None:
            return found
    return None
