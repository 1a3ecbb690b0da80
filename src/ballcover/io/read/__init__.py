"""Reading points, sites and distances from files.

Text, Excel, Parquet and GeoJSON each become a `Table`, and one path leads from there to a
`Dataset`. TSPLIB, OR-Library and npy hold only numbers, and are read without importing Polars.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import formats
from ballcover.io.read.encoding import Decoded, decode
from ballcover.io.read.npy import read_npy
from ballcover.io.read.orlib import read_orlib
from ballcover.io.read.settings import checked, refuse_unused
from ballcover.io.read.source import Source, open_source
from ballcover.io.read.tsplib import read_tsplib
from ballcover.model.errors import InputError

if TYPE_CHECKING:
    from ballcover.io.read.table import Table


def read_input(
    path: str | Path,
    options: ReadOptions | None = None,
    *,
    sites_table: bool = False,
    keep_bad_rows: bool = False,
) -> Dataset:
    """Read the file at `path`, or standard input if it is "-". Errors begin with the file's name.

    `sites_table` allows a rectangular matrix with infinities. With `keep_bad_rows`, a row that
    cannot be read becomes NaN, and `Dataset.faults` says why.
    """
    options = checked(options or ReadOptions(), sites_table)
    name = "standard input" if str(path) == "-" else str(path)
    try:
        return _read(open_source(path), options, sites_table, keep_bad_rows)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}.") from None


def _read(source: Source, options: ReadOptions, sites_table: bool, keep_bad_rows: bool) -> Dataset:
    kind = options.format or formats.binary_format(source)
    text, encoding, notes = Decoded("")
    if kind not in formats.BINARY:
        text, encoding, notes = decode(source.read(), options.encoding)
        kind = kind or formats.text_format(text, source.suffix, options)
    refuse_unused(options, kind)

    if kind == "tsplib":
        return read_tsplib(text, options.metric)
    if kind == "orlib":
        return read_orlib(text, options.metric)
    if kind == "npy":
        return read_npy(source, options)

    from ballcover.io.read.matrix import matrix_dataset, unannounced_matrix
    from ballcover.io.read.points import points_dataset

    table = _table(kind, source, text, options)
    if options.metric in ("precomputed", "graph"):
        dataset = matrix_dataset(table, options, sites_table)
    else:
        dataset = unannounced_matrix(table, options) or points_dataset(
            table, options, keep_bad_rows
        )
    dialect = replace(dataset.dialect, encoding=encoding)
    return replace(dataset, format=kind, dialect=dialect, notes=notes + dataset.notes)


def _table(kind: str, source: Source, text: str, options: ReadOptions) -> Table:
    from ballcover.io.read import delimited, excel, geojson, parquet

    if kind == "excel":
        return excel.read_excel(source, options)
    if kind == "parquet":
        return parquet.read_parquet(source, options)
    if kind == "geojson":
        return geojson.read_geojson(text, options)
    return delimited.read_delimited(text, options)
