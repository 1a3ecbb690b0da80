"""Which problems a cluster takes, and the way from Dask input to a space."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da

from ballcover.inputs import data, values
from ballcover.inputs.arguments import check_ahead
from ballcover.inputs.columns import choose_coordinates
from ballcover.inputs.frames import coordinates_of, is_frame
from ballcover.inputs.partitioned.parquet import ParquetPoints
from ballcover.inputs.partitioned.parts import array_parts, frame_parts
from ballcover.model.errors import InputError, Interrupted, NoCoverFoundError
from ballcover.model.options import PER_SITE, Metric, Options
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run, Stop
from ballcover.spaces.partitioned.futures import current_workers
from ballcover.spaces.partitioned.loading import Part
from ballcover.spaces.partitioned.space import PartitionedSpace
from ballcover.spaces.vectors import NORMS

OBJECTIVES = ("radii", "squared", "max", "count", "uncovered")
OPTIONS = (
    *("sites", "exponent", "opening_cost", "max_radius", "min_radius", "required"),
    *("outliers", "penalty", "weights", "serve"),
)
# The working set must hold more points than may be left out, and it lives on the client.
MAX_OUTLIERS = 10_000


def partitioned_space(
    X: Any, options: Options, run: Run | None = None
) -> tuple[PartitionedSpace, Options]:
    """Load a Dask array, a Dask frame or `ParquetPoints` onto the current client's workers.

    Returns the space, and the options with the metric settled and the sites checked. Whatever can
    be refused without the points is refused before they are read.
    """
    parts_under, columns, metric = _describe(X, options.metric)
    if not isinstance(metric, str) or metric not in NORMS:
        named = f"metric {metric!r}" if isinstance(metric, str) else "a callable metric"
        raise refusal(named, ", ".join(NORMS))
    sites = None if options.sites is None else _checked_sites(options.sites, metric, columns)
    options = replace(options, metric=metric, sites=sites)
    check_ahead(options)
    _refuse_unsupported(options, _known_length(X))
    if not (parts := parts_under(metric)):
        raise InputError("X has no points.")
    run = run or Run()
    try:
        space = PartitionedSpace(parts, metric, sites, options.units, current_workers(), run)
    except Stop:
        if run.interrupted:
            raise Interrupted from None
        raise NoCoverFoundError(
            "the time ran out while the workers were reading the data. Raise time_limit."
        ) from None
    try:
        _refuse_many_outliers(options, space.n_points)
    except InputError:
        space.close()
        raise
    return space, options


def _describe(
    X: Any, metric: Metric | None
) -> tuple[Callable[[str], list[Part]], tuple[str, ...], Metric]:
    """How to list the parts under a metric, the names of the coordinates, and the metric."""
    if isinstance(X, ParquetPoints):
        return X.parts, X.columns, metric or X.metric
    if isinstance(X, da.Array):
        return partial(array_parts, X), (), metric or "euclidean"
    if not hasattr(X, "partitions") or not hasattr(X, "index"):
        raise InputError(f"X must be a Dask array or frame; got {type(X).__name__}.")
    frame = X.to_frame() if X.ndim == 1 else X
    choice = choose_coordinates(list(frame.columns), list(frame.dtypes), metric)
    chosen = [frame.columns[at] for at in choice.positions]
    return partial(frame_parts, frame, chosen), tuple(choice.columns), choice.metric


def _known_length(X: Any) -> int:
    """The number of points, or 0 where only reading them would tell."""
    if isinstance(X, ParquetPoints):
        return len(X)
    return X.shape[0] if isinstance(X, da.Array) and X.ndim and X.shape[0] > 0 else 0


def _checked_sites(sites: Any, metric: str, columns: tuple[str, ...]) -> Floats:
    if isinstance(sites, ParquetPoints) or type(sites).__module__.startswith("dask"):
        raise InputError("sites must be in memory, as an array or a frame; only X may be on Dask.")
    if is_frame(sites):
        sites, _ = coordinates_of(_in_order(sites, columns), metric)
    return data.coordinates(sites, metric, "sites").copy()


def _in_order(sites: Any, columns: tuple[str, ...]) -> Any:
    """The frame's columns that the points have too, if it has them all."""
    own = {str(name): name for name in sites.columns}
    return sites[[own[name] for name in columns]] if columns and own.keys() >= {*columns} else sites


def _refuse_unsupported(options: Options, n_points: int) -> None:
    """Raise `InputError`, by name, for whatever would need all the points in one place."""
    if options.objective not in OBJECTIVES:
        raise refusal(f"objective {options.objective!r}", ", ".join(OBJECTIVES))
    for name in options.planning():
        if name not in OPTIONS:
            raise refusal("centers='free'" if name == "centers" else name, ", ".join(OPTIONS))
        if name in PER_SITE and options.sites is None and values.is_many(getattr(options, name)):
            raise refusal(f"{name} per point", "one number, or one per site with sites")
    penalty = options.penalty
    if penalty is not None and (options.outliers is None or values.is_many(penalty)):
        raise refusal("penalty per point or without outliers", "one number, with outliers")
    _refuse_many_outliers(options, n_points)


def _refuse_many_outliers(options: Options, n_points: int) -> None:
    if options.outliers is not None:
        count = values.count_among("outliers", options.outliers, n_points)
        if min(count, n_points or count) > MAX_OUTLIERS:
            raise refusal(f"outliers={options.outliers}", f"up to {MAX_OUTLIERS:,}")


def refusal(what: str, taken: str) -> InputError:
    return InputError(f"Dask input does not take {what}. It takes: {taken}.")
