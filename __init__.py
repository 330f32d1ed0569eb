"""Allocus: spatial optimisation for QGIS. This file imports no QGIS, so `allocus.solvers` works without it."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin import Plugin

    return Plugin(iface)
