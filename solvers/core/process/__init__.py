"""The engine process, and how problems and results reach it."""
