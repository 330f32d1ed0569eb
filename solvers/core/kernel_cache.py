"""Compiled kernels on disk, each filed under a hash of all that went into it.

Numba's own cache goes by the date of a kernel's file. It so misses a change in a kernel or constant that comes from
another file, and compiles everything again after an upgrade that changed little. Here a file's name covers the
kernel's code, the constants and kernels that it uses, its argument types, the library versions and the processor.
One file holds one kernel, so several processes may fill a cache at once.
"""

import ast
import hashlib
import inspect
import logging
import os
import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, event
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from . import clock

DIGEST_LENGTH = 16


class NotCachedError(Exception):
    """A kernel would have to be compiled, inside `cached_only`."""


class _ThreadState(threading.local):
    may_compile = True


_state = _ThreadState()


@contextmanager
def cached_only() -> Iterator[None]:
    """Run the block as far as this thread gets without compiling a kernel."""
    _state.may_compile = False
    try:
        with suppress(NotCachedError):
            yield
    finally:
        _state.may_compile = True


class KernelCache(caching.NullCache):
    """Takes the place of a Numba dispatcher's own cache."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel for these argument types, or None if it must be compiled."""
        function = self._dispatcher.py_func
        # Numba names symbols after the function, and two builds of one kernel can meet in a process.
        function.__qualname__ = f"{function.__name__}_{fingerprint(self._dispatcher)}"
        context.refresh()
        with suppress(Exception):  # A file that is damaged, in whatever way, is compiled again.
            if (saved := self._file(signature, context.codegen()).load(0)) is not None:
                return CompileResult._rebuild(context, *saved)
        if not _state.may_compile:
            raise NotCachedError
        logging.getLogger("allocus").info("Compiling %s.%s", function.__module__, function.__name__)
        for listener in clock.compile_listeners:
            listener(f"{function.__module__}.{function.__name__}")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A cache that cannot be written only costs time."""
        if not compiled.library.has_dynamic_globals:
            with suppress(OSError):
                folder().mkdir(parents=True, exist_ok=True)
                file = self._file(signature, compiled.codegen)
                file.flush()  # Saving reads the index, which may be the file that is damaged.
                file.save(0, compiled._reduce())

    def _file(self, signature: Any, codegen: Any) -> Any:
        build = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        digest = _digest([fingerprint(self._dispatcher), *map(_spell_type, signature), repr(build)])
        return caching.IndexDataCacheFile(str(folder()), f"{self._dispatcher.py_func.__name__}-{digest}", digest)


def folder() -> Path:
    """`NUMBA_CACHE_DIR`, or else `allocus` in the user's cache folder."""
    if numba.config.CACHE_DIR:
        return Path(numba.config.CACHE_DIR)
    usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or usual) / "allocus"


@cache
def fingerprint(dispatcher: Dispatcher) -> str:
    """Changes with the kernel's code and options, and with every constant and kernel that it names."""
    function = dispatcher.py_func
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    options = sorted((name, sorted(on) if isinstance(on, set) else on) for name, on in dispatcher.targetoptions.items())
    parts = [function.__module__, repr(options), _without_docstring(tree)]
    for node in ast.walk(tree):
        if (value := _global_value(node, function.__globals__)) is not None and value is not dispatcher:
            parts.append(_spell_value(value))
    return _digest(parts)


def _without_docstring(tree: Any) -> str:
    definition = tree.body[0]
    if ast.get_docstring(definition):
        del definition.body[0]
    return ast.dump(tree)


def _global_value(node: ast.AST, names: dict[str, Any]) -> Any:
    """What `NAME` or `module.NAME` stands for, or None."""
    if isinstance(node, ast.Name):
        return names.get(node.id)
    if isinstance(node, ast.Attribute) and isinstance(owner := _global_value(node.value, names), ModuleType):
        return getattr(owner, node.attr, None)
    return None


def _spell_value(value: Any) -> str:
    if isinstance(value, Dispatcher):
        return fingerprint(value)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    if isinstance(value, ModuleType) or callable(value):
        return f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', '')}{getattr(value, '_fields', '')}"
    return repr(value)


def _spell_type(kind: Any) -> str:
    """Numba's name for a named tuple's type leaves out its module and its fields."""
    members = "".join(map(_spell_type, getattr(kind, "types", ())))
    named = _spell_value(kind.instance_class) if hasattr(kind, "instance_class") else ""
    return f"{kind}{named}({members})"


def _digest(parts: list[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:DIGEST_LENGTH]


class _ClockHolder(event.Listener):
    def on_start(self, _: Any) -> None:
        clock.hold()

    def on_end(self, _: Any) -> None:
        clock.release()


event.register("numba:compiler_lock", _ClockHolder())
