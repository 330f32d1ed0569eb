"""Turning one layer into a raster of scores."""
