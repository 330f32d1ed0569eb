"""Adding to the layouts that QGIS has built."""

from typing import Any

from qgis.PyQt.QtWidgets import QLayout, QWidget


def insert_before(neighbour: QWidget, new: QWidget) -> None:
    """In the column that holds the neighbour."""
    layout = _holding(neighbour.parentWidget().layout(), neighbour)
    layout.insertWidget(layout.indexOf(neighbour), new)


def _holding(layout: QLayout, widget: QWidget) -> Any:
    if layout.indexOf(widget) >= 0:
        return layout
    for index in range(layout.count()):
        inner = layout.itemAt(index).layout()
        if inner is not None and (found := _holding(inner, widget)) is not None:
            return found
    return None
