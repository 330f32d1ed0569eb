"""What to do about a failure, on the system at hand."""

import sys

from ...solvers.core.language import tr

FETCHED_VERSION = "3.12"
"""The Python to recommend and to download. Every library has wheels for it on every system that we support."""


def for_another_python() -> str:
    """Where no Python on the machine can hold the engine."""
    if sys.platform == "win32":
        return tr("Install the 64-bit (x64) Python {0} for Windows, and try again.", FETCHED_VERSION)
    if sys.platform == "darwin":
        return tr("Install Python {0} with its installer for macOS or Homebrew, and try again.", FETCHED_VERSION)
    return tr("Install your system's package for Python's venv (python3-venv on Debian and Ubuntu), and try again.")


def for_unloadable_library() -> str:
    """Where a library is installed, but the system will not load it."""
    if sys.platform == "win32":
        return tr("If a DLL failed to load, install the Microsoft Visual C++ Redistributable (x64).")
    if sys.platform == "darwin":
        return tr("A Python inside QGIS's application cannot load other libraries. If this is one, use another.")
    return ""
