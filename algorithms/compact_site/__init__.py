"""The best connected site on a raster."""
