"""A first bound on a graph, from equal weights on nodes that lie apart.

No small ball gathers many of them, and large balls gather about alike wherever they stand. So a
few sites show how heavy the weights may be.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.even import spare_balls, spare_points
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.far_apart import packed_nodes
from ballcover.spaces.graph import GraphSpace

# Nodes for each that a cover need not pay for: at least, and if those are not too many in all.
FEWEST_EACH, WANTED_EACH, MANY_NODES = 4, 40, 10_000
TRIED_SITES = 128
# The weights' totals that are tried, as shares of a cover's cost.
SHARES = np.geomspace(1e-3, 1.0, 150)
# Lighter weights make the pass much quicker, and may lose this share of the bound.
GIVEN_UP = 0.17


def packed_certificate(pricer: Pricer, n_balls: int, cost: float, run: Run) -> Certificate:
    """`n_balls` and `cost` are about those of a good cover."""
    problem, space = pricer.problem, pricer.problem.space
    spare = max(n_balls, spare_balls(problem), 25) + spare_points(problem)
    wanted = WANTED_EACH * spare * (problem.ball_cost.exponent > 1)  # or a few wide balls are best
    wanted = min(wanted, MANY_NODES, space.n_points // 6)
    while wanted and pricer.pass_steps(wanted) > run.steps_left_in_parallel:
        wanted = 3 * wanted // 4
    count = max(FEWEST_EACH * spare, wanted)
    if not isinstance(space, GraphSpace) or (nodes := packed_nodes(space, count, run)) is None:
        return Certificate()
    rows, rates = Rows(pricer.places_of(nodes)), SHARES * cost / len(nodes)
    overloads = _overloads(pricer, nodes, rates, run)

    def duals(at: int) -> tuple[Floats, Floats]:
        toll = overloads[at] * (pricer.limits[0] < np.inf)
        owed = np.full(rows.size, rates[at])
        if problem.outliers >= rows.size:
            owed = np.minimum(owed, pricer.penalties[rows.points])
        return owed / pricer.demand[rows.points], np.array([toll, 0.0, 0.0])

    hopes = np.array([pricer.gain(rows, *duals(at)) for at in range(len(rates))])
    if not hopes.max() > 0:
        return Certificate()
    weights, prices = duals(int(np.argmax(hopes >= (1 - GIVEN_UP) * hopes.max())))
    found = pricer.overloaded(rows, weights, prices[0], 0.3, run, exactly=True)
    return pricer.certificate(rows, weights, pricer.bound(rows, weights, prices, found))


def _overloads(pricer: Pricer, nodes: Indices, rates: Floats, run: Run) -> Floats:
    """For each of the `rates` per node, the most that a ball at some sites gathers over its cost."""
    space, ball_cost = pricer.problem.space, pricer.problem.ball_cost
    sites = space.site_net(TRIED_SITES, run)
    table = np.sort(space.table(sites, nodes, run), axis=1)
    sizes = np.unique(np.geomspace(1, len(nodes), 500).astype(np.int64))
    costs = ball_cost.costs(sites, table[:, sizes - 1]).min(axis=0)
    run.spend(10 * table.size)
    return np.max(np.outer(rates, sizes) - costs, axis=1, initial=0.0)
