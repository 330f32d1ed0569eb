"""Switches the desktop's parts on and off with the plugin, and finds each solve a place for its live panel."""

from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import QModelIndex, QObject, Qt, QThread, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMenu, QTextEdit, QWidget

from ...solvers.core.language import tr
from ..engine import live
from ..framework import loading
from ..framework.base import ICON, Algorithm
from . import batch, last_inputs
from .layouts import insert_before
from .live_panel import LivePanel
from .manual import open_page

_WINDOWS: dict[int, QWidget] = {}


class Desktop(QObject):
    """Until it is closed, our algorithms open in our dialog, and their solves can be watched and stopped."""

    _started = pyqtSignal(object)

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._started.connect(self._show_panel)
        Algorithm.make_dialog = self._dialog
        live.watchers.append(self._announce)
        loading.watchers.append(self._leave_the_results)
        batch.allow_reports()
        core.QgsProject.instance().cleared.connect(last_inputs.forget)
        self._help_menu = getattr(iface, "pluginHelpMenu", QMenu)()  # A script's stand-in for the window may have none.
        self._manual = self._help_menu.addAction(QIcon(str(ICON)), tr("The Allocus manual"))
        self._manual.triggered.connect(lambda: open_page("README"))

    def close(self) -> None:
        """Undoes all of it."""
        Algorithm.make_dialog = None
        live.watchers.remove(self._announce)
        loading.watchers.remove(self._leave_the_results)
        batch.restore()
        core.QgsProject.instance().cleared.disconnect(last_inputs.forget)
        self._help_menu.removeAction(self._manual)

    def _dialog(self, algorithm: Algorithm) -> Any:
        try:
            from .dialog import Dialog
        except ImportError:  # It builds on the Processing plugin's dialog. With None, QGIS shows its own.
            return None
        return _keep(Dialog(algorithm, self._iface.mainWindow()))

    def _leave_the_results(self) -> None:
        """QGIS adds the user's next layer beside the current one, which would be in a group of results."""

        def leave() -> None:
            view = self._iface.layerTreeView()
            group = view.currentGroupNode()
            if group is not None and group.customProperty(loading.OURS):
                view.setCurrentIndex(QModelIndex())

        if hasattr(self._iface, "layerTreeView"):
            QTimer.singleShot(0, leave)  # Once Processing has loaded all of the run's layers.

    def _announce(self, solve: live.LiveSolve) -> None:
        """On the run's thread. If that is the window's too, only a dialog may let the window work meanwhile."""
        if QThread.currentThread() != self.thread():
            self._started.emit(solve)
        elif _dialog_running(solve) is not None:
            solve.keep_window_alive = QApplication.processEvents
            self._show_panel(solve)

    def _show_panel(self, solve: live.LiveSolve) -> None:
        dialog = _dialog_running(solve)
        panel = self._docked_panel() if dialog is None else _panel_in(dialog)
        panel.follow(solve)

    def _docked_panel(self) -> LivePanel:
        """For a run that has no dialog, such as a script's task. It goes when the solve ends."""
        dock = QDockWidget("Allocus", self._iface.mainWindow())
        panel = LivePanel(dock)
        _keep(dock)
        dock.setWidget(panel)
        panel.ended.connect(dock.deleteLater)
        self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
        return panel


def _keep(window: QWidget) -> QWidget:
    """Until Qt deletes it. If Python collected a dialog that was closed during its run, QGIS would crash at the end."""
    key = id(window)
    _WINDOWS[key] = window
    window.destroyed.connect(lambda: _WINDOWS.pop(key, None))
    return window


def _dialog_running(solve: live.LiveSolve) -> Any:
    """The steps of a model or a batch have feedbacks of their own. Their dialog is known if no other could be it."""
    dialogs = [one for one in QApplication.allWidgets() if isinstance(one, gui.QgsProcessingAlgorithmDialogBase)]
    running = [one for one in dialogs if not one.runButton().isEnabled() and one.findChild(QTextEdit, "txtLog")]
    if own := [one for one in running if getattr(one, "feedback", None) is solve.feedback]:
        return own[0]
    free = [one for one in running if not any(panel.is_busy for panel in one.findChildren(LivePanel))]
    return free[0] if len(free) == 1 else None


def _panel_in(dialog: Any) -> LivePanel:
    """Above the log."""
    panel = dialog.findChild(LivePanel)
    if panel is None:
        panel = dialog.allocus_panel = LivePanel(dialog)  # A layout that QGIS made would not keep it alive.
        insert_before(dialog.findChild(QTextEdit, "txtLog"), panel)
    return panel
