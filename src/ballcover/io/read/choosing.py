"""Which columns of a file hold coordinates, where their cells have a say beside their names."""

from __future__ import annotations

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.columns import (
    choose_coordinates,
    holds_numbers,
    is_pair_name,
    named_axes,
    without,
)
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import angles, numbers
from ballcover.io.read.notation import counts_up
from ballcover.io.read.table import Table, as_text
from ballcover.model.errors import InputError

_FEWEST_ROW_NUMBERS = 4
_PLACE_WORDS = {"coordinates", "coordinate", "coords", "location", "position", "gps"}
# As accountants write a negative number, or with a unit of length.
_DAMAGED_NUMBER = r"^\([0-9.,]+\)$|^[-+]?[0-9][0-9.,]*(-| ?([ck]?m|mi|ft))$"


def choose_columns(table: Table, options: ReadOptions) -> list[int]:
    """By hand; by the header; by the look of the cells; or else all the columns of numbers."""
    labels = table.labels
    if options.columns:
        return choose_coordinates(labels, [], options.metric, options.columns).positions
    excluded = headers.each_name(labels, options.exclude)
    excluded += [options.name_column] if options.name_column else []
    names = without(labels, excluded)
    if found := named_axes(names, options.metric):
        return found
    free = [at for at in table.used if names[at] == labels[at]]
    plain = _plain_columns(table)
    if found := _typed_places(table, [at for at in free if at not in plain]):
        return found
    is_number = [
        at in plain or (at in free and _holds_numbers(table, at)) for at in range(len(names))
    ]
    chosen = choose_coordinates(labels, is_number, options.metric, None, excluded).positions
    _refuse_identifiers(table, chosen)
    return chosen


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
        rivals = headers.listing([table.labels[at] for at in sorted(pairs + marked)])
        raise InputError(f"several columns hold coordinates: {rivals}. Choose with --columns.")
    return pairs or (marked if len(marked) == 2 else [])


def _refuse_identifiers(table: Table, chosen: list[int]) -> None:
    """With no name to go by, row numbers and postcodes cannot be told from coordinates."""
    if len(chosen) < 3:
        return
    first = as_text(table.cells[:200, chosen[0]]).to_list()
    doubts = {}
    if not table.dialect.has_header and len(first) >= _FEWEST_ROW_NUMBERS and counts_up(first):
        steps = np.diff(table.parse(chosen[1:2]).values[: len(first), 0])
        if not np.allclose(steps, steps[0]):  # points on a line count up too
            doubts[chosen[0]] = "counts the rows"
    for at, cells in zip(chosen, table.cells[:200, chosen], strict=True):
        if cells.dtype == pl.String and cells.str.contains(r"^\s*0[0-9]+\s*$").any():
            doubts[at] = "has leading zeros, like a code"
    for at, doubt in doubts.items():
        raise InputError(
            f"column {at + 1} {doubt}, so it may be no coordinate. Pass --exclude {at + 1}, "
            "or choose the coordinates with --columns."
        )
