"""Sites outside a working set that would hold what its balls must, with smaller radii."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.runtime.arrays import Indices, indices, smallest
from ballcover.runtime.run import Run
from ballcover.search.sums.local.working import WorkingSet
from ballcover.spaces.pairs import pairs_in

# So many sites in a ball are tried on the points of its rim, and the best few are kept.
TRIED, RIM_POINTS, KEPT = 100, 32, 2
MOST_BALLS, STEPS_PER_BALL = 300, 3e5


def better_sites(working: WorkingSet, balls: Balls, run: Run) -> Indices:
    """For some of the `balls`, more likely large ones, and more likely near their centres."""
    problem, space, found = working.problem, working.problem.space, [indices()]
    if len(working.sites) == space.n_sites or not space.sites_are_points:
        return indices()
    chosen = smallest(-balls.radii * run.rng.random(len(balls.sites)), MOST_BALLS)
    rims = working.rims(balls, chosen, RIM_POINTS)
    inside = pairs_in(space, balls.at(chosen), run)
    assert inside is not None
    for rim, first, stop in zip(rims, inside.starts, inside.starts[1:], strict=False):
        odds = inside.distances[first:stop] * np.sqrt(run.rng.random(stop - first))
        sites = indices(inside.points[first:stop][smallest(odds, TRIED)])
        if len(rim) and len(sites) > 1:
            reach = space.table(sites, rim, run).max(axis=1, keepdims=True)
            found.append(sites[smallest(problem.ball_cost.costs(sites, reach)[:, 0], KEPT)])
    run.spend(STEPS_PER_BALL * len(chosen) + 2 * len(balls.sites) * len(working.points))
    return np.concatenate(found)
