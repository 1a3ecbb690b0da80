"""Excel workbooks. Each cell is written by its type, so text never becomes a formula or a link."""

from __future__ import annotations

import datetime
import math
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from ballcover.io.write import cells
from ballcover.io.write.cells import Sheet
from ballcover.model.errors import InputError

MOST_ROWS = 1_048_575  # below the header
MOST_COLUMNS = 16_384 - 4  # beside the added ones
LONGEST_TEXT = 32_767
LARGEST_WHOLE = 10**15  # Excel rounds away further digits
FIRST_YEAR = 1900

_TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
}


def check_fit(path: Path, table: pl.DataFrame) -> None:
    """Raise if Excel would cut something off."""
    if table.height > MOST_ROWS or table.width > MOST_COLUMNS:
        raise InputError(
            f"{path}: {table.height:,} rows by {table.width:,} columns is more than Excel holds "
            f"({MOST_ROWS:,} by {MOST_COLUMNS:,}). Write .csv or .parquet."
        )
    for column in cells.flat(table):
        if column.dtype == pl.String and (column.str.len_chars() > LONGEST_TEXT).any():
            raise InputError(
                f"{path}: the column {column.name!r} has a text longer than an Excel cell holds "
                f"({LONGEST_TEXT:,} characters). Write .csv or .parquet."
            )


def write_workbook(path: Path, sheets: dict[str, Sheet]) -> None:
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for name, sheet in sheets.items():
            _fill(book, book.add_worksheet(name), sheet)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError behind it


def _fill(book: Workbook, page: Any, sheet: Sheet) -> None:
    table = cells.flat(sheet.table)
    times = {kind: book.add_format({"num_format": code}) for kind, code in _TIME_FORMATS.items()}
    bold = book.add_format({"bold": True})
    page.freeze_panes(1, 0)
    for place, column in enumerate(table):
        texts = [column.name, *map(str, column.head(100).drop_nulls())]
        page.set_column(place, place, min(max(map(len, texts)), 30) + 2)
        page.write_string(0, place, column.name, bold)
    columns = [_values(column, sheet.untyped.get(column.name)) for column in table]
    for row, values in enumerate(zip(*columns, strict=True), start=1):
        for place, value in enumerate(values):
            if value is None:
                continue
            if isinstance(value, bool):
                page.write_boolean(row, place, value)
            elif _is_number(value):
                page.write_number(row, place, value)
            elif type(value) in times and _is_plain_time(value):
                page.write_datetime(row, place, value, times[type(value)])
            else:
                page.write_string(row, place, str(value))


def _values(column: pl.Series, decimal: str | None) -> list[Any]:
    if decimal is None:
        return column.to_list()
    pairs = zip(column.to_list(), cells.as_numbers(column, decimal).to_list(), strict=True)
    return [text if number is None else number for text, number in pairs]


def _is_number(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | Decimal) and -LARGEST_WHOLE < value < LARGEST_WHOLE


def _is_plain_time(value: Any) -> bool:
    """Excel knows no time zones, and no early dates."""
    return not getattr(value, "tzinfo", None) and getattr(value, "year", FIRST_YEAR) >= FIRST_YEAR
