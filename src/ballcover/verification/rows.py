"""Forks and cuts as further points: per site, the radius from which a ball counts for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ballcover.model.proof import Backup, Cut, SomeBall
from ballcover.runtime.arrays import Floats, Indices, indices

Row = SomeBall | Cut | Backup


def members(row: Row) -> Indices:
    return indices([row.point]) if isinstance(row, Backup) else row.points


class Rows:
    """Turns distances into reaches, with a column for each of `points` and then for the `rows`.

    A ball counts once more for a cut at its 1st, (divisor + 1)-th, ... nearest point, so a cut has
    several columns. `owners` gives the row of each. `points` has the rows' own points added.
    """

    def __init__(self, points: Indices, rows: Sequence[Row]) -> None:
        self._rows, self._weighted = rows, len(points)
        named = np.concatenate([indices(), *map(members, rows)])
        self.points = np.r_[points, np.setdiff1d(named, points)] if rows else points
        self._order = np.argsort(self.points if rows else indices())
        self._sorted = self.points[self._order]
        self._others = [at for at, row in enumerate(rows) if not isinstance(row, Cut)]
        # Cuts of one shape are worked out together.
        shapes: dict[tuple[int, int], list[int]] = {}
        for at, row in enumerate(rows):
            if isinstance(row, Cut):
                shapes.setdefault((len(row.points), row.divisor), []).append(at)
        self._cuts = [
            (self._columns(np.array([members(rows[at]) for at in group]).T), divisor)
            for (_, divisor), group in shapes.items()
        ]
        repeated = [group * len(range(0, *shape)) for shape, group in shapes.items()]
        self.owners = indices(self._others + [at for group in repeated for at in group])

    def _columns(self, points: Indices) -> Indices:
        return self._order[np.searchsorted(self._sorted, points)]

    def reaches(self, sites: Indices, distances: Floats) -> Floats:
        """`distances` has a column for each of `self.points`."""
        if not self._rows:
            return distances
        parts = [distances[:, : self._weighted]]
        for row in map(self._rows.__getitem__, self._others):
            parts.append(reach_of(row, sites, distances[:, self._columns(members(row))])[:, None])
        for columns, divisor in self._cuts:
            table = distances[:, columns]
            if (len(columns), divisor) == (3, 2):  # the usual cut, for which sorting is slow
                parts += [table.min(axis=1), table.max(axis=1)]
            else:
                parts.append(np.sort(table, axis=1)[:, ::divisor].reshape(len(sites), -1))
        return np.hstack(parts)


def reach_of(row: Row, sites: Indices, distances: Floats) -> Floats:
    """Per site, for a fork or a backup. `distances` are those to its own points."""
    if not isinstance(row, SomeBall):
        assert isinstance(row, Backup)
        return np.where(np.isin(sites, row.sites), np.inf, distances[:, 0])
    reach = distances.max(axis=1, initial=row.radius)
    if len(row.sites):
        reach[~np.isin(sites, row.sites)] = np.inf
    if len(row.without):
        reach[np.isin(sites, row.without)] = np.inf
    return reach
