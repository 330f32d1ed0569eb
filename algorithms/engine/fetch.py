"""Downloading a Python for the engine. pip fetches uv, and uv fetches a Python and checks its hash."""

import shutil
import stat
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..log import Log
from . import advice, child, folders
from .downloads import Source
from .locate import home
from .pythons import Python, UnfitPythonError

UV = "uv>=0.13,<0.14"
PROGRAMS = ("python.exe", "bin/python3")
"""Within a downloaded Python, on Windows and elsewhere."""


def fetched() -> list[Path]:
    """The Pythons downloaded earlier, the newest first."""
    paths = [path for program in PROGRAMS for path in _folder().glob(f"cpython-*/{program}")]
    return sorted(dict.fromkeys(path.resolve() for path in paths), key=lambda path: -path.stat().st_mtime)


def may_help(tried: Sequence[Python]) -> bool:
    """Whether there is a way to get uv, and the Python that it would download is not among those tried."""
    if any(python.path in fetched() for python in tried):
        return False
    return any(python.pip for python in tried) or bool(shutil.which("uv"))


def fetch(helpers: Sequence[Python], source: Source, log: Log) -> Path:
    """Download a Python into the profile. Any of the `helpers` that has pip will do to get uv, however unfit."""
    log.info(tr("Downloading Python {0} with uv", advice.FETCHED_VERSION))
    scratch = folders.make(home(), "uv-")
    try:
        command = [_uv(helpers, source, scratch, log), "python", "install", request(), "--install-dir", _folder()]
        command += ["--reinstall", "--no-bin", "--no-registry", "--no-config", "--no-cache", "--system-certs"]
        outcome = child.run(command, log.check_cancel, source.proxy.variables)
    finally:
        folders.remove(scratch)
    if outcome.code or not fetched():
        tail = source.proxy.concealed(outcome.tail())
        raise AllocusError(_failure(tail))
    return fetched()[0]


def request() -> str:
    """As uv names a Python. Windows on Arm gets the one for x64, which it emulates, since only that has wheels."""
    if sys.platform == "win32":
        return f"cpython-{advice.FETCHED_VERSION}-windows-x86_64-none"
    return f"cpython-{advice.FETCHED_VERSION}"


def _folder() -> Path:
    return home() / "python"


def _failure(cause: str) -> str:
    return tr(
        "Python could not be downloaded. Check the network and any proxy. {0}\n{1}", advice.for_another_python(), cause
    )


def _uv(helpers: Sequence[Python], source: Source, scratch: Path, log: Log) -> Path:
    cause = ""
    for python in helpers:
        if python.pip is None:
            continue
        pip = [python.pip / "pip"] if python.pip.is_file() else ["-m", "pip"]
        try:
            source.pip([python.path, "-X", "utf8", *pip, "download", "--no-deps", "--dest", scratch, UV], log)
        except UnfitPythonError as error:
            cause = f"{python.path}: {error}"
        else:
            return _unpack(next(scratch.glob("uv-*.whl")))
    if own := shutil.which("uv"):
        return Path(own)
    raise AllocusError(_failure(cause))


def _unpack(wheel: Path) -> Path:
    """The program that the wheel holds."""
    with zipfile.ZipFile(wheel) as archive:
        member = next(name for name in archive.namelist() if name.endswith(("/scripts/uv", "/scripts/uv.exe")))
        program = Path(archive.extract(member, wheel.parent))
    program.chmod(stat.S_IRWXU)
    return program
