"""Cutting text into cells, with the line and the width of every row.

Polars is fast, but tells neither, and takes quotes only where RFC 4180 has them. So rows are
measured apart, and text with padded or stray quotes goes through Python's reader.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from itertools import zip_longest

import numpy as np
import polars as pl

from ballcover.io.read import limits
from ballcover.io.read.layout import Grid
from ballcover.io.read.quotes import with_strays_quoted
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices, indices

_QUOTE, _NEWLINE = ord('"'), ord("\n")


def split(text: str, delimiter: str, first_line: int, mend_quotes: bool = True) -> Grid:
    text = text if text.endswith("\n") else text + "\n"
    if delimiter != " ":
        found = _split_regular(text.encode(), delimiter)
        has_row_per_line = found is not None and len(found[1]) == text.count("\n")
        if mend_quotes and not has_row_per_line and (mended := with_strays_quoted(text, delimiter)):
            text, found = mended, _split_regular(mended.encode(), delimiter)
    elif '"' not in text:
        lines = pl.Series([text]).str.replace_all(r"[ \t]+", " ")
        found = _split_regular(lines.str.replace_all(r"(?m)^ | $", "").item().encode(), " ")
    else:
        found = None
    cells, starts, widths = found or _split_loose(text, delimiter, first_line)
    return Grid(cells, starts + first_line, widths, delimiter)


def _split_regular(data: bytes, delimiter: str) -> tuple[pl.DataFrame, Indices, Indices] | None:
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    # Where no cell starts with one, quotes are mere characters, as in 48°51'24"N.
    is_quoted = np.isin(codes[quotes - 1], [ord(delimiter), _NEWLINE, *b" \t"]).any()
    quotes = quotes if is_quoted else quotes[:0]
    if not _quotes_are_regular(codes, quotes, delimiter):
        return None
    starts, widths = _rows(codes, delimiter, has_quotes=bool(len(quotes)))
    del quotes
    limits.require_shape(len(widths), int(widths.max()))

    # Polars takes the number of columns from the first line, so one of full width goes on top.
    top = delimiter.join(["b" if delimiter == "a" else "a"] * int(widths.max())).encode() + b"\n"
    cells = pl.read_csv(
        top + data,
        has_header=False,
        separator=delimiter,
        quote_char='"' if is_quoted else None,
        infer_schema=False,
    ).slice(1)
    if cells.height != len(widths):
        return None
    return cells, starts, widths


def _rows(codes: np.ndarray, delimiter: str, has_quotes: bool) -> tuple[Indices, Indices]:
    """The line on which each row starts, and its number of cells."""
    is_edge = codes == ord(delimiter)
    is_edge |= (is_newline := codes == _NEWLINE)
    if has_quotes:
        is_edge &= ~np.logical_xor.accumulate(codes == _QUOTE)
    widths = np.diff(np.flatnonzero(is_newline[is_edge]), prepend=-1)
    if len(widths) == np.count_nonzero(is_newline):
        return np.arange(len(widths)), widths
    return np.concatenate([[0], np.flatnonzero(is_edge[is_newline])[:-1] + 1]), widths


def _quotes_are_regular(codes: np.ndarray, quotes: Indices, delimiter: str) -> bool:
    """Whether every quote opens a cell, closes one, or is doubled inside one."""
    edges = [ord(delimiter), _NEWLINE, _QUOTE]
    # Before position 0 stands the last byte, which is a line end.
    neighbours = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(neighbours, edges).all())


def _split_loose(
    text: str, delimiter: str, first_line: int
) -> tuple[pl.DataFrame, Indices, Indices]:
    edge = re.escape(delimiter)
    lines: Iterable[str]
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in io.StringIO(text))
    else:
        lines = io.StringIO(re.sub(rf'" +(?={edge}|\n)', '"', text))
    is_padded = delimiter == " " or re.search(rf'(?m)(^|{edge}) +"', text) is not None
    # Strict, or a stray quote would swallow the rows up to the next one.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=is_padded, strict=True)
    rows, starts = [], [0]
    try:
        for row in reader:
            rows.append(tuple(row))
            starts.append(reader.line_num)
    except csv.Error as error:
        cause = "The file may be cut short. " if "end of data" in str(error) else ""
        raise InputError(
            f"line {first_line + starts[-1]} opens a quote that does not close at the end of its "
            f'cell. {cause}Inside quotes, write a quote as "".'
        ) from None
    widths = indices([len(row) for row in rows])
    limits.require_shape(len(rows), int(widths.max()))
    columns = [pl.Series(str(at), cells, pl.String) for at, cells in enumerate(zip_longest(*rows))]
    return pl.DataFrame(columns), indices(starts[:-1]), widths
