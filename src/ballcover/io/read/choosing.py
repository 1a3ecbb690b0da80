"""Which columns of a file hold coordinates, where their cells have a say beside their names."""

from __future__ import annotations

import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.columns import (
    ON_SPHERE,
    choose_coordinates,
    holds_numbers,
    is_pair_name,
    named_axes,
    without,
)
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import angles, doubts, numbers
from ballcover.io.read.table import Table
from ballcover.io.read.wkt import holds_shapes
from ballcover.model.errors import InputError

_PLACE_WORDS = {"coordinates", "coordinate", "coords", "location", "position", "gps"}
# As accountants write a negative number, or with a unit of length.
_DAMAGED_NUMBER = r"^\([0-9.,]+\)$|^[-+]?[0-9][0-9.,]*(-| ?([ck]?m|mi|ft))$"


def named_columns(table: Table, options: ReadOptions) -> list[int]:
    """By hand, by the header, or by the look of the cells. Empty if none of these tells."""
    labels = table.labels
    if options.columns:
        return choose_coordinates(labels, [], options.metric, options.columns).positions
    if found := named_axes(without(labels, _excluded(table, options)), options.metric):
        return found
    plain = _plain_columns(table)
    texts = [at for at in _free_columns(table, options) if at not in plain]
    if (found := _typed_places(table, texts)) or options.edition == 1:
        return found
    shapes = [at for at in texts if holds_shapes(table, at)]
    _refuse_rivals(table, shapes if len(shapes) > 1 else [])
    return shapes


def number_columns(table: Table, options: ReadOptions) -> list[int]:
    """All the columns of numbers, unless there is reason to doubt that they are coordinates."""
    plain, free = _plain_columns(table), set(_free_columns(table, options))
    is_number = [
        at in plain or (at in free and _holds_numbers(table, at)) for at in range(len(table.labels))
    ]
    excluded = _excluded(table, options)
    chosen = choose_coordinates(table.labels, is_number, options.metric, None, excluded).positions
    if options.edition > 1:
        if options.metric in (None, *ON_SPHERE):
            doubts.refuse_long_table(table, chosen)
            doubts.refuse_unnamed_places(table, chosen)
            doubts.refuse_qualified_axes(table, chosen)
        doubts.refuse_identifiers(table, chosen)
    return chosen


def _excluded(table: Table, options: ReadOptions) -> list[str]:
    named = [options.name_column] if options.name_column else []
    return headers.each_name(table.labels, options.exclude) + named


def _free_columns(table: Table, options: ReadOptions) -> list[int]:
    names = without(table.labels, _excluded(table, options))
    return [at for at in table.used if names[at] == table.labels[at]]


def _plain_columns(table: Table) -> set[int]:
    """Columns that begin with plain numbers. This spares wide tables a closer look at each."""
    top = table.cells.head(20)
    typed = {at for at, kind in enumerate(top.dtypes) if kind.is_numeric()}
    texts = [at for at, kind in enumerate(top.dtypes) if kind == pl.String]
    if texts:
        nulls = top[:, texts].cast(pl.Float64, strict=False).null_count().row(0)
        typed |= {at for at, count in zip(texts, nulls, strict=True) if not count}
    return typed & set(table.used)


def _holds_numbers(table: Table, at: int) -> bool:
    """Damaged numbers count too, so that they are reported and their column is not passed over."""
    sample = table.sample(at)
    is_number = numbers.is_number(sample) | sample.str.contains(_DAMAGED_NUMBER)
    return holds_numbers(int(is_number.sum()), len(sample))


def holds_pairs(table: Table, at: int) -> bool:
    label = table.labels[at]
    is_expected = bool(_PLACE_WORDS & set(headers.words(label)))
    return is_pair_name(label) or angles.are_pairs(table.sample(at), is_expected)


def _typed_places(table: Table, columns: list[int]) -> list[int]:
    """One column of pairs, or two that have letters or degree signs."""
    samples = {at: table.sample(at) for at in columns}
    marked = [
        at for at in columns if angles.axis_of(samples[at]) or angles.are_degrees(samples[at])
    ]
    pairs = [at for at in columns if is_pair_name(table.labels[at])]
    pairs = pairs or [at for at in columns if holds_pairs(table, at)]
    if len(pairs) > 1 or len(marked) > 2 or (pairs and len(marked) == 2):
        _refuse_rivals(table, sorted(pairs + marked))
    return pairs or (marked if len(marked) == 2 else [])


def _refuse_rivals(table: Table, columns: list[int]) -> None:
    if columns:
        rivals = headers.listing([table.labels[at] for at in columns])
        raise InputError(f"several columns hold coordinates: {rivals}. Choose with --columns.")
