"""Shared effluent plants, and their trade-offs."""
