"""The Lagrangian bound: with a price on each point, every site picks its best ball on its own.

This is the formula of `proof.Weights`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Leaf, Proof, Weights
from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, all_whole, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN, WEIGHT_SLACK
from ballcover.search.assignment.knapsack import (
    Best,
    Knapsacks,
    Prices,
    add_up,
    by_heaps,
    by_table,
)
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands, usable_rooms
from ballcover.search.incumbent import Incumbent
from ballcover.search.proven import Proven
from ballcover.spaces.pairs import Pairs, pairs_within

# A knapsack's table has at most this many entries. `verify` rounds weights to the same width.
LARGEST_TABLE = 2000
# With at most this many pairs, weights that fit no table are rounded down until they do.
MOST_ROUNDED = 5000
STEPS_PER_CALL = 1e5


class Duals(NamedTuple):
    """Per point, the prices of being assigned and of a holder; and the price of spare weight."""

    taking: Floats
    holding: Floats
    serve: float = 0.0

    def toward(self, other: Duals, share: float) -> Duals:
        return Duals(*(a + share * (b - a) for a, b in zip(self, other, strict=True)))  # type: ignore[operator]

    def as_step(self, is_ray: bool, is_exact: bool = False) -> Weights:
        points = indices(np.flatnonzero((self.taking != 0) | (self.holding != 0) | self._first))
        holding = self.holding[points] if self.holding.any() else np.zeros(0)
        return Weights(
            points, holding, self.taking[points], serve=self.serve, is_ray=is_ray, is_exact=is_exact
        )

    def report(self, bound: float, incumbent: Incumbent[Any]) -> None:
        """Offer the `bound` that they prove, if it is finite and news."""
        if incumbent.bound < bound < math.inf:
            Proven(Proof(bound, (self.as_step(is_ray=False), Leaf()))).report(incumbent)

    @property
    def _first(self) -> Mask:
        """A step that names no point would be read as being about no assignment."""
        return np.arange(len(self.taking)) == 0


class Choice(NamedTuple):
    """The bound, and the sites and the points left out that attain it."""

    bound: float
    sites: Indices
    left_out: Mask


def without_costs(problem: Problem) -> Problem:
    """The question whether there is a plan at all. A bound above 0 says that there is none."""
    ball_cost = replace(problem.ball_cost, exponent=0.0, rate=0.0, opening=0.0)
    return replace(problem, ball_cost=ball_cost, penalty=0.0)


def nearest_first(problem: Problem, sites: Indices, radius: PerItem, run: Run) -> Pairs:
    """The points within `radius` of each site, in order of distance."""
    pairs = pairs_within(problem.space, radius, run, sites)
    assert pairs is not None
    for first, last in pairwise(pairs.starts.tolist()):
        order = np.argsort(pairs.distances[first:last])
        pairs.points[first:last] = pairs.points[first:last][order]
        pairs.distances[first:last] = pairs.distances[first:last][order]
    run.spend(40 * len(pairs.points) + 3000 * len(sites))
    return pairs


def most_earned(problem: Problem, duals: Duals) -> float:
    """What a ball of the largest capacity would earn if it held every point."""
    weights, earns = demands(problem), np.maximum(duals.taking, 0)
    room = np.max(problem.capacity) * (1 + WEIGHT_SLACK)
    if room >= weights.sum():
        return float(earns.sum() + duals.holding.sum())
    with np.errstate(divide="ignore", invalid="ignore"):
        order = np.argsort(-earns / weights)  # 0 / 0 sorts last
    fitting = np.searchsorted(np.cumsum(weights[order]), room, side="right")
    gain = earns[order[:fitting]].sum()
    for point in order[fitting : fitting + 1]:
        gain += earns[point] * (room - weights[order[:fitting]].sum()) / (weights[point] or 1.0)
    return float(gain + duals.holding.sum()) * (1 + RECOMPUTE)


class Pricer:
    """Finds the best ball at each of `sites`, among those that `node` allows and `pairs` lists."""

    def __init__(
        self, problem: Problem, node: Node, sites: Indices, pairs: Pairs, exact: bool
    ) -> None:
        self.problem, self.sites, self.pairs = problem, sites, pairs
        self._taken = np.flatnonzero(node.taken >= 0)
        self._takers = np.searchsorted(sites, node.taken[self._taken])
        weights, ball_cost, sizes = demands(problem), problem.ball_cost, np.diff(pairs.starts)
        at = np.repeat(sites, sizes)
        room = usable_rooms(problem)[sites] - self._per_row(weights)
        short = take(problem.min_size, sites) - self._per_row(np.ones(len(weights)))
        needs = indices(short.clip(0, len(weights) + 1))
        free = np.ones(len(at), bool)
        if node.barred or len(self._taken) or node.stays_out.any():
            free = node.allowed()[at, pairs.points] & (node.taken[pairs.points] < 0)

        def costs(sites: Indices, radii: Floats) -> Floats:
            radii = np.maximum(radii, node.floors[sites])
            with np.errstate(over="ignore"):
                costs = take(ball_cost.opening, sites) + ball_cost.rate * radii**ball_cost.exponent
            return np.where(radii <= node.caps[sites], costs, np.inf)

        least = costs(sites, node.floors[sites])
        self.sacks = Knapsacks(
            pairs.starts,
            pairs.points,
            costs(at, pairs.distances),
            free,
            least,
            room,
            needs,
            weights,
        )
        usable = (least < np.inf) & (needs * weights.min() <= room)
        self._widths = LARGEST_TABLE // (needs + 1) - 1
        fits = (room <= self._widths) & all_whole(weights)
        rounds = (
            ~fits & (room > 0) & (room < np.inf) & (len(at) <= MOST_ROUNDED) & (self._widths > 0)
        )
        tabled = usable & (fits | rounds) & (exact and weights.min() < weights.max())
        self._scales = np.ones(len(sites))
        self._scales[rounds] = self._widths[rounds] / room[rounds] * (1 - 2 * RECOMPUTE)
        self._widths[fits] = room[fits]
        self._tabled, self._heaped = (
            np.flatnonzero(tabled),
            np.flatnonzero(usable & ~(tabled & fits)),
        )
        self.is_exact = bool(tabled.any())
        self.best = Best(np.full(len(sites), np.inf), pairs.starts[:-1].copy(), np.zeros(len(at)))

    def values(self, duals: Duals, run: Run, fills: bool = True) -> Floats:
        """Per site, the cost of its best ball less what that earns. `best` describes the balls."""
        self._prices = Prices(duals.taking, duals.holding, most_earned(self.problem, duals))
        self.best.values[self._tabled] = -np.inf
        steps = by_heaps(self.sacks, self._prices, self._heaped, self.best, False)
        if fills:
            steps += by_heaps(self.sacks, self._prices, self._heaped, self.best, True)
        if len(self._tabled):
            steps += by_table(
                self.sacks, self._prices, self._tabled, self._widths, self._scales, self.best
            )
        run.spend(STEPS_PER_CALL + steps + 50 * len(duals.taking))
        return self.best.values - self._per_row(duals.taking)

    def fill(self, rows: Indices, run: Run) -> None:
        """Work out what the best balls of `rows` take, after `values` that did not."""
        run.spend(by_heaps(self.sacks, self._prices, rows, self.best, True))

    def totals(self, rows: Indices, amounts: Floats, run: Run) -> Floats:
        """How much these `amounts` of the best balls of `rows` take of each point, and hold."""
        totals = np.zeros((2, len(self.sacks.weights)))
        self.fill(rows, run)
        add_up(self.sacks, self.best, rows, amounts, totals)
        return totals

    def contents(self, rows: Indices) -> tuple[Indices, Indices, Floats]:
        """The points that the best balls of `rows` hold, each with a position in `rows` before it
        and the share that is taken after it. Points that a fork assigned are not counted."""
        firsts = self.pairs.starts[rows]
        sizes = self.best.ends[rows] - firsts
        entries = np.arange(sizes.sum()) + np.repeat(firsts - np.cumsum(sizes) + sizes, sizes)
        owners = np.repeat(np.arange(len(rows)), sizes)
        return owners, indices(self.pairs.points[entries]), self.best.shares[entries]

    def reaches(self, rows: Indices) -> Floats:
        """How far the best balls of `rows` must reach."""
        ends, reaches = self.best.ends[rows], np.zeros(len(rows))
        holds = ends > self.pairs.starts[rows]
        reaches[holds] = self.pairs.distances[ends[holds] - 1]
        return reaches

    def _per_row(self, values: Floats) -> Floats:
        """The sum over the points that forks have assigned to each site."""
        return np.bincount(self._takers, values[self._taken], len(self.sites)).astype(float)


def choose(problem: Problem, node: Node, duals: Duals, values: Floats) -> Choice:
    """The bound, from the `values` of all sites."""
    kept = duals.taking + problem.coverage * duals.holding
    out = problem.penalty + duals.serve * demands(problem)
    sites = _cheapest(values, node.required, *node.balls)
    leaving = _cheapest(np.where(node.stays_in, np.inf, out - kept), node.stays_out, *node.outliers)
    left_out = np.zeros(len(kept), bool)
    if sites is None or leaving is None:
        return Choice(math.inf, indices(), left_out)
    left_out[leaving] = True
    spare = duals.serve * problem.spare_weight if duals.serve else 0.0
    terms = np.concatenate([np.where(left_out, out, kept), values[sites], [-spare]])
    margin = ROUNDING_MARGIN * (np.abs(terms).sum() + np.abs(kept).sum())
    return Choice(float(terms.sum() - margin), sites, left_out)


def _cheapest(values: Floats, forced: Mask, least: int, most: int) -> Indices | None:
    """From `least` to `most` items of the least finite sum, among them all that are `forced`."""
    n_forced = int(np.count_nonzero(forced))
    count = min(max(int(np.count_nonzero(forced | (values < 0))), least), most)
    if count < max(least, n_forced) or count > len(values):
        return None
    chosen = np.argpartition(np.where(forced, -np.inf, values), count - 1)[:count]
    return indices(chosen) if np.all(values[chosen] < np.inf) else None
