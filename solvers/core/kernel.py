"""The decorator for compiled code."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable)

wide = cast(Callable[[Any], int], np.int64)
"""Makes an integer 64 bits wide, so that the kernel it is passed to is compiled only once."""


@cache
def _fingerprint(folder: Path) -> str:
    files = [*sorted(folder.glob("*.py")), *sorted(Path(__file__).parent.glob("*.py"))]
    sources = (path.read_bytes() for path in files)
    return hashlib.sha256(
        b"".join(source for source in sources if b"kernel\ndef " in source.replace(b"\r", b""))
    ).hexdigest()[:10]


def kernel(function: F) -> F:
    """Compile `function` to cached native code that releases the interpreter lock.

    Numba notices a change only in a kernel's own file, although it also compiles in the kernels that it calls. So
    the cached file is named after all the kernels of the folder and of `core`, and kernels call only those.
    """
    return _compiled(function, counts_references=True)


def lean_kernel(function: F) -> F:
    """A kernel that makes no array. It is inlined and counts no references, which can be most of a call's cost."""
    return _compiled(function, counts_references=False)


def _compiled(function: F, counts_references: bool) -> F:
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename).parent)
    return cast(
        F,
        numba.njit(
            nogil=True, cache=True, error_model="numpy", _nrt=counts_references, forceinline=not counts_references
        )(function),
    )
