"""A site's value where points are assigned: a ball earns `assigned` only on the points it takes.

What it can take is a knapsack problem. Walking outward from the site solves it for every radius.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.model.proof import Weights
from ballcover.runtime.arrays import Floats, Indices, Mask, all_whole, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE, WEIGHT_SLACK
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.knapsack_pricing import KnapsackPricer
from ballcover.spaces.knapsack_tables import Earnings, paying_radii
from ballcover.spaces.pair_blocks import are_quick_to_search
from ballcover.spaces.pairs import is_indexed, pairs_within
from ballcover.spaces.rings import summing_error
from ballcover.spaces.screening import can_screen
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.form import LARGEST_WEIGHT
from ballcover.verification.geometry import in_blocks
from ballcover.verification.node import Node
from ballcover.verification.rough_values import rough_values
from ballcover.verification.rounding import UNIT_ROUNDOFF, error_share

# An exact step is solved exactly if (points needed + 1) × (room + 1) is at most this.
LARGEST_TABLE = 10_000
# Otherwise its demands are rounded down to fit a table of this size.
ROUNDED_TABLE = 2000
# With more pairs, no k-d tree, graph or screening, and no limit on the radius, every ball is taken
# to hold every point.
MOST_PAIRS = 3e9
# So it is with more than this, if the step has only one price, per unit of demand.
FLAT_PAIRS = 1e7
# With more than this, coordinates are priced over a k-d tree.
MANY_PAIRS = 1e6
# With more sites whose balls may gain, only the best are walked.
MANY_GAINERS = 2000
# On a graph, finding how far balls may pay takes so many times as long as the hierarchy.
SIFTING = 3
# A first pass tries one site per cell of this share of the radius.
SAMPLED_CELL = 0.1


def site_values(problem: Problem, node: Node, step: Weights, run: Run) -> Floats:
    """Per site of `node`, at most the least that a ball there costs, less what it earns."""
    n, ball_cost, sites = problem.space.n_points, problem.ball_cost, node.sites
    assigned, held, demand = np.zeros(n), np.zeros(n), take(problem.weights, np.arange(n))
    assigned[step.points], held[step.points] = step.assigned, step.weights
    points = np.arange(n) if problem.has_min_size else np.flatnonzero((assigned > 0) | (held > 0))
    room = _room(problem, sites, demand)

    def cost(at: Indices, radii: Floats) -> Floats:
        radii = np.maximum(radii, node.floors[at])
        with np.errstate(over="ignore"):
            return take(ball_cost.opening, sites[at]) + ball_cost.rate * radii**ball_cost.exponent

    # The points that forks have assigned are taken first. The floors already hold them.
    earned, needs = np.zeros(len(sites)), take(problem.min_size, sites).clip(max=n + 1)
    for point, site in node.taken.items():
        here = sites == site
        earned[here] += assigned[point]
        needs[here] -= 1
        room[here] -= demand[point] * (1 - 4 * UNIT_ROUNDOFF * (not all_whole(demand)))
    earned += error_share(len(node.taken)) * np.abs(assigned[list(node.taken)]).sum()
    needs = needs.clip(min=0)
    least = cost(np.arange(len(sites)), node.floors)
    least[(node.floors > node.caps) | (needs * demand.min() > room * (1 + RECOMPUTE))] = np.inf
    most = (_fractional(assigned, demand, room) + held.sum()) * (1 + RECOMPUTE)
    n_pairs, is_unlimited = len(sites) * len(points), bool(np.all(np.isinf(ball_cost.max_radius)))
    if n_pairs > FLAT_PAIRS and _is_flat(step, demand):
        return least - earned - most
    is_plain = not (step.is_exact or node.balls[0] or node.taken or node.barred or node.allowed)
    is_plain &= len(sites) * n > MANY_PAIRS and not node.paying.size
    is_too_long, values = n_pairs > MOST_PAIRS and is_unlimited, least - earned - most
    can_list = isinstance(problem.space, GraphSpace) or can_screen(problem.space, n_pairs)
    is_too_long &= not (is_plain and can_list)
    walked = np.arange(len(sites))
    if is_plain and is_indexed(problem.space):
        is_weak = room < needs * demand.max()  # the tree forgets the least size of a full ball
        dearest = least + needs * -assigned.min(initial=0.0)
        wanted = len(sites) if is_weak.any() else node.balls[1]
        values = _by_tree(problem, problem.space, node, held, assigned, dearest, wanted, run)
        walked = np.flatnonzero(is_weak & ((values < 0) | node.required))
    if is_too_long or not len(walked):
        return values

    # A ball that costs more than any can earn has a positive value, which is as good as 0 here.
    is_optional = ~node.required & (node.balls[0] == 0) & (ball_cost.rate * ball_cost.exponent > 0)
    radii = np.zeros(problem.space.n_sites)
    with np.errstate(over="ignore"):
        affordable = most - take(ball_cost.opening, sites).clip(max=0)
        paying = affordable ** (1 / (ball_cost.exponent or 1)) * (1 + RECOMPUTE)
    radii[sites] = np.where(is_optional, np.minimum(paying, node.caps), node.caps).clip(min=0)
    if is_plain and not is_indexed(problem.space):
        rooms, sizes = np.zeros((2, problem.space.n_sites))
        rooms[sites], sizes[sites], optional = room, needs, sites[is_optional]
        asked = Balls(optional, radii[optional]), Earnings(held, assigned, demand, rooms, sizes)
        if not are_quick_to_search(problem.space, asked[0], SIFTING):
            radii[optional] = paying_radii(problem.space, ball_cost, *asked, 0.0, run)
        values[radii[sites] < 0], walked = 0.0, np.flatnonzero(radii[sites] >= 0)
        if not len(walked):
            return values
    is_exact, is_whole = step.is_exact and demand.min() < demand.max(), all_whole(demand)
    free = _Freedom(node, n)

    def value(at: int, near: Indices, distances: Floats) -> float:
        order = np.argsort(distances)
        near, costs = near[order], cost(np.array([at]), distances[order])
        usable = free.at(int(sites[at]), near) & (demand[near] <= room[at])
        prices, loads, count = assigned[near], demand[near], int(needs[at])
        fits = is_exact and is_whole and (count + 1) * (room[at] + 1) <= LARGEST_TABLE
        gains = (_exact if fits else _relaxed)(prices, loads, usable, room[at], count)
        width = float(ROUNDED_TABLE // (count + 1) - 1)
        if is_exact and not fits and width > 0 and 0 < room[at] < np.inf:
            loads = np.floor(loads / room[at] * width * (1 - RECOMPUTE))
            gains = np.minimum(gains, _exact(prices, loads, usable, width, count))
        empty = np.inf if needs[at] else least[at]
        return min(empty, (costs - np.cumsum(held[near]) - gains).min(initial=np.inf))

    def values_of(block: Indices, alone: Run) -> list[float]:
        pairs = pairs_within(problem.space, radii, alone, sites[block], points)
        assert pairs is not None
        rows = map(slice, pairs.starts[:-1], pairs.starts[1:])
        return [
            value(at, points[pairs.points[row]], pairs.distances[row])
            if least[at] < np.inf
            else np.inf
            for at, row in zip(block, rows, strict=True)
        ]

    def walk(places: Indices) -> None:
        jobs = [(block, run.branch_off()) for block in in_blocks(places, len(points) // 16)]
        found = np.concatenate([np.zeros(0), *run.map(lambda job: values_of(*job), jobs)])
        values[places] = found - earned[places]

    # Where many balls gain, most gain too little to be among the best, even by a rough count.
    if is_plain and np.count_nonzero(is_optional[walked]) > MANY_GAINERS + node.balls[1]:
        others, walked = walked[is_optional[walked]], walked[~is_optional[walked]]
        balls = Balls(sites[others], radii[sites[others]])
        limits = np.c_[take(ball_cost.opening, balls.sites), node.floors[others], room[others]]
        values[others] = rough_values(problem, balls, limits, step, run)
        _refine_least(values, others, max(node.balls[1], 1), walk)
    walk(walked)
    return np.where(is_optional, np.minimum(values, 0), values)


def _refine_least(
    values: Floats, places: Indices, count: int, refine: Callable[[Indices], None]
) -> None:
    """`refine` raises some `values` to the truth. It runs until the `count` least are true."""
    places, done = places[np.argsort(values[places])], 0
    while done < len(places) and np.sum(values[places[:done]] <= values[places[done]]) < count:
        refine(places[done : 2 * done + count])
        done = 2 * done + count


def _by_tree(
    problem: Problem,
    space: VectorSpace,
    node: Node,
    held: Floats,
    assigned: Floats,
    dearest: Floats,
    wanted: int,
    run: Run,
) -> Floats:
    """Exact for the required sites and the least of the others, as many in all as are `wanted`.

    Their values are about `dearest` at most.
    """
    every, demand = np.arange(space.n_sites), take(problem.weights, np.arange(space.n_points))
    floors, caps = np.ones(space.n_sites), np.zeros(space.n_sites)  # closed, unless in the node
    floors[node.sites], caps[node.sites] = node.floors, node.caps
    ball_cost = replace(problem.ball_cost, min_radius=floors, max_radius=caps.clip(0))
    room, needs = _room(problem, every, demand), take(problem.min_size, every)
    pricer, required = KnapsackPricer(space, ball_cost, room, needs), node.sites[node.required]

    def below(bars: Floats, cell: float) -> Floats:
        asked = held, assigned, demand, -bars - summing_error(held, assigned), cell, run
        balls, found, _ = pricer.bargains(*asked, exactly=cell < 0)
        values = np.zeros(space.n_sites)
        np.minimum.at(values, balls.sites, found)
        return values + bars

    others = np.delete(below(np.zeros(space.n_sites), SAMPLED_CELL), required)
    spare = wanted - len(required)
    bars = np.full(space.n_sites, np.append(np.sort(others), 0.0)[min(max(spare, 0), len(others))])
    bars[required] = np.minimum(2 * dearest[node.required], LARGEST_WEIGHT)
    return below(bars, -1.0)[node.sites]


def _is_flat(step: Weights, demand: Floats) -> bool:
    if step.weights.any() or len(step.points) < np.count_nonzero(demand):
        return False
    price = step.assigned.sum() / (demand.sum() or 1.0)
    return bool(np.allclose(step.assigned, price * demand[step.points], RECOMPUTE, 0.0))


class _Freedom:
    """Which points a site may choose to take."""

    def __init__(self, node: Node, n_points: int) -> None:
        self._anywhere = np.ones(n_points, bool)
        self._anywhere[[*node.paying, *node.taken]] = False
        self._node = node

    def at(self, site: int, points: Indices) -> Mask:
        barred = [point for point, sites in self._node.barred.items() if site in sites]
        barred += [point for point, sites in self._node.allowed.items() if site not in sites]
        return (
            self._anywhere[points] & ~np.isin(points, barred) if barred else self._anywhere[points]
        )


def _room(problem: Problem, sites: Indices, demand: Floats) -> Floats:
    """The largest load: a whole number if demands are, or a multiple if they are equal."""
    room = take(problem.capacity, sites) * (1 + WEIGHT_SLACK)
    if problem.is_pooled:
        return room
    if all_whole(demand):
        return np.floor(room)
    if demand.min() == demand.max():
        return np.floor(room / demand[0]) * demand[0] * (1 + WEIGHT_SLACK)
    return room


def _fractional(assigned: Floats, demand: Floats, room: Floats) -> Floats:
    """The fractional knapsack over all the points, for each amount of room."""
    earning = np.flatnonzero((assigned > 0) & (demand > 0) & (demand <= room.max(initial=0.0)))
    earning = earning[np.argsort(-assigned[earning] / demand[earning])]
    loads, gains = (np.r_[0.0, np.cumsum(values[earning])] for values in (demand, assigned))
    return np.interp(room, loads, gains) + assigned[demand == 0].clip(min=0).sum()


@kernel
def _exact(prices: Floats, demand: Floats, usable: Mask, room: float, needs: int) -> Floats:
    """Per prefix, the most that `needs` or more of its points earn within `room`."""
    best = np.full((needs + 1, int(room) + 1), -np.inf)  # by least count and most load
    best[0] = 0.0
    gains, magnitude = np.empty(len(prices)), 0.0
    for at in range(len(prices)):
        if usable[at] and (needs or prices[at] > 0):
            weight, magnitude = int(demand[at]), magnitude + abs(prices[at])
            for count in range(needs, -1, -1):
                for load in range(int(room), weight - 1, -1):
                    with_it = best[max(count - 1, 0), load - weight] + prices[at]
                    best[count, load] = max(best[count, load], with_it)
        gains[at] = best[needs, -1] + (at + 4) * UNIT_ROUNDOFF * magnitude
    return gains


@kernel
def _relaxed(prices: Floats, demand: Floats, usable: Mask, room: float, needs: int) -> Floats:
    """Per prefix, the lesser of the fractional knapsack and the best choice of `needs` or more."""
    packed = [(0.0, 0.0, 0.0)]  # price per weight, weight and price, the worst first
    packed.pop()
    fillers = [0.0]  # the best prices that are not positive, as many as are needed
    fillers.pop()
    load = packed_gain = positive = filling = magnitude = 0.0
    gains, n_positive, roundings = np.empty(len(prices)), 0, 4
    for at in range(len(prices)):
        price, weight = prices[at], demand[at]
        if usable[at] and price > 0:
            positive, n_positive = positive + price, n_positive + 1
            if room < np.inf and (load <= room or price > packed[0][0] * weight):
                heapq.heappush(packed, (price / weight, weight, price))
                load, packed_gain, roundings = load + weight, packed_gain + price, roundings + 4
                magnitude = max(magnitude, packed_gain)
                while load - packed[0][1] > room:
                    _, lost_weight, lost_gain = heapq.heappop(packed)
                    load, packed_gain = load - lost_weight, packed_gain - lost_gain
        elif usable[at] and n_positive < needs:
            heapq.heappush(fillers, price)
            filling, roundings = filling + price, roundings + 2
            magnitude = max(magnitude, -filling)
        if len(fillers) > max(needs - n_positive, 0):
            filling -= heapq.heappop(fillers)
        gain = positive * (1 + (at + 4) * UNIT_ROUNDOFF) + filling
        if load > room:
            gain = min(gain, packed_gain - packed[0][0] * (load - room))
        is_enough = n_positive + len(fillers) >= needs
        gains[at] = gain + roundings * UNIT_ROUNDOFF * magnitude if is_enough else -np.inf
    return gains
