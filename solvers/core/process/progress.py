"""What the engine says while it works: how far the time limit's clock has run, the best plan, and compiling."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .. import clock
from ..language import tr

TICK_SECONDS = 0.25
LINE_SECONDS = 5.0
"""Between two lines of the log while kernels compile."""


@contextmanager
def reported(send: Callable[[dict[str, Any]], None]) -> Iterator[Callable[[dict[str, Any]], None]]:
    """During the block, `send` gets `{"clock": seconds}` at each tick, and `{"info": text}` about compiling.

    It gives the solve's listener. Of the improvements between two ticks, that passes on only the last.
    """
    reporter = _Reporter(send)
    thread = threading.Thread(target=reporter.tick_until_done, daemon=True)
    clock.compile_listeners.append(reporter.count)
    thread.start()
    try:
        yield reporter.listen
    finally:
        clock.compile_listeners.remove(reporter.count)
        reporter.done.set()
        thread.join()
        reporter.send_improvement()


class _Reporter:
    def __init__(self, send: Callable[[dict[str, Any]], None]) -> None:
        self.done = threading.Event()
        self._send = send
        self._kernels = 0
        self._improvement = deque[dict[str, Any]](maxlen=1)
        self._started = time.monotonic()
        self._clock_started = clock.now()

    def listen(self, event: dict[str, Any]) -> None:
        if "best" in event:
            self._improvement.append(event)
        else:
            self._send(event)

    def send_improvement(self) -> None:
        if self._improvement:
            self._send(self._improvement.pop())

    def count(self, kernel: str) -> None:
        self._kernels += 1
        if self._kernels == 1:
            text = tr("Compiling the solver for this machine. This happens once, and is outside the time limit.")
            self._send({"info": text})

    def tick_until_done(self) -> None:
        next_line = LINE_SECONDS
        while not self.done.wait(TICK_SECONDS):
            running = clock.now() - self._clock_started
            self.send_improvement()
            self._send({"clock": running})
            held = time.monotonic() - self._started - running
            if self._kernels and held >= next_line:
                next_line = held + LINE_SECONDS
                self._send({"info": tr("Still compiling: routine {0}, after {1:.0f} s.", self._kernels, held)})
