"""From a table to a matrix of distances, with or without row and column names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.inputs import headers
from ballcover.inputs.columns import mentions_axes, without
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import doubts, notation, squares
from ballcover.io.read.faults import refuse, rows_with
from ballcover.io.read.numbers import is_number
from ballcover.io.read.table import Table
from ballcover.io.read.totals import ends_in_totals, totals_note
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats


def matrix_dataset(table: Table, options: ReadOptions, sites_table: bool) -> Dataset:
    count = table.cells.height
    refuse(table.ragged, rows_with(table.ragged, count))
    name_at, columns = _parts(table, options, sites_table)
    if not columns:
        raise InputError("no column holds distances.")
    if options.edition > 1 and not options.columns:
        if count != len(columns) or sites_table:
            texts = [at for at in columns if _is_text(table, at)]
            doubts.refuse_long_table(table, [at for at in columns if at not in texts])
            texts = [at for at in texts if not is_number(table.sample(at)).any()]
            if 0 < len(texts) < len(columns):
                raise InputError(
                    f"{headers.listing([table.labels[at] for at in texts])} holds text, not "
                    f"distances. Pass --exclude {doubts.positions(texts)}."
                )
        if sites_table:
            doubts.refuse_other_than_sites(table, columns, name_at is not None)
    if not sites_table:
        _require_square(count, len(columns), table.dialect.has_header, name_at is not None)
        columns = _in_row_order(table, name_at, columns)
    values, decimal, notes = table.parse(columns)
    has_header = table.dialect.has_header
    if not sites_table and has_header and notation.is_text(table.labels[columns[0]]):
        # Mileage charts leave the diagonal blank.
        blank = np.flatnonzero(table.missing(values, columns).diagonal())
        values[blank, blank] = 0.0
    if sites_table and options.edition > 1 and ends_in_totals(table, values):
        count, values[-1], notes = count - 1, 0.0, (*notes, totals_note(table))
    if sites_table:
        notes += _fill_blanks(table, values, name_at, columns)
    _check_distances(table, values, columns, sites_table or options.metric == "graph")
    column_names = [table.labels[at] for at in columns] if has_header else None
    own_names = column_names if name_at is None and not sites_table else None
    return Dataset(
        values[:count],
        options.metric or "precomputed",
        np.arange(count),
        replace(table, name_at=name_at, row_names=own_names),
        column_names=column_names,
        notes=table.notes + notes,
        dialect=replace(table.dialect, decimal=decimal),
    )


def _fill_blanks(
    table: Table, values: Floats, name_at: int | None, columns: list[int]
) -> tuple[str, ...]:
    """Routing tools leave a cell empty where they found no route. A dash may as well mean 0."""
    blank = table.missing(values, columns)
    notes = set()
    for slot in np.flatnonzero(blank.any(axis=0)).tolist():
        is_own = np.zeros(len(values), dtype=bool)
        if name_at is not None:
            is_own = (table.text(name_at) == table.labels[columns[slot]]).to_numpy()
        is_dash = table.text(columns[slot]).str.contains("^[-–—]+$").to_numpy()
        for rows, value, note in (
            (is_own, 0.0, "An empty cell between a place and itself counts as 0."),
            (~is_own & ~is_dash, np.inf, "An empty cell counts as out of reach."),
        ):
            if (rows := rows & blank[:, slot]).any():
                values[rows, slot] = value
                notes.add(note)
    return tuple(sorted(notes))


def unannounced_matrix(table: Table, options: ReadOptions) -> Dataset | None:
    """The table as a matrix, if no metric was given and it plainly is one."""
    count = table.cells.height
    if options.metric or options.columns or table.features or count < 2:
        return None
    if count > 2 * len(table.used):
        return None
    name_at, columns = _parts(table, options, sites_table=False)
    if not _repeats_its_names(table, name_at) and not _is_square_of_distances(table, columns):
        return None
    dataset = matrix_dataset(table, options, sites_table=False)
    return replace(dataset, notes=(*dataset.notes, squares.NOTE))


def _repeats_its_names(table: Table, name_at: int | None) -> bool:
    """Whether the rows are called like the columns; or most are, with a zero where the two meet."""
    names = [] if name_at is None else table.text(name_at).to_list()
    # pandas numbers the rows and the columns of any table alike.
    if not any(map(notation.is_text, names)):
        return False
    if len(set(names)) > 1 and set(names) <= set(table.labels):
        return True
    column_of = {label.casefold(): at for at, label in enumerate(table.labels)}
    crossings = [
        str(table.cells[row, column_of[name.casefold()]] or 0)
        for row, name in enumerate(names)
        if name.casefold() in column_of
    ]
    return len(crossings) > max(2, len(names) / 2) and not "".join(crossings).strip("0.,- ")


def _is_square_of_distances(table: Table, columns: list[int]) -> bool:
    count = table.cells.height
    if len(columns) < count or mentions_axes(table.labels):
        return False
    square = table.parse(columns[:count]).values
    # With columns to spare, a symmetric start is that of a matrix that was cut short.
    is_candidate = len(columns) == count or np.array_equal(square, square.T)
    return is_candidate and squares.is_distance_matrix(square)


def _parts(table: Table, options: ReadOptions, sites_table: bool) -> tuple[int | None, list[int]]:
    """The column of row names, if there is one, and the columns of distances."""
    labels = table.labels
    names = without(labels, options.exclude)
    present = set(table.used) | {
        at for at, name in enumerate(labels) if name and table.dialect.has_header
    }
    free = [at for at in sorted(present) if names[at] == labels[at]]
    if options.name_column:
        name_at: int | None = headers.position(labels, options.name_column)
    else:
        # pandas writes its index to Parquet as the last column.
        ends = free[:1] + free[-1:]
        name_at = next((at for at in ends if _holds_names(table, at)), None)
        if name_at is None and free and _is_extra(table, free, sites_table, options.edition):
            name_at = free[0]
    if options.columns:
        wanted = headers.each_name(labels, options.columns)
        return name_at, [headers.position(labels, name) for name in wanted]
    return name_at, [at for at in free if at != name_at]


def _is_text(table: Table, at: int) -> bool:
    sample = table.sample(at).to_list()
    return 2 * sum(map(notation.is_text, sample)) > len(sample)


def _holds_names(table: Table, at: int) -> bool:
    return _is_text(table, at) or headers.is_blank(table.labels[at])


def _is_extra(table: Table, free: list[int], sites_table: bool, edition: int) -> bool:
    """Whether a first column of numbers names the rows."""
    label = table.labels[free[0]]
    if sites_table and edition == 1:
        is_label = headers.is_label(label) and headers.naming_rank(label) not in (2, 3)
        return is_label or headers.is_corner(label) or label.lower() == "origin"
    if sites_table:
        return headers.heads_row_names(label, [table.labels[at] for at in free[1:]])
    return (
        table.dialect.has_header
        and len(free) == table.cells.height + 1
        and (
            headers.is_label(label)
            or (edition > 1 and free[0] not in table.used)
            or set(table.text(free[0])) == {table.labels[at] for at in free[1:]}
        )
    )


def _require_square(rows: int, columns: int, has_header: bool, has_names: bool) -> None:
    if rows == columns:
        return
    hint = "If its columns are candidate sites, pass --sites-table."
    if rows == columns + 1 and not has_header:
        hint += " If the first row names the columns, pass --header."
    elif rows == columns - 1 and not has_names:
        hint += " If the first column names the rows, pass --name-column 1."
    if rows < columns:
        hint += " The file may also be cut short."
    raise InputError(
        f"a distance matrix must be square, but this has {rows:,} rows and {columns:,} columns "
        f"of distances. {hint}"
    )


def _in_row_order(table: Table, name_at: int | None, columns: list[int]) -> list[int]:
    """Sorting a spreadsheet moves its rows, and leaves its columns where they were."""
    if name_at is None or not table.dialect.has_header:
        return columns
    rows = [name.casefold() for name in table.text(name_at)]
    heads = [table.labels[at].casefold() for at in columns]
    if rows == heads:
        return columns
    column_of = dict(zip(heads, columns, strict=True))
    if len(column_of) == len(rows) and set(rows) == set(column_of):
        return [column_of[name] for name in rows]
    # Rows counted from 1 under columns counted from 0 are in order.
    if notation.counts_up(rows) and notation.counts_up(heads):
        return columns
    for row, (name, head) in enumerate(zip(rows, heads, strict=True)):
        if name != head and name in column_of:
            raise InputError(
                f"{table.where(row)} is {name[:40]!r}, but the column in its place is "
                f"{head[:40]!r}, and the rows and columns do not have the same names. "
                "If the columns are candidate sites, pass --sites-table."
            )
    return columns


def _check_distances(
    table: Table, values: Floats, columns: list[int], may_be_infinite: bool
) -> None:
    unknown = ", not a number." + " Write inf for out of reach." * may_be_infinite
    infinite = np.isinf(values) & (not may_be_infinite)
    faults = [
        table.cell_fault(np.isnan(values), columns, unknown),
        table.cell_fault(values < 0, columns, ", but a distance cannot be negative."),
        table.cell_fault(
            infinite, columns, ": only with --sites-table may a distance be infinite."
        ),
    ]
    refuse(faults, rows_with(faults, len(values)))
