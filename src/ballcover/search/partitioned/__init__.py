"""Searches for points that stay on Dask workers."""
