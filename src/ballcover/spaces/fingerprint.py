"""Digests of the input, by which `verify` knows a different one."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A fingerprint is a digest of digests of this many rows each, so that workers can share the job.
DIGEST_ROWS = 4096


def digest(*arrays: NDArray[Any]) -> str:
    return join_digests(*((array.shape, row_digests(array)) for array in arrays))


def row_digests(array: NDArray[Any]) -> bytes:
    runs = (array[start : start + DIGEST_ROWS] for start in range(0, len(array), DIGEST_ROWS))
    flat = (np.ascontiguousarray(run).reshape(-1).view(np.uint8) for run in runs)
    return b"".join(hashlib.sha256(run.data).digest() for run in flat)


def join_digests(*parts: tuple[tuple[int, ...], bytes]) -> str:
    """The fingerprint of arrays, from the shape and the `row_digests` of each."""
    hashed = hashlib.sha256()
    for shape, rows in parts:
        hashed.update(str(shape).encode() + rows)
    return f"sha256:{hashed.hexdigest()}"
