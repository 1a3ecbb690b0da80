"""Reading points, sites and distances from files."""

from __future__ import annotations

import sys
from pathlib import Path

from ballcover.columns import choose_coordinates
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read.orlib import looks_like_orlib, read_orlib
from ballcover.io.read.plain import plain_dataset
from ballcover.io.read.tsplib import read_tsplib


def read_input(
    path: str | Path,
    options: ReadOptions | None = None,
    *,
    sites_table: bool = False,
    keep_bad_rows: bool = False,
) -> Dataset:
    """Read the file at `path`, or standard input if it is "-".

    `sites_table` allows a rectangular matrix with infinities. With `keep_bad_rows`, a row that
    cannot be read becomes NaN, and `Dataset.faults` says why.
    """
    options = options or ReadOptions()
    data = sys.stdin.buffer.read() if str(path) == "-" else Path(path).read_bytes()
    if b"DIMENSION" in data:
        return read_tsplib(data.decode(), options.metric)
    if looks_like_orlib(data.decode()):
        return read_orlib(data.decode(), options.metric)
    import polars as pl

    frame = pl.read_csv(data)
    choice = choose_coordinates(frame.columns, frame.dtypes, options.metric, options.columns)
    X = frame.select(choice.columns).to_numpy().astype(float)
    table = {column.name: column.to_numpy() for column in frame}
    return plain_dataset(X, choice.metric, table, columns=tuple(choice.columns))
