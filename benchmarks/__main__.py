"""Runs the benchmarks whose names, such as `compact_site.threads`, hold any of the arguments; or all."""

import importlib
import pkgutil
import sys
from collections.abc import Callable
from pathlib import Path

from .harness import MissingDataError, exit_on_failures

NOT_IMPORTED = ("__main__", "everyday_jobs")
"""The second needs GDAL, and runs in QGIS's Python."""


def cases() -> dict[str, Callable[[], None]]:
    """The `CASES` of every module here that has any, by their names."""
    names = [found.name for found in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = {name: importlib.import_module(f".{name}", __package__) for name in names if name not in NOT_IMPORTED}
    return {
        f"{name}.{case.__name__}": case for name, module in modules.items() for case in getattr(module, "CASES", ())
    }


if __name__ == "__main__":
    named = cases()
    chosen = {name: case for name, case in named.items() if any(part in name for part in sys.argv[1:] or [""])}
    if not chosen:
        sys.exit("No benchmark has such a name. There are:\n" + "\n".join(named))
    for name, case in chosen.items():
        print(f"\n### {name}\n\n{case.__doc__}\n", flush=True)
        try:
            case()
        except MissingDataError as error:
            print(error)
    exit_on_failures()
