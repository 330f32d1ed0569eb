"""Where the engine's interpreter is, and where the profile keeps its files."""

import os
import shutil
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr

SETTING = "ALLOCUS_PYTHON"
"""The name of both the environment variable and the provider's setting."""


def home() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "allocus"


def pointer() -> Path:
    """Names the installed environment. A new one takes over by this file alone, since environments cannot move."""
    return home() / "engine.txt"


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def override() -> tuple[str, str] | None:
    """An interpreter that the user named, and where."""
    if path := os.environ.get(SETTING):
        return path, tr("the environment variable {0}", SETTING)
    if path := QgsSettings().value(f"Processing/Configuration/{SETTING}", "", type=str):
        return path, tr("the Allocus provider's setting")
    return None


def engine_python() -> Path:
    if named := override():
        if found := shutil.which(named[0]):
            return Path(found).absolute()
        raise AllocusError(
            tr(
                "The engine's Python, {0}, named by {1}, does not exist or cannot be run. Correct that, or "
                "clear it and run allocus:installengine.",
                named[0],
                named[1],
            )
        )
    if pointer().is_file() and (python := python_in(home() / pointer().read_text("utf-8").strip())).exists():
        return python
    if (linked := home() / "linked-engine.txt").is_file() and (python := Path(linked.read_text("utf-8"))).exists():
        return python  # From `allocus link`.
    raise AllocusError(
        tr('The Allocus engine is not installed. Run "Install the engine" (allocus:installengine) once.')
    )


def qgis_python() -> Path:
    """The interpreter behind QGIS. On Windows and macOS `sys.executable` is QGIS itself."""
    version, prefix, program = "python{}.{}".format(*sys.version_info), Path(sys.base_prefix), Path(sys.executable)
    # In newer macOS bundles `python` is a script that sets the paths which the bare interpreter needs.
    names = ("python.exe", f"bin/{version}", "bin/python3", "python", version)
    for path in (folder / name for folder in (prefix, program.parent) for name in names):
        if path.is_file():
            return path
    raise AllocusError(tr("No Python was found under {0}. Name one, of version 3.10 or later, as INTERPRETER.", prefix))
