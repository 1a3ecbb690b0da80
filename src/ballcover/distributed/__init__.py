"""Points that are spread over a Dask cluster. See docs/dask.md."""

from ballcover.model.errors import InputError


class MissingDaskError(InputError, ImportError):
    """The `dask` extra is not installed."""


try:
    from ballcover.distributed.cluster import connect
    from ballcover.distributed.labels import check_destination, write_labels
    from ballcover.inputs.partitioned.parquet import ParquetPoints, read_parquet
    from ballcover.spaces.partitioned.link import ClusterError
except ModuleNotFoundError as missing:
    raise MissingDaskError(
        f"Dask input and clusters need {missing.name}: pip install 'ballcover[dask]'"
    ) from missing

__all__ = [
    "ClusterError",
    "ParquetPoints",
    "check_destination",
    "connect",
    "read_parquet",
    "write_labels",
]
