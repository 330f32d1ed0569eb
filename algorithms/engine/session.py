"""QGIS's end of the engine process. `solvers/core/process/worker.py` is the other."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

from ...solvers.core.errors import AllocusError, figure, percent
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.process import job, launch
from ...solvers.core.result import gap_percent
from ..log import Log
from . import advice, folders
from .child import Child
from .locate import engine_python

BAR_AT_START = 10
BAR_AT_END = 90
"""The solve's stretch of the progress bar, in percent. It fills as the time runs out or as the gap closes."""
BAR_PER_DECADE = 16
"""What a tenth of the gap gains on the bar, so that a gap of 100% is at its start."""
SMALLEST_GAP_SHOWN = 0.001
LINE_GROWTH = 1.3
LINE_PAUSE_SECONDS = 0.2
"""Lines about the gap come ever more rarely, so that a long solve has a short log."""
KILLED = -9
LAST_ERROR_LINES = 12


class UnfitEngineError(AllocusError):
    """The engine's Python could not load a library, or stopped by itself."""

    def __init__(self, message: str, cause: str) -> None:
        super().__init__(message)
        self.cause = cause


class Engine:
    """One process and one job folder, both gone when the `with` block ends."""

    def __init__(self, log: Log, python: Path | None = None, low_priority: bool = False) -> None:
        self._log = log
        self._python = python or engine_python()
        self._low_priority = low_priority
        self._time_limit = math.inf
        self._next_line = 0.0

    def __enter__(self) -> "Engine":
        self._folder = folders.make(Path(tempfile.gettempdir()), "allocus-job-", folders.PRIVATE)
        try:
            with (self._folder / "errors.txt").open("wb") as errors:
                command = [self._python, "-I", "-X", "utf8", launch.__file__, self._folder]
                self._child = Child(command, errors, low_priority=self._low_priority)
        except BaseException:
            folders.remove(self._folder)
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._child.close()
        folders.remove(self._folder)

    def warm_up(self, family: str, method: int = 0) -> None:
        """Have the engine load a method's compiled code. Returns at once."""
        self._child.send(json.dumps(["warm_up", family, method]))

    def self_test(self) -> None:
        """Raises where this Python cannot be the engine."""
        self._request(["self_test"])

    def compile(self, family: str, every_method: bool) -> None:
        """Compile what the family's default method needs, or what all its methods do."""
        self._request(["compile", family, every_method])

    def solve(self, problem: object, options: Options) -> Any:
        """What `solve` of the problem's family returns."""
        self._log.check_cancel()
        job.save((problem, options), self._folder, "problem")
        self._log.progress(BAR_AT_START)
        self._request(["solve"], options.time_limit)
        return job.load(self._folder, "result")

    def ask(self, question: object) -> Any:
        """For the work that comes before or after a solve, and has no time limit."""
        return self.solve(question, Options(time_limit=math.inf))

    def _request(self, request: list[object], time_limit: float = math.inf) -> None:
        self._time_limit = time_limit
        self._child.send(json.dumps(request))
        for line in self._child.lines(self._log.check_cancel):
            # Whatever the interpreter prints while it starts comes before the events get the pipe to themselves.
            event = json.loads(line) if line.startswith('{"') else {}
            if "done" in event:
                return
            self._show(event)
        raise self._death()

    def _show(self, event: dict[str, Any]) -> None:
        if "error" in event:
            raise AllocusError(event["error"])
        if "lacks" in event:
            message = tr("The engine's Python lacks a library ({0}). Run allocus:installengine.", event["lacks"])
            raise UnfitEngineError(f"{message} {advice.for_unloadable_library()}".strip(), event["lacks"])
        if "clock" in event and self._time_limit < math.inf:
            self._log.progress(BAR_AT_START + (BAR_AT_END - BAR_AT_START) * min(1, event["clock"] / self._time_limit))
        elif "info" in event:
            self._log.info(event["info"])
        elif "warning" in event:
            self._log.warn(event["warning"])
        elif "best" in event:
            self._show_gap(event["seconds"], event["best"], event["bound"])

    def _show_gap(self, seconds: float, best: float, bound: float) -> None:
        has_gap = math.isfinite(best - bound) and (best != 0 or bound == 0)  # A gap is a share of the best plan.
        if not has_gap or seconds < self._next_line:
            return
        self._next_line = LINE_GROWTH * seconds + LINE_PAUSE_SECONDS
        gap = gap_percent(best, bound)
        self._log.info(
            tr("{0:.1f} s: best {1}, bound {2}, gap {3}", seconds, figure(best), figure(bound), percent(gap))
        )
        self._log.progress(BAR_AT_END - BAR_PER_DECADE * math.log10(1 + min(gap, 100) / SMALLEST_GAP_SHOWN))

    def _death(self) -> AllocusError:
        code = self._child.exit_code()
        if code == KILLED:
            return AllocusError(tr("The engine was killed, most likely for want of memory. Nothing was written."))
        errors = self._folder / "errors.txt"
        last = errors.read_text("utf-8", "replace").strip().splitlines()[-LAST_ERROR_LINES:] if errors.exists() else []
        message = tr(
            "The engine ({0}) stopped with code {1}, and nothing was written. If it has not worked "
            "before, run allocus:installengine.\n",
            self._python,
            code,
        )
        return UnfitEngineError(message + "\n".join(last), last[-1] if last else tr("exit code {0}", code))
