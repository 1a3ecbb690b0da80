"""From a Dask array, a Dask frame or Parquet files to parts that workers read."""
