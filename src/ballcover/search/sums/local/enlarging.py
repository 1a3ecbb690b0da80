"""Trying a cover of the working set on all the data, and growing the set by what that shows."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.space import Query
from ballcover.runtime.arrays import indices, smallest
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.local.walk import Arrival
from ballcover.search.sums.local.working import WorkingSet

ADDED_POINTS = 150
RIM_POINTS, MOST_RIMS = 48, 30
# Of the best sites for a rim, a few of the very best join the working set, and a few at random
# from among this share of all sites, which lets the ball move by more than a hair.
NEAR_SITES, NEAR_SHARE, MOST_NEAR = 5, 0.004, 2000


class Enlarger:
    def __init__(self, incumbent: Incumbent, working: WorkingSet) -> None:
        self.incumbent, self.working = incumbent, working
        self.problem, self.run = incumbent.problem, incumbent.run
        self.steps = 0.0  # the work that the last call took

    def enlarge(self, arrival: Arrival) -> bool:
        """Says whether the set grew. A cover that is no cheaper than the best is ignored."""
        if arrival.best is None or arrival.cost >= self.incumbent.cost:
            return False
        began = self.run.work
        balls = self.working.balls(arrival.best)
        missed = self.incumbent.offer(balls)
        missed = missed[~np.isin(missed, self.working.points)]
        count = ADDED_POINTS if not self.problem.space.steps_per_source else ADDED_POINTS // 8
        added = self.working.add_points(missed[:count])
        added += self._add_better_sites(balls)
        self.steps = self.run.work - began
        return added > 0

    def _add_better_sites(self, balls: Balls) -> int:
        """Ask all sites which could hold the rim of each ball's load most cheaply."""
        problem, working = self.problem, self.working
        if len(working.sites) == problem.space.n_sites:
            return 0
        rims = working.rims(balls, smallest(-balls.radii, MOST_RIMS), RIM_POINTS)
        keep = min(NEAR_SITES + int(NEAR_SHARE * problem.space.n_sites), MOST_NEAR)
        cost = self.incumbent.cost
        queries = [Query(rim, np.full(len(rim), cost), keep) for rim in rims if len(rim)]
        found = problem.space.price(queries, problem.ball_cost, self.run)
        best = [offers.sites[:NEAR_SITES] for offers in found]
        near = [self.run.rng.permutation(offers.sites)[: 2 * NEAR_SITES] for offers in found]
        added = working.add_sites(np.concatenate([indices(), *best]))
        working.add_sites(np.concatenate([indices(), *near]))
        return added
