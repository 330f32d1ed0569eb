"""The offer to install the engine, in the message bar of QGIS Desktop."""

from html import escape
from typing import Any

from qgis import core
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..engine.locate import engine_python

TITLE = "Allocus"


class _Feedback(core.QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


class InstallOffer:
    """Shows itself only where there is no engine."""

    def __init__(self, bar: Any) -> None:
        self._bar, self._item, self._task = bar, None, None
        try:
            engine_python()
        except AllocusError:
            self._offer(
                tr("The solvers need their engine: a download of a few minutes, and 700 MB."), tr("Install the engine")
            )

    def _show(self, text: str, level: Any, *widgets: Any) -> None:
        self._hide()
        self._item = item = self._bar.createMessage(TITLE, escape(text))
        for widget in widgets:
            item.layout().addWidget(widget)
        item.destroyed.connect(lambda: self._forget(item))
        self._bar.pushWidget(item, level, 0)

    def _forget(self, item: Any) -> None:
        self._item = None if self._item is item else self._item

    def _hide(self) -> None:
        if self._item is not None:
            self._bar.popWidget(self._item)
            self._item = None

    def _offer(self, text: str, action: str, level: Any = core.Qgis.MessageLevel.Info) -> None:
        button = QPushButton(action, objectName="allocus_install")
        button.clicked.connect(self._install)
        self._show(text, level, button)

    def _install(self) -> None:
        algorithm = core.QgsApplication.processingRegistry().algorithmById("allocus:installengine")
        self._context, self._feedback = core.QgsProcessingContext(), _Feedback()
        self._task = task = core.QgsProcessingAlgRunnerTask(algorithm, {}, self._context, self._feedback)
        progress, cancel = QProgressBar(), QPushButton(tr("Cancel"))
        cancel.clicked.connect(task.cancel)
        task.progressChanged.connect(lambda percent: self._item and progress.setValue(int(percent)))
        task.executed.connect(self._ended)
        self._show(tr("Installing the engine. You can go on working."), core.Qgis.MessageLevel.Info, progress, cancel)
        core.QgsApplication.taskManager().addTask(task)

    def _ended(self, succeeded: bool, results: object) -> None:
        self._task = None
        if succeeded:
            self._show(
                tr("The engine is ready. The algorithms are in the Processing toolbox."), core.Qgis.MessageLevel.Success
            )
            return
        cause = "\n".join(self._feedback.errors) or tr("Cancelled.")
        core.QgsMessageLog.logMessage(cause, TITLE, core.Qgis.MessageLevel.Warning)
        self._offer(cause.splitlines()[0], tr("Try again"), core.Qgis.MessageLevel.Warning)

    def close(self) -> None:
        if self._task is not None:
            self._task.executed.disconnect(self._ended)
            self._task.cancel()
        self._hide()
