"""Sources spread their supply over pixels (Vaskan and others)."""
