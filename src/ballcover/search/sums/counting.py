"""Where balls are only counted, a search for a set cover beats annealing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import positions, take
from ballcover.search.cover.question import SetCover, without_dominated
from ballcover.search.cover.swaps import find_cover
from ballcover.search.sums.incumbent import Incumbent

# Limits on the steps to list the points in every ball, and on the length of those lists.
LISTING_STEPS = 2e9
MOST_ENTRIES = 1e7
# The first turn comes before any bound, which on a large problem is long in coming.
STEPS_PER_ENTRY, LONGEST_FIRST_TURN = 300, 2e8


class Thinner:
    """Tries again and again for a cover with fewer balls than the incumbent."""

    def __init__(self, incumbent: Incumbent, cover: SetCover) -> None:
        self.incumbent, self._sites = incumbent, cover.sites
        self._cover, self._stand_in = without_dominated(cover)
        self.first_turn = min(1e7 + STEPS_PER_ENTRY * self._cover.holds.nnz, LONGEST_FIRST_TURN)

    @classmethod
    def within_reach(cls, incumbent: Incumbent) -> Thinner | None:
        problem, run, space = incumbent.problem, incumbent.run, incumbent.problem.space
        per_site = space.n_points * (space.steps_per_distance + 2) + space.steps_per_source
        if problem.objective != "count" or problem.has_min_size or not space.in_memory:
            return None
        if space.n_sites * per_site > LISTING_STEPS:
            return None
        sites, points = np.arange(space.n_sites), np.arange(space.n_points)
        limits, floors = problem.ball_cost.limits(sites), take(problem.ball_cost.min_radius, sites)
        limits[floors > limits] = -1.0

        def holds(block: slice) -> csr_array:
            return csr_array(space.distances(sites[block], points) <= limits[block, None])

        blocks = space.blocks(len(sites), len(points))
        sampled = run.map(holds, blocks[:: max(1, len(blocks) // 8)])
        if np.mean([part.nnz for part in sampled]) * len(blocks) > MOST_ENTRIES:
            return None
        table = vstack(run.map(holds, blocks), format="csr")
        run.spend(space.n_sites * per_site)
        coverage = take(problem.coverage, points)
        return cls(incumbent, SetCover(table, sites, coverage, problem.k, problem.outliers))

    def work(self, steps: float) -> None:
        """Go on until this many steps bring nothing."""
        incumbent = self.incumbent
        rows = self._stand_in[positions(incumbent.guide.sites, self._sites)]
        fewer = int(incumbent.guide_cost) - 1
        while fewer >= max(incumbent.bound, 1):
            found = find_cover(replace(self._cover, k=fewer), rows, steps, incumbent.run)
            if found is None:
                return
            rows, sites, fewer = found, self._cover.sites[found], len(found) - 1
            incumbent.accept(Balls(sites, incumbent.problem.ball_cost.limits(sites)), len(sites))
