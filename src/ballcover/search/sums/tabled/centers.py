"""Sites outside a working set that would hold what its balls must, with smaller radii."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.sums.local.working import WorkingSet
from ballcover.spaces.pairs import pairs_in

# Per ball, at most so many sites within this share of its radius are tried on so many points.
TRIED, NEAR, RIM_POINTS, KEPT = 100, 0.3, 32, 2
MOST_BALLS = 300


def better_sites(working: WorkingSet, balls: Balls, run: Run) -> Indices:
    problem, space, found = working.problem, working.problem.space, [indices()]
    if len(working.sites) == space.n_sites or not space.sites_are_points:
        return indices()
    chosen = smallest(-balls.radii * run.rng.random(len(balls.sites)), MOST_BALLS)
    distances = space.table(balls.sites, working.points, run)
    held = distances <= balls.radii[:, None]
    loads = held & (held.sum(axis=0) == take(problem.coverage, working.points))
    near = pairs_in(space, Balls(balls.sites[chosen], NEAR * balls.radii[chosen]), run)
    assert near is not None
    for ball, first, stop in zip(chosen, near.starts, near.starts[1:], strict=False):
        load = np.flatnonzero(loads[ball])
        rim = working.points[load[smallest(-distances[ball, load], RIM_POINTS)]]
        odds = near.distances[first:stop] * run.rng.random(stop - first)
        sites = indices(near.points[first:stop][smallest(odds, TRIED)])
        if len(rim) and len(sites) > 1:
            reach = space.table(sites, rim, run).max(axis=1)
            found.append(
                sites[smallest(problem.ball_cost.costs(sites, reach[:, None])[:, 0], KEPT)]
            )
    run.spend(1e5 * len(chosen) + 2 * distances.size)
    return np.concatenate(found)
