"""Geometries as arrays."""
