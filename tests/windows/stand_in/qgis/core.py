import os
from unittest import mock

QgsNetworkAccessManager = mock.Mock()


class QgsApplication:
    @staticmethod
    def locale():
        return "en"

    @staticmethod
    def qgisSettingsDirPath():
        return os.environ["ALLOCUS_TEST_PROFILE"]


class QgsSettings:
    def value(self, key, default=None, type=None):
        return default


class QgsProcessingFeedback:
    def __init__(self, on_line=lambda feedback, line: None):
        self.lines = []
        self.warnings = []
        self._on_line = on_line
        self._percent = 0
        self._cancelled = False

    def pushInfo(self, text):
        self.lines.append(text)
        self._on_line(self, text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def progress(self):
        return self._percent

    def setProgress(self, percent):
        self._percent = percent

    def cancel(self):
        self._cancelled = True

    def isCanceled(self):
        return self._cancelled
