"""From the caller's data and metric to a `Space`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.inputs import data
from ballcover.inputs.frames import aligned, coordinates_of, is_frame
from ballcover.inputs.values import one_of
from ballcover.model.errors import InputError
from ballcover.model.names import METRIC_ALIASES, METRICS, SCIPY_METRICS
from ballcover.model.options import Metric
from ballcover.model.space import Space
from ballcover.runtime.run import Run
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.vectors import NORMS, VectorSpace


def known_metric(metric: Any) -> Metric | None:
    if metric is None or callable(metric):
        return metric
    name = METRIC_ALIASES.get(metric, metric) if isinstance(metric, str) else metric
    return one_of("metric", name, METRICS + SCIPY_METRICS)


def build_space(
    X: Any, metric: Any, sites: Any, run: Run | None = None
) -> tuple[Space, Metric, Any]:
    """The space, the metric that was settled on, and the sites in their checked form."""
    metric = known_metric(metric)
    if type(X).__module__.startswith(("dask", "ballcover.inputs.partitioned")):
        from ballcover.inputs.partitioned.scope import partitioned_space

        return partitioned_space(X, metric, sites, run)
    sites = aligned(sites, X)
    if is_frame(X):
        X, metric = coordinates_of(X, metric)
    metric = metric or "euclidean"
    if is_frame(sites):
        sites, _ = coordinates_of(sites, metric)

    if metric == "precomputed":
        return _matrix_space(X, sites)
    if metric == "graph":
        from ballcover.spaces.graph import GraphSpace

        graph = data.edge_lengths(X)
        nodes = None if sites is None else data.site_numbers(sites, graph.shape[0], "node")
        return GraphSpace(graph, nodes), metric, nodes

    points = data.coordinates(X, metric)
    if sites is not None:
        sites = data.coordinates(sites, metric, "sites").copy()
        if sites.shape[1] != points.shape[1]:
            raise InputError(f"sites has {sites.shape[1]} columns, but X has {points.shape[1]}.")
    if isinstance(metric, str) and metric in NORMS:
        return VectorSpace(points, metric, sites), metric, sites
    from ballcover.spaces.custom import CustomSpace

    return CustomSpace(points, metric, sites), metric, sites


def _matrix_space(X: Any, sites: Any) -> tuple[Space, Metric, Any]:
    if sites is None:
        return MatrixSpace(data.distance_table(X, "X", of_sites=False)), "precomputed", None
    if sites is True:
        table = data.distance_table(X, "X", of_sites=True)
    elif data.numbers(sites, "sites").shape[1] == 1 and np.ndim(sites) == 1:
        table = data.distance_table(X, "X", of_sites=True)
        sites = data.site_numbers(sites, table.shape[1], "column")
        table = table[:, sites]
    else:
        table = sites = data.distance_table(sites, "sites", of_sites=True)
        if X is not None and len(X) != len(table):
            raise InputError(f"sites must have a row per point ({len(X)}); it has {len(table)}.")
    return MatrixSpace(table, sites_are_points=False), "precomputed", sites
