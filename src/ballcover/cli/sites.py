"""The file that `--sites` names: coordinates, a graph's nodes, or a table of distances."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.cli.source import Source
from ballcover.inputs.columns import ON_SPHERE
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import read_input
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Indices


@dataclass(frozen=True, eq=False)
class Sites:
    """`argument` is what `solve` takes as `sites`. `dataset` has a row for each of them."""

    argument: Any
    dataset: Dataset


def read_places(source: Source, metric: str, columns: Sequence[str]) -> Sites:
    """Sites with coordinates, for points that were read from `columns` under `metric`."""
    assert source.sites is not None
    # Unless the points' metric is needed to read them, the sites must imply it by themselves.
    told = metric if metric in ON_SPHERE or source.metric else None
    options = source.sites_options(told)
    sites = _read_preferring(source.sites, options, columns)
    if sites.metric != metric and sites.metric in (*ON_SPHERE, "precomputed", "graph"):
        raise InputError(
            f"{source.sites} reads as {sites.metric}, but the points as {metric}. "
            "Settle it with --metric, --columns or --sites-columns."
        )
    return Sites(sites.X, sites)


def read_nodes(source: Source, graph: Dataset) -> Sites:
    """Sites that are listed by the numbers which the graph's own file gives its nodes."""
    assert source.sites is not None
    sites = _read_preferring(source.sites, source.sites_options("euclidean"), ["node"])
    if sites.X.shape[1] != 1:
        raise InputError(f"{source.sites}: choose the column of nodes with --sites-columns.")
    names = graph.names or [str(node + 1) for node in range(len(graph.kept))]
    nodes = {name: node for node, name in enumerate(names)}
    listed = [f"{number:.15g}" for number in sites.X[:, 0]]
    if unknown := [name for name in listed if name not in nodes]:
        raise InputError(f"{source.sites} lists the node {unknown[0]}, which the graph lacks.")
    return Sites(np.array([nodes[name] for name in listed]), sites)


def with_table(source: Source, points: Dataset) -> Dataset:
    """`points`, with their distances to the sites in place of their own coordinates."""
    assert source.sites is not None
    table = read_input(source.sites, source.sites_options("precomputed"), sites_table=True)
    return replace(
        points,
        X=table.X[matching_rows(table, source.sites, points.names, len(points.kept), "point")],
        metric="precomputed",
        columns=(),
        column_names=table.column_names,
        notes=points.notes + table.notes,
    )


def matching_rows(
    other: Dataset, file: str, names: list[str] | None, count: int, item: str
) -> Indices:
    """The row of `other` for each of `count` items: by name where they share names, or in order."""
    if names and other.names and other.names != names and not set(names).isdisjoint(other.names):
        rows = {name: row for row, name in enumerate(other.names)}
        if len(rows) < len(other.names):
            raise InputError(f"{file} repeats names, so it must list them in the {item}s' order.")
        if missing := [name for name in names if name not in rows]:
            raise InputError(f"{file} has no row for the {item} {missing[0]!r}.")
        return np.array([rows[name] for name in names])
    if len(other.kept) != count:
        raise InputError(
            f"{file} must have a row per {item} ({count:,}); it has {len(other.kept):,}."
        )
    return np.arange(count)


def _read_preferring(file: str, options: ReadOptions, columns: Sequence[str]) -> Dataset:
    """Read `columns`, in that order, if the file has them and the user chose no others."""
    if options.columns or not columns:
        return read_input(file, options)
    can_reread = file != "-" and Path(file).is_file()
    by_name = replace(options, columns=list(columns))
    try:
        sites = read_input(file, options)
    except InputError:
        if can_reread:
            with suppress(InputError):
                return read_input(file, by_name)
        raise
    if list(sites.columns) == list(columns) or not set(columns) <= set(sites.table.columns):
        return sites
    if not can_reread:
        raise InputError(f"pass --sites-columns {','.join(columns)}, to match the points' columns.")
    return read_input(file, by_name)
