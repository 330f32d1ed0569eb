"""The line to the user while an algorithm runs: messages, the progress bar and Cancel."""

from qgis.core import QgsProcessingFeedback

from ..solvers.core.errors import AllocusError
from ..solvers.core.language import tr


class CancelledError(AllocusError):
    def __init__(self) -> None:
        super().__init__(tr("Cancelled. Nothing was written."))


class Log:
    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.notes: list[str] = []
        """What was assumed or left out, for the report."""

    def info(self, text: str) -> None:
        self.feedback.pushInfo(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.feedback.pushWarning(text)

    def progress(self, percent: float) -> None:
        self.feedback.setProgress(max(percent, self.feedback.progress()))

    def check_cancel(self) -> None:
        if self.feedback.isCanceled():
            raise CancelledError
