"""Compiling the solvers while QGIS Desktop is open, so that few runs have to wait for it."""

from pathlib import Path

from qgis import core

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..engine import kernels
from ..engine.locate import engine_python
from ..log import CancelledError, Log
from .install_engine import announcer

STOP_MILLISECONDS = 5000


class _CompileTask(core.QgsTask):
    def __init__(self, python: Path) -> None:
        flag = core.QgsTask.Flag
        flags = flag.CanCancel | flag.CancelWithoutPrompt | getattr(flag, "Silent", flag.CanCancel)
        super().__init__(tr("Allocus: compiling the solvers"), flags)
        self._python = python
        self._feedback = core.QgsProcessingFeedback()
        self._feedback.progressChanged.connect(self.setProgress)

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        """It counts as done whatever happens, since a solve compiles what is missing and reports its own faults."""
        try:
            kernels.compile_all(self._python, Log(self._feedback), low_priority=True)
        except CancelledError:
            pass
        except (AllocusError, OSError) as error:
            core.QgsMessageLog.logMessage(str(error), "Allocus", core.Qgis.MessageLevel.Warning, notifyUser=False)
        return True


class BackgroundCompiler:
    """Starts a task at once if there is work, and again after each install."""

    def __init__(self) -> None:
        self._task: _CompileTask | None = None
        announcer.installed.connect(self._start)
        self._start()

    def _start(self) -> None:
        self._stop()
        try:
            python = engine_python()
        except AllocusError:
            return
        if not kernels.are_compiled(python):
            self._task = task = _CompileTask(python)
            task.taskCompleted.connect(lambda: self._forget(task))
            task.taskTerminated.connect(lambda: self._forget(task))
            core.QgsApplication.taskManager().addTask(task)

    def _forget(self, task: _CompileTask) -> None:
        if self._task is task:
            self._task = None

    def _stop(self) -> None:
        if (task := self._task) is not None:
            self._task = None
            running = task.status() == core.QgsTask.TaskStatus.Running
            task.cancel()
            if running:
                task.waitForFinished(STOP_MILLISECONDS)

    def close(self) -> None:
        """For when the plugin is unloaded."""
        announcer.installed.disconnect(self._start)
        self._stop()
