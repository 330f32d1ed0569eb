"""Switches the desktop's parts on and off with the plugin."""

from typing import Any

from ..framework.base import Algorithm


class Desktop:
    """Until it is closed, our algorithms open in our dialog."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        Algorithm.make_dialog = self._dialog

    def _dialog(self, algorithm: Algorithm) -> Any:
        try:
            from .dialog import Dialog
        except ImportError:  # It builds on the Processing plugin's dialog. With None, QGIS shows its own.
            return None
        return Dialog(algorithm, self._iface.mainWindow())

    def close(self) -> None:
        """Undoes all of it."""
        Algorithm.make_dialog = None
