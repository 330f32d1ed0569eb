"""The best connected set of raster cells, after Liu and Kao."""
