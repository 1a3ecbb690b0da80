"""The input in the parts that it came in, each of which is read and checked on a worker."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ballcover.inputs import data
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats
from ballcover.spaces.partitioned.keys import lazy_call
from ballcover.spaces.partitioned.loading import Part


@dataclass(frozen=True)
class Origin:
    """Where a part's rows come from, for messages."""

    name: str
    first_row: int = 0
    columns: tuple[str, ...] = ()

    def checked(self, table: Any, metric: str) -> Floats:
        """`table` as coordinates. It may have no rows."""
        if not len(table):
            return np.empty((0, table.shape[1]))
        try:
            return data.coordinates(table, metric)
        except InputError as error:
            cell = re.compile(r"^X(?: row (\d+)(?:, column (\d+))?)?")
            raise InputError(cell.sub(self._place, str(error))) from None

    def _place(self, match: re.Match[str]) -> str:
        row, column = match.groups()
        place = self.name if row is None else f"{self.name} row {self.first_row + int(row)}"
        if column is None:
            return place
        return f"{place}, column {repr(self.columns[int(column)]) if self.columns else column}"


def checked_part(table: Any, origin: Origin, metric: str) -> Part:
    """`table` is lazy, or a list of lazy chunks that stand side by side."""
    return Part(origin.name, lazy_call("read", partial(_read, origin, metric), table))


def _read(origin: Origin, metric: str, table: Any) -> Floats | InputError:
    if isinstance(table, InputError):
        return table
    try:
        return origin.checked(as_array(table), metric)
    except InputError as error:
        return error


def as_array(table: Any) -> Any:
    """A frame, or a row of an array's chunks, as one array. A missing value becomes NaN."""
    if isinstance(table, list):
        if any(data.is_sparse(chunk) for chunk in table):
            raise InputError("X is a Dask array of sparse blocks; coordinates must be dense.")
        stack = np.ma.column_stack if np.ma.isMaskedArray(table[0]) else np.column_stack
        return table[0] if len(table) == 1 and table[0].ndim == 2 else stack(table)
    if isinstance(table, np.ndarray):
        return table
    try:
        return table.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):  # the check will name the cell
        return table.to_numpy(dtype=object)


def array_parts(array: da.Array, metric: str) -> list[Part]:
    if array.ndim not in (1, 2):
        raise InputError(f"X must have one row per point; got shape {array.shape}.")
    grid = array.to_delayed().reshape(array.numblocks[0], -1)
    return [
        checked_part(list(chunks), Origin(f"X block {number},"), metric)
        for number, chunks in enumerate(grid)
    ]


def frame_parts(frame: Any, columns: list[Any], metric: str) -> list[Part]:
    names = tuple(map(str, columns))
    return [
        checked_part(partition, Origin(f"X partition {number},", columns=names), metric)
        for number, partition in enumerate(frame[columns].to_delayed())
    ]
