"""A first bound from tables: weights that take no LP, made as heavy as a few sites allow.

On a graph they lie on nodes that are apart, so that no small ball gathers many. Large balls gather
about alike wherever they stand.
"""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.even import spare_balls, spare_points
from ballcover.relaxation.large.first import MULTIPLE, heavy_points, is_by_weight
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace

# A graph's nodes for each that a cover need not pay for, if those are not too many in all; and
# otherwise. Under `serve`, the points weigh so many times what may be left out.
WANTED_EACH, MANY_NODES, LEAST_EACH, OVER_SPARE_WEIGHT = 60, 15_000, 6, 3
# The table of the sites that are tried has so many lines and entries at most.
TRIED_SITES, TRIED_ENTRIES = 128, 4e6
# The weights' totals that are tried, as shares of a cover's cost.
SHARES = np.r_[np.geomspace(1e-3, 0.1, 30, endpoint=False), np.geomspace(0.1, 1.0, 50)]
# Lighter weights make the pass much quicker, and may lose this share of the bound.
GIVEN_UP, GIVEN_UP_IF_LATE = 0.17, 0.4
# It is then so many times quicker than the LP's would be, on so many times fewer points.
QUICKER = 2
# For `squared` on a graph, it takes so many times as long as the sites alone. The time that is left
# counts as late at this multiple of that, and as ample at this.
SITES_TO_WHOLE, LATE, AMPLE = 2.8, 0.9, 1.3
# For leaders, it takes at least this share of an LP's pass.
ROUGH_SHARE = 0.9


def scaled_certificate(pricer: Pricer, n_balls: int, cost: float, run: Run) -> Certificate:
    """`n_balls` and `cost` are about those of a good cover."""
    problem, by_weight = pricer.problem, is_by_weight(pricer.problem)
    points, parts = _weighted(pricer, max(n_balls, spare_balls(problem), 25), run)
    steps = SITES_TO_WHOLE * pricer.pass_steps(0)
    if pricer.is_rough and not by_weight:  # wide balls at leaders skip few points
        steps = max(steps, ROUGH_SHARE * pricer.pass_steps(len(points)))
    steps *= problem.ball_cost.exponent > 1
    in_time = run.steps_left_in_parallel / steps if steps else np.inf
    if in_time < LATE and not by_weight:  # those of one region, which far sites need not look at
        count = int(max(in_time / LATE * len(points), 2 * (n_balls + spare_points(problem))))
        points, parts = np.sort(points)[:count], parts[:count]
    if not parts.any():
        return Certificate()
    rows, rates = Rows(points), SHARES * cost / parts.sum()
    tolls = _overloads(pricer, points, parts, rates, run) * (pricer.limits[0] < np.inf)

    def duals(at: int) -> tuple[Floats, Floats]:
        owed = rates[at] * parts
        if problem.outliers >= len(points) and not by_weight:
            owed = np.minimum(owed, pricer.penalties[points])
        return owed / pricer.demand[points], np.array([tolls[at], 0.0, rates[at] * by_weight])

    hopes = np.array(run.map(lambda at: pricer.gain(rows, *duals(at)), range(len(rates))))
    if not hopes.max() > 0:
        return Certificate()
    given_up = np.interp(in_time, (LATE, AMPLE), (GIVEN_UP_IF_LATE, GIVEN_UP))
    weights, prices = duals(int(np.argmax(hopes >= (1 - given_up) * hopes.max())))
    found = pricer.overloaded(rows, weights, prices[0], 0.3, run, exactly=True)
    return pricer.certificate(rows, weights, prices, found)


def _weighted(pricer: Pricer, n_balls: int, run: Run) -> tuple[Indices, Floats]:
    """Places, and each one's part of the weights."""
    problem = pricer.problem
    if is_by_weight(problem):
        return heavy_points(pricer, n_balls, OVER_SPARE_WEIGHT, run)
    spare, wanted = n_balls + spare_points(problem), 0
    if isinstance(problem.space, GraphSpace) and problem.ball_cost.exponent > 1:
        wanted = min(WANTED_EACH * spare, max(MANY_NODES, LEAST_EACH * spare))
        wanted = min(wanted, problem.space.n_points // 4)
        most = QUICKER * run.steps_left_in_parallel
        while wanted > MULTIPLE * spare and pricer.pass_steps(wanted // QUICKER) > most:
            wanted = 3 * wanted // 4
    points = pricer.net(wanted, run) if wanted else pricer.first_net(MULTIPLE * spare, run)
    return points, np.ones(len(points))


def _overloads(pricer: Pricer, points: Indices, parts: Floats, rates: Floats, run: Run) -> Floats:
    """For each of the `rates`, the most that a ball at some sites gathers over its cost."""
    space, ball_cost = pricer.problem.space, pricer.problem.ball_cost
    sites = space.site_net(int(np.clip(TRIED_ENTRIES / len(points), 32, TRIED_SITES)), run)
    table = space.table(sites, pricer.point_order[points], run)
    ends = np.unique(np.geomspace(1, len(points), 300).astype(np.int64)) - 1
    order = np.argsort(table, axis=1)
    costs = ball_cost.costs(sites, np.take_along_axis(table, order[:, ends], axis=1))
    gathered = np.cumsum((parts / pricer.demand[points])[order], axis=1)[:, ends]
    run.spend(40 * table.size)
    return np.array([np.max(rate * gathered - costs, initial=0.0) for rate in rates])
