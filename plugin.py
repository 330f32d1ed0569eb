"""Registers the Processing provider, in QGIS Desktop and in `qgis_process`."""

from typing import Any

from qgis.core import QgsApplication

from .algorithms.provider import Provider


class Plugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._offer: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.refreshAlgorithms()  # The models find their steps only in a provider that is registered.

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .algorithms.setup.offer import InstallOffer  # `qgis_process` has no use for widgets.

            self._offer = InstallOffer(self._iface.messageBar())

    def unload(self) -> None:
        if self._offer is not None:
            self._offer.close()
            self._offer = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
