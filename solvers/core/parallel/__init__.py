"""Work that divides: on threads, or on a Dask cluster."""
