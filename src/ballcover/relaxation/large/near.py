"""The small balls of a large graph, from a list of the nodes nearest to each site.

They only guide the LP. A bound always comes from a pass over all the balls.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.large.codes import Scale
from ballcover.relaxation.large.lists import best_sizes, lists_of
from ballcover.relaxation.large.runs import Runs
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, inverse, take
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.pairs import nearest_nodes

# The lists have about so many entries in all.
ENTRIES, MOST_PER_SITE = 5e6, 400
# They are of use if they are this share of an average ball.
USEFUL = 0.05


def are_useful(problem: Problem) -> bool:
    space = problem.space
    return ENTRIES / space.n_sites > USEFUL * space.n_points / problem.k


class NearBalls:
    """Points are places in the `order`, and keys are codes of the `scale`."""

    def __init__(
        self, problem: Problem, space: GraphSpace, order: Indices, scale: Scale, run: Run
    ) -> None:
        sites, ball_cost = np.arange(space.n_sites), problem.ball_cost
        self._opening, limits = take(ball_cost.opening, sites), ball_cost.limits(sites)
        limits[ball_cost.min_radius > limits] = -1.0
        count = int(min(ENTRIES / len(sites) + 1, MOST_PER_SITE))
        pairs = nearest_nodes(space, Balls(sites, limits), count, run)
        places = inverse(order).astype(np.int32)[pairs.points]
        self.lists = lists_of(problem, pairs._replace(points=places), order)
        self._keys = np.repeat(sites << 16, np.diff(pairs.starts)) + scale.codes(self.lists.radii)

    def _ends(self, sites: Indices, keys: Floats) -> Indices:
        return np.searchsorted(self._keys, (sites << 16) + indices(keys), "right")

    def has(self, sites: Indices, keys: Floats) -> Mask:
        """Whether a ball holds some of its site's list, but not all."""
        ends, starts = self._ends(sites, keys), self.lists.starts
        return (starts[sites] < ends) & (ends < starts[sites + 1])

    def runs(self, points: Indices, sites: Indices, keys: Floats, run: Run) -> Runs:
        """Of balls that it `has`, over these rising `points`."""
        starts, edges = self.lists.runs(self._ends(sites, keys) - 1)
        ranks = np.bincount(points + 1, minlength=len(self.lists.order) + 1).cumsum()
        pairs = ranks.astype(np.uint32)[edges].reshape(-1, 2)
        kept = np.flatnonzero(pairs[:, 0] < pairs[:, 1])
        run.spend(20 * len(edges) + 400 * len(sites) + 5 * len(ranks))
        return Runs(2 * np.searchsorted(kept, starts // 2), pairs[kept].ravel())

    def overloaded(
        self, weights: Floats, opening: Floats, run: Run
    ) -> tuple[Indices, Floats, Floats]:
        """The sites, radii and values of the best balls that pay, at these `opening` costs."""
        values, sizes = best_sizes(self.lists, weights)
        values += opening - self._opening
        run.spend(2 * len(self._keys) + 50 * len(values))
        sites = np.flatnonzero(values < 0)
        return sites, self.lists.radii[self.lists.last_entries(sizes * (values < 0))], values[sites]
