"""Where a table's coordinates are: in its geometry, in columns, or two to a cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from ballcover import headers
from ballcover.arrays import Floats
from ballcover.columns import (
    ON_SPHERE,
    choose_coordinates,
    holds_numbers,
    is_pair_name,
    named_axes,
    without,
)
from ballcover.errors import InputError
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import angles, numbers
from ballcover.io.read.notation import counts_up
from ballcover.io.read.table import Geometry, Table

_PLACE = ["latitude", "longitude"]
_FEWEST_ROW_NUMBERS = 4


@dataclass(frozen=True)
class Coordinates:
    """Latitude first. NaN stands for a cell that could not be read."""

    values: Floats
    metric: str
    # The column that each column of `values` came from. Empty for a geometry.
    sources: list[int]
    decimal: str = "."
    notes: tuple[str, ...] = ()


def find_coordinates(table: Table, options: ReadOptions) -> Coordinates:
    if table.geometry and not options.columns:
        return _from_geometry(table.geometry, options.metric)
    chosen = _choose(table, options)
    if len(chosen) == 1 and _holds_pairs(table, chosen[0]):
        return _from_pairs(table, chosen[0], options.metric)
    if len(chosen) == 2 and (places := _from_angles(table, chosen, options.metric)):
        return places
    parsed = table.parse(chosen)
    notes = parsed.notes
    if not options.metric and not table.dialect.has_header and _may_be_places(parsed.values):
        notes += ("There is no header. For latitudes and longitudes, pass --metric geo.",)
    return Coordinates(parsed.values, options.metric or "euclidean", chosen, parsed.decimal, notes)


def _choose(table: Table, options: ReadOptions) -> list[int]:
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
    sample = table.sample(at)
    return holds_numbers(int(numbers.is_number(sample).sum()), len(sample))


def _holds_pairs(table: Table, at: int) -> bool:
    return is_pair_name(table.labels[at]) or angles.are_pairs(table.sample(at))


def _typed_places(table: Table, columns: list[int]) -> list[int]:
    """One column of pairs, or two that have letters or degree signs."""
    samples = {at: table.sample(at) for at in columns}
    marked = [
        at for at in columns if angles.axis_of(samples[at]) or angles.are_degrees(samples[at])
    ]
    pairs = [at for at in columns if is_pair_name(table.labels[at])]
    pairs = pairs or [at for at in columns if angles.are_pairs(samples[at])]
    if len(pairs) > 1 or len(marked) > 2 or (pairs and len(marked) == 2):
        rivals = headers.listing([table.labels[at] for at in sorted(pairs + marked)])
        raise InputError(f"several columns hold coordinates: {rivals}. Choose with --columns.")
    return pairs or (marked if len(marked) == 2 else [])


def _refuse_identifiers(table: Table, chosen: list[int]) -> None:
    """With no name to go by, row numbers and postcodes cannot be told from coordinates."""
    if len(chosen) < 3:
        return
    first, second = (table.text(at).head(200).to_list() for at in chosen[:2])
    doubts = {}
    if not table.dialect.has_header and len(first) >= _FEWEST_ROW_NUMBERS and counts_up(first):
        steps = np.diff(table.parse(chosen[1:2]).values[: len(second), 0])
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


def _from_geometry(geometry: Geometry, metric: str | None) -> Coordinates:
    if not geometry.is_geographic:
        if metric in ON_SPHERE:
            raise InputError(
                f"its coordinates are projected, and do not go with --metric {metric}."
            )
        note = "The coordinate system is projected: distances are straight lines in its unit."
        return Coordinates(geometry.xy, metric or "euclidean", [], notes=() if metric else (note,))
    places = geometry.xy[:, ::-1]
    return Coordinates(np.radians(places) if metric == "haversine" else places, metric or "geo", [])


def _from_angles(table: Table, chosen: list[int], metric: str | None) -> Coordinates | None:
    """Two columns as latitude and longitude, if their names, their cells or the metric say so."""
    cells = [_with_hemisphere(table, at) for at in chosen]
    samples = [
        table.sample(at) if column.name != "lettered" else column.head(200)
        for at, column in zip(chosen, cells, strict=True)
    ]
    names = [headers.axes(table.labels[at]) for at in chosen]
    letters = [angles.axis_of(sample) for sample in samples]
    is_marked = None not in letters or all(map(angles.are_degrees, samples))
    is_named = names == [["latitude"], ["longitude"]]
    if not (is_named or is_marked or metric in ON_SPHERE):
        return None
    if not is_named and (
        letters == _PLACE[::-1] or (names == [["x"], ["y"]] and letters != _PLACE)
    ):
        chosen, cells = chosen[::-1], cells[::-1]
    values = np.column_stack([angles.degrees(*pair) for pair in zip(cells, _PLACE, strict=True)])
    if metric == "haversine" and is_marked:
        values = np.radians(values)
    has_commas = any(sample.str.contains(",").any() for sample in samples)
    decimal = table.decimal or ("," if has_commas else ".")
    return Coordinates(values, metric or "geo", chosen, decimal)


def _with_hemisphere(table: Table, at: int) -> pl.Series:
    """The column, joined with the next one if that holds only its N or S, or its E or W."""
    column = table.cells.to_series(at).alias("")
    if at + 1 < table.cells.width:
        letters = set(table.sample(at + 1))
        if letters and (letters <= set("NS") or letters <= set("EW")) and _is_hemisphere(table, at):
            return (table.text(at) + " " + table.text(at + 1)).alias("lettered")
    return column if column.dtype.is_numeric() or column.dtype == pl.String else table.text(at)


def _is_hemisphere(table: Table, at: int) -> bool:
    """A lone column of N or S may mean "no" or "small". Hemispheres come for both coordinates."""
    around = [other for other in (at - 1, at + 3) if 0 <= other < table.cells.width]
    return any(set() < set(table.sample(other)) <= set("NSEW") for other in around)


def _from_pairs(table: Table, at: int, metric: str | None) -> Coordinates:
    """The order is that of the letters, of the header or of WKT; or else latitude first."""
    halves = angles.halves(table.text(at))
    sample = table.sample(at)
    named = headers.axes(table.labels[at]) if is_pair_name(table.labels[at]) else []
    is_plane = named[:1] in (["x"], ["y"]) or angles.are_wkt(sample)
    first = angles.axis_of(angles.halves(sample)[0].fill_null(""))
    notes: tuple[str, ...] = ()
    if is_plane and not first:
        metric = metric or ("euclidean" if named else "geo")
        is_reversed = (metric in ON_SPHERE) != (named[:1] == ["y"])
    else:
        is_reversed = (first or next(iter(named), None)) == "longitude"
        if not first and not named:
            notes = (f"Column {table.labels[at][:40]!r} was read as latitude, longitude.",)
    ordered = halves[::-1] if is_reversed else halves
    values = np.column_stack([angles.degrees(*pair) for pair in zip(ordered, _PLACE, strict=True)])
    return Coordinates(values, metric or "geo", [at, at], notes=notes)


def _may_be_places(values: Floats) -> bool:
    is_in_range = values.shape[1] == 2 and not (np.abs(values) > [90, 180]).any()
    return is_in_range and bool((values != np.round(values)).any())
