"""The clock of every time limit. It stands still while Numba compiles or loads a kernel."""

import threading
import time
from collections.abc import Callable

_lock = threading.Lock()
_holds = 0
_held_since = 0.0
_held_seconds = 0.0

compile_listeners: list[Callable[[str], None]] = []
"""Each is called with the module and name of a kernel, just before that is compiled."""


def now() -> float:
    """Seconds since an arbitrary moment, less the time for which the clock was held."""
    with _lock:
        return (_held_since if _holds else time.perf_counter()) - _held_seconds


def hold() -> None:
    """Stop the clock until the matching `release`. Holds may nest, and may come from several threads."""
    global _holds, _held_since
    with _lock:
        if not _holds:
            _held_since = time.perf_counter()
        _holds += 1


def release() -> None:
    """End one `hold`."""
    global _holds, _held_seconds
    with _lock:
        _holds -= 1
        if not _holds:
            _held_seconds += time.perf_counter() - _held_since
