"""A child process whose lines of output can be awaited while Cancel still works."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import IO

from ...solvers.core import language
from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from .locate import home


class Child:
    def __init__(self, command: Sequence[object], errors: IO[bytes] | None = None) -> None:
        """Without `errors`, standard error is among the lines."""
        # These two would lead the child into QGIS's own packages.
        environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONHOME", "PYTHONPATH")}
        environment.setdefault("NUMBA_CACHE_DIR", str(home() / "kernels"))
        environment[language.VARIABLE] = language.current()
        try:
            self._process = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors or subprocess.STDOUT,
                env=environment,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise AllocusError(tr("{0} could not be started: {1}.", command[0], error.strerror)) from None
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
                if (line := self._lines.get(timeout=0.05)) is None:
                    return
                yield line

    def exit_code(self) -> int:
        return self._process.wait()

    def close(self) -> None:
        """Ends the child and all that it started."""
        if self._process.poll() is None:
            if sys.platform == "win32":  # There an environment's python.exe only launches the real one.
                command = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
                subprocess.run(command, capture_output=True, check=False, creationflags=subprocess.CREATE_NO_WINDOW)
            else:
                with suppress(ProcessLookupError):
                    os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._reader.join(1)
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                if pipe:
                    pipe.close()
