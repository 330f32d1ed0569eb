"""A child process whose lines of output can be awaited while Cancel still works."""

import os
import queue
import signal
import subprocess  # nosec B404 # The solvers cannot run inside QGIS's process.
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import IO, Any

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from . import variables

POLL_SECONDS = 0.05
LOWEST_PRIORITY = 19
KEPT_LINES = 200


class Child:
    """Close it when done, whether or not it has ended."""

    def __init__(
        self,
        command: Sequence[object],
        errors: IO[bytes] | None = None,
        more_variables: Mapping[str, str] | None = None,
        low_priority: bool = False,
    ) -> None:
        """Without `errors`, standard error is among the lines."""
        try:
            self._process = subprocess.Popen(  # nosec B603 # No shell reads this, and the program is a Python or uv.
                [str(part) for part in command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors or subprocess.STDOUT,
                env=variables.chosen() | dict(more_variables or {}),
                **_apart(low_priority),
            )
        except OSError as error:
            raise AllocusError(tr("{0} could not be started: {1}.", command[0], error.strerror)) from None
        if low_priority and sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, LOWEST_PRIORITY)
        self._lines = queue.SimpleQueue[str | None]()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        for line in self._process.stdout or ():
            self._lines.put(line.decode("utf-8", "replace").rstrip())
        self._lines.put(None)

    def send(self, line: str) -> None:
        """A child that has died is noticed by `lines`."""
        with suppress(OSError):
            if self._process.stdin:
                self._process.stdin.write(line.encode() + b"\n")
                self._process.stdin.flush()

    def lines(self, meanwhile: Callable[[], None]) -> Iterator[str]:
        """Until the child ends. `meanwhile` is called many times a second, and may raise."""
        while True:
            meanwhile()
            with suppress(queue.Empty):
                if (line := self._lines.get(timeout=POLL_SECONDS)) is None:
                    return
                yield line

    def exit_code(self) -> int:
        """Waits for the child to end."""
        return self._process.wait()

    def close(self) -> None:
        """Ends the child and all that it started."""
        if self._process.poll() is None:
            if sys.platform == "win32":
                self._process.kill()  # An environment's python.exe only launches the real one, but takes it along.
            else:
                with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for one that has ended.
                    os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        with suppress(OSError):
            if self._process.stdin:
                self._process.stdin.close()
        self._reader.join(1)
        if self._process.stdout and not self._reader.is_alive():
            self._process.stdout.close()


def _apart(low_priority: bool) -> dict[str, Any]:
    """Options for a child with no window, that can be killed together with its own children."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NO_WINDOW | (subprocess.IDLE_PRIORITY_CLASS if low_priority else 0)}
    if sys.version_info >= (3, 11):
        return {"process_group": 0}  # Linux may weigh a priority only against others of the same session.
    return {"start_new_session": True}


@dataclass(frozen=True)
class Outcome:
    """How a command ended."""

    code: int
    lines: list[str]
    """The last that it printed, without the empty ones."""

    def tail(self, count: int = 6) -> str:
        """For a message."""
        return "\n".join(self.lines[-count:])


def run(
    command: Sequence[object],
    meanwhile: Callable[[], None],
    more_variables: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] = lambda line: None,
) -> Outcome:
    """Run a command to its end, or until `meanwhile` raises."""
    last = deque[str](maxlen=KEPT_LINES)
    with closing(Child(command, more_variables=more_variables)) as child:
        for line in filter(None, child.lines(meanwhile)):
            last.append(line)
            on_line(line)
        return Outcome(child.exit_code(), list(last))
