"""The decorators for compiled code. A kernel is compiled when it is first called, and then kept on disk.

Users wait for every kernel once, so keep them cheap to compile: `docs/architecture.md` says how.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable)

ONLY_FROM_KERNELS = "Only a kernel may call an inner or a lean kernel."
"""For a developer, and so not translated."""

wide = cast(Callable[[Any], int], np.int64)
"""Makes an integer 64 bits wide, so that the kernel it is passed to is compiled only once."""


def kernel(function: F) -> F:
    """Native code that Python calls. It releases the interpreter lock, and may make arrays."""
    return _compiled(function)


def inner_kernel(function: F) -> F:
    """A kernel that only other kernels call. It has no entry for Python, which is much of the cost of compiling."""
    return _compiled(function, no_cpython_wrapper=True)


def lean_kernel(function: F) -> F:
    """An inner kernel that makes no array. It is inlined and counts no references, which can be most of a call."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def summing_kernel(function: F) -> F:
    """A lean kernel whose sums may be taken in any order, which lets the compiler use vector instructions."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, fastmath={"nsz", "reassoc"})


def _compiled(function: F, **options: Any) -> F:
    options = {"_nrt": True, "forceinline": False} | options  # Left unsaid, these are inherited from a caller.
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    dispatcher._cache = KernelCache(dispatcher)
    if options.get("no_cpython_wrapper"):
        dispatcher._compile_for_args = _refuse_python_call
    return cast(F, dispatcher)


def _refuse_python_call(*_: Any) -> None:
    raise TypeError(ONLY_FROM_KERNELS)
