"""Long tables, as routing tools write them: a row for each pair of a point and a site."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy.sparse import coo_array

from ballcover.inputs import headers
from ballcover.inputs.joins import alike
from ballcover.io.dataset import Dataset, ReadOptions
from ballcover.io.read.faults import refuse, rows_with
from ballcover.io.read.table import Table
from ballcover.model.errors import InputError
from ballcover.runtime.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Side:
    """The points or the sites of a long table, as rows, in the order of their first mention."""

    table: Table
    noun: str
    # The column of their ids, and those that belong to a pair.
    at: int
    others: tuple[int, ...]
    ids: list[str]
    # For each pair, its point or site; and for each of those, its first pair.
    of_pair: Any
    first: Indices

    @cached_property
    def labels(self) -> list[str]:
        return [self.table.labels[at] for at in self._own]

    def frame(self) -> pl.DataFrame:
        cells = self.table.cells[self.first, self._own]
        header = [self.table.header[at] for at in self._own]
        return replace(self.table, cells=cells, header=header).frame()

    def names(self, kept: Indices) -> list[str]:
        return [self.ids[row] for row in kept.tolist()]

    def texts(self, column: str, kept: Indices) -> list[str]:
        cells = self.table.text(headers.position(self.table.labels, column))
        self._require_same((cells != cells[self._leaders]).to_numpy(), column)
        return self.table.texts(column, self.first[kept])

    def numbers(self, column: str, kept: Indices, faults: dict[int, str] | None) -> Floats:
        values = self.table.numbers(column, np.arange(len(self.of_pair)), None)
        self._require_same(values != values[self._leaders], column)
        return values[self.first[kept]]

    @cached_property
    def _leaders(self) -> Indices:
        return self.first[self.of_pair]

    @cached_property
    def _own(self) -> list[int]:
        """The column of ids, and those that are the same in all the pairs of each."""
        return [
            at
            for at, column in enumerate(self.table.cells)
            if at == self.at or (at not in self.others and self._is_constant(column))
        ]

    def _is_constant(self, column: pl.Series) -> bool:
        return bool(column.eq_missing(column[self._leaders]).all())

    def _require_same(self, differs: Any, column: str) -> None:
        if differs.any():
            row = int(np.argmax(differs))
            raise InputError(
                f"{self.table.where(int(self._leaders[row]))} and {self.table.where(row)} give the "
                f"{self.noun} {self.ids[self.of_pair[row]][:40]!r} different values of {column!r}."
            )


def pairs_dataset(table: Table, options: ReadOptions) -> Dataset:
    names = headers.each_name(table.labels, options.pairs)
    columns = [headers.position(table.labels, name) for name in names]
    if len(columns) != 3 or len(set(columns)) != 3:
        raise InputError(
            f"--pairs takes three different columns, POINT,SITE,DISTANCE; got {options.pairs!r}."
        )
    refuse(table.ragged, rows_with(table.ragged, table.cells.height))
    point_at, site_at, distance_at = columns
    points = _side(table, "point", point_at, (site_at, distance_at))
    sites = _side(table, "site", site_at, (point_at, distance_at))
    distances, decimal, notes = _distances(table, distance_at)
    X = _sparse(table, points, sites, distances)
    if (
        set(points.ids) == set(sites.ids)
        and not (table.text(point_at) == table.text(site_at)).any()
    ):
        notes += (
            "No place is paired with itself, so a site does not reach its own place. "
            "Add those pairs, at distance 0, if it should.",
        )
    for side in (points, sites):
        if twins := alike(side.ids):
            notes += (f"{headers.listing(twins)} are taken for different {side.noun}s.",)
    dialect = replace(table.dialect, decimal=decimal)
    count = len(sites.ids)
    return Dataset(
        X,
        "precomputed",
        np.arange(len(points.ids)),
        points,
        column_names=sites.ids,
        notes=table.notes + notes,
        dialect=dialect,
        sites=Dataset(
            np.empty((count, 0)), "precomputed", np.arange(count), sites, dialect=dialect
        ),
    )


def _side(table: Table, noun: str, at: int, others: tuple[int, ...]) -> Side:
    cells = table.text(at)
    first = cells.arg_unique()
    if not cells[first].str.normalize("NFC").equals(cells[first]):
        cells = cells.str.normalize("NFC")
        first = cells.arg_unique()
    ids = cells[first]
    if (ids == "").any():
        row = first.filter(ids == "")[0]
        raise InputError(f"{table.where(row, at)} is empty, but a pair needs its {noun}.")
    of_pair = cells.cast(pl.Enum(ids)).to_physical().to_numpy().astype(np.int32)
    return Side(table, noun, at, others, ids.to_list(), of_pair, first.to_numpy().astype(np.int64))


def _distances(table: Table, at: int) -> tuple[Floats, str, tuple[str, ...]]:
    values, decimal, notes = table.parse([at])
    if count := int((missing := table.missing(values, [at])).sum()):
        values[missing] = np.inf
        notes += (f"A pair without a distance counts as out of reach; there are {count:,}.",)
    faults = [
        table.cell_fault(np.isnan(values), [at], ", not a number."),
        table.cell_fault(values < 0, [at], ", but a distance cannot be negative."),
    ]
    refuse(faults, rows_with(faults, len(values)))
    return values[:, 0], decimal, notes


def _sparse(table: Table, points: Side, sites: Side, distances: Floats) -> Any:
    def of(rows: Any) -> Any:
        ends = points.of_pair[rows], sites.of_pair[rows]
        return coo_array((distances[rows], ends), (len(points.ids), len(sites.ids))).tocsr()

    X = of(slice(None))
    if X.nnz == len(distances) and np.isfinite(distances).all():
        return X
    rows = np.arange(len(distances))
    if X.nnz < len(distances):
        keys = points.of_pair.astype(np.int64) * len(sites.ids) + sites.of_pair
        _, rows, inverse = np.unique(keys, return_index=True, return_inverse=True)
        if (differs := distances != distances[rows[inverse]]).any():
            row = int(np.argmax(differs))
            raise InputError(
                f"{table.where(int(rows[inverse[row]]))} and {table.where(row)} give the point "
                f"{points.ids[points.of_pair[row]][:40]!r} different distances to the site "
                f"{sites.ids[sites.of_pair[row]][:40]!r}. Keep one of them."
            )
    return of(rows[np.isfinite(distances[rows])])
