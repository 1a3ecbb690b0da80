"""The file that `--sites` names: coordinates, a graph's nodes, or a table of distances."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.cli import first_edition
from ballcover.cli.source import Source
from ballcover.inputs import headers, systems
from ballcover.inputs.axes import Axes, beside, geometry_beside, metric_to_read
from ballcover.inputs.columns import ON_SPHERE
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import read_input
from ballcover.io.read.joining import matching_rows
from ballcover.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Sites:
    """`argument` is what `solve` takes as `sites`. `dataset` has a row for each of them."""

    argument: Any
    dataset: Dataset


def read_places(source: Source, axes: Axes) -> Sites:
    """Sites with coordinates, for points with these `axes`."""
    assert source.sites is not None
    options = source.sites_options(source.metric)
    if source.edition == 1:
        told = str(axes.metric) if axes.metric in ON_SPHERE else source.metric
        sites = _read_preferring(source.sites, replace(options, metric=told), axes.columns)
    else:
        sites = read_beside(source.sites, options, axes)
    return Sites(sites.X, sites)


def read_beside(file: str, options: ReadOptions, axes: Axes) -> Dataset:
    """A second file of coordinates, in the columns and the system of points with these `axes`.

    `options.metric` is the metric that the user gave, if any.
    """
    # Unless the points' metric is needed to read them, the rows must imply it by themselves.
    told = str(metric_to_read(axes)) if axes.is_on_earth or options.metric else None
    rows = _read_preferring(file, replace(options, metric=told), axes.columns)
    is_declared = rows.geometry is not None and rows.geometry.system is not None
    implied = rows.metric
    if is_declared and systems.is_projected(rows.axes.system):
        implied = "euclidean"  # however much its projection distorts
    if told is None and implied in (*ON_SPHERE, "precomputed", "graph"):
        raise InputError(
            f"{file} reads as {rows.metric}, but the points as {axes.metric}. If the points are "
            "degrees too, pass --metric geo. If not, choose with --sites-columns and --metric."
        )
    try:
        X = (
            geometry_beside(rows.geometry, axes)
            if rows.geometry
            else beside(rows.X, rows.axes, axes)
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    notes = tuple(note for note in rows.notes if note not in rows.axes_notes)
    if axes.system and is_declared and rows.axes.system not in (None, axes.system):
        names = systems.name(str(rows.axes.system)), systems.name(axes.system)
        notes += ("Converted from {} to the points' system, {}.".format(*names),)
    elif systems.is_projected(axes.system) and rows.axes.system is None:
        notes += ("They name no coordinate system, and are taken to have that of the points.",)
    return replace(rows, X=X, metric=str(axes.metric), known_axes=axes, notes=notes)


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
    if source.edition == 1:
        rows = first_edition.matching_rows(points, table, source.sites, "point")
    else:  # a long table has no row for a point that nothing reaches
        rows = matching_rows(points, table, source.sites, "point", may_lack=bool(table.sites))
    X, notes = table.X, points.notes + table.notes
    if absent := int((rows < 0).sum()):
        X = X.copy()
        X.resize(X.shape[0] + 1, X.shape[1])
        notes += (
            f"{source.sites} has no pair for {absent:,} of the points, so none reaches them.",
        )
    return replace(
        points,
        X=X[rows],
        metric="precomputed",
        columns=(),
        column_names=table.column_names,
        notes=tuple(note for note in notes if note not in points.axes_notes),
        found_coordinates=True,
        known_axes=None,
        sites=table.sites,
        located=points,
    )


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
    if options.edition == 1:
        has_them = set(columns) <= set(sites.table.columns)
    else:
        has_them = not sites.geometry and all(headers.has(sites.rows.labels, c) for c in columns)
    if not has_them or [c.casefold() for c in sites.columns] == [c.casefold() for c in columns]:
        return sites
    if not can_reread:
        raise InputError(f"pass --sites-columns {','.join(columns)}, to match the points' columns.")
    return read_input(file, by_name)
