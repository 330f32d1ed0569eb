"""The engine process: does one job and exits.

Events go to the parent as JSON lines on what was standard output. Solvers print there too, so that descriptor is
first pointed at standard error. The parent holds standard input open and never writes: when it closes, the parent
is gone.
"""

import importlib
import json
import os
import pkgutil
import shutil
import threading
from pathlib import Path
from types import ModuleType
from typing import Any

from . import job
from .errors import AllocusError
from .options import Options
from .progress import Listener


def main(command: str, folder: Path) -> int:
    send = _take_pipes(folder)
    try:
        {"solve": _solve, "prepare": _prepare}[command](folder, send)
    except AllocusError as error:
        send({"error": str(error)})
    except MemoryError:
        send({"error": "The engine ran out of memory. Crop the inputs or use coarser ones."})
    except ImportError as error:
        send({"error": f"The engine's Python lacks a library ({error}). Run allocus:installengine."})
    else:
        return 0
    return 1


def _take_pipes(folder: Path) -> Listener:
    events, lifeline = os.fdopen(os.dup(1), "w", encoding="utf-8"), os.dup(0)
    os.dup2(2, 1)
    # On Windows a pending read of standard input itself can block the loading of libraries.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    lock = threading.Lock()

    def leave() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    def watch() -> None:
        os.read(lifeline, 1)
        leave()

    def send(event: dict[str, Any]) -> None:
        with lock:
            try:
                print(json.dumps(event), file=events, flush=True)
            except OSError:
                leave()

    threading.Thread(target=watch, daemon=True).start()
    return send


def _solver(family: str) -> ModuleType:
    return importlib.import_module(f"{job.SOLVERS}.{family}.solve")


def _solve(folder: Path, send: Listener) -> None:
    problem, options = job.load(folder, "problem")
    solver = _solver(type(problem).__module__.split(".")[-2])
    # Loading, or compiling, the kernels must not eat into the time limit.
    solver.warm_up(Options(method=options.method, threads=1))
    job.save(solver.solve(problem, options, send), folder, "result")


def _prepare(folder: Path, send: Listener) -> None:
    """Compile every kernel into the cache, by solving a tiny case with each method."""
    families = pkgutil.iter_modules(importlib.import_module(job.SOLVERS).__path__)
    for name in (family.name for family in families if family.ispkg and family.name != "core"):
        send({"info": f"Compiling and testing: {name.replace('_', ' ')}"})
        solver = _solver(name)
        for method in range(len(solver.METHODS)):
            solver.warm_up(Options(method=method, threads=1))
