"""Reading all the files of a `Source`. `solve` and `verify` both come through here."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.cli import quantities
from ballcover.cli.sites import Sites, matching_rows, read_nodes, read_places, with_table
from ballcover.cli.source import Source, flag, split_column
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read import read_input
from ballcover.io.write.atomic import same_file
from ballcover.io.write.cover import Cover
from ballcover.model.errors import InputError
from ballcover.model.options import PER_SITE
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Inputs:
    source: Source
    points: Dataset
    # A file with a row per site.
    sites: Sites | None = None
    # Whether the columns of `points.X` are the sites.
    is_table: bool = False

    def arguments(self) -> dict[str, Any]:
        """The arguments of `solve` that come from files, apart from X."""
        columns = {name: self._values(name, text) for name, text in self.source.columns.items()}
        sites = self.sites.argument if self.sites else self.is_table or None
        return {"metric": self.points.metric, "sites": sites, **columns}

    def record(self) -> dict[str, Any]:
        """`Result.source`. A result counts only the rows that were kept, so it lists the rest."""
        source = replace(self.source, skipped_rows=[], skipped_sites=[])
        if source.read.get("skip_missing"):
            source = replace(source, skipped_rows=_skipped(self.points))
        if self.sites and source.sites_read.get("skip_missing"):
            source = replace(source, skipped_sites=_skipped(self.sites.dataset))
        return source.record()

    def groups(self) -> dict[str, Indices]:
        """The members of each group, in order of first appearance."""
        members: dict[str, list[int]] = {}
        for point, key in enumerate(self.points.texts(str(self.source.group_by))):
            members.setdefault(key, []).append(point)
        return {key: np.array(points) for key, points in members.items()}

    def arguments_for(self, members: Indices, arguments: dict[str, Any]) -> dict[str, Any]:
        """What `arguments` come to for some of the points alone."""
        shared = PER_SITE if self.sites or self.is_table else ()
        own = (name for name in self.source.columns if name not in shared)
        return arguments | {name: arguments[name][members] for name in own}

    def part(self, members: Indices) -> Any:
        """X for some of the points alone."""
        if self.points.metric == "precomputed" and not self.is_table:
            return self.points.X[np.ix_(members, members)]
        return self.points.X[members]

    def cover(self, result: Result, members: Indices | None = None, **group: Any) -> Cover:
        """`result`, which covers all the points or only these `members`, tied to the file."""
        points, centers = self.points, result.center_indices
        rows = points.kept if members is None else points.kept[members]
        if centers is None:
            names = None
        elif self.is_table:
            columns = points.column_names
            names = [columns[site] if columns else f"site {site + 1}" for site in centers]
        elif self.sites is None:
            names = _names(points, rows[centers], "row")
        elif points.metric == "graph":
            names = _names(points, self.sites.argument[centers], "row")
        else:
            names = site_names(self.sites, centers)
        X = points.X if members is None else self.part(members)
        return Cover(result, X, rows, names, **group)

    def with_names(self, message: object, members: Indices | None = None) -> str:
        """A message from `solve`, which counts points from 0, with the names from the file."""
        rows = self.points.kept if members is None else self.points.kept[members]
        return re.sub(
            r"\brow (\d+)",
            lambda found: _names(self.points, rows[[int(found[1])]], "row")[0],
            str(message),
        )

    def _values(self, name: str, text: str) -> Floats:
        points = self.points
        if name not in PER_SITE:
            return values(name, text, points, "point", points.metric)
        if not self.is_table:
            rows = self.sites.dataset if self.sites else points
            return values(name, text, rows, "site", points.metric)
        file, column = split_column(text)
        if file is None:
            raise InputError(
                f"{flag(name)} {text}: the sites are a table's columns, so a value per site must "
                "come from a file with a row per site. Name it as OTHER.csv:COLUMN."
            )
        return _from_other(file, column, points.column_names, points.X.shape[1], "site")


def read(source: Source) -> Inputs:
    if source.file == source.sites == "-":
        raise InputError("standard input can hold the points or the sites, not both.")
    if source.sites_table and source.sites:
        raise InputError("--sites-table makes the columns of FILE the sites; drop --sites.")
    if source.sites_table and source.metric not in (None, "precomputed"):
        raise InputError(f"--sites-table means --metric precomputed; got {source.metric!r}.")

    def read_points(metric: str | None, *, table: bool = False) -> Dataset:
        options, lenient = source.points_options(metric), source.group_by is not None
        return read_input(source.file, options, sites_table=table, keep_bad_rows=lenient)

    if source.sites is None and not source.sites_table:
        return Inputs(source, read_points(source.metric))
    if source.sites is None or _is_own_table(source):
        return Inputs(source, read_points("precomputed", table=True), is_table=True)
    # Beside a table of distances, FILE only names the points, and may well hold coordinates.
    points = read_points(None if source.metric == "precomputed" else source.metric)
    if "precomputed" in (source.metric, points.metric):
        return Inputs(source, with_table(source, points), is_table=True)
    if points.metric == "graph":
        return Inputs(source, points, read_nodes(source, points))
    named = points.columns if points.dialect.has_header else ()
    return Inputs(source, points, read_places(source, points.metric, named))


def values(name: str, text: str, rows: Dataset, item: str, metric: str) -> Floats:
    """The value of the argument `name` for each of `rows`, from the column that `text` names."""
    file, column = split_column(text)
    try:
        if file is not None:
            return _from_other(file, column, rows.names, len(rows.kept), item)
        if name == "max_radius" and any(map(quantities.has_unit, cells := rows.texts(column))):
            typed = (cell.replace(rows.dialect.decimal, ".") for cell in cells)
            return np.array([quantities.distance("a cell", cell, metric) for cell in typed])
        return rows.numbers(column)
    except InputError as error:
        raise InputError(f"{flag(name)} {text}: {error}") from None


def site_names(sites: Sites, chosen: Indices) -> list[str]:
    return _names(sites.dataset, sites.dataset.kept[chosen], "site")


def _is_own_table(source: Source) -> bool:
    return source.metric == "precomputed" and same_file(Path(source.file), Path(str(source.sites)))


def _from_other(file: str, column: str, names: list[str] | None, count: int, item: str) -> Floats:
    other = read_input(file, ReadOptions(metric="euclidean", columns=[column]))
    return other.X[matching_rows(other, file, names, count, item), 0]


def _names(dataset: Dataset, rows: Indices, noun: str) -> list[str]:
    """What some rows of the table are called. One without a name goes by its number, from 1."""
    names = dataset.rows.names(rows) or [""] * len(rows)
    return [name or f"{noun} {row + 1}" for name, row in zip(names, rows, strict=True)]


def _skipped(dataset: Dataset) -> list[int]:
    return np.delete(np.arange(dataset.table.height), dataset.kept).tolist()
