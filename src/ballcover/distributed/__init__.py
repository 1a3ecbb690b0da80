"""Points that are spread over a Dask cluster. See docs/dask.md."""

from ballcover.errors import InputError


class MissingDaskError(InputError, ImportError):
    """The `dask` extra is not installed."""


try:
    from ballcover.distributed.cluster import connect
    from ballcover.distributed.labels import check_destination, write_labels
    from ballcover.distributed.link import ClusterError
    from ballcover.distributed.parquet import ParquetPoints, read_parquet
    from ballcover.distributed.scope import partitioned_space as partitioned_space
    from ballcover.distributed.scope import refuse_unsupported as refuse_unsupported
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
