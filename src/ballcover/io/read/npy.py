"""NumPy's .npy files: coordinates or a matrix."""

from __future__ import annotations

import math
from dataclasses import replace
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from ballcover.inputs import headers
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import squares
from ballcover.io.read.plain import ArrayRows, plain_dataset
from ballcover.io.read.source import Source
from ballcover.model.errors import InputError
from ballcover.model.memory import require_memory
from ballcover.runtime.arrays import Floats


def read_npy(source: Source, options: ReadOptions) -> Dataset:
    with source.open() as stream:
        _check_header(stream, source.size)
        stream.seek(0)
        stored = npy_format.read_array(stream, allow_pickle=False)
    values = np.asarray(stored.reshape(len(stored), -1), dtype=float, order="C")

    if options.metric in ("precomputed", "graph"):
        if options.columns:
            raise InputError("--columns does not apply to a matrix in a .npy file.")
        return _matrix(values, options.metric)
    if not options.metric and not options.columns and squares.is_distance_matrix(values):
        return replace(_matrix(values, "precomputed"), notes=(squares.NOTE,))
    return _points(values, options)


def _check_header(stream: BinaryIO, size: int) -> None:
    """Hold the declared shape against the file and the memory, before NumPy allocates it."""
    try:
        if npy_format.read_magic(stream) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, TokenError):
        raise InputError("it is not a .npy file, or its header is damaged or cut short.") from None
    if dtype.kind not in "biuf":
        raise InputError(f"it must hold an array of real numbers; it holds {dtype}.")
    if len(shape) not in (1, 2):
        raise InputError(f"it must have one row per point; its shape is {shape}.")
    if min(shape) <= 0:
        raise InputError(f"there are no points: its shape is {shape}.")
    declared, found = math.prod(shape), (size - stream.tell()) // dtype.itemsize
    if found < declared:
        raise InputError(
            f"its header declares the shape {shape}, but there are only {found:,} numbers. "
            "The file is cut short, or the header is wrong."
        )
    instead = "Use coordinates in place of a matrix, or Parquet files with --workers."
    require_memory(8.0 * declared, f"an array of shape {shape}", instead)


def _matrix(values: Floats, metric: str) -> Dataset:
    return plain_dataset(values, metric, {"row": np.arange(len(values))}, format="npy")


def _points(values: Floats, options: ReadOptions) -> Dataset:
    names = [f"column_{at + 1}" for at in range(values.shape[1])]
    chosen = list(range(len(names)))
    if options.columns:
        chosen = [headers.position(names, n) for n in headers.each_name(names, options.columns)]
    elif options.exclude:
        excluded = {headers.position(names, n) for n in headers.each_name(names, options.exclude)}
        chosen = [at for at in chosen if at not in excluded]
    X = values if chosen == list(range(len(names))) else values[:, chosen]
    kept, notes = np.arange(len(X)), []
    if options.skip_missing and (missing := np.isnan(X).any(axis=1)).any():
        X, kept = X[~missing], kept[~missing]
        notes.append(f"Skipped {missing.sum():,} of {len(values):,} rows for a missing coordinate.")
    return Dataset(
        X,
        options.metric or "euclidean",
        kept,
        ArrayRows(dict(zip(names, values.T, strict=True))),
        format="npy",
        columns=tuple(names[at] for at in chosen),
        notes=tuple(notes),
    )
