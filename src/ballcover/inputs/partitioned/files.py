"""Finding Parquet files, opening them, and taking coordinates from their rows."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ballcover.inputs import headers
from ballcover.inputs.axes import Axes
from ballcover.inputs.systems import Geometry
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats

SUFFIXES = (".parquet", ".parq", ".pq")


@dataclass(frozen=True)
class File:
    """A file's coordinates: in `columns`; or, given `axes`, in one column of shapes in `system`."""

    path: Path
    columns: tuple[str, ...]
    axes: Axes | None = None
    system: str | None = None

    def coordinates(self, table: pa.Table | pa.RecordBatch, first_row: int) -> Floats:
        """Those of some rows of the file, with NaN for a missing value."""
        if self.axes is None:
            return np.column_stack([_values(table[name]) for name in self.columns])
        return self.axes.coordinates(self.geometry(table, first_row))

    def geometry(self, table: pa.Table | pa.RecordBatch, first_row: int) -> Geometry:
        from ballcover.inputs.shapes import one_point_each

        cells = table[self.columns[0]].to_pylist()
        try:
            return Geometry(one_point_each(cells, lambda at: f"row {first_row + at}"), self.system)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def read(self, groups: list[int], first_row: int) -> Floats | InputError:
        """The coordinates in these row groups, or what is wrong with them."""
        try:
            with opened(self.path) as file, readable(self.path):
                table = file.read_row_groups(groups, list(self.columns), use_threads=False)
            return self.coordinates(table, first_row)
        except InputError as error:
            return error


def find(path: Path) -> list[Path]:
    """The files that a folder, a pattern or a name stands for, in natural order."""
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
    with readable(path):
        file = pq.ParquetFile(path)
    with file:
        yield file


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path} as Parquet: {error}") from None


def footer(path: Path) -> tuple[pa.Schema, tuple[int, ...]]:
    """The schema, and the size of each row group; of none, if the file has no rows."""
    with opened(path) as file:
        sizes = tuple(file.metadata.row_group(at).num_rows for at in range(file.num_row_groups))
        return file.schema_arrow, sizes if sum(sizes) else ()


def read_column(path: Path, name: str) -> Floats:
    with opened(path) as file, readable(path):
        names = file.schema_arrow.names
        if not (found := headers.matching(names, name)):
            raise InputError(f"{path} has no column {name!r}. It has: {headers.listing(names)}.")
        values = _values(file.read([names[found[0]]])[0])
    if values.dtype == object:
        raise InputError(f"the column {name!r} of {path} must hold numbers.")
    if (missing := np.isnan(values)).any():
        raise InputError(f"{path} row {np.argmax(missing)}, column {name!r} is empty.")
    return values


def _values(column: Any) -> Any:
    try:
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:  # the check will name the cell
        return np.fromiter(column.to_pylist(), object)
