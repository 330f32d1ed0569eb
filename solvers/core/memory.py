"""Refusing work that cannot fit, before anything is allocated."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from .errors import TooLargeError
from .language import tr

USABLE_SHARE = 0.8
"""Of the installed memory. The rest is for QGIS and the system."""
ASSUMED_BYTES = 8 * 2**30
"""Where Windows does not say how much is installed."""


def installed_bytes() -> int:
    """The machine's memory, or its container's share where that is less."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value or ASSUMED_BYTES
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(needed: float, what: str, advice: str) -> None:
    installed = installed_bytes()
    if needed > USABLE_SHARE * installed:
        raise TooLargeError(
            tr(
                "{0} would need about {1:,.1f} GB of memory, and this machine has {2:,.1f} GB. {3}",
                what,
                needed / 2**30,
                installed / 2**30,
                advice,
            )
        )
