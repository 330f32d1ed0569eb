"""Where the engine's interpreter is, and where the profile keeps its files."""

import os
import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from . import health

SETTING = "ALLOCUS_PYTHON"
"""The name of both the environment variable and the provider's setting."""


class NoEngineError(AllocusError):
    """None was ever installed."""

    def __init__(self) -> None:
        super().__init__(
            tr('The Allocus engine is not installed. Run "Install the engine" (allocus:installengine) once.')
        )


class StaleEngineError(AllocusError):
    """One was installed, but it no longer fits the machine or the plugin."""

    def __init__(self, cause: str) -> None:
        super().__init__(tr('{0} Run "Install the engine" (allocus:installengine) again.', cause))
        self.cause = cause


def home() -> Path:
    """The folder in the QGIS profile that holds all that Allocus installs."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "allocus"


def kernel_folder() -> Path:
    """Where the engine keeps compiled code."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or home() / "kernels")


def pointer() -> Path:
    """Names the installed environment. A new one takes over by this file alone, since environments cannot move."""
    return home() / "engine.txt"


def installed() -> Path | None:
    """The environment that the installer made last, in whatever state it is."""
    name = _recorded(pointer())
    return home() / name if name else None


def override() -> tuple[str, str] | None:
    """An interpreter that the user named, and where."""
    if path := os.environ.get(SETTING):
        return path, tr("the environment variable {0}", SETTING)
    if path := QgsSettings().value(f"Processing/Configuration/{SETTING}", "", type=str):
        return path, tr("the Allocus provider's setting")
    return None


def engine_python() -> Path:
    """The one that the user named, or else the installed one, or else the one from `allocus link`."""
    if named := override():
        return _named_python(*named)
    fault = ""
    if (environment := installed()) and environment.is_dir():
        fault = health.base_fault(environment) or health.library_fault(environment)
        if not fault and (python := health.python_in(environment)).exists():
            return python
    if linked := _recorded(home() / "linked-engine.txt"):
        linked_fault = health.base_fault(Path(linked).parent.parent)
        if not linked_fault and Path(linked).exists():
            return Path(linked)
        fault = fault or linked_fault
    raise StaleEngineError(fault) if fault else NoEngineError()


def _named_python(name: str, origin: str) -> Path:
    found = shutil.which(name)
    if found and not health.base_fault(Path(found).parent.parent):
        return Path(found).absolute()
    raise AllocusError(
        tr(
            "The engine's Python, {0}, named by {1}, does not exist or cannot be run. Correct that, or "
            'clear it and run "Install the engine" (allocus:installengine).',
            name,
            origin,
        )
    )


def _recorded(file: Path) -> str:
    return file.read_text("utf-8-sig", "replace").strip() if file.is_file() else ""
