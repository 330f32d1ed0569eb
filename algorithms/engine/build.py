"""Building the engine's environment on one Python."""

import shutil
import sys
import zipfile
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..log import Log
from . import advice, child, variables
from .downloads import Source
from .health import RESOURCES, libraries_in, python_in
from .pythons import Python, UnfitPythonError
from .session import Engine, UnfitEngineError

BAR_BEFORE_TEST = 75
"""Percent of the progress bar."""


def build(environment: Path, base: Python, source: Source, log: Log) -> None:
    """Fill an empty folder with an engine that has passed its test."""
    if (pip := base.pip or _pip_among(source.wheels)) is None:
        raise UnfitPythonError(tr("It has no pip."))
    log.info(tr("Making an environment from {0}", base.path))
    outcome = child.run([base.path, "-I", "-X", "utf8", "-m", "venv", "--without-pip", environment], log.check_cancel)
    if outcome.code:
        raise UnfitPythonError(tr("It could not make an environment. {0}", outcome.tail(1)))
    _add_pip(pip, libraries_in(environment))
    if Path(base.executable).is_relative_to(Path(sys.base_prefix).resolve()):
        _add_qgis_libraries(libraries_in(environment))
    # Most of pip's time would go to compiling modules that are never imported. Python compiles the others on use.
    install = [python_in(environment), "-I", "-X", "utf8", "-m", "pip", "install", "--no-user", "--no-compile", "-r"]
    source.pip([*install, RESOURCES / "engine.txt"], log)
    log.progress(BAR_BEFORE_TEST)
    _test(python_in(environment), log)
    try:
        source.pip([*install, RESOURCES / "cluster.txt"], log)
    except AllocusError as error:
        log.check_cancel()
        log.warn(tr("Dask could not be installed, so all but SCHEDULER will work. {0}", error))


def _pip_among(wheels: Path | None) -> Path | None:
    return next(wheels.glob("pip-*.whl"), None) if wheels else None


def _add_pip(pip: Path, libraries: Path) -> None:
    """By copying, since Debian and Ubuntu leave out `ensurepip`, which would take seconds besides."""
    if pip.is_dir():
        shutil.copytree(pip, libraries / "pip")
    else:
        with zipfile.ZipFile(pip) as wheel:
            wheel.extractall(libraries)


def _add_qgis_libraries(libraries: Path) -> None:
    """OSGeo4W's Python finds OpenSSL and the like through a `sitecustomize.py`, which an environment never loads."""
    folders = [ascii(str(folder)) for folder in variables.library_folders()]
    if lines := [f"import os; os.path.isdir({folder}) and os.add_dll_directory({folder})\n" for folder in folders]:
        (libraries / "qgis-libraries.pth").write_text("".join(lines), "ascii")


def _test(python: Path, log: Log) -> None:
    log.info(tr("Testing the engine"))
    with Engine(log, python) as engine:
        try:
            engine.self_test()
        except AllocusError as error:
            log.check_cancel()
            cause = error.cause if isinstance(error, UnfitEngineError) else error
            reason = tr("It could not run the libraries ({0}).", cause)
            raise UnfitPythonError(f"{reason} {advice.for_unloadable_library()}".strip()) from None
