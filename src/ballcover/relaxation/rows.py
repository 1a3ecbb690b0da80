"""What the two LP solvers share: rows to cover, a pool of sites, and the form of a solution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import BLOCK_ENTRIES
from ballcover.runtime.arrays import Floats, Indices, indices, slices, take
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
    site_prices: Floats  # the duals of the limits on sites


class Rows(ABC):
    """A row is known by a key, and by its reach: per site, the radius from which a ball counts.

    A key from 0 up is a point. Other rows, such as those that branching adds, are described in the
    same way, so pricing treats them as points.
    """

    def __init__(self, problem: Problem, sites: Indices, run: Run) -> None:
        self.problem, self.run = problem, run
        self.sites = sites
        self.keys = indices()
        self.demand = np.zeros(0)  # 0 where the row is switched off or is an upper limit

    @abstractmethod
    def reach_table(self, sites: Indices, rows: Indices) -> Floats:
        """A new table with a line per position in `sites`, and an entry per row."""

    def best_balls(
        self, sites: Indices, caps: Floats, weights: Floats, bar: float
    ) -> tuple[Floats, Floats]:
        """Per site, the least cost less weight of a ball within its cap; and that ball's radius."""
        ball_cost, weighted = self.problem.ball_cost, np.flatnonzero(weights)
        gains, exponent = weights[weighted], float(ball_cost.exponent)
        opening, floors = (
            take(each, self.sites[sites]) for each in (ball_cost.opening, ball_cost.min_radius)
        )
        values, radii = np.full((2, len(sites)), bar)

        def visit(block: slice) -> None:
            table = self.reach_table(sites[block], weighted)
            values[block], radii[block] = best_balls(
                table, gains, exponent, opening[block], floors[block], caps[block], values[block]
            )

        self.run.map(visit, slices(len(sites), BLOCK_ENTRIES // (len(weighted) + 1)))
        self.run.spend(2e5 + len(sites) * (5 * len(weighted) + 500))
        return values, radii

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

    def by_row(self, keys: Indices, values: Floats) -> Floats:
        """`values` laid out by row, with 0 for the rows that `keys` lacks."""
        laid_out = np.zeros(len(self.keys))
        _, rows, positions = np.intersect1d(self.keys, keys, True, return_indices=True)
        laid_out[rows] = values[positions]
        return laid_out

    def costs(self, sites: Indices, radii: Floats) -> Floats:
        ball_cost = self.problem.ball_cost
        with np.errstate(over="ignore"):
            return take(ball_cost.opening, self.sites[sites]) + radii**ball_cost.exponent


class Round(NamedTuple):
    """One step toward a node's LP optimum."""

    solution: Solution
    covers: bool  # the solution is complete, so the LP's optimum is no higher than its value
    finished: bool  # it is exactly optimal
