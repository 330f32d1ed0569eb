"""QGIS's end of the engine process. `solvers/core/process/worker.py` is the other."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ...solvers.core.options import Options
from ...solvers.core.process import job, launch
from ...solvers.core.result import Result
from ..log import Log
from . import advice, folders, live
from .child import Child
from .locate import engine_python

BAR_AT_LIMIT = 99
"""The progress bar shows the share of the time limit that is used. It is full only once the outputs are written."""
LINE_GROWTH = 1.3
LINE_PAUSE_SECONDS = 0.2
"""Lines about the gap come ever more rarely, down to the pace at which the log breaks a silence."""
KILLED = -9
"""The exit code after SIGKILL, which Linux sends when memory runs out."""
LAST_ERROR_LINES = 12


class UnfitEngineError(AllocusError):
    """The engine's Python could not load a library, or stopped by itself."""

    def __init__(self, message: str, cause: str) -> None:
        super().__init__(message)
        self.cause = cause


class Engine:
    """One process and one job folder, both gone when the `with` block ends."""

    def __init__(self, log: Log, python: Path | None = None, low_priority: bool = False) -> None:
        self.was_stopped = False
        """Whether the user ended the last solve."""
        self._log = log
        self._python = python or engine_python()
        self._low_priority = low_priority
        self._live: live.LiveSolve | None = None
        self._stop_sent = False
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
        """What `solve` of the problem's family returns. The desktop may watch it, and stop it early."""
        solve = self._live = live.LiveSolve(self._log.feedback, options.time_limit, options.gap)
        self._next_line = 0.0
        self._log.status = solve.line
        try:
            for watcher in live.watchers:
                watcher(solve)
            result = self._answer(problem, options, may_stop=bool(live.watchers))
            if isinstance(result, Result):
                solve.seconds = max(solve.seconds, result.seconds)
                solve.history.append(live.Standing(solve.seconds, result.objective, result.bound))
        finally:
            solve.is_over = True
            self._live = None
            self._log.status = None
        self.was_stopped = self._stop_sent
        if self.was_stopped:
            self._log.note(
                tr("The search was stopped on request after {0:.0f} s, and its best plan kept.", solve.seconds)
            )
        return result

    def ask(self, question: object) -> Any:
        """For the work that comes before or after a solve, and has no time limit."""
        return self._answer(question, Options(time_limit=math.inf), may_stop=False)

    def _answer(self, question: object, options: Options, may_stop: bool) -> Any:
        self._log.check_cancel()
        job.save((question, options), self._folder, "problem")
        self._request(["solve", may_stop])
        return job.load(self._folder, "result")

    def _request(self, request: list[object]) -> None:
        self._child.send(json.dumps(request))
        for line in self._child.lines(self._meanwhile):
            # Whatever the interpreter prints while it starts comes before the events get the pipe to themselves.
            event = json.loads(line) if line.startswith('{"') else {}
            if "done" in event:
                return
            self._show(event)
        raise self._death()

    def _meanwhile(self) -> None:
        self._log.check_cancel()
        if self._live and self._live.keep_window_alive:
            self._live.keep_window_alive()
        if self._live and self._live.stop_wanted and not self._stop_sent:
            self._stop_sent = True
            self._child.send(json.dumps(["stop"]))

    def _show(self, event: dict[str, Any]) -> None:
        if "error" in event:
            raise AllocusError(event["error"])
        if "lacks" in event:
            message = tr(
                'The engine lacks a library ({0}). Run "Install the engine" (allocus:installengine).', event["lacks"]
            )
            raise UnfitEngineError(f"{message} {advice.for_unloadable_library()}".strip(), event["lacks"])
        if "info" in event:
            self._log.info(event["info"])
        elif "warning" in event:
            self._log.warn(event["warning"])
        if self._live:
            self._follow(self._live, event)

    def _follow(self, solve: live.LiveSolve, event: dict[str, Any]) -> None:
        if "clock" in event:
            solve.seconds = max(solve.seconds, event["clock"])
            self._log.progress(BAR_AT_LIMIT * min(1, solve.seconds / solve.time_limit))
        elif "info" in event:
            solve.message = event["info"]
        elif "best" in event:
            solve.message = ""
            solve.seconds = max(solve.seconds, event["seconds"])
            solve.history.append(live.Standing(solve.seconds, event["best"], event["bound"]))
            if solve.history[-1].gap < math.inf and solve.seconds >= self._next_line:
                self._next_line = LINE_GROWTH * solve.seconds + LINE_PAUSE_SECONDS
                self._log.info(solve.line())

    def _death(self) -> AllocusError:
        code = self._child.exit_code()
        if code == KILLED:
            return AllocusError(tr("The engine was killed, most likely for want of memory. Nothing was written."))
        errors = self._folder / "errors.txt"
        last = errors.read_text("utf-8", "replace").strip().splitlines()[-LAST_ERROR_LINES:] if errors.exists() else []
        message = tr(
            "The engine ({0}) stopped with code {1}, and nothing was written. If it has not worked "
            'before, run "Install the engine" (allocus:installengine).\n',
            self._python,
            code,
        )
        return UnfitEngineError(message + "\n".join(last), last[-1] if last else tr("exit code {0}", code))
