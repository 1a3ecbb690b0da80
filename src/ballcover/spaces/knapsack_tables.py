"""How far it can pay to reach from each site, where a ball takes only the points that suit it.

One pass over a site's distances fills the knapsacks of all its rings, as in `knapsack_rings`. Only
the points within the last ring that may pay then need sorting.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.balls import BallCost, Balls
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, PerItem, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.knapsack_rings import LOADS, PRICES, fill_slots, priced
from ballcover.spaces.payoffs import Payoffs
from ballcover.spaces.rings import FIRST_SLOT, LANES, summing_error
from ballcover.spaces.screening import can_screen
from ballcover.spaces.site_costs import power
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.triangle import Block, blocks_in_reach

# A ring is named by a distance's leading bits, which gives 16 from each radius to twice that.
RINGS, DROPPED_BITS = 192, 48
STEPS_PER_ENTRY = 4
# Screening is quicker if so many of the balls hold under this share of the points.
SAMPLED_BALLS, FEW = 16, 0.02


class Earnings(NamedTuple):
    """A ball gathers the `weights` of the points that it holds, and the `prices` of those taken.

    By site, it takes at most its entry of `rooms` in `demands`, and at least that of `needs`.
    """

    weights: Floats
    prices: Floats
    demands: Floats
    rooms: Floats
    needs: Floats


def paying_radii(
    space: Space, ball_cost: BallCost, balls: Balls, earnings: Earnings, tolls: PerItem, run: Run
) -> Floats:
    """Each of `balls` cut down to where it may still earn its cost and toll, or else to -1.

    Where pairs are quicker to list than tables, the radii stay as they are.
    """
    if isinstance(space, GraphSpace) and np.all(np.isinf(ball_cost.max_radius)):
        space = space.rough(run)
    if isinstance(space, SparseSpace) or space.n_sites > space.most_sources:
        return balls.radii
    if can_screen(space, len(balls.sites) * space.n_points) and _hold_few(space, balls, run):
        return balls.radii
    weights, prices, demands, rooms, needs = earnings
    lines = priced(np.arange(len(prices), dtype=float)[:, None], weights, prices, demands).lines
    lines = lines if needs.any() else lines[:, (lines[PRICES] > 0) | (lines[-1] > 0)]
    points, sites, radii = lines[0].astype(np.int64), balls.sites, np.full(len(balls.sites), -1.0)
    fixed = take(ball_cost.opening, sites) + tolls - 2 * summing_error(weights, prices)
    with np.errstate(over="ignore"):
        wider = Balls(sites, np.minimum(balls.radii * (1 + RECOMPUTE), np.finfo(float).max))
    limits = np.c_[wider.radii, rooms[sites], needs[sites], fixed]
    costs = float(ball_cost.rate), float(ball_cost.exponent)

    def visit(block: Block) -> None:
        table = space.up_to(block.reach).distances(sites[block.rows], points[block.columns])
        goods = lines.take(block.columns, axis=1)
        radii[block.rows] = _last_paying(table, goods, limits[block.rows], *costs)

    payoffs = None
    if ball_cost.rate * ball_cost.exponent:
        earned = prices[points].clip(0)
        with np.errstate(divide="ignore", over="ignore"):
            rates = np.divide(earned, demands[points], out=np.zeros(len(points)), where=earned > 0)
        payoffs = Payoffs(fixed, costs[1], weights[points], max(rooms.max(), 1e-300), earned, rates)
    space.prepare(run, sites, points)
    for blocks in blocks_in_reach(space, wider, points, run, payoffs):
        run.map(visit, blocks)
        entries = sum(len(rows) * (len(columns) + RINGS) for rows, columns, _ in blocks)
        run.spend(entries * (space.steps_per_distance + STEPS_PER_ENTRY))
    return np.minimum(radii, balls.radii)


def _hold_few(space: Space, balls: Balls, run: Run) -> bool:
    sites, radii = balls.at(np.arange(0, len(balls.sites), len(balls.sites) // SAMPLED_BALLS + 1))
    table = space.table(sites, np.arange(space.n_points), run)
    return bool(np.mean(table <= radii[:, None]) < FEW)


@kernel
def _last_paying(
    table: Floats, goods: Floats, limits: Floats, rate: float, exponent: float
) -> Floats:
    radii, slots = np.full(len(table), -1.0), np.empty(table.shape[1], np.uint16)
    totals, sums = np.empty(FIRST_SLOT + RINGS), np.empty((FIRST_SLOT + RINGS, 3))
    for line in range(len(table)):
        radius, room, needs, fixed = limits[line]
        if radius < 0:
            continue
        row, bits = table[line], table[line].view(np.int64)
        first = max((limits[line].view(np.int64)[0] >> DROPPED_BITS) + 1 - RINGS, 0)
        for at in range(len(row)):
            ring = max((bits[at] >> DROPPED_BITS) - first, 0)
            slots[at] = FIRST_SLOT + ring if row[at] <= radius else LANES + at % LANES
        totals[:] = 0.0
        for at in range(len(row)):
            totals[slots[at]] += goods[-1, at]
        totals[FIRST_SLOT:] = np.cumsum(totals[FIRST_SLOT:])
        taken = slots, goods[PRICES], goods[LOADS], sums
        fill_slots(*taken, (0.0, 0.0, 0.0), RINGS, room, needs, totals)
        edges = (first + np.arange(RINGS + 1) << DROPPED_BITS).view(np.float64)
        for ring in range(RINGS):
            inner = edges[ring] * (1 - RECOMPUTE) if ring else 0.0
            if fixed + rate * power(inner, exponent) * (1 - RECOMPUTE) < totals[FIRST_SLOT + ring]:
                radii[line] = edges[ring + 1] * (1 + RECOMPUTE)
    return radii
