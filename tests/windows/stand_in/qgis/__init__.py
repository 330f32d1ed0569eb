"""Stands in for QGIS, which cannot be had for Wine: as much as the engine's side of the plugin imports."""
