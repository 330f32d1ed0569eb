"""Making the engine's environment in the QGIS profile. The one in use stays until the new one has passed its test."""

import shutil
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..log import Log
from .child import Child
from .locate import home, pointer, python_in
from .session import Engine

RESOURCES = Path(__file__).parents[2] / "resources"
ROOM = 1.5 * 2**30
VERSION_CHECK = "import sys; sys.exit(sys.version_info < (3, 10) and 'This is Python ' + sys.version)"


def install(base: Path, wheels: Path | None, log: Log) -> Path:
    """Returns the new interpreter."""
    home().mkdir(parents=True, exist_ok=True)
    if (free := shutil.disk_usage(home()).free) < ROOM:
        raise AllocusError(
            tr("Installing needs {0} GB in {1}, which has {2:.1f} GB free.", ROOM / 2**30, home(), free / 2**30)
        )
    _run([base, "-I", "-c", VERSION_CHECK], log, tr("{0} is not Python 3.10 or later. Name one as INTERPRETER.", base))
    environment = Path(tempfile.mkdtemp(prefix="engine-", dir=home()))
    try:
        _fill(environment, base, wheels, log)
        earlier = pointer().read_text("utf-8").strip() if pointer().exists() else ""
        (environment / "pointer").write_text(environment.name, "utf-8")
        (environment / "pointer").replace(pointer())
    except BaseException:
        shutil.rmtree(environment, ignore_errors=True)
        raise
    for folder in home().glob("engine-*"):
        if folder.name == earlier:
            shutil.rmtree(folder, ignore_errors=True)
    return python_in(environment)


def _fill(environment: Path, base: Path, wheels: Path | None, log: Log) -> None:
    log.info(tr("Making an environment from {0}", base))
    advice = tr("On Debian and Ubuntu, install the package python3-venv; or name another Python as INTERPRETER.")
    _run([base, "-I", "-m", "venv", environment], log, tr("{0} could not make an environment. {1}", base, advice))
    log.progress(5)
    pip = [python_in(environment), "-I", "-m", "pip", "install", "--only-binary=:all:", "--disable-pip-version-check"]
    pip += ["--no-input", "--no-user"]
    if wheels:
        pip += ["--isolated", "--no-index", "--find-links", wheels]  # The user's settings may name other folders.
    advice = (
        tr("Check that {0} holds a wheel of each for this Python.", wheels)
        if wheels
        else tr("Check the network and any proxy, or give a folder of wheels as WHEELS.")
    )
    _run([*pip, "-r", RESOURCES / "engine.txt"], log, tr("The engine's libraries could not be installed. {0}", advice))
    try:
        _run([*pip, "-r", RESOURCES / "cluster.txt"], log, tr("Dask could not be installed. {0}", advice))
    except AllocusError as error:
        log.check_cancel()
        log.warn(tr("All but SCHEDULER will work. {0}", error))
    with Engine(log, python_in(environment)) as engine:
        log.progress(50)
        engine.prepare()


def _run(command: Sequence[object], log: Log, failure: str) -> None:
    last = deque[str](maxlen=6)
    with closing(Child(command)) as child:
        for line in child.lines(log.check_cancel):
            last.append(line)
            if line.startswith(("Collecting", "Processing", "Installing")):
                log.info(line.split(" (from")[0])
                log.progress(min(log.feedback.progress() + 2, 45))
        if child.exit_code():
            raise AllocusError("\n".join([failure, *last]))
