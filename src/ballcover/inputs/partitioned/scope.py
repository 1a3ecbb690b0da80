"""Which problems a cluster takes, and the way from Dask input to a space."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import dask.array as da

from ballcover.inputs import data, headers, quantities, values
from ballcover.inputs.arguments import check_ahead
from ballcover.inputs.axes import Axes
from ballcover.inputs.columns import choose_coordinates
from ballcover.inputs.frames import in_axes
from ballcover.inputs.partitioned.parquet import ParquetPoints
from ballcover.inputs.partitioned.parts import array_parts, frame_parts
from ballcover.inputs.series import values_in_order
from ballcover.model.errors import InputError, Interrupted, NoCoverFoundError
from ballcover.model.options import PER_SITE, Options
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
    source = _describe(X, options.metric)
    metric = source.axes.metric
    if not isinstance(metric, str) or metric not in NORMS:
        named = f"metric {metric!r}" if isinstance(metric, str) else "a callable metric"
        raise refusal(named, ", ".join(NORMS))
    sites = None if options.sites is None else _checked_sites(options.sites, source.axes)
    options = replace(options, **values_in_order(None, options))
    options = replace(options, metric=metric, sites=sites, units=options.units or source.axes.units)
    column = _column_of_weights(X, options.weights, source.axes)
    check_ahead(replace(options, weights=1.0) if column else options)
    _refuse_unsupported(options, source.length)
    if column:
        options = replace(
            options, weights=X.column(column) if isinstance(X, ParquetPoints) else X[column]
        )
    if not (parts := source.parts()):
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


class _Source(NamedTuple):
    parts: Callable[[], list[Part]]
    axes: Axes
    length: int = 0  # where it is known without reading the points


def _describe(X: Any, metric: Any) -> _Source:
    if isinstance(X, ParquetPoints):
        points = X if metric is None else X.under(metric)
        return _Source(points.parts, points.axes, len(points))
    if isinstance(X, da.Array):
        metric, length = metric or "euclidean", X.shape[0] if X.ndim and X.shape[0] > 0 else 0
        return _Source(partial(array_parts, X, metric), Axes(metric), length)
    if not hasattr(X, "partitions") or not hasattr(X, "index"):
        raise InputError(f"X must be a Dask array or frame; got {type(X).__name__}.")
    frame = X.to_frame() if X.ndim == 1 else X
    if any(str(dtype) == "geometry" for dtype in frame.dtypes):
        raise InputError(
            "Dask input does not take a frame with a geometry. Pass only its columns of "
            "coordinates, or save it as GeoParquet for ballcover.distributed.read_parquet."
        )
    choice = choose_coordinates(list(frame.columns), list(frame.dtypes), metric)
    chosen = [frame.columns[at] for at in choice.positions]
    axes = Axes(choice.metric, columns=tuple(choice.columns))
    return _Source(partial(frame_parts, frame, chosen, choice.metric), axes)


def _checked_sites(sites: Any, axes: Axes) -> Floats:
    if isinstance(sites, ParquetPoints) or type(sites).__module__.startswith("dask"):
        raise InputError("sites must be in memory, as an array or a frame; only X may be on Dask.")
    return data.coordinates(in_axes(sites, axes, "sites"), axes.metric, "sites").copy()


def _column_of_weights(X: Any, weights: Any, axes: Axes) -> str | None:
    if not isinstance(weights, str) or quantities.is_quantity(weights):
        return None
    if headers.has(axes.columns, weights):
        raise InputError(
            f"column {weights!r} would be both weights and a coordinate. Drop it from the frame "
            "and pass the column itself, or give read_parquet exclude=."
        )
    is_column = isinstance(X, ParquetPoints) or weights in getattr(X, "columns", ())
    return weights if is_column else None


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
