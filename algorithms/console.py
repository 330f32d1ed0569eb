"""What `qgis_process` needs for its lines to come whole, and as they are written."""

import ctypes
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication

STANDARD_ERROR = 2


@cache
def is_qgis_process() -> bool:
    """Its progress bar is a row of numbers with no line end, which would run into the log's lines."""
    return Path(QCoreApplication.applicationFilePath()).name.startswith("qgis_process")


def flush() -> None:
    """Where its output is a pipe or a file, it would hold the lines back until it ends."""
    if is_qgis_process():
        with suppress(OSError, AttributeError):
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def show_beside_json(line: str) -> None:
    """With JSON for its output it prints no log until the end, so the line goes to standard error."""
    if is_qgis_process() and {"--json", "-"} & set(QCoreApplication.arguments()):
        with suppress(OSError):
            os.write(STANDARD_ERROR, f"{line}\n".encode())
