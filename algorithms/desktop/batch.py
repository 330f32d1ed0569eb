"""Batches: rows that start from a dialog's inputs, and a way round a fault of Processing."""

import time
from typing import Any

from qgis import core

try:
    from processing.core.ProcessingResults import resultsList
except ImportError:  # Without the Processing plugin there are no batches either.
    resultsList = None


def fill_rows(panel: Any, values: dict[str, Any]) -> None:
    """The first row of a batch's panel, and each that is added. The user then changes only what differs."""

    def fill_last() -> None:
        context = core.QgsProcessingContext()
        context.setProject(core.QgsProject.instance())
        for name, value in values.items():
            panel.wrappers[-1][panel.parameter_to_column[name]].setParameterValue(value, context)

    fill_last()
    panel.btnAdd.clicked.connect(fill_last)


def allow_reports() -> None:
    """Until `restore`, a result may be listed without its time.

    In 3.22 and 3.44 alike, a batch leaves that out for each row's report, and so ends in a Python error.
    """

    def add(icon: Any, name: str, timestamp: Any = None, result: str = "") -> None:
        type(resultsList).addResult(resultsList, icon, name, timestamp or time.localtime(), result)

    if resultsList is not None:
        resultsList.addResult = add


def restore() -> None:
    """The list has its class's method again."""
    if resultsList is not None:
        vars(resultsList).pop("addResult", None)
