"""The decorator for compiled code."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable)


@cache
def _fingerprint(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"@kernel" in source)).hexdigest()[:10]


def kernel(function: F) -> F:
    """Compile `function` to cached native code that releases the interpreter lock.

    Numba notices a change only in a kernel's own file, although it also compiles in the kernels that it calls. So
    the cached file is named after all the kernels of the folder, and kernels call only kernels of their own folder.
    """
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename).parent)
    return cast(F, numba.njit(nogil=True, cache=True, error_model="numpy")(function))
