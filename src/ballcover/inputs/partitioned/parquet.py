"""Points in many Parquet files. The client reads little more than their footers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.inputs.axes import Axes, axes_for
from ballcover.inputs.columns import ON_SPHERE, choose_coordinates
from ballcover.inputs.frames import known_metric
from ballcover.inputs.partitioned.files import File, find, footer, read_column
from ballcover.inputs.partitioned.parts import Origin, checked_part
from ballcover.inputs.partitioned.shapes import Shapes, shapes_in
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats
from ballcover.spaces.partitioned.keys import lazy_call
from ballcover.spaces.partitioned.loading import Part

# A file is read in runs of row groups that hold about this many coordinates.
PART_VALUES = 1 << 21


@dataclass(frozen=True, eq=False)
class ParquetPoints:
    """Input for `solve` and `verify`: the rows of `files`, in that order.

    Attributes:
        files: Absolute paths, which every worker must be able to read.
        columns: The names of the coordinates, latitude first.
        metric: The metric, unless `solve` is given another.
        row_groups: For each file, the number of rows in each of its row groups.
        folder: The folder that was read as a whole, if one was.
        notes: What was inferred from the files' coordinate system.
    """

    files: tuple[Path, ...]
    columns: tuple[str, ...]
    metric: Any
    row_groups: tuple[tuple[int, ...], ...]
    folder: Path | None = None
    notes: tuple[str, ...] = ()
    shapes: Shapes | None = None
    shape_axes: Axes | None = None

    def __len__(self) -> int:
        return sum(map(sum, self.row_groups))

    @property
    def axes(self) -> Axes:
        return self.shape_axes or Axes(self.metric, columns=self.columns)

    def under(self, metric: Any) -> ParquetPoints:
        """The same files, read for `metric`. With None, shapes imply their own."""
        if self.shapes is None:
            return replace(self, metric=metric or self.metric)
        axes, notes = axes_for(self.shapes.extent, metric)
        columns = (
            ("latitude", "longitude") if axes.y_first or axes.metric in ON_SPHERE else ("x", "y")
        )
        return replace(self, columns=columns, metric=axes.metric, notes=notes, shape_axes=axes)

    def file(self, path: Path) -> File:
        if self.shapes is None or path not in self.shapes.files:
            return File(path, self.columns)
        return replace(self.shapes.files[path], axes=self.shape_axes)

    def parts(self) -> list[Part]:
        parts = []
        for path, sizes in zip(self.files, self.row_groups, strict=True):
            starts = np.cumsum([0, *sizes])
            runs = starts[:-1] * len(self.columns) // PART_VALUES
            for run in np.unique(runs):
                groups = np.flatnonzero(runs == run).tolist()
                origin = Origin(str(path), int(starts[groups[0]]), self.columns)
                read = partial(self.file(path).read, groups, origin.first_row)
                parts.append(checked_part(lazy_call("parquet", read), origin, self.metric))
        return parts

    def column(self, name: str) -> Floats:
        """A column of numbers, in this process's memory."""
        filled = (path for path, sizes in zip(self.files, self.row_groups, strict=True) if sizes)
        return np.concatenate([np.zeros(0), *(read_column(path, name) for path in filled)])


def read_parquet(
    source: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    metric: str | None = None,
    *,
    exclude: Sequence[str] | None = None,
    geometry: bool = True,
) -> ParquetPoints:
    """The points in a folder of Parquet files, a pattern such as "trips/*.parquet", or one file.

    Args:
        source: Files are taken in natural order, "part.2" before "part.10", subfolders included.
        columns: The coordinate columns. By default they are recognised, as in any other table.
        metric: By default "geo" for latitude and longitude, and else "euclidean".
        exclude: Columns that are not coordinates, such as one of weights.
        geometry: Whether the shapes of GeoParquet are the points, where `columns` names no others.

    Raises:
        InputError: There is no file, or one is damaged or lacks a coordinate column.
    """
    where = Path(source).expanduser().absolute()
    if not (files := tuple(find(where))):
        raise InputError(f"found no Parquet files at {source}.")
    schemas, row_groups = zip(*map(footer, files), strict=True)
    filled = {files[at]: schemas[at] for at, sizes in enumerate(row_groups) if sizes}
    folder = where if where.is_dir() else None
    if geometry and not columns and (shapes := shapes_in(filled)):
        return ParquetPoints(files, (), None, row_groups, folder, (), shapes).under(
            known_metric(metric)
        )

    schema = next(iter(filled.values()), schemas[0])
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    fields = [field for field in schema if not (field.name in index and field.name[:2] == "__")]
    names, types = [field.name for field in fields], [field.type for field in fields]
    choice = choose_coordinates(names, types, known_metric(metric), columns, exclude)
    for path, schema in filled.items():
        for column in choice.columns:
            if column not in schema.names:
                raise InputError(f"{path} has no column {column!r}.")
    return ParquetPoints(files, tuple(choice.columns), choice.metric, row_groups, folder)
