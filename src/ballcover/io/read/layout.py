"""Finding the table in a grid of text: below titles and around empty rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.io.dataset import Dialect, ReadOptions
from ballcover.io.read.faults import Fault
from ballcover.io.read.heading import Row, Top, extent
from ballcover.io.read.notation import counts_up, is_text
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices, Mask

_TOP_ROWS, _FEWEST_TOP_ROWS, _TOP_CELLS = 120, 12, 20_000


@dataclass(frozen=True)
class Grid:
    """Cells of text. In a text file, rows have a delimiter and may differ in width."""

    cells: pl.DataFrame
    lines: Indices
    widths: Indices | None = None
    delimiter: str | None = None


def find_table(grid: Grid, options: ReadOptions) -> Table:
    unit = "line" if grid.delimiter else "row"
    filled = np.flatnonzero(~_empty_rows(grid.cells))
    if not len(filled):
        raise InputError("there are no points: every row is empty.")
    shown = filled[: np.clip(_TOP_CELLS // grid.cells.width, _FEWEST_TOP_ROWS, _TOP_ROWS)]
    written = grid.cells[shown].fill_null("")
    rows = [list(row) for row in written.select(pl.all().str.strip_chars()).rows()]
    is_matrix = options.metric in ("precomputed", "graph")
    widths = [grid.cells.width] * len(rows) if grid.widths is None else grid.widths[shown].tolist()
    lines = grid.lines[shown].tolist()
    top = Top(rows, lines, widths, len(filled), unit, grid.delimiter, is_matrix, options.edition)
    if options.header is not None and options.skip_lines is not None:
        start, has_header = 0, options.header
    else:
        start, has_header = top.start(options.header)

    body = filled[start + has_header :]
    if not len(body):
        raise InputError(
            f"there are no points: no row follows the header on {unit} {top.lines[start]}."
        )
    header = list(written.row(start)) if has_header else _numbered(grid, int(filled[start]))
    shift = int(has_header and _lacks_corner(grid, rows[start], rows[start + 1 :]))
    is_unbroken = body[-1] - body[0] + 1 == len(body)
    table = Table(
        grid.cells.slice(int(body[0]), len(body)) if is_unbroken else grid.cells[body],
        ([""] * shift + header)[: grid.cells.width],
        grid.lines[body],
        unit,
        Dialect(grid.delimiter or ",", has_header=has_header),
        decimal=options.decimal,
        notes=_title_notes(top, start),
    )
    if grid.widths is None:
        return table
    first = (extent(rows[start]) + shift, int(grid.widths[filled[start]]) + shift)
    return replace(table, ragged=_ragged(table, grid.widths[body], *first, top.lines[start]))


def _numbered(grid: Grid, first: int) -> Row:
    """Names for the columns of the first row. Cells beyond them belong to ragged rows."""
    count = grid.cells.width if grid.widths is None else int(grid.widths[first])
    return [f"column_{at + 1}" if at < count else "" for at in range(grid.cells.width)]


def _is_empty(column: pl.Series) -> Mask:
    return (column.str.strip_chars().str.len_bytes() == 0).fill_null(True).to_numpy()


def _empty_rows(cells: pl.DataFrame) -> Mask:
    empty = np.ones(cells.height, dtype=bool)
    for column in cells:
        rows = np.flatnonzero(empty)
        if not len(rows):
            break
        empty[rows] = _is_empty(column if len(rows) == len(column) else column[rows])
    return empty


def _lacks_corner(grid: Grid, header: Row, below: list[Row]) -> bool:
    """R, and people who align a matrix with spaces, write no cell above the row names."""
    if (
        grid.widths is None
        or not header[0]
        or {extent(row) for row in below} != {extent(header) + 1}
    ):
        return False
    labels = [row[0] for row in below]
    if grid.delimiter == " ":
        are_names = all(map(is_text, labels)) and not headers.is_label(header[0])
        return are_names or (len(labels) > 2 and counts_up(labels))
    return labels[: extent(header)] == header[: min(len(labels), extent(header))]


def _title_notes(top: Top, start: int) -> tuple[str, ...]:
    if not start:
        return ()
    title = " ".join(filter(None, top.rows[0]))[:40]
    return (f"The table starts on {top.unit} {top.lines[start]}, below the title {title!r}.",)


def _ragged(
    table: Table, widths: Indices, needed: int, allowed: int, line: int
) -> tuple[Fault, ...]:
    """Rows with too few cells, and rows with too many. Either may have its cells out of place."""
    long = widths > allowed
    if long.any():
        overflows = ~_empty_rows(table.cells[:, needed:])
        # An extra delimiter pushes out an empty last cell without a trace, but for the width.
        may_hide = _is_empty(table.cells[:, needed - 1]).any() and not long.all()
        long &= overflows | may_hide

    def explain(row: int) -> str:
        count = int(widths[row])
        hint = ""
        if count > allowed:
            hint = " Put quotes around a cell that holds the delimiter, or pass --delimiter."
        elif row == len(widths) - 1:
            hint = " The file may be cut short."
        cells = f"{count} cell{'s' * (count != 1)}"
        return f"{table.where(row)} has {cells}, but line {line} has {needed}.{hint}"

    return Fault(widths < needed, explain, excusable=True), Fault(long, explain)
