"""Rasters and their grids."""
