"""The Pythons on this machine, and whether each could hold the engine."""

import json
import os
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..log import CancelledError, Log
from . import child, probe

OLDEST = (3, 10)
NEWEST = (3, 14)
"""The versions for which the libraries in `resources/engine.txt` have wheels."""
NAMES = ("python3.12", "python3.13", "python3.11", "python3.14", "python3.10", "python3", "python")
"""Those with wheels for most systems come first."""
USUAL_FOLDERS = (
    "/opt/homebrew/bin",
    "/usr/local/bin",
    "/opt/local/bin",
    "/Library/Frameworks/Python.framework/Versions/Current/bin",
    "~/.local/bin",
    "/usr/bin",
)
"""A program that is started from the desktop may not have these on its PATH."""
ANSWER_SECONDS = 60


class UnfitPythonError(AllocusError):
    """This Python cannot hold the engine, though another might. The message is the reason."""


@dataclass(frozen=True)
class Python:
    """What `probe.py` found."""

    path: Path
    executable: str
    """The real file behind any link or script."""
    version: tuple[int, int]
    platform: str
    """As in a wheel's name, such as win-amd64."""
    standard: bool
    """Whether it is a 64-bit CPython with the interpreter lock."""
    wrapped: bool
    """Whether a script sets PYTHONHOME for it, as in QGIS for macOS."""
    pip: Path | None
    """A wheel of pip, or the folder of its package."""

    def check(self) -> None:
        """Raises where it is plain that this Python cannot hold the engine."""
        if not OLDEST <= self.version <= NEWEST:
            versions = (".".join(map(str, version)) for version in (self.version, OLDEST, NEWEST))
            raise UnfitPythonError(tr("It is Python {0}, and the libraries need {1} to {2}.", *versions))
        if not self.standard or self.platform == "win-arm64":
            raise UnfitPythonError(tr("The libraries are not built for this kind of Python ({0}).", self.platform))
        if self.wrapped:
            raise UnfitPythonError(tr("It runs only inside its application, so no environment can be made from it."))


def examine(path: Path, log: Log) -> Python:
    """Raises where it does not run as a Python 3."""
    deadline = time.monotonic() + ANSWER_SECONDS

    def meanwhile() -> None:
        log.check_cancel()
        if time.monotonic() > deadline:
            raise AllocusError(tr("It did not answer within {0} s.", ANSWER_SECONDS))

    try:
        outcome = child.run([path, probe.__file__], meanwhile)  # Not isolated, or a wrapper's PYTHONHOME is ignored.
    except CancelledError:
        raise
    except AllocusError as error:
        raise UnfitPythonError(str(error)) from None
    answers = [line for line in outcome.lines if line.startswith('{"executable"')]
    if not answers:
        raise UnfitPythonError(tr("It does not run as Python 3. {0}", outcome.tail(1)).strip())
    facts = json.loads(answers[0])
    return Python(
        path, **facts | {"version": tuple(facts["version"]), "pip": Path(facts["pip"]) if facts["pip"] else None}
    )


def candidates() -> list[Path]:
    """QGIS's own Python, then the others."""
    unique: dict[str, Path] = {}
    for path in filter(None, (qgis_python(), *others())):
        unique.setdefault(os.path.realpath(path), path)
    return list(unique.values())


def qgis_python() -> Path | None:
    """The interpreter behind QGIS. On Windows and macOS `sys.executable` may be QGIS itself."""
    version = "python{}.{}".format(*sys.version_info)
    # In newer macOS bundles `python` is a script that sets the paths which the bare interpreter needs.
    names = ("python.exe", f"bin/{version}", "bin/python3", "python", version)
    paths = (folder / name for folder in (Path(sys.base_prefix), Path(sys.executable).parent) for name in names)
    return next(filter(_is_file, paths), None)


def others() -> list[Path]:
    """Those that are on the PATH, in the usual folders, or in Windows's registry."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    if sys.platform == "win32":
        # Those of the Microsoft Store either open the Store, or hide what they write under AppData from QGIS.
        paths = [folder / "python.exe" for folder in (*_registered(), *folders) if "WindowsApps" not in folder.parts]
    else:
        folders += [Path(folder).expanduser() for folder in USUAL_FOLDERS]
        if sys.platform == "darwin":  # Apple's is too old, and where it is absent a dialog offers Xcode's tools.
            folders = [folder for folder in folders if folder != Path("/usr/bin")]
        paths = [folder / name for name in NAMES for folder in folders]
    return [path for path in paths if _is_file(path)]


def _is_file(path: Path) -> bool:
    """A relative path would find a program in whatever folder QGIS happens to be in."""
    with suppress(OSError):  # A folder on the PATH may be closed to this user.
        return path.is_absolute() and path.is_file()
    return False


def _registered() -> list[Path]:
    """The folders that Python's installers for Windows record, as PEP 514 describes."""
    folders: list[Path] = []
    if sys.platform == "win32":
        import winreg

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with suppress(OSError), winreg.OpenKey(hive, r"Software\Python\PythonCore") as versions:
                for index in range(winreg.QueryInfoKey(versions)[0]):
                    with suppress(OSError):
                        key = rf"{winreg.EnumKey(versions, index)}\InstallPath"
                        folders.append(Path(winreg.QueryValue(versions, key)))
    return folders
