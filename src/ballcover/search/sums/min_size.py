"""Giving each ball its minimum number of points, each point counting once."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, Mask, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.sums.repair import repair
from ballcover.spaces.labelling import nearest_holders

STEPS_PER_FLOW = 1e6
STEPS_PER_EDGE = 200


class Filled(NamedTuple):
    balls: Balls
    labels: Indices
    cost: float


def fill_clusters(problem: Problem, balls: Balls, run: Run, bar: float) -> Filled | None:
    """A cover made from the cover `balls`, by growing or dropping those that are short."""
    best = None
    while True:
        filled, short = _grow_until_full(problem, balls, run, bar)
        if filled is not None and filled.cost < bar:
            best, bar = filled, filled.cost
        if not len(short):
            return best
        dropped = short[smallest(balls.radii[short], 1 + len(short) // 4)]
        fewer = Balls(np.delete(balls.sites, dropped), np.delete(balls.radii, dropped))
        repaired = repair(replace(problem, k=len(fewer.sites)), fewer, run, bar)
        if repaired.balls is None or repaired.cost >= bar:
            return best
        balls = repaired.balls


def _grow_until_full(
    problem: Problem, balls: Balls, run: Run, bar: float
) -> tuple[Filled | None, Indices]:
    """Also returns the balls that were short of points before they grew."""
    points = np.arange(problem.space.n_points)
    distances, radii = problem.space.table(balls.sites, points, run), balls.radii.copy()
    seats = take(problem.min_size, balls.sites).clip(max=len(points) + 1).astype(int)
    first_short = None
    while True:
        run.check()
        run.spend(STEPS_PER_FLOW + 4 * distances.size)
        nearest = nearest_holders(distances, radii, take(problem.coverage, points))
        holds = (distances <= radii[:, None]) & (nearest >= 0)
        labels, short, missing = _seat(holds, nearest, seats, run)
        first_short = short if first_short is None else first_short
        cost = problem.ball_cost.cost(Balls(balls.sites, radii))
        cost += float(take(problem.penalty, points[nearest < 0]).sum())
        if not missing:
            return Filled(Balls(balls.sites, radii), labels, cost), first_short
        if cost >= bar or seats.sum() > len(points):
            return None, first_short
        wanted = ~holds[short].any(axis=0) & (distances[short] > radii[short, None])
        away = np.where(wanted, distances[short], np.inf)
        rank = min((missing - 1) // 2, max(int(wanted.sum(axis=1).max()) - 1, 0))
        reach = np.partition(away, rank, axis=1)[:, [rank]]
        growth = problem.ball_cost.costs(balls.sites[short], reach)[:, 0]
        growth -= problem.ball_cost.costs(balls.sites[short], radii[short, None])[:, 0]
        if not np.isfinite(growth).any():
            return None, first_short
        radii[short[np.nanargmin(growth)]] = reach[np.nanargmin(growth), 0]


def _seat(holds: Mask, nearest: Indices, seats: Indices, run: Run) -> tuple[Indices, Indices, int]:
    """Labels that fill the most seats; the balls that compete for too few points; and how many
    points those lack. A point stays with its nearest ball unless another needs it."""
    if np.all(np.bincount(nearest[nearest >= 0], minlength=len(seats)) >= seats):
        return nearest, indices(), 0
    # A ball that may choose among as many points as there are seats is never short.
    balls, points = np.nonzero(holds & (np.cumsum(holds, axis=1, dtype=np.int32) <= seats.sum()))
    run.spend(STEPS_PER_EDGE * len(balls))
    used, points = np.unique(points, return_inverse=True)
    n_balls, source = len(seats), len(seats) + len(used)
    starts = np.r_[np.full(n_balls, source), balls, np.arange(n_balls, source)]
    ends = np.r_[np.arange(n_balls), n_balls + points, np.full(len(used), source + 1)]
    room = np.r_[seats, np.ones(len(balls) + len(used))].astype(np.int32)
    edges = (starts.astype(np.int32), ends.astype(np.int32))
    network = csr_array((room, edges), shape=(source + 2, source + 2))
    flow = maximum_flow(network, source, source + 1)
    if missing := int(seats.sum() - flow.flow_value):
        reached = breadth_first_order((network - flow.flow) > 0, source, return_predecessors=False)
        return nearest, indices(reached[reached < n_balls]), missing
    labels = nearest.copy()
    balls, points = (flow.flow[:n_balls, n_balls:source] > 0).nonzero()
    labels[used[points]] = balls
    return _send_home(labels, nearest, seats), indices(), 0


def _send_home(labels: Indices, nearest: Indices, seats: Indices) -> Indices:
    spare = np.bincount(labels[labels >= 0], minlength=len(seats)) - seats
    while len(guests := np.flatnonzero((labels != nearest) & (spare[labels] > 0))):
        host = labels[guests[0]]
        leaving = guests[labels[guests] == host][: spare[host]]
        labels[leaving] = nearest[leaving]
        spare += np.bincount(nearest[leaving], minlength=len(seats))
        spare[host] -= len(leaving)
    return labels
