"""The integer program over the balls that a better cover could use.

Branch and price is quicker on most problems, but with many small balls HiGHS does better.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ballcover.relaxation.grid import Grid
from ballcover.relaxation.master import RESCALE
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import price
from ballcover.runtime.arrays import Indices
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.program import Choices, Program, Status
from ballcover.search.sums.incumbent import Incumbent

# Pairs of a site and a point: the most to look at, and the most to put in the program. HiGHS
# does not hear Ctrl-C within one of its LPs, which on a larger program last seconds.
MOST_PAIRS_SEEN, MOST_PAIRS = 4e7, 70_000


def ask_highs(incumbent: Incumbent, sites: Indices, root: Node, nodes: int) -> bool:
    """Search so many `nodes`, if the program is small. Returns whether another try could add more.

    A better cover must use only `sites`. The incumbent's own is among the choices, so "infeasible"
    is never believed.
    """
    problem, run, choices, pairs = incumbent.problem, incumbent.run, [], 0
    if len(sites) * problem.space.n_points > MOST_PAIRS_SEEN:
        return False
    for each in _useful_balls(incumbent, sites, root):
        choices.append(each)
        if (pairs := pairs + len(each.points) + len(each.radii)) > MOST_PAIRS:
            return False
    horizon, cutoff = incumbent.cost, incumbent.cutoff
    program = Program(problem, choices, horizon)
    program.start_from(incumbent.balls)
    status, chosen, bound = program.solve(nodes, run)
    with run.unstoppable():
        if chosen is not None:
            incumbent.offer(program.balls(chosen))
    if incumbent.cost * RESCALE > horizon:
        incumbent.trust_solver(bound)
    run.check()
    return status == Status.kSolutionLimit or incumbent.cutoff < cutoff


def _useful_balls(incumbent: Incumbent, sites: Indices, root: Node) -> Iterator[Choices]:
    """Per site, the balls that would not lift the root's bound above the incumbent's cost."""
    problem, run = incumbent.problem, incumbent.run
    rows = Grid(problem, sites, root.keys, run)
    prices = price(rows, root, rows.by_row(root.keys, root.weights))
    cost = incumbent.cost * (1 + RECOMPUTE)
    rooms = np.where(
        prices.is_required, cost - prices.bound + prices.values, prices.room(cost, problem.k)
    )
    points = np.arange(problem.space.n_points)
    weights = np.zeros(len(points))
    weights[root.keys] = root.weights
    for block in problem.space.blocks(len(prices.sites), len(points)):
        places = prices.sites[block]
        run.spend(len(places) * (5e4 + 20 * len(points)))
        reaches = rows.reach_between(sites[places], points)
        for place, reach, least, room in zip(
            places, reaches, rows.least_radii(places), rooms[block], strict=True
        ):
            near = np.flatnonzero(reach <= root.caps[place])
            empty = [least] * (sites[place] in problem.required)
            radii, ranks = np.unique(np.r_[reach[near], empty], return_inverse=True)
            costs = rows.costs(np.full(len(radii), place), radii)
            inside = np.cumsum(np.bincount(ranks[: len(near)], weights[near], len(radii)))
            if (useful := costs - inside <= room).any():
                radii = radii[useful]
                near = near[reach[near] <= radii[-1]]
                needs = np.searchsorted(radii, reach[near])
                yield Choices(sites[place], radii, costs[useful], near, needs)
