"""The families of problems, as the engine process finds them: each is a folder of `solvers` with a `solve.py`."""

import importlib
from pathlib import Path
from types import ModuleType

PACKAGE = __name__.removesuffix(".core.process.families")
FOLDER = Path(__file__).parents[2]


def names() -> list[str]:
    """In alphabetical order. This imports none of them, so QGIS may call it."""
    return sorted(path.parent.name for path in FOLDER.glob("*/solve.py"))


def solver(family: str) -> ModuleType:
    """The family's `solve.py`, with its `METHODS`, `solve` and `warm_up`."""
    return importlib.import_module(f"{PACKAGE}.{family}.solve")


def of(problem: object) -> str:
    """The family whose folder defines the problem's class. A question names it by the problem that it is about."""
    problem = getattr(problem, "problem", problem)
    return type(problem).__module__.removeprefix(f"{PACKAGE}.").partition(".")[0]
