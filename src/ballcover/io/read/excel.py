"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import logging
import re
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.columns import mentions_axes
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import limits, notation
from ballcover.io.read.layout import Grid, find_table
from ballcover.io.read.source import Source
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError

_DAMAGED = "it is not a workbook, or it is damaged, cut short or protected by a password"
# Cells beyond column Z that hold something, and rows.
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})[0-9]+"[^>/]*>')
_ROW = re.compile(rb'<row r="([0-9]{1,12})"[^>/]*>')
_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,12})"[^>/]*>(?!</c>)')
# Loading takes some 60 bytes for each cell of the rectangle, empty or not.
_MOST_SPARSE_CELLS = 10_000_000
_LARGEST_EXACT_WHOLE = 2**53

# fastexcel warns of every empty column, and without a handler Python would print that.
logging.getLogger("fastexcel").addHandler(logging.NullHandler())


def read_excel(source: Source, options: ReadOptions) -> Table:
    import fastexcel

    data = source.read()
    try:
        if data.startswith(b"PK"):
            _check_size(data, options.edition)
        book = fastexcel.read_excel(data)
        name, cells = _choose_sheet(book, options.sheet)
        skipped = min(options.skip_lines or 0, cells.height)
        grid = Grid(cells.slice(skipped), np.arange(skipped, cells.height) + 1)
        table = find_table(grid, options)
        typed = _typed(book, name, table)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(f"{_DAMAGED}.") from None
    is_chosen = options.sheet is None and len(book.sheet_names) > 1
    notes = (f"Read the sheet {name!r}. For another, pass --sheet.",) if is_chosen else ()
    return replace(table, cells=typed, notes=notes + table.notes)


def _check_size(data: bytes, edition: int) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far out can exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.require_size(size, limits.MAX_BYTES, "the unpacked workbook")
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                sheet = archive.read(part)
                columns = max(map(_column_number, set(_FAR_CELL.findall(sheet))), default=1)
                rows = max(map(int, _ROW.findall(sheet)), default=0)
                if edition > 1 and rows * max(columns, 26) > max(_MOST_SPARSE_CELLS, len(sheet)):
                    rows, columns = _filled_extent(sheet)
                limits.require_shape(rows, columns)


def _filled_extent(sheet: bytes) -> tuple[int, int]:
    """The last row and column that hold something, unless nearly all before them is empty."""
    cells = _CELL.findall(sheet) or [(b"A", b"1")]
    places = np.array([(int(row), _column_number(letters)) for letters, row in cells])
    rows, columns = places.max(axis=0).tolist()
    if rows * columns > max(_MOST_SPARSE_CELLS, 100 * len(cells)):
        stray = cells[np.argmax((places / np.median(places, axis=0)).prod(axis=1))]
        raise InputError(
            f"the cell {b''.join(stray).decode()} lies far from the others, and makes a sheet of "
            f"{rows:,} rows and {columns:,} columns. Clear that cell."
        )
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _load(book: Any, name: str, skip_rows: int = 0, **how: Any) -> Any:
    return book.load_sheet(name, header_row=None, skip_rows=skip_rows, **how)


def _choose_sheet(book: Any, wanted: str | None) -> tuple[str, pl.DataFrame]:
    """The sheet that is asked for, or else the only one with coordinates or with numbers."""
    names = book.sheet_names
    if wanted is not None:
        found = headers.matching(names, str(wanted))
        if not found:
            raise InputError(
                f"there is no sheet {wanted!r}. The sheets are {headers.listing(names)}."
            )
        names = [names[found[0]]]
    sheets = {name: _load(book, name, dtypes="string") for name in names}
    visible = [name for name in names if sheets[name].visible == "visible"] or names
    cells = {name: sheets[name].to_polars() for name in visible}
    promise = {name: _promise(cells[name]) for name in visible}
    best = [name for name in visible if promise[name] == max(promise.values())]
    if len(best) > 1 and promise[best[0]]:
        raise InputError(f"several sheets hold data: {headers.listing(best)}. Choose with --sheet.")
    return best[0], cells[best[0]]


def _promise(cells: pl.DataFrame) -> int:
    """3 for named coordinates, 2 for a block of numbers, 1 for any cell, 0 for none."""
    rows = [[(cell or "").strip() for cell in row] for row in cells[:100, :100].rows()]
    if any(map(mentions_axes, rows)):
        return 3
    if sum(sum(map(notation.is_numeric, row)) > 1 for row in rows) > 1:
        return 2
    return int(any(map(any, rows)))


def _typed(book: Any, name: str, table: Table) -> pl.DataFrame:
    """The table's rows again, with numbers and dates as such, so that outputs keep their types."""
    first, rows = int(table.lines[0]) - 1, table.lines - table.lines[0]
    cells = _load(book, name, first, schema_sample_rows=None).to_polars()[rows]
    texts = [column for column in cells if column.dtype == pl.String]
    if any(column.cast(pl.Float64, strict=False).is_not_null().any() for column in texts):
        exact = _load(book, name, first, dtypes="float").to_polars()[rows]
        cells = cells.with_columns(_all_digits(column, exact[column.name]) for column in texts)
    return cells.with_columns(_narrowed(column) for column in cells)


def _all_digits(text: pl.Series, exact: pl.Series) -> pl.Series:
    """In a column that mixes numbers with text, the numbers come rounded to nine decimals."""
    is_rounded = (text.cast(pl.Float64, strict=False) != exact).fill_null(False)
    return exact.cast(pl.String).zip_with(is_rounded, text).alias(text.name)


def _narrowed(column: pl.Series) -> pl.Series:
    """A workbook has only floats and instants: 12 is not to come back as 12.0."""
    if column.dtype == pl.Float64:
        is_whole = (column == column.floor()) & (column.abs() < _LARGEST_EXACT_WHOLE)
        return column.cast(pl.Int64) if is_whole.all() else column
    if column.dtype == pl.Datetime and (column == column.dt.truncate("1d")).all():
        return column.cast(pl.Date)
    return column
