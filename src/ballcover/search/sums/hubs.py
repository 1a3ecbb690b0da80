"""First covers of a large graph, where each point that `repair` must mend costs a whole search.

Paths wind less over long distances, so one wide ball at a central hub outdoes many small ones.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import indices
from ballcover.runtime.run import Run
from ballcover.search.sums.starts import at_least_floor, spread_balls
from ballcover.spaces.graph import STEPS_PER_NODE, GraphSpace
from ballcover.spaces.neighbours import in_teams


def spread_and_merged(problem: Problem, central: Balls, run: Run) -> tuple[Balls, Balls]:
    """Balls by farthest-first; and the same, but for those that a hub among the `central` replaces.

    Under `coverage` they stand in teams. Except on a graph, the two are the same.
    """
    space, size, fixed = problem.space, int(np.max(problem.coverage)), len(problem.required)
    if not isinstance(space, GraphSpace) or size > problem.k - fixed or not len(central.sites):
        return (spread := spread_balls(problem, run)), spread
    spread = spread_balls(replace(problem, k=fixed + (problem.k - fixed) // size), run)
    merged = _around_hub(problem, space, spread, int(central.sites[central.radii.argmax()]), run)
    teams = _in_teams(problem, space, spread, size, run)
    return teams, teams if merged is spread else _in_teams(problem, space, merged, size, run)


def _around_hub(problem: Problem, space: GraphSpace, spread: Balls, hub: int, run: Run) -> Balls:
    """One ball at the `hub` takes the place of those near it, as far as that pays."""
    ball_cost, (sites, radii) = problem.ball_cost, spread
    if not len(sites):
        return spread
    reach = np.zeros(space.n_points + 1)  # by centre, from the hub to the farthest of its points
    owners = space.nearest_of(nodes := space.site_nodes[sites])[0]
    np.maximum.at(reach, owners, space.table(indices([hub]), np.arange(space.n_points), run)[0])
    run.spend(4 * STEPS_PER_NODE * space.n_points)
    order = np.lexsort((reach[nodes], sites != hub))
    reach = np.maximum.accumulate(reach[nodes[order]])
    with np.errstate(over="ignore", invalid="ignore"):
        saved = np.cumsum(ball_cost.costs(sites, radii[:, None])[order, 0])
        gains = saved - ball_cost.costs(indices([hub]), reach[None])[0]
    if not gains[last := gains.argmax()] > 0:
        return spread
    kept = order[last + 1 :]
    return at_least_floor(ball_cost, np.r_[hub, sites[kept]], np.r_[reach[last], radii[kept]])


def _in_teams(problem: Problem, space: GraphSpace, balls: Balls, size: int, run: Run) -> Balls:
    return at_least_floor(problem.ball_cost, *in_teams(space, problem.ball_cost, balls, size, run))
