"""The sites on which the ascent works where there are too many pairs to price at every step."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.lagrangian import Duals, Pricer, most_earned, nearest_first
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import demands
from ballcover.spaces.pairs import is_indexed, weight_within

ENTRIES = 2_000_000
# A site lists this many times the points of its best ball, or of a typical one.
HEADROOM = 1.4


class WorkingSet:
    """`price_all` tries every site at every radius; `pricer` then lists the promising ones.

    Attributes:
        values: Per site, as in `Pricer.values`, at the last pass. Only negative ones are exact.
    """

    def __init__(self, problem: Problem, node: Node, ball_size: float, run: Run) -> None:
        self._problem, self._node, self._ball_size, self._run = problem, node, ball_size, run
        self.values, self._radii, self._sizes, self._cells = np.zeros((4, problem.space.n_sites))

    def price_all(self, duals: Duals) -> Iterator[None]:
        problem, run, n = self._problem, self._run, self._problem.space.n_points
        limits, lots = paying_radii(problem, self._node, duals, run), run.rng.random(n + 1)
        sites, count = np.arange(problem.space.n_sites), max(ENTRIES // n, 1)
        cell_size = int(np.clip(3 * len(sites) * self._ball_size / ENTRIES, 2, 200))
        while len(sites):
            run.check()
            block, sites = sites[:count], sites[count:]
            pricer = self._pricer(block, limits)
            self.values[block] = pricer.values(duals, run, fills=False)
            starts, points, distances = pricer.pairs
            wanted = HEADROOM * np.maximum(pricer.best.ends - starts[:-1], self._ball_size)
            self._sizes[block] = sizes = np.minimum(wanted, np.diff(starts)).astype(int)
            last = starts[:-1] + sizes - 1
            self._radii[block] = np.minimum(np.append(distances, 0.0)[last], limits[block])
            # Sites with the same least lot among their nearest points are neighbours (MinHash).
            nearest = np.minimum(starts[:-1, None] + np.arange(cell_size), last[:, None])
            self._cells[block] = lots[np.append(points, n)[nearest]].min(axis=1)
            count = int(min(2 * count, 1 + count * ENTRIES / (4 + 4 * len(distances))))
            yield

    def pricer(self, in_use: Indices) -> Pricer:
        """Those `in_use`, the best of each neighbourhood, and as many of the next best as fit.

        Without the second kind, prices would rise without limit where no site is listed.
        """
        by_value = np.argsort(self.values, kind="stable")
        is_first = np.zeros(len(by_value), bool)
        is_first[by_value[np.unique(self._cells[by_value], return_index=True)[1]]] = True
        is_first[in_use] = is_first[self._problem.required] = True
        rest = by_value[~is_first[by_value]]
        room = max(ENTRIES - self._sizes[is_first].sum(), ENTRIES / 4)
        rest = rest[np.cumsum(self._sizes[rest]) <= room]
        return self._pricer(np.union1d(np.flatnonzero(is_first), rest), self._radii)

    def _pricer(self, sites: Indices, radii: Floats) -> Pricer:
        pairs = nearest_first(self._problem, sites, radii, self._run)
        return Pricer(self._problem, self._node, sites, pairs, exact=False)


def paying_radii(problem: Problem, node: Node, duals: Duals, run: Run) -> Floats:
    """Per site, a radius beyond which no ball earns its cost, and so none is chosen.

    At any `rent` per unit of capacity, a ball earns at most the rent of its capacity, plus what the
    points that it holds pay above their rent. That limits its radius, and so again its earnings.
    """
    space, ball_cost, weights = problem.space, problem.ball_cost, demands(problem)
    if not ball_cost.rate * ball_cost.exponent:
        return node.caps

    def within(radii: Floats, earnings: Floats | float) -> Floats:
        with np.errstate(over="ignore"):
            paying = np.power(earnings, 1 / ball_cost.exponent) * (1 + RECOMPUTE)
        return np.where(node.required, radii, np.minimum(radii, paying))

    radii = within(node.caps, most_earned(problem, duals))
    if not is_indexed(space):
        return radii
    capacity = np.minimum(take(problem.capacity, np.arange(space.n_sites)), weights.sum())
    rates = np.maximum(duals.taking, 0) / np.where(weights > 0, weights, np.inf)
    for rent in np.quantile(rates, [0.97, 0.85, 0.6] if problem.has_capacity else [0]):
        surplus = np.maximum(duals.taking - rent * weights, 0) + duals.holding
        dear = np.flatnonzero(surplus)
        for _ in range(3):
            held = weight_within(space, radii, dear, surplus[dear], run)
            if held is not None:
                radii = within(radii, (held + rent * capacity) * (1 + RECOMPUTE))
    return radii
