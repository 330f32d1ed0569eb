"""Shared effluent treatment plants (Chandra, Vatsa and Sarkhel)."""
