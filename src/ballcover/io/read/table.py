"""A table as it was written, whatever its format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.systems import Geometry
from ballcover.io.dataset import Dialect
from ballcover.io.read import numbers
from ballcover.io.read.faults import Fault, any_in_row, explain, refuse, rows_with
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats, Indices, Mask

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Features:
    """Points that a format keeps apart from its columns."""

    geometry: Geometry
    # The columns of the table that show them.
    columns: tuple[str, ...]
    # The shapes that they were taken from, as well-known binary.
    shapes: pl.Series | None = None
    metadata: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below the header. Columns go by position, since names may be blank or repeated."""

    cells: pl.DataFrame
    header: list[str]
    # Where the user finds each row, and what that number counts.
    lines: Indices
    unit: str
    dialect: Dialect = field(default_factory=Dialect)
    # The decimal mark, if the user gave it.
    decimal: str | None = None
    notes: tuple[str, ...] = ()
    ragged: tuple[Fault, ...] = ()
    features: Features | None = None
    # The column that names the rows; or their names, if a matrix has them only in its header.
    name_at: int | None = None
    row_names: list[str] | None = None

    @cached_property
    def labels(self) -> list[str]:
        return [name.strip() for name in self.header]

    @cached_property
    def used(self) -> list[int]:
        """The columns in which something is written."""
        return [at for at, column in enumerate(self.cells) if not _is_empty(column)]

    def where(self, row: int, at: int | None = None) -> str:
        place = f"{self.unit} {self.lines[row]}"
        if at is None:
            return place
        is_named = self.dialect.has_header and self.labels[at]
        return f"{place}, column {repr(self.labels[at][:40]) if is_named else at + 1}"

    def glance(self, columns: Sequence[int]) -> Floats:
        """The first rows as numbers. So few may not show the decimal mark, and then any will do."""
        top = replace(self, cells=self.cells.head(_SAMPLE_ROWS))
        try:
            return top.parse(columns).values
        except InputError:
            return replace(top, decimal=".").parse(columns).values

    def text(self, at: int) -> pl.Series:
        """A column as trimmed text; "" where it is empty."""
        return as_text(self.cells.to_series(at))

    def sample(self, at: int) -> pl.Series:
        return sample_of(self.cells.to_series(at))

    def parse(self, columns: Sequence[int]) -> numbers.Parsed:
        """The columns as numbers, under one decimal mark."""
        series = [self.cells.to_series(at) for at in columns]
        typed = [c.dtype.is_numeric() or c.dtype == pl.Boolean for c in series]
        values = np.empty((self.cells.height, len(series)))
        for slot in np.flatnonzero(typed):
            values[:, slot] = series[slot].cast(pl.Float64).to_numpy()
        slots = [slot for slot, is_typed in enumerate(typed) if not is_typed]
        if not slots:
            return numbers.Parsed(values, ".")
        cells = pl.concat([_as_string(series[slot]).alias("") for slot in slots])
        parsed = numbers.parse(cells, self.decimal, self.dialect.delimiter, self.other_cells)
        values[:, slots] = parsed.values.reshape(len(slots), -1).T
        return parsed._replace(values=values)

    def other_cells(self) -> pl.Series:
        """Cells from all over the table, which may show its decimal mark."""
        top = self.cells[:_SAMPLE_ROWS, :_SAMPLE_ROWS]
        texts = [as_text(column).alias("") for column in top if column.dtype == pl.String]
        return pl.concat(texts) if texts else pl.Series(dtype=pl.String)

    def cell_fault(
        self, bad: Mask, columns: Sequence[int], why: str, excusable: bool = False
    ) -> Fault:
        """`bad` has a column for each of `columns`."""

        def explain_row(row: int) -> str:
            at = columns[int(np.argmax(bad[row]))]
            cell = as_text(self.cells.to_series(at).slice(row, 1)).item()
            return f"{self.where(row, at)} is {repr(cell[:40]) if cell else 'empty'}{why}"

        return Fault(any_in_row(bad), explain_row, excusable)

    def missing(self, values: Floats, columns: Sequence[int]) -> Mask:
        """Of the cells that gave no number, those that are empty or say "n/a" and the like."""
        missing = np.isnan(values)
        for slot in np.flatnonzero(missing.any(axis=0)).tolist():
            rows = np.flatnonzero(missing[:, slot])
            cells = as_text(self.cells.to_series(columns[slot])[rows])
            missing[rows, slot] = numbers.is_missing(cells).to_numpy()
        return missing

    def frame(self) -> pl.DataFrame:
        columns: dict[str, pl.Series] = {}
        used = set(self.used)
        for at, (name, column) in enumerate(zip(self.header, self.cells, strict=True)):
            if at in used or (self.dialect.has_header and self.labels[at]):
                empty_as_null = self.unit == "line"
                columns[headers.unused(name, columns)] = (
                    column.replace("", None) if empty_as_null else column
                )
        return pl.DataFrame(columns)

    def names(self, kept: Indices) -> list[str] | None:
        return self.row_names if self.name_at is None else self._composed(self.name_at, kept)

    def texts(self, column: str, kept: Indices) -> list[str]:
        return self._composed(headers.position(self.labels, column), kept)

    def _composed(self, at: int, kept: Indices) -> list[str]:
        """macOS may store an accent apart from its letter. The name is the same."""
        return as_text(self.cells.to_series(at)[kept]).str.normalize("NFC").to_list()

    def numbers(self, column: str, kept: Indices, faults: dict[int, str] | None) -> Floats:
        at = headers.position(self.labels, column)
        try:
            values = self.parse([at]).values
        except InputError as error:
            raise InputError(f"column {column!r}: {error}") from None
        found = [self.cell_fault(np.isnan(values), [at], ", not a number.")]
        bad = rows_with(found, len(values))
        if faults is None:
            is_kept = np.zeros(len(values), dtype=bool)
            is_kept[kept] = True
            refuse(found, bad & is_kept)
        else:
            for row in np.flatnonzero(bad[kept]).tolist():
                faults.setdefault(row, explain(found, int(kept[row])))
        return values[kept, 0]


def sample_of(column: pl.Series) -> pl.Series:
    """Some of a column's cells that are not missing, as text."""
    for part in (column.gather_every(1 + len(column) // _SAMPLE_ROWS), column):
        text = as_text(part)
        if len(text := text.filter(~numbers.is_missing(text))):
            break
    return text.head(_SAMPLE_ROWS)


def as_text(column: pl.Series) -> pl.Series:
    return _as_string(column).str.strip_chars().fill_null("")


def _as_string(column: pl.Series) -> pl.Series:
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:  # lists, bytes and durations have no cast
        cells = [None if cell is None else str(cell) for cell in column.to_list()]
        return pl.Series(column.name, cells, pl.String)


def _is_empty(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.null_count() == len(column)
    return not (column[0] or "").strip() and not column.str.contains(r"\S").any()
