"""QGIS's end of the engine process. `solvers/core/process/worker.py` is the other."""

import json
import math
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from ...solvers.core.errors import AllocusError, figure, percent
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.process import job, launch
from ...solvers.core.result import gap_percent
from ..log import Log
from .child import Child
from .locate import engine_python


class Engine:
    """One process and one job folder, both gone when the `with` block ends."""

    def __init__(self, log: Log, python: Path | None = None) -> None:
        self._log, self._python = log, python or engine_python()
        self._started = math.inf
        self._next_line = 0.0

    def __enter__(self) -> "Engine":
        self._folder = Path(tempfile.mkdtemp(prefix="allocus-job-"))
        try:
            with (self._folder / "errors.txt").open("wb") as errors:
                self._child = Child([self._python, "-I", launch.__file__, self._folder], errors)
        except BaseException:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._child.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def warm_up(self, family: str, method: int = 0) -> None:
        """Returns at once."""
        self._child.send(json.dumps(["warm_up", family, method]))

    def prepare(self) -> None:
        """Compile and try every method."""
        self._request("prepare", Options())

    def solve(self, problem: object, options: Options) -> Any:
        self._log.check_cancel()
        job.save((problem, options), self._folder, "problem")
        self._request("solve", options)
        return job.load(self._folder, "result")

    def ask(self, question: object) -> Any:
        """For the work that comes before or after a solve, and has no time limit."""
        return self.solve(question, Options(time_limit=math.inf))

    def _request(self, command: str, options: Options) -> None:
        def meanwhile() -> None:
            self._log.check_cancel()
            self._log.progress(10 + 80 * min(1, max(0, time.monotonic() - self._started) / options.time_limit))

        self._started = math.inf
        self._child.send(json.dumps([command]))
        for line in self._child.lines(meanwhile):
            # Whatever the interpreter prints while it starts comes before the events get the pipe to themselves.
            event = json.loads(line) if line.startswith('{"') else {}
            if "done" in event:
                return
            self._show(event)
        raise self._death()

    def _show(self, event: dict[str, Any]) -> None:
        if "error" in event:
            raise AllocusError(event["error"])
        if "started" in event:
            self._started = time.monotonic()
        elif "info" in event:
            self._log.info(event["info"])
        elif "warning" in event:
            self._log.warn(event["warning"])
        elif "best" in event and math.isfinite(event["best"] - event["bound"]) and event["seconds"] >= self._next_line:
            best, bound, seconds = event["best"], event["bound"], event["seconds"]
            self._next_line = 1.3 * seconds + 0.2
            gap = gap_percent(best, bound)
            self._log.info(
                tr("{0:.1f} s: best {1}, bound {2}, gap {3}", seconds, figure(best), figure(bound), percent(gap))
            )
            self._log.progress(90 - 16 * math.log10(1 + 1000 * min(gap, 100)))

    def _death(self) -> AllocusError:
        code = self._child.exit_code()
        if code == -9:
            return AllocusError(tr("The engine was killed, most likely for want of memory. Nothing was written."))
        errors = self._folder / "errors.txt"
        last = errors.read_text("utf-8", "replace").strip().splitlines()[-12:] if errors.exists() else []
        return AllocusError(
            tr(
                "The engine ({0}) stopped with code {1}, and nothing was written. If it has not worked "
                "before, run allocus:installengine.\n",
                self._python,
                code,
            )
            + "\n".join(last)
        )
