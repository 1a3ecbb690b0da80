"""Reading all the files of a `Source`. `solve` and `verify` both come through here."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ballcover.cli.columns import values
from ballcover.cli.sites import Sites, read_nodes, read_places, with_table
from ballcover.cli.source import OF_SITES, Source, flag, split_column
from ballcover.inputs.data import is_sparse
from ballcover.io.dataset import EDITION, Dataset
from ballcover.io.read import read_input, read_rows
from ballcover.io.read.plain import named_rows
from ballcover.io.write.atomic import same_file
from ballcover.io.write.cover import Cover
from ballcover.model.errors import InputError
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices

_READ_DIFFERENTLY = (
    "This result was stored by version 0.1, and is checked against the input as that version read "
    "it. The input is now read differently, so solve it again."
)


@dataclass(frozen=True, eq=False)
class Inputs:
    source: Source
    points: Dataset
    # A file with a row per site.
    sites: Sites | None = None
    # Whether the columns of `points.X` are the sites.
    is_table: bool = False

    @property
    def units(self) -> str | None:
        return self.source.length_unit(self.points.axes)

    def arguments(self) -> dict[str, Any]:
        """The arguments of `solve` that come from files, apart from X."""
        columns = {name: self._values(name, text) for name, text in self.source.columns.items()}
        sites = self.sites.argument if self.sites else self.is_table or None
        units = {"units": self.points.units} if self.points.units and not self.source.units else {}
        return {"metric": self.points.metric, "sites": sites, **units, **columns}

    def record(self) -> dict[str, Any]:
        """`Result.source`. A result counts only the rows that were kept, so it lists the rest."""
        source = replace(self.source, skipped_rows=[], skipped_sites=[]).with_axes(self.points.axes)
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
        shared = OF_SITES if self.sites or self.is_table else ()
        own = {name: arguments[name] for name in self.source.columns if name not in shared}
        return arguments | {
            name: np.flatnonzero(np.isin(members, value)) if name == "required" else value[members]
            for name, value in own.items()
        }

    def part(self, members: Indices) -> Any:
        """X for some of the points alone."""
        if self.points.metric == "precomputed" and not self.is_table:
            return self.points.X[np.ix_(members, members)]
        return self.points.X[members]

    def cover(self, result: Result, members: Indices | None = None, **group: Any) -> Cover:
        """`result`, which covers all the points or only these `members`, tied to the file."""
        points, centers = self.points, result.center_indices
        rows = points.kept if members is None else points.kept[members]
        names = None if centers is None else self._site_names(centers, rows)
        X = points.X if members is None else self.part(members)
        sites = self.sites.dataset if self.sites else points.sites
        return Cover(result, X, rows, names, sites=sites, **group)

    def with_names(self, message: object, members: Indices | None = None) -> str:
        """A message from `solve`, which counts from 0, with the names from the files."""
        rows = self.points.kept if members is None else self.points.kept[members]

        def name(found: re.Match[str]) -> str:
            number = np.array([int(found[2])])
            if found[1] == "site":
                return self._site_names(number, rows)[0]
            return _names(self.points, rows[number], "row")[0]

        return re.sub(r"\b(row|site) (\d+)", name, str(message))

    def _site_names(self, chosen: Indices, rows: Indices) -> list[str]:
        if self.is_table:
            columns = self.points.column_names
            return [columns[site] if columns else f"site {site + 1}" for site in chosen]
        if self.sites is None:
            return _names(self.points, rows[chosen], "row")
        if self.points.metric == "graph":
            return _names(self.points, self.sites.argument[chosen], "row")
        return site_names(self.sites, chosen)

    def _values(self, name: str, text: str) -> Any:
        points = rows = self.points
        if name in OF_SITES and self.sites:
            rows = self.sites.dataset
        elif name in OF_SITES and self.is_table:
            if points.sites is None and split_column(text)[0] is None:
                raise InputError(
                    f"{flag(name)} {text}: the sites are a table's columns, so a value per site "
                    "must come from a file with a row per site. Name it as OTHER.csv:COLUMN."
                )
            rows = points.sites or named_rows(points.column_names, points.X.shape[1])
        noun = "site" if name in OF_SITES else "point"
        return values(name, text, rows, noun, self.units, self.source.edition)


def read(source: Source) -> Inputs:
    inputs = _read(source)
    if source.edition < EDITION and _is_read_differently(inputs):
        notes = (*inputs.points.notes, _READ_DIFFERENTLY)
        return replace(inputs, points=replace(inputs.points, notes=notes))
    return inputs


def _read(source: Source) -> Inputs:
    _check_flags(source)
    lenient = source.group_by is not None

    def read_points(metric: str | None, *, table: bool = False) -> Dataset:
        options = source.points_options(metric)
        return read_input(source.file, options, sites_table=table, keep_bad_rows=lenient)

    if source.is_table or (source.sites and _is_own_table(source)):
        return Inputs(source, read_points("precomputed", table=True), is_table=True)
    if source.sites is None:
        return Inputs(source, read_points(source.metric))
    if source.has_table:
        # Beside a table of distances, FILE only names the points. Any coordinates go on the map.
        try:
            points = read_points(None)
        except InputError:
            if not Path(source.file).is_file() or source.read.keys() & {"columns", "skip_missing"}:
                raise
            points = read_rows(source.file, source.points_options(None))
    else:
        points = read_points(source.metric)
    if source.has_table or points.metric == "precomputed":
        return Inputs(source, with_table(source, points), is_table=True)
    if points.metric == "graph":
        return Inputs(source, points, read_nodes(source, points))
    axes = points.axes
    if source.edition == 1:
        axes = replace(axes, columns=points.columns if points.dialect.has_header else ())
    return Inputs(source, points, read_places(source, axes))


def _check_flags(source: Source) -> None:
    if source.file == source.sites == "-":
        raise InputError("standard input can hold the points or the sites, not both.")
    table = "--pairs" if "pairs" in source.read else "--sites-table"
    if source.is_table and source.sites:
        raise InputError(
            f"with {table}, FILE has the sites; drop --sites. For a value per site from another "
            "file, name it as OTHER.csv:COLUMN."
        )
    if (source.is_table or source.has_table) and source.metric not in (None, "precomputed"):
        table = table if source.is_table else "--sites-pairs"
        raise InputError(f"{table} means --metric precomputed; got {source.metric!r}.")


def _is_read_differently(inputs: Inputs) -> bool:
    if not all(path.is_file() and path != Path("/dev/stdin") for path in inputs.source.paths()):
        return False
    try:
        today = _read(replace(inputs.source, edition=EDITION))
        before, now = ({"X": each.points.X, **each.arguments()} for each in (inputs, today))
    except InputError:
        return True
    return not all(is_sparse(value) or _is_same(value, now[name]) for name, value in before.items())


def _is_same(first: Any, second: Any) -> bool:
    return np.array_equal(first, second, equal_nan=isinstance(first, np.ndarray))


def site_names(sites: Sites, chosen: Indices) -> list[str]:
    return _names(sites.dataset, sites.dataset.kept[chosen], "site")


def _is_own_table(source: Source) -> bool:
    return source.metric == "precomputed" and same_file(Path(source.file), Path(str(source.sites)))


def _names(dataset: Dataset, rows: Indices, noun: str) -> list[str]:
    """What some rows of the table are called. One without a name goes by its number, from 1."""
    names = dataset.rows.names(rows) or [""] * len(rows)
    return [name or f"{noun} {row + 1}" for name, row in zip(names, rows, strict=True)]


def _skipped(dataset: Dataset) -> list[int]:
    return np.delete(np.arange(dataset.table.height), dataset.kept).tolist()
