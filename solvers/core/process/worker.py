"""The engine process: serves one run of an algorithm.

Requests come as JSON lines on standard input, and when that closes the parent is gone, so the process ends. Events go
back as JSON lines on what was standard output. Solvers print there too, so that descriptor is first pointed at
standard error. Each request but `warm_up` is answered by `{"done": true}`, or any by `{"error": text}`.
"""

import importlib
import json
import os
import pkgutil
import queue
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import AllocusError
from ..language import tr
from ..options import Options
from ..run import Listener

SOLVERS = __name__.removesuffix(".core.process.worker")


def main(folder: Path) -> None:
    receive, send = _take_pipes(folder)
    while True:
        command, *arguments = receive()
        try:
            if command == "warm_up":
                _warm_up(send, *arguments)
            else:
                {"solve": _solve, "prepare": _prepare}[command](folder, send)
                send({"done": True})
        except AllocusError as error:
            send({"error": str(error)})
        except MemoryError:
            send({"error": tr("The engine ran out of memory. Crop the inputs or use coarser ones.")})
        except OSError as error:
            send({"error": tr("The engine could not read or write its files in {0}: {1}", folder, error)})
        except ImportError as error:
            send({"error": tr("The engine's Python lacks a library ({0}). Run allocus:installengine.", error)})


def _take_pipes(folder: Path) -> tuple[Callable[[], list[Any]], Listener]:
    events, lifeline = os.fdopen(os.dup(1), "w", encoding="utf-8"), os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(2, 1)
    # On Windows a pending read of standard input itself can block the loading of libraries.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    lock, requests = threading.Lock(), queue.SimpleQueue[list[Any]]()

    def leave() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    def watch() -> None:
        for line in lifeline:
            requests.put(json.loads(line))
        leave()

    def send(event: dict[str, Any]) -> None:
        with lock:
            try:
                print(json.dumps(event), file=events, flush=True)
            except OSError:
                leave()

    threading.Thread(target=watch, daemon=True).start()
    return requests.get, send


def _solver(family: str) -> ModuleType:
    return importlib.import_module(f"{SOLVERS}.{family}.solve")


def _warm_up(send: Listener, family: str, method: int) -> None:
    """Load a method's kernels while QGIS reads the layers. Those not yet compiled wait until the solve needs them."""
    from ..kernel_cache import cached_only

    with cached_only():
        _solver(family).warm_up(Options(method=method, threads=1))


def _solve(folder: Path, send: Listener) -> None:
    from . import job  # Here, so that a Python without NumPy gets as far as saying so.

    problem, options = job.load(folder, "problem")
    send({"started": True})
    job.save(_solver(type(problem).__module__.split(".")[-2]).solve(problem, options, send), folder, "result")


def _prepare(folder: Path, send: Listener) -> None:
    """Compile every kernel into the cache, by solving a tiny case with each method."""
    families = pkgutil.iter_modules(importlib.import_module(SOLVERS).__path__)
    for name in (family.name for family in families if family.ispkg and family.name != "core"):
        send({"info": tr("Compiling and testing: {0}", name.replace("_", " "))})
        solver = _solver(name)
        for method in range(len(solver.METHODS)):
            solver.warm_up(Options(method=method, threads=1))
