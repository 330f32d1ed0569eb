"""The engine process: serves one run of an algorithm.

Requests come as JSON lines on standard input, and when that closes the parent is gone, so the process ends. Events go
back as JSON lines on what was standard output. Solvers print there too, so that descriptor is first pointed at
standard error. Each request but `warm_up` is answered by `{"done": true}`. Any may be answered by `{"error": text}`,
or by `{"lacks": text}` where a library does not load. `["stop"]` does not wait its turn, and has no answer: it ends
the solve that is running or about to, which then returns its best plan.

Libraries are imported only once a request needs them, so that a Python without them gets as far as saying so.
"""

import json
import os
import queue
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import AllocusError
from ..language import tr
from ..options import LastStop, Options
from . import cpp_runtime, families, progress

Send = Callable[[dict[str, Any]], None]


def main(folder: Path) -> None:
    """Serve requests until the parent closes the pipe. Problems and results pass through `folder`."""
    stop = LastStop()
    receive, send = _take_pipes(folder, stop)
    cpp_runtime.load()
    while True:
        command, *arguments = receive()
        try:
            if command == "warm_up":
                _warm_up(*arguments)
                continue
            if command == "solve":
                _solve(folder, send, stop if arguments[0] else None)
            elif command == "compile":
                _compile(send, *arguments)
            else:
                _self_test()
            send({"done": True})
        except AllocusError as error:
            send({"error": str(error)})
        except MemoryError:
            send({"error": tr("The engine ran out of memory. Crop the inputs or use coarser ones.")})
        except OSError as error:
            send({"error": tr("The engine could not read or write its files in {0}: {1}", folder, error)})
        except ImportError as error:
            send({"lacks": str(error)})


def _take_pipes(folder: Path, stop: threading.Event) -> tuple[Callable[[], list[Any]], Send]:
    events = os.fdopen(os.dup(1), "w", encoding="utf-8")
    lifeline = os.fdopen(os.dup(0), "rb", buffering=0)
    os.dup2(2, 1)
    # On Windows a pending read of standard input itself can block the loading of libraries.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    lock = threading.Lock()
    waiting = queue.SimpleQueue[list[Any]]()

    def leave() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    def watch() -> None:
        for line in lifeline:
            if (request := json.loads(line)) == ["stop"]:
                stop.set()
            else:
                waiting.put(request)
        leave()

    def send(event: dict[str, Any]) -> None:
        with lock:
            try:
                print(json.dumps(event), file=events, flush=True)
            except OSError:
                leave()

    threading.Thread(target=watch, daemon=True).start()
    return waiting.get, send


def _warm_up(family: str, method: int) -> None:
    """Load a method's kernels while QGIS reads the layers. Those not yet compiled wait until the solve needs them."""
    from ..kernel_cache import cached_only

    with cached_only():
        families.solver(family).warm_up(Options(method=method, threads=1))


def _solve(folder: Path, send: Send, stop: threading.Event | None) -> None:
    from . import job

    problem, options = job.load(folder, "problem")
    solver = families.solver(families.of(problem))
    with progress.reported(send) as listener:
        result = solver.solve(problem, options, listener, **({"stop": stop} if stop else {}))
    job.save(result, folder, "result")


def _compile(send: Send, family: str, every_method: bool) -> None:
    """Compile the default method's kernels into the cache, or those of every method, by solving a tiny case."""
    solver = families.solver(family)
    with progress.reported(send):
        for method in range(len(solver.METHODS) if every_method else 1):
            solver.warm_up(Options(method=method, threads=1))


def _self_test() -> None:
    try:
        from . import self_test

        self_test.check()
    except OSError as error:  # Numba and OR-Tools load their own libraries, and fail in this way.
        raise ImportError(str(error)) from None
