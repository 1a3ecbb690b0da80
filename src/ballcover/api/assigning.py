"""Labels for new points under a plan."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import numpy as np

from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.errors import InputError
from ballcover.model.options import Metric, Options
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.spaces.labelling import nearest_labels

# SciPy scales these by the variances of the points that were solved, which a result does not keep.
FITTED_METRICS = ("seuclidean", "mahalanobis")


def assign(result: Result, X: Any, metric: Metric | None = None) -> Indices:
    if result.radii is None:
        raise InputError("a result for objective 'diameters' has no balls to assign points to.")
    metric = _metric(result, metric)
    sites: Any
    if result.centers is not None:
        sites = result.centers if result.n_clusters else None
        numbers = np.arange(result.n_clusters)
    else:
        sites, numbers = True if metric == "precomputed" else None, anchors(result)
    problem = build_problem(X, Options(1, metric=metric, sites=sites, units=result.options.units))
    with closing(problem.space):
        if result.centers is None:
            _check_width(result, numbers, problem.space.n_sites)
        return nearest_labels(problem, Balls(numbers, np.array(result.radii)), Run())


def anchors(result: Result) -> Indices:
    """The centres as columns of a table of distances, or as nodes of a graph."""
    sites, chosen = result.options.sites, indices(result.center_indices)
    return indices(sites)[chosen] if np.ndim(sites) == 1 else chosen


def _metric(result: Result, given: Metric | None) -> Metric:
    metric = result.options.metric
    if result.metric != "callable" and given is not None:
        raise InputError(f"this result has the metric {metric!r}, and takes no other.")
    if metric == "callable" and given is None:
        raise InputError("this result's metric was a function; pass it to assign as metric=.")
    if metric in FITTED_METRICS:
        raise InputError(
            f"metric {metric!r} depends on the points that were solved, which a result does not "
            "keep. An estimator's predict can label new points under it."
        )
    return given or metric


def _check_width(result: Result, numbers: Indices, width: int) -> None:
    sites, item = result.options.sites, "node" if result.metric == "graph" else "column"
    expected = sites.shape[1] if np.ndim(sites) == 2 else None
    if sites is None or result.metric == "graph":
        expected = result.n_points
    if expected not in (None, width) or numbers.max(initial=-1) >= width:
        count = f"{expected:,}" if expected else f"at least {numbers.max() + 1:,}"
        raise InputError(f"X must have the plan's {count} {item}s; it has {width:,}.")
