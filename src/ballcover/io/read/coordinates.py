"""Where a table's coordinates are: in its geometry, in columns, or two to a cell."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ballcover.inputs import headers
from ballcover.inputs.axes import Axes, axes_for, axes_of_columns
from ballcover.inputs.columns import ON_SPHERE, is_pair_name
from ballcover.inputs.systems import Geometry, may_be_degrees
from ballcover.io.dataset import ReadOptions
from ballcover.io.read import angles, wkt
from ballcover.io.read.choosing import holds_pairs, named_columns, number_columns
from ballcover.io.read.table import Table, sample_of
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats

_PLACE = ["latitude", "longitude"]


@dataclass(frozen=True)
class Coordinates:
    """Latitude first. NaN stands for a cell that could not be read."""

    values: Floats
    axes: Axes
    # The column that each column of `values` came from. Empty for a geometry.
    sources: list[int]
    decimal: str = "."
    notes: tuple[str, ...] = ()
    axes_notes: tuple[str, ...] = ()
    geometry: Geometry | None = None
    # The column of text that the geometry was written in.
    shapes_at: int | None = None
    are_named: bool = True


def find_coordinates(table: Table, options: ReadOptions) -> Coordinates:
    metric = options.metric
    if table.features and not options.columns:
        return _from_geometry(table.features.geometry, metric)
    named = named_columns(table, options)
    chosen = named or number_columns(table, options)
    if len(chosen) == 1 and holds_pairs(table, chosen[0]):
        return _from_pairs(table, chosen[0], options)
    if len(named) == 1 and wkt.holds_shapes(table, named[0]):
        geometry, notes = wkt.geometry_in(table, named[0])
        found = _from_geometry(geometry, metric)
        return replace(found, notes=notes, shapes_at=named[0])
    if len(chosen) == 2 and (places := _from_angles(table, chosen, metric)):
        return places
    values, decimal, notes = table.parse(chosen)
    axes = axes_of_columns(values, _names(table, chosen), metric or "euclidean")
    hint = () if metric else _degrees_hint(table, chosen, values, bool(options.columns))
    are_named = bool(named) or not table.dialect.has_header
    return Coordinates(values, axes, chosen, decimal, notes, hint, are_named=are_named)


def _names(table: Table, chosen: list[int]) -> list[str]:
    return [table.labels[at] for at in chosen] if table.dialect.has_header else []


def _from_geometry(geometry: Geometry, metric: str | None) -> Coordinates:
    axes, notes = axes_for(geometry, metric)
    return Coordinates(axes.coordinates(geometry), axes, [], axes_notes=notes, geometry=geometry)


def _degrees_hint(
    table: Table, chosen: list[int], values: Floats, by_hand: bool
) -> tuple[str, ...]:
    """Degrees that are measured as a plane give a wrong answer, and look like any numbers."""
    if len(chosen) != 2:
        return ()
    swapped = f"--columns {chosen[1] + 1},{chosen[0] + 1}"
    names = [headers.axes(name) for name in _names(table, chosen)]
    if names == [["x"], ["y"]]:
        flags = f"{swapped} " * by_hand
        hint = f"These may be degrees. If x is the longitude, pass {flags}--metric geo."
        return (hint,) if may_be_degrees(values) else ()
    ways = [
        f"--metric geo{flags} for {what}"
        for xy, flags, what in (
            (values[:, ::-1], "", "latitude and longitude"),
            (values, f" {swapped}", "longitude and latitude"),
        )
        if may_be_degrees(xy)
    ]
    return (f"These may be degrees. Pass {', or '.join(ways)}.",) if ways else ()


def _from_angles(table: Table, chosen: list[int], metric: str | None) -> Coordinates | None:
    """Two columns as latitude and longitude, if their names, their cells or the metric say so."""
    cells = [_with_hemisphere(table, at) for at in chosen]
    samples = [sample_of(column) for column in cells]
    names = [headers.axes(table.labels[at]) for at in chosen]
    letters = [angles.axis_of(sample) for sample in samples]
    is_marked = None not in letters or all(map(angles.are_degrees, samples))
    is_named = names == [["latitude"], ["longitude"]]
    if not (is_named or is_marked or metric in ON_SPHERE):
        return None
    is_on_a_map = names == [["x"], ["y"]] and metric not in ON_SPHERE and letters != _PLACE
    if not is_named and (letters == _PLACE[::-1] or is_on_a_map):
        chosen, cells = chosen[::-1], cells[::-1]
    values = np.column_stack([angles.degrees(*pair) for pair in zip(cells, _PLACE, strict=True)])
    labels = [table.labels[at][:40] for at in chosen]
    notes = [] if is_named else [f"Read {labels[0]!r} as latitude and {labels[1]!r} as longitude."]
    for column, label, side in zip(values.T, labels, ("south", "west"), strict=True):
        if (
            is_named
            and {side, side[0]} & set(headers.words(label)[1:])
            and _is_unsigned(column, label)
        ):
            column *= -1
            notes.append(f"Read {label!r} as degrees {side}.")
    if metric == "haversine" and is_marked:
        values = np.radians(values)
    has_commas = any(sample.str.contains(",").any() for sample in samples)
    decimal = table.decimal or ("," if has_commas else ".")
    axes = axes_of_columns(values, _names(table, chosen), metric or "geo", is_place=True)
    return Coordinates(values, axes, chosen, decimal, tuple(notes))


def _is_unsigned(column: Floats, label: str) -> bool:
    """Whether only the header gives the side, as "Lon (°W)" does and "Lon (E/W)" does not."""
    return not (column < 0).any() and not {"n", "e", "north", "east"} & set(headers.words(label))


def _with_hemisphere(table: Table, at: int) -> pl.Series:
    """The column, joined with the next one if that holds only its N or S, or its E or W."""
    column = table.cells.to_series(at)
    if at + 1 < table.cells.width:
        letters = set(table.sample(at + 1))
        if letters and (letters <= set("NS") or letters <= set("EW")) and _is_hemisphere(table, at):
            return table.text(at) + " " + table.text(at + 1)
    return column if column.dtype.is_numeric() or column.dtype == pl.String else table.text(at)


def _is_hemisphere(table: Table, at: int) -> bool:
    """A lone column of N or S may mean "no" or "small". Hemispheres come for both coordinates."""
    around = [other for other in (at - 1, at + 3) if 0 <= other < table.cells.width]
    return any(set() < set(table.sample(other)) <= set("NSEW") for other in around)


def _from_pairs(table: Table, at: int, options: ReadOptions) -> Coordinates:
    """The order is that of the letters, of the header or of WKT; or else latitude first."""
    halves, metric = angles.halves(table.text(at)), options.metric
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
            if options.edition > 1 and not options.columns and sample.str.starts_with("[").all():
                raise InputError(
                    f"column {at + 1} holds lists, in which GeoJSON has the longitude first. If "
                    f"these do, call the column lon_lat. If not, pass --columns {at + 1}."
                )
            notes = (f"Column {table.labels[at][:40]!r} was read as latitude, longitude.",)
    ordered = halves[::-1] if is_reversed else halves
    values = np.column_stack([angles.degrees(*pair) for pair in zip(ordered, _PLACE, strict=True)])
    is_flat = is_plane and not first and metric not in ON_SPHERE
    axes = axes_of_columns(values, ["x", "y"] if is_flat else _PLACE, metric or "geo")
    return Coordinates(values, axes, [at, at], notes=notes)
