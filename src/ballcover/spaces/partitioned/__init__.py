"""A space whose points lie in blocks on Dask workers."""
