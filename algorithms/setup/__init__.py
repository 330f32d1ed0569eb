"""Installing the engine, the offer to, and example data."""
