"""Reading points, sites and distances from files.

Most formats become a `Table`, and one path leads from there to a `Dataset`. TSPLIB, OR-Library
and npy hold only numbers, and are read without importing Polars.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import formats
from ballcover.io.read.archives import unpacked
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
    settings = checked(options or ReadOptions(), sites_table)

    def interpret(table: Table) -> Dataset:
        from ballcover.io.read.matrix import matrix_dataset, unannounced_matrix
        from ballcover.io.read.points import points_dataset

        if settings.pairs:
            from ballcover.io.read.pairs import pairs_dataset

            return pairs_dataset(table, settings)
        if settings.metric in ("precomputed", "graph"):
            return matrix_dataset(table, settings, sites_table)
        return unannounced_matrix(table, settings) or points_dataset(table, settings, keep_bad_rows)

    return _read_named(path, settings, interpret)


def read_rows(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    """A table that is wanted for its names and values, and need not have coordinates."""
    from ballcover.io.read.points import rows_dataset

    settings = checked(options or ReadOptions(), sites_table=False)
    return _read_named(path, settings, lambda table: rows_dataset(table, settings))


def _read_named(
    path: str | Path, options: ReadOptions, interpret: Callable[[Table], Dataset]
) -> Dataset:
    name = "standard input" if str(path) == "-" else str(path)
    try:
        source, layer = unpacked(open_source(path), options.layer)
        return _read(source, replace(options, layer=layer), interpret)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}.") from None


def _read(source: Source, options: ReadOptions, interpret: Callable[[Table], Dataset]) -> Dataset:
    kind = options.format or formats.binary_format(source)
    text, encoding, notes = Decoded("")
    if kind not in formats.BINARY:
        text, encoding, notes = decode(source.read(), options.encoding, options.edition == 1)
        kind = kind or formats.text_format(text, source.suffix, options)
    refuse_unused(options, kind)

    if kind == "tsplib":
        return read_tsplib(text, options)
    if kind == "orlib":
        return read_orlib(text, options.metric)
    if kind == "npy":
        return read_npy(source, options)
    kind, table = _table(kind, source, text, options)
    del text
    dataset = interpret(table)
    dialect = replace(dataset.dialect, encoding=encoding)
    return replace(dataset, format=kind, dialect=dialect, notes=notes + dataset.notes)


def _table(kind: str, source: Source, text: str, options: ReadOptions) -> tuple[str, Table]:
    """The table, and its format: only the content tells GeoJSON from other JSON."""
    from ballcover.io.read import delimited, excel, geojson, parquet, records

    if kind == "csv":
        return kind, delimited.read_delimited(text, options)
    if kind == "excel":
        return kind, excel.read_excel(source, options)
    if kind == "parquet":
        return kind, parquet.read_parquet(source, options)
    if kind in ("json", "geojson"):
        if not (documents := records.documents_in(text)):
            raise InputError("there are no points: it is empty.")
        if kind == "json" and not geojson.is_geojson(documents[0]):
            return kind, records.read_records(documents, options)
        refuse_unused(options, "geojson")
        return "geojson", geojson.read_geojson(documents, options)
    from ballcover.io.read.gis import read_gis

    return kind, read_gis(kind, source, text, options)
