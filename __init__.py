"""Allocus: spatial optimisation for QGIS. This file imports no QGIS, so `allocus.solvers` works without it."""

import sys
from typing import Any

OLDEST_PYTHON = (3, 10)


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    if sys.version_info < OLDEST_PYTHON:
        from .old_python import Notice

        return Notice(iface)
    from .plugin import Plugin

    return Plugin(iface)
