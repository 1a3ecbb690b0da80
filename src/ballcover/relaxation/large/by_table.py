"""Pricing in any space, from tables of the distances between some sites and the LP's points."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.codes import BAND_BITS, OUT_OF_REACH, Codes, Scale, best_by_band
from ballcover.relaxation.large.near import NearBalls, are_useful
from ballcover.relaxation.large.pricer import Layout, Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.relaxation.large.runs import Runs, joined, runs_in_table
from ballcover.relaxation.large.table import CodedTable
from ballcover.runtime.arrays import Floats, Indices, indices, inverse, slices
from ballcover.runtime.run import Run
from ballcover.spaces.far_apart import packed_nodes
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.neighbours import at_nearest_sites
from ballcover.spaces.ordering import LANDMARKS, points_together, sites_together
from ballcover.spaces.payoffs import Payoffs
from ballcover.spaces.tree_pricing import Bargains
from ballcover.spaces.triangle import Block

LEAF_SIZE = 8
# Unless the table is kept, points that lack cover are sought among so many.
CHECKED_POINTS = 8000
# A sample of the sites takes about this long, and has at least so many.
SAMPLE_STEPS, FEWEST_SITES = 6e7, 400
STEPS_PER_ENTRY = 3
# In a graph that has a hierarchy, an exact pass reads about this share of the table, and takes so
# many steps more per site.
ROAD_SHARE, ROAD_STEPS = 0.13, 1.5e4
SWEPT_BETWEEN = 0.5
# Unless the table is kept, there are so many times fewer cells.
COARSER = 3


class _Pass(NamedTuple):
    """By place: the `weights` and `opening` costs under which these `places` had a bargain."""

    weights: Floats
    opening: Floats
    places: Indices


class TablePricer(Pricer):
    """A key is the code of a radius. `cost` is that of some cover."""

    def __init__(self, problem: Problem, cost: float, run: Run) -> None:
        space = problem.space
        sites, points = np.arange(space.n_sites), np.arange(space.n_points)
        points = points_together(space, space.site_net(LANDMARKS, run), points, run)
        sites = points if space.sites_are_points else sites_together(space, sites, points, run)
        super().__init__(problem, points, sites)
        caps = problem.ball_cost.limits(sites)
        self._caps = np.where(self._floors <= caps, caps, -1.0)
        with np.errstate(over="ignore"):
            self._scale = Scale(min(np.float64(4 * cost) ** (1 / self._exponent), caps.max()))
            self._prices = self._scale.levels**self._exponent
        self._table = CodedTable(space, sites, points, self._caps, self._scale, run)
        self._last_pass: _Pass | None = None
        self._near: NearBalls | None = None
        self._places = np.arange(len(sites))  # those that are priced

    def list_near_balls(self, run: Run) -> None:
        """Where samples of a graph's sites would miss most of the small balls."""
        space = self.problem.space
        if isinstance(space, GraphSpace) and not self._table.is_kept and are_useful(self.problem):
            self._near = NearBalls(self.problem, space, self.point_order, self._scale, run)

    def keys_of(self, radii: Floats) -> Floats:
        return self._scale.codes(radii).astype(float)

    def radii_of(self, keys: Floats) -> Floats:
        return self._scale.levels[indices(keys)]

    def balls(self, places: Indices, keys: Floats) -> Balls:
        """Rounded up, so that they hold all that the LP's do."""
        radii = np.minimum(self.radii_of(keys + 1), self._caps[places])
        return Balls(self.site_order[places], radii)

    def with_floors(self, places: Indices, keys: Floats) -> Floats:
        return np.maximum(keys, self.keys_of(self._floors[places]))

    def layout(self, rows: Rows, run: Run) -> Layout:
        origins = np.argsort(rows.points)
        points = rows.points[origins]
        return Layout(Rows(points), origins, partial(self._runs, points))

    def runs(self, places: Indices, keys: Floats, run: Run) -> Runs:
        return self._runs(np.arange(len(self.point_order)), places, keys, run)

    def cover(self, places: Indices, keys: Floats, amounts: Floats, run: Run) -> Floats:
        n_points = len(self.point_order)
        is_quick = self._table.is_kept or self._near is not None
        points = _spread(n_points, n_points if is_quick else CHECKED_POINTS, run)
        cover = self.demand.copy()
        cover[points] = self._runs(points, places, keys, run).cover(amounts, len(points))
        return cover

    def _runs(self, points: Indices, places: Indices, keys: Floats, run: Run) -> Runs:
        if self._near is None:
            return self._measured_runs(points, places, keys, run)
        is_near = self._near.has(sites := self.site_order[places], keys)
        near = self._near.runs(points, sites[is_near], keys[is_near], run)
        far = self._measured_runs(points, places[~is_near], keys[~is_near], run)
        return joined([near, far]).at(inverse(np.argsort(~is_near, kind="stable")))

    def _measured_runs(self, points: Indices, places: Indices, keys: Floats, run: Run) -> Runs:
        sites, lines = np.unique(places, return_inverse=True)
        radii, codes = np.zeros(len(sites)), keys.astype(np.uint16)
        np.maximum.at(radii, lines, self.radii_of(np.minimum(keys + 1, OUT_OF_REACH)))

        def visit(block: Block, table: Codes) -> tuple[Indices, Runs]:
            if len(block.columns) < len(points):
                table, part = np.full((len(table), len(points)), OUT_OF_REACH, np.uint16), table
                table[:, block.columns] = part
            rows = np.full(len(sites), -1)
            rows[block.rows] = np.arange(len(table))
            own = np.flatnonzero(rows[lines] >= 0)
            return own, Runs(*runs_in_table(table, rows[lines[own]], codes[own]))

        run.spend(len(places) * (300 + len(points) / 3))
        parts = self._table.map(visit, sites, points, run, radii)
        order = np.concatenate([indices(), *(own for own, _ in parts)])
        return joined([runs for _, runs in parts]).at(inverse(order))

    def pass_steps(self, n_points: int) -> float:
        per_site = n_points * (STEPS_PER_ENTRY + self._table.steps_per_entry)
        if isinstance(self.problem.space, GraphSpace):  # sweeps also visit nodes between the sites
            sparsity = len(self.point_order) / len(self._places)
            per_site = (ROAD_SHARE * per_site + ROAD_STEPS) * sparsity**SWEPT_BETWEEN
        return 0.0 if self._table.is_kept else per_site * len(self._places)

    def net(self, count: int, run: Run) -> Indices:
        space, count = self.problem.space, min(count, n_points := len(self.point_order))
        nodes = packed_nodes(space, 2 * count // 3, run) if isinstance(space, GraphSpace) else None
        if nodes is not None:
            return self.places_of(nodes)
        return (2 * np.arange(count) + 1) * n_points // (2 * count)

    def leaves(self, points: Indices) -> Indices:
        return points // LEAF_SIZE

    def cells(self, count: int, shares: Floats, most: float) -> tuple[Indices, Floats]:
        """Stretches that have equal numbers of points, unless those have much at stake."""
        count //= 1 if self._table.is_kept else COARSER
        stakes = shares.clip(1e-300, most)
        marks = np.cumsum(stakes / stakes.sum() + 1 / len(stakes)) * count / 2
        firsts = np.flatnonzero(np.diff(np.floor(marks), prepend=-1))
        sizes = np.diff(firsts, append=len(shares))
        middles: Floats = np.repeat(firsts + sizes / 2 - 0.4, sizes)
        return firsts, (middles - np.arange(len(shares))) ** 2

    def balls_around(self, points: Indices, run: Run, *, singly: bool) -> tuple[Indices, Floats]:
        """Only the small ones. Pricing soon finds the others."""
        space = self.problem.space
        if space.sites_are_points or isinstance(space, GraphSpace):
            own = Balls(self.point_order[points], np.zeros(len(points)))
            places, keys = self.placed(at_nearest_sites(space, own))
            usable = self.radii_of(keys) <= self._caps[places]
            return places[usable], self.with_floors(places, keys)[usable]
        found, codes = [indices()], [np.zeros(0)]
        for block in slices(len(points), 512):
            sites = self._sample(512, run)
            table = np.vstack(self._table.map(lambda _, part: part, sites, points[block], run))
            best, least = sites[table.argmin(axis=0)], table.min(axis=0)
            held = self._prices[least] < np.inf
            found.append(best[held])
            codes.append(self.with_floors(best[held], least[held].astype(float)))
        return np.concatenate(found), np.concatenate(codes)

    def _sample(self, n_points: int, run: Run) -> Indices:
        per_entry = STEPS_PER_ENTRY + self._table.steps_per_entry
        count = max(SAMPLE_STEPS / (n_points * per_entry), FEWEST_SITES)
        return self._places[_spread(len(self._places), int(count), run)]

    def _suspects(self, weights: Floats, opening: Floats) -> Indices:
        """If no ball has become more attractive since the last exact pass, its sites suffice."""
        last = self._last_pass
        if last and np.all(weights <= last.weights) and np.all(opening >= last.opening):
            return last.places
        return self._places

    def _bargains(
        self, rows: Rows, weights: Floats, opening: Floats, cell: float, run: Run, exactly: bool
    ) -> Bargains:
        points, least = rows.points, self._floor_costs
        every = np.zeros(len(self.point_order))
        every[points] = weights
        sites = self._suspects(every, opening) if exactly else self._sample(len(points), run)

        def visit(block: Block, table: Codes) -> tuple[Indices, Indices, Floats, list[int]]:
            places = sites[block.rows]
            values, codes = best_by_band(
                table, weights[block.columns], self._prices, opening[places], least[places]
            )
            found = np.nonzero(values)
            return places[found[0]], codes[found], values[found], [table.size]

        limits = self._caps[sites], Payoffs(opening[sites], self._exponent, weights)
        parts = [(indices(), indices(), np.zeros(0), [0])]
        parts += self._table.map(visit, sites, points, run, *(limits if exactly else ()))
        if self._near is not None and not exactly:
            near, radii, values = self._near.overloaded(every, opening[self.site_places], run)
            parts.append((self.site_places[near], indices(self.keys_of(radii)), values, [0]))
        places, codes, values, entries = map(np.concatenate, zip(*parts, strict=True))
        run.spend(STEPS_PER_ENTRY * entries.sum() + 2000 * len(sites))
        if exactly:
            self._last_pass = _Pass(every, opening, np.unique(places))
        gathered = opening[places] + self._prices[codes] - values
        widths = cell**2 * len(self.site_order) * gathered / weights.sum()
        best, counts = _best_per_cell(places, codes, values, widths)
        floors = self._prices[codes[best] >> BAND_BITS << BAND_BITS]
        return Bargains(places[best], codes[best].astype(float), values[best], counts, floors)


def _spread(total: int, count: int, run: Run) -> Indices:
    """A random place in each of `count` equal stretches."""
    ends = np.linspace(0, total, min(count, total) + 1).astype(np.int64)
    return run.rng.integers(ends[:-1], ends[1:])


def _best_per_cell(
    places: Indices, codes: Indices, values: Floats, widths: Floats
) -> tuple[Indices, Indices]:
    """Of the balls in one band and within about their `widths` in place: the best, and how many."""
    levels = np.frexp(widths)[1].clip(0, 31)
    cells = ((places >> levels) * 32 + levels) * 32 + (codes >> BAND_BITS)
    order = np.lexsort((values, cells))
    firsts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    return order[firsts], np.diff(firsts, append=len(order))
