"""Which sites to open, and which demand each serves."""
