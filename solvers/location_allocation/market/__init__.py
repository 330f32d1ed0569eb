"""The most market share among competitors (Huff, "Defining and estimating a trading area", 1964)."""
