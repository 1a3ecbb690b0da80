"""From one table and one set of options to a question for each group."""

from __future__ import annotations

import inspect
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np

from ballcover.api import solve
from ballcover.inputs.arguments import stand_ins
from ballcover.inputs.data import is_sparse, sparse_table
from ballcover.inputs.frames import is_frame, read_frames
from ballcover.inputs.problem import is_partitioned
from ballcover.inputs.space import known_metric
from ballcover.inputs.values import chosen_sites
from ballcover.model.errors import InfeasibleError, InputError, NoCoverFoundError
from ballcover.model.options import PER_POINT, PER_SITE, Options
from ballcover.runtime.arrays import Indices, indices
from ballcover.spaces.vectors import NORMS

Arguments = dict[str, Any]


class Questions:
    """The `rows` of each group by its key, and the arguments of `solve` for any of them."""

    def __init__(self, X: Any, groups: Any, options: Arguments) -> None:
        self._shared = _with_defaults(options)
        if is_partitioned(X) or (is_sparse(X) and self._shared["metric"] != "precomputed"):
            raise InputError(f"solve_groups takes a dense table in memory; got {type(X).__name__}.")
        if isinstance(groups, str):
            X, groups = _take_column(X, groups)
        names = [field.name for field in fields(Options) if field.name in self._shared]
        X, read, _ = read_frames(X, Options(**{name: self._shared[name] for name in names}))
        self._shared |= {name: getattr(read, name) for name in names}
        self._table = self._distances(X) if self._shared["metric"] == "precomputed" else _rows(X)
        self.rows = _rows_by_key(groups, self._table.shape[0])
        self._per_row = self._per_row_options()
        _try_options(self._shared)

    def arguments(self, key: Hashable) -> Arguments:
        rows = self.rows[key]
        if self._shared["metric"] == "precomputed" and self._shared["sites"] is None:
            table = self._table[np.ix_(rows, rows)]
        else:
            table = self._table[rows]
        own = {name: values[rows] for name, values in self._per_row.items()}
        return {**self._shared, **own, "X": table.tolist() if table.dtype == object else table}

    def _distances(self, X: Any) -> Any:
        """The table whose rows are the points. If that is `sites`, it takes the place of X."""
        if _dimensions(self._shared["sites"]) == 2:
            X, self._shared["sites"] = self._shared["sites"], True
        if is_sparse(X):  # its columns are sites, even if it is square
            if self._shared["sites"] is None:
                self._shared["sites"] = True
            return sparse_table(X, "X")
        table = _rows(X)
        if self._shared["sites"] is None and table.shape != (len(table), len(table)):
            raise InputError(f"a distance matrix must be square; got shape {table.shape}.")
        return table

    def _per_row_options(self) -> Arguments:
        names = PER_POINT + (PER_SITE if self._shared["sites"] is None else ())
        found = {n: _rows(self._shared[n], n) for n in names if _dimensions(self._shared[n])}
        for name, values in found.items():
            if len(values) != self._table.shape[0]:
                raise InputError(
                    f"{name} must be one number, or one per point ({self._table.shape[0]}); "
                    f"got {len(values)}."
                )
        if self._shared["required"] is not None and self._shared["sites"] is None:
            chosen = chosen_sites("required", self._shared["required"], self._table.shape[0])
            found["required"] = np.isin(np.arange(self._table.shape[0]), chosen)
        return found


def _with_defaults(options: Arguments) -> Arguments:
    """Every argument of `solve` but X, so that naming a default changes no checkpoint."""
    bound = inspect.signature(solve).bind_partial(**options)
    bound.apply_defaults()
    arguments = {**bound.arguments, "metric": known_metric(options.get("metric"))}
    if arguments["metric"] == "graph":
        raise InputError("solve_groups does not take metric 'graph': a path may leave its group.")
    if arguments.pop("progress") is not None:
        raise InputError("solve_groups does not take progress; use on_group.")
    return arguments


def _try_options(arguments: Arguments) -> None:
    """Solve one point, so that a bad option is raised once and not reported for every group."""
    trial = stand_ins(arguments)
    trial["sites"] = None if arguments["sites"] is None else [[1.0, 1.0]]
    metric = arguments["metric"] if arguments["metric"] in NORMS else None
    with suppress(InfeasibleError, NoCoverFoundError):
        solve([[1.0, 1.0]], **{**arguments, **trial, "metric": metric})


def _take_column(frame: Any, name: str) -> tuple[Any, Any]:
    if not is_frame(frame):
        raise InputError(f"groups names a column, {name!r}, but X is not a data frame.")
    if name not in frame.columns:
        known = ", ".join(map(str, frame.columns))
        raise InputError(f"X has no column {name!r} to group by. It has: {known}.")
    return frame[[column for column in frame.columns if column != name]], frame[name]


def _dimensions(value: Any) -> int:
    try:
        return int(np.ndim(value))
    except ValueError:  # ragged
        return 1


def _rows(values: Any, name: str = "X") -> Any:
    """An array to take rows from. It is not checked: a bad row must spoil only its own group."""
    try:
        table = np.asanyarray(values)
    except ValueError:  # ragged
        table = np.fromiter(values, object)
    if table.ndim == 0:
        raise InputError(f"{name} must have a row per point; got {type(values).__name__}.")
    if not len(table):
        raise InputError(f"{name} has no points.")
    return table.astype(object) if table.dtype.kind in "US" else table


def _rows_by_key(groups: Any, count: int) -> dict[Hashable, Indices]:
    if not np.iterable(groups) or is_frame(groups) or isinstance(groups, set | dict):
        raise InputError("groups must be the name of a column, or one key per row.")
    keys = groups.tolist() if isinstance(groups, np.ndarray) else list(groups)
    if len(keys) != count:
        raise InputError(f"groups must have one key per row ({count}); it has {len(keys)}.")
    rows: dict[Hashable, list[int]] = {}
    for row, key in enumerate(keys):
        if not isinstance(key, Hashable):
            raise InputError(f"groups row {row} is {key!r:.40}; a key is a number, text or tuple.")
        rows.setdefault(_known(key), []).append(row)
    return {key: indices(members) for key, members in rows.items()}


def _known(key: Hashable) -> Hashable:
    """None for NaN and its relatives, each of which would else be a group of its own."""
    try:
        return key if key == key else None
    except TypeError:  # pandas.NA
        return None
