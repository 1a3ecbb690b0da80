"""Points in many Parquet files. The client reads only their footers."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ballcover.inputs import headers
from ballcover.inputs.columns import choose_coordinates
from ballcover.inputs.partitioned.parts import Origin, checked_part
from ballcover.inputs.space import known_metric
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats
from ballcover.spaces.partitioned.keys import lazy_call
from ballcover.spaces.partitioned.loading import Part

SUFFIXES = (".parquet", ".parq", ".pq")
# A file is read in runs of row groups that hold about this many coordinates.
PART_VALUES = 1 << 21


@dataclass(frozen=True, eq=False)
class ParquetPoints:
    """Input for `solve` and `verify`: the rows of `files`, in that order.

    Attributes:
        files: Absolute paths, which every worker must be able to read.
        columns: The coordinate columns, latitude first.
        metric: The metric, unless `solve` is given another.
        row_groups: For each file, the number of rows in each of its row groups.
        folder: The folder that was read as a whole, if one was.
    """

    files: tuple[Path, ...]
    columns: tuple[str, ...]
    metric: Any
    row_groups: tuple[tuple[int, ...], ...]
    folder: Path | None = None

    def __len__(self) -> int:
        return sum(map(sum, self.row_groups))

    def parts(self, metric: str) -> list[Part]:
        parts = []
        for path, sizes in zip(self.files, self.row_groups, strict=True):
            starts = np.cumsum([0, *sizes])
            runs = starts[:-1] * len(self.columns) // PART_VALUES
            for run in np.unique(runs):
                groups = np.flatnonzero(runs == run).tolist()
                origin = Origin(str(path), int(starts[groups[0]]), self.columns)
                read = partial(_read_groups, path, groups, self.columns)
                parts.append(checked_part(lazy_call("parquet", read), origin, metric))
        return parts

    def column(self, name: str) -> Floats:
        """A column of numbers in this process's memory, such as the `weights`."""
        values = [np.zeros(0)]
        for path, sizes in zip(self.files, self.row_groups, strict=True):
            if sizes:
                values.append(_read_column(path, name))
        return np.concatenate(values)


def read_parquet(
    source: str | os.PathLike[str],
    columns: Sequence[str] | None = None,
    metric: str | None = None,
    *,
    exclude: Sequence[str] | None = None,
) -> ParquetPoints:
    """The points in a folder of Parquet files, a pattern such as "trips/*.parquet", or one file.

    Args:
        source: Files are taken in natural order, "part.2" before "part.10", subfolders included.
        columns: The coordinate columns. By default they are recognised, as in any other table.
        metric: By default "geo" for latitude and longitude, and else "euclidean".
        exclude: Columns that are not coordinates, such as one of weights.

    Raises:
        InputError: There is no file, or one is damaged or lacks a coordinate column.
    """
    where = Path(source).expanduser().absolute()
    if not (files := _find(where)):
        raise InputError(f"found no Parquet files at {source}.")
    footers = [_footer(path) for path in files]
    schema = next((schema for schema, sizes in footers if sum(sizes)), footers[0][0])
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    fields = [field for field in schema if not (field.name in index and field.name[:2] == "__")]
    names, types = [field.name for field in fields], [field.type for field in fields]
    choice = choose_coordinates(names, types, known_metric(metric), columns, exclude)
    for path, (schema, sizes) in zip(files, footers, strict=True):
        for column in choice.columns:
            if sum(sizes) and column not in schema.names:
                raise InputError(f"{path} has no column {column!r}.")
    row_groups = tuple(sizes if sum(sizes) else () for _, sizes in footers)
    folder = where if where.is_dir() else None
    return ParquetPoints(tuple(files), tuple(choice.columns), choice.metric, row_groups, folder)


def _find(path: Path) -> list[Path]:
    matches = [path] if path.exists() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
    files = set()
    for match in matches:
        if match.is_dir():
            inside = (file for file in match.rglob("*") if file.suffix.lower() in SUFFIXES)
            files |= {file for file in inside if _is_data(file, match)}
        elif match == path or _is_data(match, match.parent):
            files.add(match)
    return sorted(files, key=_natural_order)


def _is_data(file: Path, folder: Path) -> bool:
    """Writers keep their own records under names such as _SUCCESS, _temporary and .crc."""
    return file.is_file() and not any(name[0] in "._" for name in file.relative_to(folder).parts)


def _natural_order(path: Path) -> tuple[list[Any], Path]:
    pieces = re.split(r"(\d+)", str(path))
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)], path


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    with _readable(path):
        file = pq.ParquetFile(path)
    with file:
        yield file


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path} as Parquet: {error}") from None


def _footer(path: Path) -> tuple[pa.Schema, tuple[int, ...]]:
    with opened(path) as file:
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        return file.schema_arrow, tuple(group.num_rows for group in groups)


def _read_groups(path: Path, groups: list[int], columns: tuple[str, ...]) -> Floats | InputError:
    try:
        with opened(path) as file, _readable(path):
            table = file.read_row_groups(groups, list(columns), use_threads=False)
    except InputError as error:
        return error
    return columns_of(table, columns)


def _read_column(path: Path, name: str) -> Floats:
    with opened(path) as file, _readable(path):
        names = file.schema_arrow.names
        if not (found := headers.matching(names, name)):
            raise InputError(f"{path} has no column {name!r}. It has: {headers.listing(names)}.")
        values = _values(file.read([names[found[0]]])[0])
    if values.dtype == object:
        raise InputError(f"the column {name!r} of {path} must hold numbers.")
    if (missing := np.isnan(values)).any():
        raise InputError(f"{path} row {np.argmax(missing)}, column {name!r} is empty.")
    return values


def columns_of(table: pa.Table | pa.RecordBatch, columns: tuple[str, ...]) -> Floats:
    """The columns side by side, with NaN for a missing value."""
    return np.column_stack([_values(table[name]) for name in columns])


def _values(column: Any) -> Any:
    try:
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:  # the check will name the cell
        return np.fromiter(column.to_pylist(), object)
