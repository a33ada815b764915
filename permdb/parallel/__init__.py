"""Running tasks side by side, on threads or on Dask."""
