"""Points that are spread over a Dask cluster. See docs/dask.md."""

from importlib.util import find_spec

from ballcover.errors import InputError


class MissingDaskError(InputError, ImportError):
    """The `dask` extra is not installed."""


if not all(find_spec(name) for name in ("dask", "distributed", "pyarrow")):
    raise MissingDaskError("clusters need Dask. Install it with: pip install 'ballcover[dask]'")

from ballcover.distributed.cluster import connect
from ballcover.distributed.labels import check_destination, write_labels
from ballcover.distributed.parquet import ParquetPoints, read_parquet
from ballcover.distributed.scope import partitioned_space, refuse_unsupported
from ballcover.distributed.space import PartitionedSpace
from ballcover.distributed.workers import ClusterError

__all__ = [
    "ClusterError",
    "ParquetPoints",
    "PartitionedSpace",
    "check_destination",
    "connect",
    "partitioned_space",
    "read_parquet",
    "refuse_unsupported",
    "write_labels",
]
