"""Pricing in any space: each site lists its points, as far out as a ball could pay."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from ballcover.model.balls import NO_BALLS, Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.lagrangian import Duals, Pricer, most_earned, nearest_first
from ballcover.search.assignment.large.balls import Found
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands, usable_rooms
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.knapsack_tables import Earnings, paying_radii
from ballcover.spaces.pairs import nearest_nodes

# `verify` lists no more pairs than this, unless the radius is capped.
MOST_PAIRS = 3e9
# The pairs of a site and a point that are listed at a time.
ENTRIES = 1_000_000
# A sample has this many sites, about half of them in use; but fewer where balls are large.
FEWEST_SITES, SITES_PER_BALL = 300, 8
# Rough prices make balls far larger. A sample lists no more pairs than this.
MOST_LISTED = 6e6
# Without prices for holding, a graph's sample lists so many times the points that fill a ball.
SURPLUS, FEWEST_NODES = 2.0, 10


def can_list(problem: Problem) -> bool:
    pairs = problem.space.n_sites * problem.space.n_points
    return pairs <= MOST_PAIRS or not np.all(np.isinf(problem.ball_cost.max_radius))


class ByPairs:
    def __init__(self, problem: Problem, n_balls: int, run: Run) -> None:
        self._problem, self._run, self._node, self._n_balls = problem, run, Node(problem), n_balls
        self._ball_size = problem.space.n_points / n_balls
        needs = take(problem.min_size, np.arange(problem.space.n_sites))
        self._limits = demands(problem), usable_rooms(problem), needs

    def sample(self, duals: Duals, tolls: Floats, usage: Floats, cell: float) -> Found:
        """Of some sites, more likely those with much `usage`."""
        problem, n_sites, found, listed = self._problem, len(usage), [], 0
        count = min(FEWEST_SITES + SITES_PER_BALL * self._n_balls, ENTRIES / self._ball_size)
        count = int(count) + 1 + len(problem.required)
        odds = usage + self._n_balls / n_sites
        odds[problem.required] = np.inf
        sites = smallest(self._run.rng.exponential(size=n_sites) / odds, count)
        is_plain = problem.objective == "radii" and not (
            problem.has_min_size or duals.holding.any()
        )
        if isinstance(problem.space, GraphSpace) and is_plain:
            return self._gainers(self._nearest(problem.space, np.sort(sites)), duals, tolls)
        for pricer in self._pricers(sites, duals, tolls, sifts=bool(problem.ball_cost.exponent)):
            found.append(self._gainers(pricer, duals, tolls))
            if (listed := listed + len(pricer.pairs.points)) > MOST_LISTED:
                break
        return _joined(found)

    def _nearest(self, space: GraphSpace, sites: Indices) -> Pricer:
        problem = self._problem
        count = min(SURPLUS * np.max(problem.capacity) / demands(problem).mean(), space.n_points)
        balls = Balls(sites, self._node.caps[sites])
        pairs = nearest_nodes(space, balls, int(count) + FEWEST_NODES, self._run)
        return Pricer(problem, self._node, sites, pairs, exact=False)

    def every(
        self, duals: Duals, tolls: Floats, last: Found | None
    ) -> Generator[None, None, Found]:
        """Of all sites. Prices have only fallen since the `last` pass, so its sites suffice."""
        sites, found = np.arange(len(tolls)) if last is None else last.balls.sites, []
        for pricer in self._pricers(self._run.rng.permutation(sites), duals, tolls, sifts=True):
            found.append(self._gainers(pricer, duals, tolls))
            yield
        return _joined(found)

    def all(self, duals: Duals, tolls: Floats) -> Found:
        """`every`, without a pause."""
        pricers = self._pricers(np.arange(len(tolls)), duals, tolls, sifts=True)
        return _joined([self._gainers(pricer, duals, tolls) for pricer in pricers])

    def _paying(self, duals: Duals, tolls: Floats) -> Floats:
        """Per site, a radius beyond which no ball earns its cost and toll."""
        ball_cost, most = self._problem.ball_cost, most_earned(self._problem, duals)
        if not ball_cost.rate * ball_cost.exponent:
            return self._node.caps
        with np.errstate(over="ignore"):
            paying = np.maximum(most - tolls - ball_cost.opening, 0) ** (1 / ball_cost.exponent)
        return np.minimum(self._node.caps, paying * (1 + RECOMPUTE))

    def _pricers(
        self, sites: Indices, duals: Duals, tolls: Floats, *, sifts: bool
    ) -> Iterator[Pricer]:
        """For `sites` in order, a block at a time. If it `sifts`, only balls that may pay."""
        problem, count = self._problem, max(ENTRIES // self._problem.space.n_points, 1)
        radii = self._paying(duals, tolls).copy()
        if sifts:
            earnings = Earnings(duals.holding, duals.taking, *self._limits)
            asked = Balls(sites, radii[sites]), earnings, tolls[sites], self._run
            radii[sites] = paying_radii(problem.space, problem.ball_cost, *asked)
            sites = sites[radii[sites] >= 0]
        while len(sites):
            self._run.check()
            block, sites = np.sort(sites[:count]), sites[count:]
            pairs = nearest_first(problem, block, radii, self._run)
            yield Pricer(problem, self._node, block, pairs, exact=False)
            count = int(min(8 * count, 1 + count * ENTRIES / (2 + 2 * len(pairs.points))))

    def _gainers(self, pricer: Pricer, duals: Duals, tolls: Floats) -> Found:
        values = pricer.values(duals, self._run, fills=False) + tolls[pricer.sites]
        rows = np.flatnonzero(values < 0)
        sites, radii = pricer.sites[rows], pricer.reaches(rows)
        balls = Balls(sites, np.maximum(radii, self._node.floors[sites]))
        return Found(balls, values[rows], np.ones(len(rows), np.int64))


def _joined(parts: list[Found]) -> Found:
    balls, values, counts = zip(Found(NO_BALLS, np.zeros(0), indices()), *parts, strict=True)
    return Found(
        Balls(*map(np.concatenate, zip(*balls, strict=True))),
        *map(np.concatenate, (values, counts)),
    )
