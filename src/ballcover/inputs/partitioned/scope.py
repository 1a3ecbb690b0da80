"""Which problems a cluster takes, and the way from Dask input to a space."""

from __future__ import annotations

from typing import Any

import dask.array as da
import numpy as np

from ballcover.inputs import data
from ballcover.inputs.columns import choose_coordinates
from ballcover.inputs.frames import coordinates_of, is_frame
from ballcover.inputs.partitioned.parquet import ParquetPoints
from ballcover.inputs.partitioned.parts import Part, array_parts, frame_parts
from ballcover.model.errors import InputError, Interrupted, NoCoverFoundError
from ballcover.model.options import PER_SITE, Metric
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run, Stop
from ballcover.spaces.partitioned.futures import current_workers
from ballcover.spaces.partitioned.space import PartitionedSpace
from ballcover.spaces.vectors import NORMS

OBJECTIVES = ("radii", "squared", "max", "count")
OPTIONS = ("sites", "exponent", "opening_cost", "max_radius", "outliers", "penalty")
# The working set must hold more points than may be left out, and it lives on the client.
MAX_OUTLIERS = 10_000


def partitioned_space(
    X: Any, metric: Metric | None, sites: Any, run: Run | None = None
) -> tuple[PartitionedSpace, str, Floats | None]:
    """Load a Dask array, a Dask frame or `ParquetPoints` onto the current client's workers.

    Returns the space, the metric that was settled on, and the sites in their checked form.
    """
    parts, metric = _parts(X, metric)
    if not isinstance(metric, str) or metric not in NORMS:
        named = f"metric {metric!r}" if isinstance(metric, str) else "a callable metric"
        raise _refusal(named, ", ".join(NORMS))
    if not parts:
        raise InputError("X has no points.")
    sites = None if sites is None else _checked_sites(sites, metric, parts)
    run = run or Run()
    try:
        return PartitionedSpace(parts, metric, sites, current_workers(), run), metric, sites
    except Stop:
        if run.interrupted:
            raise Interrupted from None
        raise NoCoverFoundError(
            "the time limit ran out while the workers were reading the data. Raise it."
        ) from None


def _parts(X: Any, metric: Metric | None) -> tuple[list[Part], Metric]:
    if isinstance(X, ParquetPoints):
        return X.parts(), metric or X.metric
    if isinstance(X, da.Array):
        return array_parts(X), metric or "euclidean"
    if not hasattr(X, "partitions") or not hasattr(X, "index"):
        raise InputError(f"X must be a Dask array or frame; got {type(X).__name__}.")
    frame = X.to_frame() if X.ndim == 1 else X
    choice = choose_coordinates(list(frame.columns), list(frame.dtypes), metric)
    return frame_parts(frame, [frame.columns[at] for at in choice.positions]), choice.metric


def _checked_sites(sites: Any, metric: str, parts: list[Part]) -> Floats:
    if isinstance(sites, ParquetPoints) or type(sites).__module__.startswith("dask"):
        raise InputError("sites must be in memory, as an array or a frame; only X may be spread.")
    if is_frame(sites):
        sites, _ = coordinates_of(_in_order(sites, parts[0].origin.columns), metric)
    return data.coordinates(sites, metric, "sites").copy()


def _in_order(sites: Any, columns: tuple[str, ...]) -> Any:
    """The frame's columns that the points have too, if it has them all."""
    own = {str(name): name for name in sites.columns}
    return sites[[own[name] for name in columns]] if columns and own.keys() >= {*columns} else sites


def refuse_unsupported(problem: Problem, method: str) -> None:
    """Raise `InputError`, by name, for whatever would need all the points in one place."""
    options = problem.options
    if method != "auto":
        raise _refusal(f"method {method!r}", "auto")
    if options.objective not in OBJECTIVES:
        raise _refusal(f"objective {options.objective!r}", ", ".join(OBJECTIVES))
    for name in options.planning():
        if name not in OPTIONS:
            raise _refusal("centers='free'" if name == "centers" else name, ", ".join(OPTIONS))
        if name in PER_SITE and options.sites is None and np.ndim(getattr(options, name)):
            raise _refusal(f"{name} per point", "one number, or one per site with sites")
    if options.penalty is not None and (options.outliers is None or np.ndim(options.penalty)):
        raise _refusal("penalty per point or without outliers", "one number, with outliers")
    if problem.outliers > MAX_OUTLIERS:
        raise _refusal(f"outliers={options.outliers}", f"up to {MAX_OUTLIERS:,}")


def _refusal(what: str, taken: str) -> InputError:
    return InputError(f"Dask input does not take {what}. It takes: {taken}.")
