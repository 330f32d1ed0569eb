"""The ways to the manual that need no dialog."""

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ..framework import help


def open_page(name: str) -> None:
    """In the browser. `name` is that of its file in `docs`, with no suffix."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(help.readable(help.DOCS / f"{name}.md"))))
