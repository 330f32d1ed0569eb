"""Regional waste networks, and their scenarios."""
