"""From the caller's data and metric to a `Space`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ballcover.inputs import data
from ballcover.inputs.frames import is_frame, known_metric, read_frames
from ballcover.model.errors import InputError
from ballcover.model.options import Metric, Options
from ballcover.model.space import Space
from ballcover.runtime.setup_clock import setup_clock
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.vectors import NORMS, VectorSpace

__all__ = ["build_space", "known_metric"]


def build_space(
    X: Any, metric: Any, sites: Any, units: str | None = None
) -> tuple[Space, Metric, Any]:
    """The space, the metric that was settled on, and the sites in their checked form."""
    if is_frame(X) or is_frame(sites):
        X, options, _ = read_frames(X, Options(None, metric=metric, sites=sites, units=units))
        metric, sites, units = options.metric, options.sites, options.units
    metric = known_metric(metric) or "euclidean"
    if metric == "precomputed":
        return _matrix_space(X, sites)
    if metric == "graph":
        with setup_clock:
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
        return VectorSpace(points, metric, sites, units if metric == "geo" else None), metric, sites
    with setup_clock:
        from ballcover.spaces.custom import CustomSpace

    return CustomSpace(points, metric, sites), metric, sites


def _matrix_space(X: Any, sites: Any) -> tuple[Space, Metric, Any]:
    if sites is None and not data.is_sparse(X):
        return MatrixSpace(data.distance_table(X, "X", of_sites=False)), "precomputed", None
    if sites is None or sites is True:
        table, sites = _sites_table(X, "X"), True
    elif not data.is_sparse(sites) and data.numbers(sites, "sites").shape[1] == np.ndim(sites) == 1:
        table = _sites_table(X, "X")
        sites = data.site_numbers(sites, table.shape[1], "column")
        table = table[:, sites]
    else:
        table = sites = _sites_table(sites, "sites")
        count = table.shape[0] if X is None else X.shape[0] if data.is_sparse(X) else len(X)
        if count != table.shape[0]:
            raise InputError(f"sites must have a row per point ({count}); it has {table.shape[0]}.")
    if data.is_sparse(table):
        with setup_clock:
            from ballcover.spaces.sparse import SparseSpace

        return SparseSpace(table), "precomputed", sites
    return MatrixSpace(table, sites_are_points=False), "precomputed", sites


def _sites_table(table: Any, name: str) -> Any:
    if data.is_sparse(table):
        return data.sparse_table(table, name)
    return data.distance_table(table, name, of_sites=True)
