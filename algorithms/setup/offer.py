"""The offer to install the engine, in the message bar of QGIS Desktop."""

from html import escape
from typing import Any

from qgis import core
from qgis.gui import QgsMessageViewer
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..desktop.manual import open_page
from ..engine.advice import FETCHED_VERSION
from ..engine.install import CONSENT
from ..engine.locate import NoEngineError, StaleEngineError, engine_python
from .install_engine import announcer

TITLE = "Allocus"
LEVEL = core.Qgis.MessageLevel


class _Feedback(core.QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


class InstallOffer:
    """Shows itself only where there is no engine that works."""

    def __init__(self, bar: Any) -> None:
        self._bar = bar
        self._item: Any = None
        self._task: Any = None
        announcer.installed.connect(self._withdraw)
        try:
            engine_python()
        except NoEngineError:
            text = tr("The solvers need their engine: a download of a few minutes, and 700 MB.")
            self._show(text, LEVEL.Info, self._button(tr("Install the engine")))
        except StaleEngineError as error:
            self._show(error.cause, LEVEL.Warning, self._button(tr("Install the engine again")))
        except AllocusError as error:  # The user named another Python, so installing would not help.
            self._show(str(error), LEVEL.Warning)

    def _show(self, text: str, level: Any, *widgets: Any) -> None:
        self._hide()
        self._item = item = self._bar.createMessage(TITLE, escape(text))
        for widget in widgets:
            item.layout().addWidget(widget)
        item.destroyed.connect(lambda: self._forget(item))
        self._bar.pushWidget(item, level, 0)

    def _forget(self, item: Any) -> None:
        if self._item is item:
            self._item = None

    def _hide(self) -> None:
        if self._item is not None:
            self._bar.popWidget(self._item)
            self._item = None

    def _withdraw(self) -> None:
        """The engine was installed from the toolbox."""
        if self._task is None:
            self._hide()

    def _button(self, label: str, may_fetch: bool = False) -> QPushButton:
        button = QPushButton(label, objectName="allocus_fetch" if may_fetch else "allocus_install")
        button.clicked.connect(lambda: self._install(may_fetch))
        return button

    def _install(self, may_fetch: bool) -> None:
        algorithm = core.QgsApplication.processingRegistry().algorithmById("allocus:installengine")
        self._context = core.QgsProcessingContext()
        self._feedback = _Feedback()
        task = core.QgsProcessingAlgRunnerTask(algorithm, {CONSENT: may_fetch}, self._context, self._feedback)
        self._task = task
        progress = QProgressBar()
        cancel = QPushButton(tr("Cancel"))
        cancel.clicked.connect(task.cancel)
        task.progressChanged.connect(lambda percent: self._item and progress.setValue(int(percent)))
        task.executed.connect(self._ended)
        self._show(tr("Installing the engine. You can go on working."), LEVEL.Info, progress, cancel)
        core.QgsApplication.taskManager().addTask(task)

    def _ended(self, succeeded: bool, results: object) -> None:
        self._task = None
        if succeeded:
            tutorial = QPushButton(tr("Open the tutorial"))
            tutorial.clicked.connect(lambda: open_page("tutorial"))
            self._show(tr("The engine is ready. See the Processing toolbox."), LEVEL.Success, tutorial)
            return
        cause = "\n".join(self._feedback.errors) or tr("Cancelled.")
        core.QgsMessageLog.logMessage(cause, TITLE, LEVEL.Warning)
        text = cause.splitlines()[0]
        details = QPushButton(tr("Details"))
        details.clicked.connect(lambda: self._explain(cause))
        buttons = [self._button(tr("Try again")), details]
        if CONSENT in cause:
            text += " " + tr("Allocus can download a Python of its own into your profile, with the tool uv.")
            buttons.insert(0, self._button(tr("Download Python {0}", FETCHED_VERSION), may_fetch=True))
        self._show(text, LEVEL.Warning, *buttons)

    def _explain(self, cause: str) -> None:
        viewer = QgsMessageViewer(self._bar.window())
        viewer.setTitle(TITLE)
        viewer.setMessageAsPlainText(cause)
        viewer.showMessage(blocking=False)

    def close(self) -> None:
        """For when the plugin is unloaded."""
        announcer.installed.disconnect(self._withdraw)
        if self._task is not None:
            self._task.executed.disconnect(self._ended)
            self._task.cancel()
        self._hide()
