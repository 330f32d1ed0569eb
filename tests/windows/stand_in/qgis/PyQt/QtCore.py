"""The program is taken to be `qgis_process`, so that the log flushes through Windows' own C library."""


class QCoreApplication:
    @staticmethod
    def applicationFilePath():
        return "qgis_process.exe"

    @staticmethod
    def arguments():
        return []
