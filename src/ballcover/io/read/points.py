"""From a table to points: the rows that are kept, skipped or refused."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.columns import choose_names
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import notation
from ballcover.io.read.coordinates import Coordinates, find_coordinates
from ballcover.io.read.faults import Fault, any_in_row, explain, refuse, rows_with
from ballcover.io.read.table import Table, as_text
from ballcover.io.read.totals import ends_in_totals, totals_note
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Mask

_SKIP = " Pass --skip-missing to skip rows that lack a coordinate."


def points_dataset(table: Table, options: ReadOptions, keep_bad_rows: bool) -> Dataset:
    found = find_coordinates(table, options)
    count = len(found.values)
    missing, *others = _faults(table, found)
    faults = [*table.ragged, *others, missing]
    skippable = missing.rows & ~rows_with([f for f in faults if not f.excusable], count)
    skipped = skippable if options.skip_missing else np.zeros(count, dtype=bool)
    notes = table.notes + found.notes + found.axes_notes + _skipped_notes(table, skipped)
    if ends_in_totals(table, found.values):
        skipped = skipped | (np.arange(count) == count - 1)
        notes += (totals_note(table),)

    bad = rows_with(faults, count) & ~skipped
    if not keep_bad_rows:
        refuse(faults, bad, _SKIP if skippable[np.argmax(bad)] else "")
    kept = np.flatnonzero(~skipped)
    if not len(kept):
        raise InputError("there are no points: every row lacks a coordinate.")
    X = np.ascontiguousarray(found.values[kept])
    X[bad[kept]] = np.nan
    spoiled = {row: explain(faults, int(kept[row])) for row in np.flatnonzero(bad[kept]).tolist()}
    features = table.features if found.geometry else None
    taken = found.sources if found.shapes_at is None else [found.shapes_at]
    return Dataset(
        X,
        str(found.axes.metric),
        kept,
        replace(table, name_at=_name_column(table, taken, options)),
        columns=features.columns
        if features
        else tuple(table.labels[at] for at in dict.fromkeys(taken)),
        notes=notes,
        dialect=replace(table.dialect, decimal=found.decimal),
        faults=spoiled if keep_bad_rows else None,
        found_coordinates=found.are_named,
        known_axes=found.axes,
        axes_notes=found.axes_notes,
        geometry=found.geometry and replace(found.geometry, xy=found.geometry.xy[kept]),
        shapes=features.shapes if features else None,
        geo_metadata=features.metadata if features else None,
    )


def rows_dataset(table: Table, options: ReadOptions) -> Dataset:
    """The rows alone, with no coordinates."""
    count = table.cells.height
    refuse(table.ragged, rows_with(table.ragged, count))
    values = [
        headers.position(table.labels, name)
        for name in headers.each_name(table.labels, options.exclude)
    ]
    if values:
        count -= ends_in_totals(table, table.parse(values).values)
    return Dataset(
        np.empty((count, 0)),
        "euclidean",
        np.arange(count),
        replace(table, name_at=_name_column(table, values, options)),
        notes=table.notes,
        dialect=table.dialect,
    )


def _faults(table: Table, found: Coordinates) -> list[Fault]:
    """The rows with a missing coordinate, and then those with each other fault."""
    values, sources, metric = found.values, found.sources, str(found.axes.metric)

    def fault(bad: Mask, why: str, excusable: bool = False) -> Fault:
        if sources:
            return table.cell_fault(bad, sources, why, excusable)
        return Fault(
            any_in_row(bad),
            lambda row: f"{table.where(row)} is {_position(values[row], metric)}{why}",
            excusable,
        )

    missing = table.missing(values, sources) if sources else np.isnan(values)
    unread = np.isnan(values) & ~missing
    faults = [
        fault(missing, ": a coordinate is missing.", excusable=True),
        fault(np.isinf(values), ": coordinates must be finite."),
    ]
    if metric != "geo" or values.shape[1] != 2:
        comma = " with a decimal comma (see --decimal)" if found.decimal == "," else ""
        return [*faults, fault(unread, f", not a number{comma}.")]
    latitude, longitude = np.array([True, False]), np.array([False, True])
    beyond = (np.abs(values) > 90) & latitude
    remedy = _remedy(table, found) if beyond.any() else ""
    return [
        *faults,
        fault(unread & latitude, ", not a number or a latitude such as 48.85 N."),
        fault(unread & longitude, ", not a number or a longitude such as 2.35 E."),
        fault(beyond, f", but a latitude is within ±90.{remedy}"),
        fault((np.abs(values) > 360) & longitude, ", but a longitude is within ±360."),
    ]


def _remedy(table: Table, found: Coordinates) -> str:
    """For latitudes beyond the poles. Measuring swapped degrees in a plane would cure nothing."""
    largest = np.fmax.reduce(np.abs(found.values))
    if largest[0] > 360 or largest[1] > 90:
        return " For coordinates in a plane, pass --metric euclidean."
    if not found.sources:
        return " Are longitude and latitude swapped? Save the shapes with the longitude first."
    first, second = found.sources
    if first == second:
        return " Are the two swapped? A column called lat_lon or lon_lat is read in that order."
    if headers.axes(table.labels[first]) == ["latitude"]:
        return " Are the columns swapped? Then swap their names."
    return f" Are the columns swapped? Then pass --columns {second + 1},{first + 1}."


def _position(point: np.ndarray, metric: str) -> str:
    if np.isnan(point).any():
        return "without a point"
    return f"at latitude {point[0]:g}, longitude {point[1]:g}" if metric == "geo" else f"at {point}"


def _skipped_notes(table: Table, skipped: Mask) -> tuple[str, ...]:
    lines = table.lines[skipped]
    if not len(lines):
        return ()
    shown = ", ".join(map(str, lines[:10])) + (
        f" and {len(lines) - 10:,} more" if len(lines) > 10 else ""
    )
    return (f"Skipped for a missing coordinate: {table.unit}{'s' * (len(lines) > 1)} {shown}.",)


def _name_column(table: Table, taken: list[int], options: ReadOptions) -> int | None:
    if options.name_column:
        return headers.position(table.labels, options.name_column)
    empty = set(range(table.cells.width)) - set(table.used)
    unfit = {*taken, *empty}
    is_text = [
        at not in unfit
        and column.dtype in (pl.String, pl.Categorical)
        and any(map(notation.is_text, as_text(column.head(20))))
        for at, column in enumerate(table.cells)
    ]
    return choose_names(table.labels, is_text, sorted(unfit))
