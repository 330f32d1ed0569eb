"""Making and removing the engine's folders."""

import secrets
import shutil
import time
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr

PRIVATE = 0o700
REMOVAL_TRIES = 10
REMOVAL_PAUSE_SECONDS = 0.1


def make(parent: Path, prefix: str, mode: int = 0o777) -> Path:
    """A new folder with a name of its own.

    `tempfile.mkdtemp` will not do. On Windows it takes a refusal for a name in use, and tries 2³¹ more names.
    """
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir(mode)
    except OSError as error:
        raise AllocusError(tr("The engine needs to write in {0}, and cannot: {1}.", parent, error.strerror)) from None
    return folder


def remove(folder: Path) -> None:
    """As far as can be. Windows keeps the files of a killed process locked for a moment."""
    for _ in range(REMOVAL_TRIES):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(REMOVAL_PAUSE_SECONDS)
