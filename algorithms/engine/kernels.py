"""Compiling every solver ahead of its first use. Without this, a solve compiles what it needs."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ...solvers.core.language import tr
from ...solvers.core.process import families
from ..log import Log
from .locate import kernel_folder
from .session import Engine


def are_compiled(python: Path) -> bool:
    """Whether `compile_all` has run to its end with this engine and these solvers."""
    return _mark(python).exists()


def compile_all(python: Path, log: Log, low_priority: bool = False) -> None:
    """The default methods come first, since few users choose another."""
    steps = [(family, every_method) for every_method in (False, True) for family in families.names()]
    bar_at_start = log.feedback.progress()
    with Engine(log, python, low_priority) as engine:
        for number, (family, every_method) in enumerate(steps, 1):
            log.info(tr("Compiling, step {0} of {1}: {2}", number, len(steps), family.replace("_", " ")))
            engine.compile(family, every_method)
            log.progress(bar_at_start + (100 - bar_at_start) * number / len(steps))
    with suppress(OSError):  # Without the mark, the work is only checked again.
        _mark(python).touch()


def _mark(python: Path) -> Path:
    """It lies among the kernels, so that it goes when they do."""
    digest = hashlib.sha256(bytes(python))
    for source in sorted(families.FOLDER.rglob("*.py")):
        digest.update(source.read_bytes())
    return kernel_folder() / f"compiled-{digest.hexdigest()[:16]}"
