"""Forks and cuts as further points: per site, the radius from which a ball counts for each."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ballcover.model.proof import Backup, Cut, SomeBall
from ballcover.runtime.arrays import Floats, Indices, indices


class Single(NamedTuple):
    """A yes to a fork, or a backup cut."""

    row: SomeBall | Backup
    points: Indices
    weights: Floats

    def reaches(self, sites: Indices, distances: Floats) -> Floats:
        """`distances` are those to `points`. The table has a column per weight."""
        if isinstance(self.row, SomeBall):
            return reach_of(self.row, sites, distances)[:, None]
        return np.where(np.isin(sites, self.row.sites)[:, None], np.inf, distances)

    def needs(self, coverage: Floats) -> tuple[Floats, Floats]:
        """The row's weighted need, and how much of it leaving out each of `points` supplies."""
        if isinstance(self.row, SomeBall):
            return self.weights, np.zeros(len(coverage))
        need = self.weights * np.maximum(coverage - len(self.row.sites), 0.0)
        return need, need


class Cuts(NamedTuple):
    """Cuts of one size and divisor, with a column of `points` each.

    A ball counts once more for a cut at its 1st, (divisor + 1)-th, ... nearest point.
    """

    divisor: int
    points: Indices
    each: Floats

    @property
    def weights(self) -> Floats:
        return np.tile(self.each, len(self.points[:: self.divisor]))

    @property
    def are_triples(self) -> bool:
        return (len(self.points), self.divisor) == (3, 2)

    def reaches(self, sites: Indices, distances: Floats) -> Floats:
        if self.are_triples:  # the usual cut, for which sorting is slow
            return np.hstack([distances.min(axis=1), distances.max(axis=1)])
        return np.sort(distances, axis=1)[:, :: self.divisor].reshape(len(sites), -1)

    def needs(self, coverage: Floats) -> tuple[Floats, Floats]:
        total = coverage.sum(axis=0)
        return self.each * np.ceil(total / self.divisor), self.each * np.ceil(
            coverage / self.divisor
        )


Rows = Single | Cuts


def grouped(weighted: Iterable[tuple[SomeBall | Cut | Backup, float]]) -> list[Rows]:
    """Those that have weight."""
    rows: list[Rows] = []
    cuts: dict[tuple[int, int], list[tuple[Indices, float]]] = {}
    for row, weight in weighted:
        if weight and isinstance(row, Cut):
            cuts.setdefault((row.divisor, len(row.points)), []).append((row.points, weight))
        elif weight and not isinstance(row, Cut):
            points = indices([row.point]) if isinstance(row, Backup) else row.points
            rows.append(Single(row, points, np.array([weight])))
    for (divisor, _), group in cuts.items():
        members, weights = map(np.array, zip(*group, strict=True))
        rows.append(Cuts(divisor, members.T, weights))
    return rows


def reach_of(fork: SomeBall, sites: Indices, distances: Floats) -> Floats:
    """Per site. `distances` are those to the fork's points."""
    reach = distances.max(axis=1, initial=fork.radius)
    if len(fork.sites):
        reach[~np.isin(sites, fork.sites)] = np.inf
    if len(fork.without):
        reach[np.isin(sites, fork.without)] = np.inf
    return reach
