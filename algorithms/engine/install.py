"""Installing the engine in the QGIS profile. The one in use stays until the new one has passed its test."""

import shutil
import time
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..log import Log
from . import advice, fetch, folders, pythons
from .build import build
from .downloads import NoWheelError, Source
from .health import python_in
from .locate import home, installed, pointer
from .pythons import Python, UnfitPythonError

CONSENT = "FETCH_PYTHON"
"""The parameter that allows a download of Python. A message names it only where that might help."""
GIGABYTES_NEEDED = 1.5
ABANDONED_SECONDS = 24 * 3600
"""A folder of this age that is not in use was left by an install that never ended."""


def install(source: Source, log: Log, named: Path | None = None, may_fetch: bool = False) -> Path:
    """Build on the `named` Python, or else on the first that works. Returns the new engine's interpreter."""
    _check_room()
    attempts = _Attempts(source, log)
    for path in [named] if named else [*pythons.candidates(), *fetch.fetched()]:
        if python := attempts.build_on(path):
            return python
    if named:
        raise attempts.failure(tr("Leave INTERPRETER empty to have Allocus look for a Python."), named)
    if not fetch.may_help(attempts.examined):
        raise attempts.failure(advice.for_another_python())
    if not may_fetch:
        offer = tr("Or set {0} to let Allocus download Python {1} into your profile.", CONSENT, advice.FETCHED_VERSION)
        raise attempts.failure(closing_line=f"{advice.for_another_python()} {offer}")
    if python := attempts.build_on(fetch.fetch(attempts.examined, source, log)):
        return python
    raise attempts.failure()


class _Attempts:
    """The Pythons tried so far, and why each failed."""

    def __init__(self, source: Source, log: Log) -> None:
        self.examined: list[Python] = []
        self._reasons: list[str] = []
        self._source = source
        self._log = log
        self._without_wheels: set[tuple[tuple[int, int], str]] = set()

    def build_on(self, path: Path) -> Path | None:
        """The new engine's interpreter, or None where another Python is worth a try."""
        try:
            base = pythons.examine(path, self._log)
            if (base.version, base.platform) in self._without_wheels:
                return None
            self.examined.append(base)
            base.check()
            return self._build(base)
        except UnfitPythonError as error:
            self._reasons.append(f"{path}: {error}")
            self._log.info(self._reasons[-1])
            return None

    def _build(self, base: Python) -> Path:
        environment = folders.make(home(), "engine-")
        earlier = installed()
        try:
            build(environment, base, self._source, self._log)
            (environment / "pointer").write_text(environment.name, "utf-8")
            (environment / "pointer").replace(pointer())
        except BaseException as error:
            folders.remove(environment)
            if isinstance(error, NoWheelError):
                self._without_wheels.add((base.version, base.platform))
            raise
        _tidy(environment, earlier)
        return python_in(environment)

    def failure(self, remedy: str = "", named: Path | None = None, closing_line: str = "") -> AllocusError:
        """The first line must stand alone, since the desktop's bar shows no more."""
        if self._without_wheels:
            headline = self._source.headline()
        elif named:
            headline = f"{tr('The engine cannot be built on {0}.', named)} {remedy}"
        else:
            headline = f"{tr('No Python on this machine can hold the engine.')} {remedy}"
        return AllocusError("\n".join([headline.strip(), *self._reasons, closing_line]).strip())


def _check_room() -> None:
    nearest = next(folder for folder in (home(), *home().parents) if folder.exists())
    if (free := shutil.disk_usage(nearest).free / 2**30) < GIGABYTES_NEEDED:
        raise AllocusError(
            tr("Installing needs {0} GB in {1}, which has {2:.1f} GB free.", GIGABYTES_NEEDED, home(), free)
        )


def _tidy(current: Path, earlier: Path | None) -> None:
    """A recent folder may be another QGIS's install that is under way."""
    for folder in home().glob("engine-*"):
        if folder != current and (folder == earlier or time.time() - folder.stat().st_mtime > ABANDONED_SECONDS):
            folders.remove(folder)
