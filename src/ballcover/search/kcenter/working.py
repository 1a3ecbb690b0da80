"""The working set: some points, a pool of sites, and the short distances between them."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csc_array

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, distinct, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.cover.question import SetCover, without_dominated
from ballcover.search.cover.swaps import find_cover
from ballcover.search.kcenter.survey import within_limits

# At 16 bytes each, and a few copies, this bounds the search's memory.
MAX_ENTRIES = 10_000_000
# Distances computed at a time.
TABLE_ENTRIES = 2_000_000
# Local search steps per unit of effort: a fixed part, and a part per entry of the set cover.
SWAP_STEPS = 3e5
SWAP_STEPS_PER_ENTRY = 300


class WorkingSet:
    """Point `points[i]` is at `distances[starts[i]:starts[i + 1]]` from some sites of the `pool`.

    `near` has those sites' positions in the pool. The other distances are beyond the site's limit,
    or no less than the `horizon`, where no better cover can use them. A point has about one k-th
    of the pool within the horizon, so the size hardly depends on k.
    """

    def __init__(self, problem: Problem, pool: Indices, horizon: float, run: Run) -> None:
        self.problem, self.run = problem, run
        self.pool, self.horizon = pool, horizon
        self.points, self.starts, self.near = indices(), indices([0]), indices()
        self.distances = np.zeros(0)
        self._reduced: dict[tuple[float, int, int], tuple[SetCover, Indices]] = {}

    @property
    def has_every_site(self) -> bool:
        return len(self.pool) == self.problem.space.n_sites

    @property
    def is_full(self) -> bool:
        return len(self.near) >= MAX_ENTRIES

    @property
    def coverage(self) -> Floats:
        return take(self.problem.coverage, self.points)

    def add_points(self, points: Indices) -> int:
        """Take in the first of `points` that there is room for. Returns how many were new."""
        points = distinct(points[~np.isin(points, self.points)])
        size = max(1, TABLE_ENTRIES // len(self.pool))
        before = len(self.points)
        for first in range(0, len(points), size):
            if self.is_full:
                break
            starts, near, distances = self._measure(self.pool, points[first : first + size])
            self.points = np.concatenate([self.points, points[first : first + size]])
            self.starts = np.concatenate([self.starts, starts[1:] + len(self.near)])
            self.near = np.concatenate([self.near, near])
            self.distances = np.concatenate([self.distances, distances])
        return len(self.points) - before

    def add_sites(self, sites: Indices) -> int:
        """Take in the first of `sites` that there is room for. Returns how many were new."""
        sites = distinct(sites[~np.isin(sites, self.pool)])
        size = max(1, TABLE_ENTRIES // len(self.points))
        before = len(self.pool)
        for first in range(0, len(sites), size):
            if self.is_full:
                break
            starts, near, distances = self._measure(sites[first : first + size], self.points)
            places = np.repeat(self.starts[1:], np.diff(starts))
            self.near = np.insert(self.near, places, near + len(self.pool))
            self.distances = np.insert(self.distances, places, distances)
            self.starts = self.starts + starts
            self.pool = np.concatenate([self.pool, sites[first : first + size]])
        return len(self.pool) - before

    def _measure(self, sites: Indices, points: Indices) -> tuple[Indices, Indices, Floats]:
        table = self.problem.space.table(sites, points, self.run)
        table = within_limits(table, self.problem.ball_cost.limits(sites)).T
        rows, near = np.nonzero(table < self.horizon)
        self.run.spend(4 * table.size + 4 * len(self.near))
        return np.searchsorted(rows, np.arange(len(points) + 1)), near, table[rows, near]

    def select(self, chosen: Mask) -> tuple[Indices, Indices]:
        """The `starts` of the chosen entries alone, and those entries."""
        entries = np.flatnonzero(chosen)
        self.run.spend(3 * len(chosen))
        return np.searchsorted(entries, self.starts), entries

    def narrow(self, horizon: float) -> None:
        if horizon < self.horizon:
            self.starts, entries = self.select(self.distances < horizon)
            self.near, self.distances = self.near[entries], self.distances[entries]
            self.horizon = horizon

    def least_from(self, radius: float) -> float:
        """The least distance that is `radius` or more, or else the horizon."""
        beyond = np.where(self.distances >= radius, self.distances, math.inf)
        return min(float(beyond.min(initial=math.inf)), self.horizon)

    def cut_above(self, radius: float) -> float:
        """A cut that is above `radius` and just below a distance, which may be the horizon.

        Just below, so that no question hangs on how a distance was rounded.
        """
        above = math.nextafter(radius * (1 + 2 * RECOMPUTE), math.inf)
        return self.least_from(above) * (1 - RECOMPUTE)

    @property
    def last_cut(self) -> float:
        """The cut that asks for any cover below the horizon."""
        return self.horizon * (1 - RECOMPUTE)

    def question(self, cut: float) -> SetCover:
        """The set cover by balls smaller than `cut`. Its sites are positions in the pool."""
        starts, entries = self.select(self.distances < cut)
        holds = csc_array(
            (np.ones(len(entries)), self.near[entries], starts), (len(self.pool), len(self.points))
        )
        self.run.spend(2e5 + 20 * len(entries))
        problem = self.problem
        return SetCover(
            holds.tocsr(), np.arange(len(self.pool)), self.coverage, problem.k, problem.outliers
        )

    def reduced(self, cut: float) -> tuple[SetCover, Indices]:
        """The `question` without dominated sets, and the row that stands in for each site."""
        state = min(cut, self.horizon), len(self.points), len(self.pool)  # both only ever grow
        if state not in self._reduced:
            self._reduced = {state: without_dominated(self.question(cut))}
        return self._reduced[state]

    def seek(self, cut: float, start: Indices, effort: int) -> Indices | None:
        """The pool positions of a cover below `cut`, if a local search from `start` finds one."""
        cover, stand_in = self.reduced(cut)
        budget = effort * (SWAP_STEPS + SWAP_STEPS_PER_ENTRY * cover.holds.nnz)
        rows = find_cover(cover, stand_in[start], budget, self.run)
        return None if rows is None else cover.sites[rows]

    def gathered(self, cut: float, weights: Floats) -> Floats:
        """Per site of the pool, the weight of the points that are nearer than `cut`."""
        inside = np.repeat(weights, np.diff(self.starts)) * (self.distances < cut)
        self.run.spend(6 * len(inside))
        return np.bincount(self.near, inside, len(self.pool)).astype(float)

    def positions(self, sites: Indices) -> Indices:
        """Where those of `sites` that are in the pool stand in it."""
        return np.flatnonzero(np.isin(self.pool, sites))
