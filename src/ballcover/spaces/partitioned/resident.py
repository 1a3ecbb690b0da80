"""Values per point that stay with the blocks, so that no round has to carry them."""

from __future__ import annotations

import io
import pickle
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import cloudpickle
import dask
import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.partitioned.workers import Call, Handle, Workers


@dataclass(frozen=True, eq=False)
class Resident:
    """The client's `values`, and for each block a handle on its own part of them."""

    values: Floats
    parts: list[Handle]


def send(values: Floats, blocks: list[Handle], bounds: Indices, workers: Workers) -> Resident:
    """Each part is a task that follows its block, so Dask can restore it with the block."""
    calls: list[Call] = [
        (partial(_part, values[start:stop]), [block])
        for block, (start, stop) in zip(blocks, pairwise(bounds.tolist()), strict=True)
    ]
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1PB"}):
        return Resident(values, workers.submit("values", calls))


def _part(values: Floats, _: list[Any], __: Run) -> Floats:
    return values


def dumps(function: Any, resident: Resident | None) -> bytes:
    """`function` pickled, with only a reference wherever it holds the resident values."""

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, held: Any) -> int | None:
            return len(held) if resident is not None and held is resident.values else None

    stream = io.BytesIO()
    Pickler(stream).dump(function)
    return stream.getvalue()


def loads(pickled: bytes, first: int, part: Floats | None) -> Any:
    """The inverse of `dumps` for the block that begins at point `first`."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, n_points: int) -> Floats:
            assert part is not None
            # Tasks go by the numbers of the whole input. Zeros that nothing touches take no memory.
            values = np.zeros(n_points)
            values[first : first + len(part)] = part
            return values

    return Unpickler(io.BytesIO(pickled)).load()
