"""Stands in for the plugin in a QGIS whose Python is too old for it, and says what is needed.

Such a Python cannot even read the rest of the plugin, so this file imports none of it and keeps to Python 3.7.
"""

import json
import os
import platform
import sys
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

TITLE = "Allocus"


def tr(text: str, *values: object) -> str:
    """As in `solvers/core/language.py`."""
    language = (os.environ.get("ALLOCUS_LANGUAGE") or QgsApplication.locale())[:2].lower()
    path = Path(__file__).parent / "i18n" / f"{language}.json"
    texts = json.loads(path.read_text("utf-8"))["texts"] if path.is_file() else {}
    return str(texts.get(text, text)).format(*values)


def message() -> str:
    """What is wrong, and what to do on this system."""
    if sys.platform == "win32":
        advice = tr("Install a QGIS for Windows from April 2024 or later.")
    elif sys.platform == "darwin":
        advice = tr("Install QGIS 3.44 or later for macOS.")
    else:
        advice = tr("Upgrade the system, or install QGIS from conda-forge or as a Flatpak.")
    return tr(
        "Allocus needs a QGIS with Python 3.10 or later, and this one has Python {0}. {1}",
        platform.python_version(),
        advice,
    )


class Notice:
    """Has the methods that QGIS calls on a plugin."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface

    def initProcessing(self) -> None:
        """`qgis_process` has only its standard error to show this on."""
        QgsMessageLog.logMessage(message(), TITLE, Qgis.MessageLevel.Warning)
        if self._iface is None and sys.stderr:
            print(message(), file=sys.stderr)

    def initGui(self) -> None:
        """The message stays until it is closed."""
        self._iface.messageBar().pushMessage(TITLE, message(), Qgis.MessageLevel.Warning, 0)

    def unload(self) -> None:
        """Nothing was registered."""
