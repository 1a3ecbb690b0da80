"""The input's rows with their clusters, written by the workers straight to Parquet."""

from __future__ import annotations

import os
import shutil
import uuid
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ballcover.inputs.headers import unused
from ballcover.inputs.partitioned.files import File, opened
from ballcover.inputs.partitioned.parquet import ParquetPoints
from ballcover.inputs.partitioned.parts import Origin
from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.labelling import label_block
from ballcover.spaces.partitioned.futures import current_workers
from ballcover.spaces.partitioned.workers import Call
from ballcover.spaces.vectors import NORMS, VectorSpace

BATCH_ROWS = 1 << 18
# In the metadata of each file written, so that a later run knows that it may replace them.
MARK = b"ballcover.labels"


def check_destination(points: ParquetPoints, folder: str | os.PathLike[str]) -> Path:
    """Raise `InputError` unless `write_labels` may write there. Call it before a long solve."""
    target = Path(folder).expanduser().resolve()
    inputs = [file.resolve() for file in points.files]
    if any(file.is_relative_to(target) for file in inputs):
        raise InputError(f"{folder} holds the input, which is never overwritten.")
    if points.folder is not None and target.is_relative_to(points.folder.resolve()):
        raise InputError(f"{folder} is inside the input's folder, and would be read as input.")
    if not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {folder}: {target.parent} is not a writable folder.")
    if target.exists() and not (target.is_dir() and all(map(_is_ours, target.rglob("*")))):
        raise InputError(f"{folder} exists and is not an earlier folder of labels. Name a new one.")
    return target


def _is_ours(path: Path) -> bool:
    try:
        return path.is_dir() or MARK in (pq.read_schema(path).metadata or {})
    except (OSError, pa.ArrowException):
        return False


def write_labels(points: ParquetPoints, result: Result, folder: str | os.PathLike[str]) -> None:
    """Write every input row and column, plus `cluster` and the `distance` to its centre.

    `folder` gets a file for each input file, under the same name, and appears whole or not at
    all. The workers and the client must share it. A point that is left out has cluster -1 and no
    distance. If the input has columns of those names, the new ones are `cluster_2` and so on.

    Raises:
        InputError: `folder` cannot be used, or `result` is not a cover of `points`.
    """
    if not isinstance(points, ParquetPoints):
        raise InputError("write_labels takes what read_parquet returns. Else use result.labels.")
    target, cover = check_destination(points, folder), _cover(points, result)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        sizes = _write_files(points.under(result.metric), cover, draft)
        if not np.array_equal(sizes, result.sizes):
            raise InputError("the result's clusters are not those of these files.")
        _replace(target, draft)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@dataclass(frozen=True, eq=False)
class _Cover:
    metric: str
    centers: Floats
    radii: Floats
    units: str | None

    def assign(self, points: Floats, run: Run) -> tuple[Indices, Floats]:
        """Each point's cluster, and its distance from the centre."""

        def task(distances: Floats, numbers: Indices) -> Floats:
            labels = label_block(self.radii, 1.0, distances, numbers)
            held = np.flatnonzero(labels >= 0)
            reach = np.full(len(labels), np.nan)
            reach[held] = distances[labels[held], held]
            return np.vstack([labels, reach])

        space = VectorSpace(points, self.metric, self.centers, self.units)
        labels, distances = space.scan(np.arange(len(self.radii)), task, np.hstack, run)
        return labels.astype(np.int64), distances


def _cover(points: ParquetPoints, result: Result) -> _Cover:
    if result.centers is None or result.radii is None or result.metric not in NORMS:
        raise InputError("write_labels needs a result with centres, under a coordinate metric.")
    if (result.n_points, result.centers.shape[1]) != (len(points), len(points.columns)):
        raise InputError(
            f"the result is for {result.n_points:,} points in {result.centers.shape[1]} columns, "
            f"but the files have {len(points):,} in {len(points.columns)}."
        )
    return _Cover(result.metric, result.centers, result.radii, result.options.units)


def _write_files(points: ParquetPoints, cover: _Cover, draft: Path) -> Indices:
    """Returns the size of each cluster."""
    root = os.path.commonpath([file.parent for file in points.files])
    calls: list[Call] = []
    for source in points.files:
        # Only the client makes folders, so that a cancelled task cannot bring the draft back.
        copy = draft / source.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        calls.append((partial(_write_file, points.file(source), copy, points.columns, cover), []))
    workers = current_workers()
    with workers.scratch() as handles:
        handles.extend(workers.submit("write", calls))
        return np.sum(workers.gather(handles, Run()), axis=0)


def _write_file(
    source: File, copy: Path, columns: tuple[str, ...], cover: _Cover, _: Any, run: Run
) -> Indices:
    sizes, first = np.zeros(len(cover.radii), np.int64), 0
    with opened(source.path) as file:
        schema = _labelled(file.schema_arrow)
        with pq.ParquetWriter(copy, schema) as writer:
            for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
                origin = Origin(str(source.path), first, columns)
                points = origin.checked(source.coordinates(batch, first), cover.metric)
                labels, distances = cover.assign(points, run)
                added = pa.array(labels), pa.array(distances, mask=labels < 0)
                writer.write_batch(pa.record_batch([*batch.columns, *added], schema=schema))
                sizes += np.bincount(labels[labels >= 0], minlength=len(sizes))
                first += len(batch)
    return sizes


def _labelled(schema: pa.Schema) -> pa.Schema:
    for name, kind in (("cluster", pa.int64()), ("distance", pa.float64())):
        schema = schema.append(pa.field(unused(name, schema.names), kind))
    return schema.with_metadata({**(schema.metadata or {}), MARK: b""})


def _replace(target: Path, draft: Path) -> None:
    """A rename cannot replace a folder that has files, so the earlier one steps aside first."""
    earlier = draft.with_name(f"{draft.name}.earlier")
    try:
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
    shutil.rmtree(earlier, ignore_errors=True)
