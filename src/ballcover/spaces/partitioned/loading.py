"""From the input's parts to even blocks that stay on the workers.

However the input was split, a pass then has as few tasks as keep every thread busy.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from dask.delayed import Delayed

from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run
from ballcover.spaces.fingerprint import DIGEST_ROWS, row_digests
from ballcover.spaces.partitioned.blocks import INDEX_BYTES, Block
from ballcover.spaces.partitioned.rounds import log_round
from ballcover.spaces.partitioned.workers import Call, Handle, Workers

# Pricing prunes better in a large block, but a worker must have room to handle several.
MAX_BLOCK_BYTES = 192 << 20
BLOCKS_PER_THREAD_MEMORY = 16
# Blocks are multiples of this, so that no run of the fingerprint lies in two of them.
BLOCK_GRAIN = DIGEST_ROWS

Pieces = list[Floats]


class Part(NamedTuple):
    """Consecutive rows of the input. They compute to checked coordinates, or to an `InputError`.

    The error is a value so that the first bad part is the one reported.
    """

    name: str
    rows: Delayed


@dataclass(frozen=True, eq=False)
class Loaded:
    """Block i holds the rows `bounds[i]:bounds[i + 1]`, and likewise the input's parts."""

    blocks: list[Handle]
    bounds: Indices
    part_bounds: Indices
    shape: tuple[int, int]
    row_digests: bytes


def load(parts: list[Part], metric: str, units: str | None, workers: Workers, run: Run) -> Loaded:
    """Read, check, cut and index the points. If that fails, nothing is left on the workers."""
    began = time.monotonic()
    with workers.scratch() as scratch, workers.scratch() as blocks:

        def values(name: str, calls: list[Call]) -> list[Any]:
            handles = workers.submit(name, calls)
            scratch.extend(handles)
            return workers.gather(handles, run)

        tables = workers.start([part.rows for part in parts])
        scratch.extend(tables)
        shapes = values("measure", [(_shape, [table]) for table in tables])
        part_bounds, shape = _layout(shapes, parts)

        bounds = _block_bounds(shape, workers)
        calls = _recut(partial(_block, metric, units), tables, part_bounds, bounds)
        blocks.extend(workers.submit("block", calls, evenly=True))
        runs = np.unique(np.r_[bounds[:-1] // DIGEST_ROWS * DIGEST_ROWS, shape[0]])
        digests = values("digest", _recut(_digest, blocks, bounds, runs))

        log_round("load", began, len(blocks), 0, (shapes, digests))
        loaded = Loaded(blocks.copy(), bounds, part_bounds, shape, b"".join(digests))
        blocks.clear()
        return loaded


def _shape(tables: list[Floats | InputError], _: Run) -> tuple[int, ...] | InputError:
    return tables[0] if isinstance(tables[0], InputError) else tables[0].shape


def _layout(shapes: list[Any], parts: list[Part]) -> tuple[Indices, tuple[int, int]]:
    """Where each part begins, and the shape of the whole."""
    for shape in shapes:
        if isinstance(shape, InputError):
            raise shape
    filled = [(width, part) for (rows, width), part in zip(shapes, parts, strict=True) if rows]
    if not filled:
        raise InputError("X has no points.")
    for width, part in filled:
        if width != filled[0][0]:
            raise InputError(
                f"{part.name} has {width} columns, but the first rows have {filled[0][0]}."
            )
    bounds = indices(np.cumsum([0, *(rows for rows, _ in shapes)]))
    return bounds, (int(bounds[-1]), filled[0][0])


def _block_bounds(shape: tuple[int, int], workers: Workers) -> Indices:
    """Even blocks, the same number for each thread."""
    rows, width = shape
    room = min(MAX_BLOCK_BYTES, workers.memory_per_thread / BLOCKS_PER_THREAD_MEMORY)
    count = workers.threads * math.ceil(rows * (8 * width + INDEX_BYTES) / room / workers.threads)
    grains = math.ceil(rows / BLOCK_GRAIN)
    return np.unique(np.minimum(np.arange(count + 1) * grains // count * BLOCK_GRAIN, rows))


def _recut(
    function: Callable[[int, Pieces, Run], Any], held: list[Handle], old: Indices, new: Indices
) -> list[Call]:
    """Calls of `function` on each range of rows in `new`, out of `held`, which is cut at `old`."""
    calls: list[Call] = []
    for start, stop in pairwise(new.tolist()):
        touched = np.flatnonzero(np.maximum(old[:-1], start) < np.minimum(old[1:], stop))
        spans = [slice(max(start - first, 0), stop - first) for first in old[touched].tolist()]
        calls.append((partial(_on_spans, function, start, spans), [held[i] for i in touched]))
    return calls


def _on_spans(
    function: Callable[[int, Pieces, Run], Any],
    first: int,
    spans: list[slice],
    sources: list[Floats | Block],
    run: Run,
) -> Any:
    tables = [source.points if isinstance(source, Block) else source for source in sources]
    return function(first, [table[span] for table, span in zip(tables, spans, strict=True)], run)


def _block(metric: str, units: str | None, first: int, pieces: Pieces, run: Run) -> Block:
    block = Block(np.concatenate(pieces), metric, first, units)
    block.index(run)
    return block


def _digest(_: int, pieces: Pieces, __: Run) -> bytes:
    return row_digests(pieces[0] if len(pieces) == 1 else np.concatenate(pieces))
