"""A first bound for sums under capacity on a graph, by dual fitting.

A ball's rate is its cost and a toll, per unit of the demand that it can take. Each point pays the
lowest rate of any ball that holds it. Then no ball earns more than its cost and toll.

A search from each site goes on until its ball is full. Larger balls take no more than that, so one
search from all those rims at once tells their rates. Where balls are large, one site stands for its
cell, as if it were nearer to every point by the slack.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, slices, take
from ballcover.runtime.jit import inlined, kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.assignment.bounding import SUMS, balls_filled, capacity_matters
from ballcover.search.assignment.lagrangian import choose
from ballcover.search.assignment.large.unit_prices import duals_at
from ballcover.search.assignment.node import Node
from ballcover.search.assignment.plan import Plan, demands, usable_rooms
from ballcover.search.cover.cells import Cells, site_cells
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.contraction import Arcs
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.site_costs import power

# With fewer nodes, the LP is soon there.
MANY_NODES = 5000
# The searches may visit each node so often, and take this share of the work that is left.
MOST_VISITS, SHARE, STEPS_PER_NODE = 400, 0.4, 70
# To keep to that, cells have a width whose square, in radii, is this over the visits; or at most 1.
CELL_VISITS = 4
# A search ends after so many times the nodes that fill a usual ball.
SURPLUS = 3
# The tolls that are tried, as shares of what a ball's radius costs in a first plan.
TOLLS = np.array([0.0, 0.02, 0.05, 0.12])
NODES_PER_BLOCK = 1_000_000
NODE, SLACK, OPENING, FLOOR, LIMIT, ROOM = range(6)


class _Market(NamedTuple):
    """The graph, with its nodes' `demands`. A search ends at this `load`, or so many nodes."""

    arcs: Arcs
    demands: Floats
    exponent: float
    tolls: Floats
    load: float
    most: int


def suits_fitting(problem: Problem) -> bool:
    space, is_sum = problem.space, problem.objective in SUMS and problem.has_capacity
    is_large = isinstance(space, GraphSpace) and space.n_points >= MANY_NODES
    return is_large and is_sum and (problem.options.k is None or capacity_matters(problem))


def bound_by_fitting(problem: Problem, incumbent: Incumbent[Any], plan: Plan) -> None:
    node, run = Node(problem), incumbent.run
    tolls = TOLLS * np.sum(plan.balls.radii**problem.ball_cost.exponent) / problem.k
    for toll, rates in zip(tolls, _lowest_rates(problem, plan, tolls, run).T, strict=True):
        duals = duals_at(problem, rates, run)
        values = np.full(problem.space.n_sites, -toll)
        duals.report(choose(problem, node, duals, values).bound, incumbent)


def _lowest_rates(problem: Problem, plan: Plan, tolls: Floats, run: Run) -> Floats:
    """By point and toll."""
    space, cost = problem.space, problem.ball_cost
    assert isinstance(space, GraphSpace)
    paths, size = space.paths, space.n_points / max(balls_filled(problem), 1.0)
    sites = _leaders(problem, space, plan, size, run)
    room, most = float(sites[:, ROOM].max()), int(SURPLUS * size) + 1
    weights = demands(problem)[paths.order]
    market = _Market(paths.arcs, weights, float(cost.exponent), tolls, room, most)
    rates = np.full((run.threads, space.n_points, len(tolls)), np.inf)
    rims = np.full((run.threads, space.n_points), np.inf)

    def fit(job: tuple[int, slice]) -> int:
        return _fit(market, sites[job[1]], rates[job[0]], rims[job[0]])

    blocks = slices(len(sites), int(NODES_PER_BLOCK / size) + 1)
    for batch in slices(len(blocks), run.threads):
        run.spend(STEPS_PER_NODE * sum(run.map(fit, enumerate(blocks[batch]))))
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        beyond = _onward(paths.arcs, rims.min(axis=0)) ** cost.exponent + np.min(cost.opening)
        lowest = np.fmin(rates.min(axis=0), (beyond[:, None] + tolls) / room)
    return np.where(lowest < np.inf, lowest, 0.0)[paths.places]


def _leaders(problem: Problem, space: GraphSpace, plan: Plan, size: float, run: Run) -> Floats:
    """A row for each search. If balls of this `size` are slow, it stands for a cell of sites."""
    cost, every = problem.ball_cost, np.arange(space.n_sites)
    cells = Cells(every, np.zeros(len(every)), every)
    in_time = SHARE * run.steps_left_in_parallel / (STEPS_PER_NODE * space.n_points)
    visits = np.clip(in_time, CELL_VISITS, MOST_VISITS)
    if size * space.n_sites > visits * space.n_points and len(radii := plan.balls.radii):
        cells = site_cells(space, np.median(radii) * (CELL_VISITS / visits) ** 0.5, run)
    order = np.argsort(cells.of_items)
    firsts = np.flatnonzero(np.diff(cells.of_items[order], prepend=-1))
    least = np.c_[take(cost.opening, order), take(cost.min_radius, order)]
    most = np.c_[cost.limits(order), usable_rooms(problem)[order]]
    nodes, slack = space.paths.places[space.site_nodes[cells.leaders]], cells.slack
    best = np.minimum.reduceat(least, firsts), np.maximum.reduceat(most, firsts)
    return np.c_[nodes, slack * (1 + RECOMPUTE), *best][np.argsort(nodes)]


def _onward(arcs: Arcs, labels: Floats) -> Floats:
    """Per node, the least of another's label plus the distance from there, or 0 if that is less."""
    lift = -labels.min(initial=0.0)  # a rim may lie within its cell
    seeds, size = np.flatnonzero(labels < np.inf), len(labels) + 1
    edges = np.r_[arcs.lengths, labels[seeds] + lift], np.r_[arcs.ends, seeds].astype(np.int32)
    graph = csr_array((*edges, np.r_[arcs.starts, len(edges[0])].astype(np.int32)), (size, size))
    return np.maximum(dijkstra(graph, indices=size - 1)[:-1] - lift * (1 + RECOMPUTE), 0.0)


@kernel
def _fit(market: _Market, sites: Floats, rates: Floats, rims: Floats) -> int:
    """Lower the `rates` in the sites' balls, and the `rims` around them. Returns the nodes seen."""
    (starts, ends, lengths), demands, exponent, tolls, full, most = market
    labels, loads, seen = np.full(len(demands), np.inf), np.empty(most), 0
    heap, keys = np.empty(len(ends) + 2, np.uint32), np.empty(len(ends) + 2)
    settled, lowest = np.empty(most, np.uint32), np.empty(len(tolls))
    for site in sites:
        slack, opening, floor, limit, room = site[SLACK:]
        heap[0], size, count, load = site[NODE], int(floor <= limit), 0, 0.0
        keys[0] = labels[heap[0]] = 0.0 if size else np.inf
        while size and count < most and load < full:
            node, away, size = heap[0], keys[0], size - 1
            _sink(heap, keys, size)
            if away == labels[node]:
                load += demands[node]
                settled[count], loads[count], count = node, min(load, room), count + 1
                for arc in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                    end, length = ends[arc], away + lengths[arc]
                    if length < labels[end] and length * (1 - RECOMPUTE) <= limit + slack:
                        labels[end] = length
                        _rise(heap, keys, size, end, length)
                        size += 1
        cost = opening + power(max(keys[0] - slack, floor), exponent) if size and room else np.inf
        for toll in range(len(tolls)):
            lowest[toll] = (cost + tolls[toll]) / room
        for at in range(count - 1, -1, -1):
            node, share = settled[at], 1 / loads[at]
            cost = opening + power(max(labels[node] - slack, floor), exponent)
            for toll in range(len(tolls) if loads[at] else 0):
                lowest[toll] = min(lowest[toll], (cost + tolls[toll]) * share)
                rates[node, toll] = min(rates[node, toll], lowest[toll])
            labels[node] = np.inf
        for node in heap[:size]:
            rims[node], labels[node] = min(rims[node], labels[node] - slack), np.inf
        seen += count
    return seen


@inlined
def _rise(heap: np.ndarray, keys: Floats, size: int, node: int, key: float) -> None:
    """Add a node to a binary heap."""
    place = np.uint64(size)
    while place:
        above = (place - np.uint64(1)) >> np.uint64(1)
        if keys[above] <= key:
            break
        heap[place], keys[place], place = heap[above], keys[above], above
    heap[place], keys[place] = node, key


@inlined
def _sink(heap: np.ndarray, keys: Floats, size: int) -> None:
    """Put the item after the last in the place of the first, and move it down."""
    node, key, place, child = heap[size], keys[size], np.uint64(0), np.uint64(1)
    while child < size:
        child += np.uint64(keys[child + np.uint64(1)] < keys[child])
        if keys[child] >= key:
            break
        heap[place], keys[place], place = heap[child], keys[child], child
        child += child + np.uint64(1)
    heap[place], keys[place] = node, key
