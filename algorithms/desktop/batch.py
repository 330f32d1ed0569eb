"""A way round a fault of Processing, in 3.22 and 3.44 alike.

A batch lists each row's report in the Results Viewer, but leaves out the time that the list asks for. So any batch
with a report ends in a Python error.
"""

import time
from typing import Any

try:
    from processing.core.ProcessingResults import resultsList
except ImportError:  # Without the Processing plugin there are no batches either.
    resultsList = None


def allow_reports() -> None:
    """Until `restore`, the time may be left out."""

    def add(icon: Any, name: str, timestamp: Any = None, result: str = "") -> None:
        type(resultsList).addResult(resultsList, icon, name, timestamp or time.localtime(), result)

    if resultsList is not None:
        resultsList.addResult = add


def restore() -> None:
    """The list has its class's method again."""
    if resultsList is not None:
        vars(resultsList).pop("addResult", None)
