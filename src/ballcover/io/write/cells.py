"""Which text in a table is a number, and which would run as a formula."""

from __future__ import annotations

import json
from dataclasses import dataclass, field

import polars as pl

from ballcover.io.dataset import Dataset

# No leading zero or plus, as in a postcode or a phone number; no code like 2E10; and no more
# whole digits than a spreadsheet keeps.
_NUMBER = r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]+([eE][-+]?[0-9]{1,2})?|[eE][-+][0-9]{1,2})?$"
_CODE = r"^(0[0-9]+|[0-9]{16,})$"

_FORMULA = r"^([\t\r]|\s*[=+\-@＝＋－＠])"
# What begins with a sign and yet computes nothing: numbers, angles, and "lat, lon" pairs.
_AMOUNT = r"""[-+]?[0-9.,][0-9.,°º'"′″:%NSEW ]*([eE][-+]?[0-9]+)?"""
_HARMLESS = rf"^ *(-|-inf|{_AMOUNT}([,;] *{_AMOUNT})?) *$"


@dataclass(frozen=True)
class Sheet:
    table: pl.DataFrame
    # The columns that are text only because their file had no types, with its decimal mark.
    untyped: dict[str, str] = field(default_factory=dict)
    # Excel's number formats, by column.
    formats: dict[str, str] = field(default_factory=dict)
    # For the footer of a Parquet file.
    metadata: dict[str, str] | None = None


def untyped_columns(dataset: Dataset) -> dict[str, str]:
    if dataset.format != "csv":
        return {}
    schema = dataset.table.schema
    return {name: dataset.dialect.decimal for name in schema if schema[name] == pl.String}


def as_numbers(column: pl.Series, decimal: str) -> pl.Series:
    """The cells of a text column that are numbers; null for the rest, and throughout for codes."""
    text = column.str.strip_chars()
    if text.str.contains(_CODE).any():
        return pl.Series(column.name, dtype=pl.Float64).extend_constant(None, len(column))
    if decimal == ",":  # a point is then a separator of thousands, or no part of a number
        text = text.str.replace_many([",", "."], [".", "?"])
    return text.set(~text.str.contains(_NUMBER).fill_null(True), None).cast(pl.Float64)


def typed(table: pl.DataFrame, untyped: dict[str, str]) -> pl.DataFrame:
    """`table` with each `untyped` column as numbers, if nothing is lost by that."""
    for name, decimal in untyped.items():
        column = table[name]
        numbers = as_numbers(column, decimal)
        if numbers.null_count() == column.null_count() < len(column):
            whole = not column.str.contains("[.,eE]").any()
            table = table.with_columns(numbers.cast(pl.Int64) if whole else numbers)
    return table


def flat(table: pl.DataFrame) -> pl.DataFrame:
    """`table` with text in place of what no cell can hold: lists, records, bytes, durations."""
    return table.with_columns(_flat(column) for column in table)


def _flat(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if kind == pl.Binary:
        return column.bin.encode("hex")
    if kind == pl.Duration:
        return column.dt.to_string("iso")
    if kind.is_nested() or kind == pl.Object:
        texts = [
            None if value is None else json.dumps(value, default=str, ensure_ascii=False)
            for value in column.to_list()
        ]
        return pl.Series(column.name, texts, pl.String)
    return column.cast(pl.String) if kind in (pl.Categorical, pl.Enum, pl.Null) else column


def defused(column: pl.Series) -> pl.Series:
    """CSV has no types. A leading apostrophe is the only way to tell a spreadsheet "text"."""
    if column.dtype != pl.String or not (risky := column.str.contains(_FORMULA)).any():
        return column
    risky &= ~column.str.contains(_HARMLESS)
    return ("'" + column).zip_with(risky.fill_null(False), column).alias(column.name)
