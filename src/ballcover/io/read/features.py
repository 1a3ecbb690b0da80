"""A table of features: their values, and a point for each."""

from __future__ import annotations

import polars as pl

from ballcover.inputs import systems
from ballcover.inputs.headers import unused
from ballcover.inputs.systems import Geometry
from ballcover.io.dataset import ReadOptions
from ballcover.io.read.table import Features, Table
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices


def features_table(
    values: pl.DataFrame,
    geometry: Geometry,
    rows: Indices,
    shapes: pl.Series | None,
    options: ReadOptions,
    notes: tuple[str, ...] = (),
) -> Table:
    """`rows` has the feature of each point. The points become two more columns."""
    if not len(rows):
        raise InputError("there are no points: it has no features.")
    is_geographic = systems.is_geographic(geometry.system)
    names = ("longitude", "latitude") if is_geographic else ("x", "y")
    axes = [unused(name, values.columns) for name in names]
    added = [pl.Series(axis, geometry.xy[:, at], nan_to_null=True) for at, axis in enumerate(axes)]
    cells = pl.DataFrame([*(column[rows] for column in values), *added])
    features = Features(
        geometry,
        tuple(axes[::-1] if is_geographic else axes),
        None if shapes is None else shapes[rows],
    )
    return Table(
        cells,
        cells.columns,
        rows + 1,
        "feature",
        decimal=options.decimal,
        notes=notes,
        features=features,
    )


def feature_name(at: int) -> str:
    return f"feature {at + 1}"
