"""Sources spread their supply over pixels."""
