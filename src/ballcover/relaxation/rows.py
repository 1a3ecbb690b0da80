"""What the two LP solvers share: rows to cover, a pool of sites, and the form of a solution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.model.problem import Problem
from ballcover.model.proof import Backup, Cut
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.relaxation.keys import CutPool, is_cut
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, positions, slices, take
from ballcover.runtime.run import Run
from ballcover.spaces.ball_values import best_balls


class Solution(NamedTuple):
    """Fractional balls, in the problem's units. Sites are positions in the pool."""

    value: float
    sites: Indices
    radii: Floats
    amounts: Floats
    waived: dict[int, float]  # how much of each point is left out
    last_resort: float  # how much of the cover is still owed
    duals: tuple[Indices, Floats]  # row keys, and their duals
    ball_price: float  # the dual of the count
    site_prices: Floats  # the duals of the counts at each site


class Round(NamedTuple):
    """One step toward a node's LP optimum."""

    solution: Solution
    covers: bool  # the solution is complete, so the LP's optimum is no higher than its value
    finished: bool  # it is exactly optimal


class Waivers(NamedTuple):
    """Leaving out the point of the row `points[i]` counts `amounts[i]` times in `rows[i]`."""

    rows: Indices
    points: Indices
    amounts: Floats


class Rows(ABC):
    """A row is known by a key, and by its reach: per site, the radius from which a ball counts.

    So pricing treats the rows that branching adds as it treats points. A three-point cut, or
    triple, has two reaches: a ball counts once from its nearest corner, and again from its
    farthest.
    """

    def __init__(self, problem: Problem, sites: Indices, run: Run, cuts: CutPool | None) -> None:
        self.problem, self.run, self.cuts = problem, run, cuts or CutPool()
        self.sites = sites
        self.set_rows(indices(), np.zeros(0))

    def set_rows(self, keys: Indices, demand: Floats) -> None:
        """`demand` is 0 where a row is switched off or counts the balls at a site."""
        self.keys, self.demand = keys, demand
        cuts = {row: self.cuts[int(keys[row])] for row in np.flatnonzero(is_cut(keys)).tolist()}
        triples = {row: cut.points for row, cut in cuts.items() if isinstance(cut, Cut)}
        backups = {row: cut.point for row, cut in cuts.items() if isinstance(cut, Backup)}
        self.triples, backing = indices(list(triples)), indices(list(backups))
        self.corners = positions(indices(list(triples.values())), keys).reshape(-1, 3)
        points = np.flatnonzero(keys >= 0)
        self.waivers = Waivers(
            np.r_[points, backing, self.triples.repeat(3)],
            np.r_[points, positions(indices(list(backups.values())), keys), self.corners.ravel()],
            np.r_[demand[points], demand[backing], np.ones(self.corners.size)],
        )

    @property
    def is_required(self) -> Mask:
        """Per site."""
        return np.isin(self.sites, self.problem.required)

    @abstractmethod
    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        """A new table with a line per position in `sites`, and an entry per row. No triples."""

    def _terms(self, rows: Indices) -> tuple[Indices, Indices, Indices]:
        """Of `rows`: the plain ones, the triples, and the corners of those."""
        if not len(self.triples):
            return rows, self.triples, self.corners
        is_triple = np.isin(rows, self.triples)
        triples = rows[is_triple]
        return rows[~is_triple], triples, self.corners[np.searchsorted(self.triples, triples)]

    def term_table(self, sites: Indices, rows: Indices) -> Floats:
        """The reaches of the plain `rows`, then the triples' first reaches, then their second."""
        plain, triples, corners = self._terms(rows)
        table = self.reach_table(sites, plain)
        if not len(triples):
            return table
        a, b, c = (self.reach_table(sites, corner) for corner in corners.T)
        return np.hstack([table, np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)])

    def term_rows(self, rows: Indices) -> Indices:
        """The row that each column of `term_table` belongs to."""
        plain, triples, _ = self._terms(rows)
        return np.concatenate([plain, triples, triples])

    def counts(self, sites: Indices, radii: Floats, rows: Indices) -> NDArray[np.int8]:
        """How often each ball counts in each of `rows`, which must be in order."""
        plain, triples, corners = self._terms(rows)
        holds = (self.reach_table(sites, plain) <= radii[:, None]).view(np.int8)
        if not len(triples):
            return holds
        used, places = np.unique(corners.ravel(), return_inverse=True)
        held = (self.reach_table(sites, used) <= radii[:, None]).view(np.int8)
        a, b, c = (held[:, corner] for corner in places.reshape(-1, 3).T)
        return np.hstack([holds, (a + b + c + 1) // 2])[:, np.argsort(np.r_[plain, triples])]

    def best_balls(
        self, sites: Indices, caps: Floats, weights: Floats, bars: Floats
    ) -> tuple[Floats, Floats]:
        """Per site, the least cost less weight of a ball within its cap; and that ball's radius.

        A value above the site's bar may be given as infinity.
        """
        ball_cost, weighted = self.problem.ball_cost, np.flatnonzero(weights)
        gains, exponent = weights[self.term_rows(weighted)], float(ball_cost.exponent)
        opening, floors = (
            take(each, self.sites[sites]) for each in (ball_cost.opening, ball_cost.min_radius)
        )
        values, radii = np.empty((2, len(sites)))

        def visit(block: slice) -> None:
            table = self.term_table(sites[block], weighted)
            values[block], radii[block] = best_balls(
                table, gains, exponent, opening[block], floors[block], caps[block], bars[block]
            )

        self.run.map(visit, slices(len(sites), BLOCK_ENTRIES // (len(gains) + 1)))
        self.run.spend(2e5 + len(sites) * (5 * len(gains) + 500))
        return values, radii

    def at_stake(self, weights: Floats) -> Floats:
        """Per row of a point, the weight that leaving the point out would waive."""
        rows, points, amounts = self.waivers
        return np.bincount(points, weights[rows] * amounts, len(self.keys)).astype(float)

    def reach_of(self, rows: Indices) -> Floats:
        """Per site, the radius from which a ball counts in all of `rows`."""
        return self.reach_table(np.arange(len(self.sites)), rows).max(axis=1, initial=0.0)

    def reach_between(self, sites: Indices, points: Indices) -> Floats:
        """The reach from any of the problem's sites to any of its points."""
        ball_cost = self.problem.ball_cost
        reach = self.problem.space.table(sites, points, self.run)
        if np.any(ball_cost.min_radius):
            np.maximum(reach, take(ball_cost.min_radius, sites)[:, None], out=reach)
        if np.isfinite(ball_cost.max_radius).any():
            reach[reach > ball_cost.limits(sites)[:, None]] = np.inf
        return reach

    def cut_row(self, key: int) -> tuple[float, Floats | None]:
        """A cut's demand, and its reach unless it is a triple. Its points must be rows."""
        cut = self.cuts[key]
        if isinstance(cut, Cut):
            return 2.0, None
        row = np.flatnonzero(self.keys == cut.point)
        reach = np.where(np.isin(self.sites, cut.sites), np.inf, self.reach_of(row))
        return self.demand[row[0]] - len(cut.sites), reach

    def by_row(self, keys: Indices, values: Floats) -> Floats:
        """`values` laid out by row, with 0 for the rows that `keys` lacks."""
        if keys is self.keys:
            return values.copy()
        laid_out = np.zeros(len(self.keys))
        _, rows, places = np.intersect1d(self.keys, keys, True, return_indices=True)
        laid_out[rows] = values[places]
        return laid_out

    def waived_by_row(self, waived: dict[int, float]) -> Floats:
        return self.by_row(indices(list(waived)), np.array(list(waived.values()), float))

    def least_radii(self, sites: Indices) -> Floats:
        return take(self.problem.ball_cost.min_radius, self.sites[sites])

    def costs(self, sites: Indices, radii: Floats) -> Floats:
        ball_cost = self.problem.ball_cost
        with np.errstate(over="ignore"):
            return take(ball_cost.opening, self.sites[sites]) + radii**ball_cost.exponent
