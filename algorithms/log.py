"""The line to the user while an algorithm runs: messages, the progress bar and Cancel."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qgis.core import QgsProcessingFeedback

from ..solvers.core.errors import AllocusError
from ..solvers.core.language import tr
from . import console

LONGEST_SILENCE = 8.0
"""Seconds, after which the log says where the run stands."""
LOOK_SECONDS = 0.5


class CancelledError(AllocusError):
    def __init__(self) -> None:
        super().__init__(tr("Cancelled. Nothing was written."))


class Log:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.notes: list[str] = []
        """What was assumed or left out, for the report."""
        self.caveat = ""
        """What a client must know beside the proof."""
        self.activity = tr("Still working")
        """What a line that breaks a silence says of the run."""
        self.status: Callable[[], str] | None = None
        """Says where the run stands, while a part of it knows more than the time."""
        self._lock = threading.RLock()
        self._started = time.monotonic()
        self._last_line = self._started
        self._last_beside_json = self._started

    def info(self, text: str) -> None:
        self._push(self.feedback.pushInfo, text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.info(text)

    def warn(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._push(self.feedback.pushWarning, text)

    def _push(self, push: Callable[[str], None], text: str) -> None:
        with self._lock:
            self._last_line = time.monotonic()
            push(text)
            console.flush()

    def progress(self, percent: float) -> None:
        if percent >= 100 or not console.is_qgis_process():
            self.feedback.setProgress(max(percent, self.feedback.progress()))

    def check_cancel(self) -> None:
        """All long work calls it often, so it also breaks a long silence."""
        if self.feedback.isCanceled():
            raise CancelledError
        self._break_silence()

    @contextmanager
    def kept_talking(self) -> Iterator[None]:
        """Under `qgis_process`, also during one long call. A script's own feedback may not bear a thread."""
        done = threading.Event()

        def talk() -> None:
            while console.is_qgis_process() and not done.wait(LOOK_SECONDS):
                self._break_silence()

        thread = threading.Thread(target=talk, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def _break_silence(self) -> None:
        with self._lock:
            now = time.monotonic()
            if now - self._last_line > LONGEST_SILENCE:
                self.info(self._standing())
            if now - self._last_beside_json > LONGEST_SILENCE:
                self._last_beside_json = now
                console.show_beside_json(self._standing())

    def _standing(self) -> str:
        status = self.status
        return status() if status else tr("{0}, after {1:.0f} s.", self.activity, time.monotonic() - self._started)
