"""Selecting whole units of land that together hold enough of several features."""
