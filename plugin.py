"""Registers the Processing provider, in QGIS Desktop and in `qgis_process`."""

from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import Provider


class Plugin:
    """Has the methods that QGIS calls on a plugin."""

    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._desktop_parts: list[Any] = []

    def initProcessing(self) -> None:
        """All that `qgis_process` calls."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.refreshAlgorithms()  # The models find their steps only in a provider that is registered.

    def initGui(self) -> None:
        """On the desktop, the engine is also offered if there is none, and its solvers compiled if there is."""
        self.initProcessing()
        if self._iface is not None:
            from .algorithms.desktop.desktop import Desktop
            from .algorithms.setup.background import BackgroundCompiler
            from .algorithms.setup.offer import InstallOffer  # `qgis_process` has no use for widgets.

            self._desktop_parts = [InstallOffer(self._iface.messageBar()), BackgroundCompiler(), Desktop(self._iface)]

    def unload(self) -> None:
        """Undoes both of the above."""
        while self._desktop_parts:
            self._desktop_parts.pop().close()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
