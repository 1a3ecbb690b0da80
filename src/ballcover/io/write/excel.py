"""Excel workbooks. Each cell is written by its type, so text never becomes a formula or a link."""

from __future__ import annotations

import datetime
import math
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from ballcover.describe.amounts import decimals
from ballcover.describe.listing import Line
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


_HEADER = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1}
_SUMMARY_WIDTHS = (44, 40, 12)


class Summary(NamedTuple):
    title: str
    statements: list[str]
    sections: dict[str, list[Line]]


def number_format(places: int) -> str:
    return f"#,##0.{'0' * places}" if places else "#,##0"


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


def write_workbook(path: Path, sheets: dict[str, Sheet], summary: Summary | None) -> None:
    """It opens at the summary. That stands last, since programs read the first sheet."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for name, sheet in sheets.items():
            _fill(book, book.add_worksheet(name), sheet)
        if summary:
            _summarise(book, book.add_worksheet("summary"), summary)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError behind it


def _fill(book: Workbook, page: Any, sheet: Sheet) -> None:
    table = cells.flat(sheet.table)
    times = {kind: book.add_format({"num_format": code}) for kind, code in _TIME_FORMATS.items()}
    header = book.add_format(_HEADER | {"align": "center"})
    codes = [sheet.formats.get(name) for name in table.columns]
    formats = [code and book.add_format({"num_format": code}) for code in codes]
    page.freeze_panes(1, 0)
    page.repeat_rows(0)
    page.fit_to_pages(1, 0)
    page.autofilter(0, 0, table.height, table.width - 1)
    for place, column in enumerate(table):
        page.set_column(place, place, _width(column, codes[place]))
        page.write_string(0, place, column.name, header)
    columns = [_values(column, sheet.untyped.get(column.name)) for column in table]
    for row, values in enumerate(zip(*columns, strict=True), start=1):
        for place, value in enumerate(values):
            if value is None:
                continue
            if isinstance(value, bool):
                page.write_boolean(row, place, value)
            elif _is_number(value):
                page.write_number(row, place, value, formats[place])
            elif type(value) in times and _is_plain_time(value):
                page.write_datetime(row, place, value, times[type(value)])
            else:
                page.write_string(row, place, str(value))


def _width(column: pl.Series, code: str | None) -> int:
    """Room for the header with its filter's button, and for the values."""
    if code:  # a number that does not fit would show as ####
        values = column.cast(pl.Float64).to_numpy()
        largest = np.abs(values).max(initial=0, where=np.isfinite(values))
        widths = [len(f"{largest:,.0f}") + len(code.removeprefix("#,##0"))]
    else:
        widths = [len(str(value)) for value in column.head(100).drop_nulls()]
    return min(max([len(column.name) + 3, *widths]), 30) + 2


def _summarise(book: Workbook, page: Any, summary: Summary) -> None:
    page.activate()
    page.hide_gridlines(2)
    page.fit_to_pages(1, 0)
    for place, width in enumerate(_SUMMARY_WIDTHS):
        page.set_column(place, place, width)
    for row, text in enumerate([summary.title, *summary.statements]):
        size = 11 if row else 15
        look = book.add_format({"bold": not row, "size": size, "text_wrap": True, "valign": "top"})
        # Excel does not fit the height of merged cells by itself.
        lines = math.ceil(len(text) * size / 11 / sum(_SUMMARY_WIDTHS))
        page.set_row(row, 1.4 * size * lines + 4)
        page.merge_range(row, 0, row, len(_SUMMARY_WIDTHS) - 1, "", look)
        page.write_string(row, 0, text, look)
    header, right = book.add_format(_HEADER), book.add_format({"align": "right", "text_wrap": True})
    for title, section in summary.sections.items():
        row += 2
        page.write_row(row, 0, [title, None, None], header)
        for label, text, value, unit in section:
            row += 1
            page.write_string(row, 0, label)
            if value is None:
                page.write_string(row, 1, text, right)
            else:
                code = number_format(decimals(np.array([value]), digits=5))
                page.write_number(row, 1, value, book.add_format({"num_format": code}))
                page.write_string(row, 2, unit)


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
