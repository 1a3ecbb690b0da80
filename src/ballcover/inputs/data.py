"""Checks of coordinates, matrices and graphs. Rows and columns are counted from 0."""

from __future__ import annotations

import math
from typing import Any, NoReturn

import numpy as np

from ballcover.model.errors import InputError
from ballcover.model.memory import require_memory
from ballcover.model.options import Metric
from ballcover.runtime.arrays import Floats, Indices, Mask, indices
from ballcover.runtime.setup_clock import setup_clock
from ballcover.runtime.tolerances import LARGEST_COORDINATE


def is_sparse(data: Any) -> bool:
    return type(data).__module__.startswith("scipy.sparse")


def _explain(data: Any, name: str) -> NoReturn:
    """Say why `data` is no table of numbers."""
    if isinstance(data, str | bytes) or not np.iterable(data) or isinstance(data, dict | set):
        raise InputError(
            f"{name} must be an array, a list of rows or a data frame; got {type(data).__name__}."
        )
    width = None
    for number, row in enumerate(data):
        cells = list(row) if np.iterable(row) and not isinstance(row, str) else [row]
        width = len(cells) if width is None else width
        if len(cells) != width:
            raise InputError(f"{name} row {number} has {len(cells)} values, but row 0 has {width}.")
        for column, cell in enumerate(cells):
            try:
                float(cell)
            except (TypeError, ValueError, OverflowError):
                shown = cell.item() if isinstance(cell, np.generic) else cell
                raise InputError(
                    f"{name} row {number}, column {column} is {shown!r:.40}, not a number."
                ) from None
    raise InputError(f"{name} must be a table of numbers.")


def numbers(data: Any, name: str) -> Floats:
    """`data` as a table of floats, without a copy where it is one already."""
    if is_sparse(data):
        raise InputError(
            f"{name} is a sparse matrix. Use metric='graph' if it holds edge lengths, or "
            "'precomputed' if it holds distances to sites. Pass coordinates as a dense array."
        )
    if isinstance(data, np.ndarray) and not (data.dtype == float and data.flags.c_contiguous):
        require_memory(
            8.0 * data.size,
            f"{name}, of shape {data.shape},",
            "Pass coordinates or a sparse graph in place of a matrix, or use a Dask array.",
        )
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(float), np.nan)
    if getattr(getattr(data, "dtype", None), "kind", "") in ("c", "M", "m"):
        raise InputError(f"{name} must hold real numbers; got {data.dtype}.")
    try:
        table = np.asarray(data, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        _explain(data, name)
    if table.ndim == 0:
        _explain(data, name)
    if table.size == 0:
        raise InputError(f"{name} has no {'points' if len(table) == 0 else 'columns'}.")
    if table.ndim > 2:
        raise InputError(f"{name} must have one row per point; got shape {table.shape}.")
    return table.reshape(len(table), -1)


def _refuse_first(bad: Mask, table: Floats, name: str, rule: str) -> None:
    if bad.any():
        row, column = np.unravel_index(np.argmax(bad), bad.shape)
        value = "NaN" if math.isnan(table[row, column]) else f"{table[row, column]:g}"
        raise InputError(f"{name} row {row}, column {column} is {value}; {rule}.")


def coordinates(data: Any, metric: Metric, name: str = "X") -> Floats:
    table = numbers(data, name)
    largest = max(-table.min(), table.max())
    if not largest <= LARGEST_COORDINATE:
        _refuse_first(~np.isfinite(table), table, name, "coordinates must be finite")
        rule = f"coordinates must be within ±{LARGEST_COORDINATE:g}"
        _refuse_first(np.abs(table) > LARGEST_COORDINATE, table, name, rule)
    if 0 < largest < 1 / LARGEST_COORDINATE and metric != "angular":
        raise InputError(f"{name} has no coordinate beyond ±{largest:g}, too small. Scale it up.")
    if metric in ("geo", "haversine"):
        _check_places(table, str(metric), name)
    if metric in ("angular", "cosine") and not (nonzero := table.any(axis=1)).all():
        raise InputError(
            f"{name} row {np.argmin(nonzero)} is all zeros: it has no direction under {metric!r}."
        )
    return table


def _check_places(table: Floats, metric: str, name: str) -> None:
    if table.shape[1] != 2:
        raise InputError(
            f"metric {metric!r} takes two columns, latitude and longitude; "
            f"{name} has {table.shape[1]}."
        )
    quarter, hint = 90.0, "Are the columns swapped? Latitude comes first"
    if metric == "haversine":
        quarter, hint = np.pi / 2, f"{hint}, in radians; metric 'geo' takes degrees"
    beyond = np.abs(table) > [quarter, 4 * quarter]
    _refuse_first(beyond[:, :1], table, name, f"a latitude is within ±{quarter:.4g}. {hint}")
    _refuse_first(beyond, table, name, f"a longitude is within ±{4 * quarter:.4g}")


def distance_table(data: Any, name: str, *, of_sites: bool) -> Floats:
    """A square matrix; or, `of_sites`, a table of any shape in which infinity may stand."""
    table = numbers(data, name)
    if not of_sites and table.shape[0] != table.shape[1]:
        raise InputError(
            f"a distance matrix must be square; {name} has {table.shape[0]} rows and "
            f"{table.shape[1]} columns. If its columns are candidate sites, pass it as sites."
        )
    if not table.min() >= 0:
        _refuse_first(np.isnan(table), table, name, "a distance must be a number")
        _refuse_first(table < 0, table, name, "a distance cannot be negative")
    if not of_sites and table.max() == np.inf:
        rule = "infinity means out of reach only in a table passed as sites"
        _refuse_first(np.isinf(table), table, name, rule)
    return table


def sparse_table(data: Any, name: str) -> Any:
    """A row per point and a column per site. An absent pair is out of reach; 0 is a distance."""
    with setup_clock:
        from scipy.sparse import csr_array

    if data.ndim != 2 or 0 in data.shape:
        raise InputError(
            f"{name} must have a row per point and a column per site; got shape {data.shape}."
        )
    if data.format in ("bsr", "dia"):
        raise InputError(
            f"{name} is in {data.format} format, which cannot tell a distance of 0 from an absent "
            "pair. Build it as a coo_array or a csr_array."
        )
    if data.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers; got {data.dtype}.")
    require_memory(100.0 * sum(data.shape), f"{name}, of shape {data.shape},", "Split it.")
    table = csr_array(data).astype(float, copy=False)
    if not table.has_canonical_format:
        table = table.copy()
        table.sum_duplicates()
    if table.nnz < data.nnz:
        raise InputError(
            f"{name} lists a pair more than once, and SciPy would add its distances up. "
            "Keep one of each."
        )
    if (bad := ~(table.data >= 0)).any():
        pair = int(np.argmax(bad))
        row = np.searchsorted(table.indptr, pair, side="right") - 1
        raise InputError(
            f"{name} row {row}, column {table.indices[pair]} is {table.data[pair]:g}; "
            "a distance must be a number, and not negative."
        )
    return table


def edge_lengths(data: Any) -> Any:
    """A square sparse matrix of finite lengths. In a dense one, 0 and infinity mean no edge."""
    with setup_clock:
        from scipy.sparse import csr_array

    if not is_sparse(data):
        dense = numbers(data, "X")
        data = np.where(dense == np.inf, 0.0, dense)
    if data.ndim != 2 or data.shape[0] != data.shape[1]:
        raise InputError(f"a graph's matrix must be square; got shape {data.shape}.")
    if data.shape[0] == 0:
        raise InputError("X has no points.")
    require_memory(100.0 * data.shape[0], f"a graph of {data.shape[0]:,} nodes", "Split it.")
    graph = csr_array(data, dtype=float, copy=True)
    edges = graph.tocoo()
    if (bad := ~np.isfinite(edges.data) | (edges.data < 0)).any():
        edge = np.argmax(bad)
        raise InputError(
            f"X row {edges.row[edge]}, column {edges.col[edge]} is {edges.data[edge]:g}; "
            "an edge's length must be finite and not negative."
        )
    return graph


def site_numbers(data: Any, count: int, item: str) -> Indices:
    """Sites given as distinct node or column numbers."""
    table = numbers(data, "sites")
    if table.shape[1] != 1:
        raise InputError(f"sites must be a list of {item} numbers; got shape {table.shape}.")
    valid = (table >= 0) & (table < count) & (table == np.floor(table))
    _refuse_first(~valid, table, "sites", f"{item} numbers run from 0 to {count - 1}")
    if len(np.unique(table)) < len(table):
        raise InputError(f"sites lists a {item} twice.")
    return indices(table[:, 0])
