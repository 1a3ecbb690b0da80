"""The lists of `rings`, where a ball also earns a price for each point that it takes.

It takes what earns most per unit of demand until it is full, the last one in part; and if it then
has too few points, those that lose least. It earns nothing from a point that alone is too heavy.
The lists are in that order, so one pass fills the balls of all rings: the larger, the sooner.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats
from ballcover.runtime.jit import inlined, subkernel
from ballcover.spaces.ball_values import sort_pairs
from ballcover.spaces.kdtree import KDTree, distance_of, keys_from, per_node
from ballcover.spaces.rings import (
    END,
    FIRST,
    FIRST_SLOT,
    HELD,
    LANES,
    LAST,
    START,
    TRIPLES,
    Band,
    Lists,
    Weighted,
    copy_kept,
    keep_live,
    measure,
    ring_of,
    tally,
)
from ballcover.spaces.site_costs import FLOOR, LIMIT, LIMIT_KEY, OPENING, SiteCosts, power

# The lines before that of the weights.
LOADS, PRICES = -3, -2
# Columns of `Lists.inside`, over the points that are surely taken; and of `Sacks`.
GAIN, LOAD, SIZE = 1, 2, 3
ROOM, NEEDS = 0, 1
# The price of a point that may be held but not taken.
BARRED = -np.inf


class Sacks(NamedTuple):
    """The most demand and the fewest points that a ball takes: by place, and over each node."""

    of_site: Floats
    least: Floats
    most: Floats


def sacks_of(sites: KDTree, rooms: Floats, needs: Floats) -> Sacks:
    """`rooms` and `needs` go by place."""
    least, most = (
        np.c_[per_node(sites, rooms, combine), per_node(sites, needs, combine)]
        for combine in (np.minimum, np.maximum)
    )
    return Sacks(np.c_[rooms, needs], least, most)


def priced(vectors: Floats, weights: Floats, prices: Floats, demands: Floats) -> Weighted:
    """A ball gathers the `weights` of the points that it holds, and the `prices` of those taken."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        order = np.argsort(-np.where(prices > 0, prices / demands, prices), kind="stable")
    lines = np.vstack([vectors.T, demands * (prices > 0), prices, weights]).take(order, axis=1)
    return Weighted(lines, vectors.shape[1], len(order))


@subkernel
def _add_taken(lists: Lists, depth: int, count: int, room: float, needs: float) -> None:
    """Add to `totals` what the ball of each of `count` slots earns by taking points."""
    start, end, inside = lists.levels[depth, START], lists.levels[depth, END], lists.inside[depth]
    loads, prices = lists.lines[LOADS, start:end], lists.lines[PRICES, start:end]
    sure = inside[GAIN], inside[LOAD], inside[SIZE]
    fill_slots(lists.slots, prices, loads, lists.sums, sure, count, room, needs, lists.totals)


@inlined
def fill_slots(
    slots: NDArray[Any],
    prices: Floats,
    loads: Floats,
    sums: Floats,
    sure: tuple[float, float, float],
    count: int,
    room: float,
    needs: float,
    totals: Floats,
) -> None:
    """Each ball starts with the `sure` gain, load and size. `sums` is scratch space."""
    for slot in range(FIRST_SLOT + count):
        sums[slot, 0] = sums[slot, 1] = sums[slot, 2] = 0.0
    gain, load, size = sure  # of the largest ball that is not yet done
    top = FIRST_SLOT + count - 1
    for item in range(len(prices)):
        slot, price, demand = slots[item], prices[item], loads[item]
        while price <= 0 and size >= needs and top >= FIRST_SLOT:
            totals[top] += gain
            gain, load, size, top = _without(sums, top, gain, load, size)
        if top < FIRST_SLOT or price == BARRED:
            break
        if demand > room:
            continue
        share = 1.0 if (slot < LANES) | ((slot >= FIRST_SLOT) & (slot <= top)) else 0.0
        gain, load, size = gain + share * price, load + share * demand, size + share
        sums[slot, 0] += price
        sums[slot, 1] += demand
        sums[slot, 2] += 1.0
        while load > room and top >= FIRST_SLOT:
            totals[top] += gain - price * min((load - room) / demand, 1.0)
            gain, load, size, top = _without(sums, top, gain, load, size)
    while top >= FIRST_SLOT:
        totals[top] += gain if size >= needs else -np.inf
        gain, load, size, top = _without(sums, top, gain, load, size)


@inlined
def _without(
    sums: Floats, top: int, gain: float, load: float, size: float
) -> tuple[float, float, float, int]:
    return gain - sums[top, 0], load - sums[top, 1], size - sums[top, 2], top - 1


@subkernel
def narrow_fillings(
    lists: Lists,
    band: Band,
    depth: int,
    sites: KDTree,
    costs: SiteCosts,
    sacks: Sacks,
    node: int,
    bar: float,
) -> int:
    """As `rings.narrow`."""
    size = lists.levels[depth, END] - lists.levels[depth, START]
    last = measure(lists, band, depth, sites, costs, node)
    if last < 0:
        return 20
    count, shift = tally(lists, band, depth, last)
    _add_taken(lists, depth, count, sacks.most[node, ROOM], sacks.least[node, NEEDS])
    if not keep_live(lists, band, depth, count, shift, last, bar - costs.of_node[node, OPENING]):
        return 100 + 6 * size
    _keep_undecided(lists, band, depth, sacks, node)
    return 150 + 12 * size


@subkernel
def _keep_undecided(lists: Lists, band: Band, depth: int, sacks: Sacks, node: int) -> None:
    """List the points that the next depth's balls may or may not hold, or take.

    A point that all of them hold is taken by all, if so much as any may hold before it fits. It is
    taken by none, if what they all hold before it is enough.
    """
    levels, inside, kept = lists.levels, lists.inside, lists.slots
    start, end = levels[depth, START], levels[depth, END]
    loads, prices = lists.lines[LOADS, start:end], lists.lines[PRICES, start:end]
    weights, low, high = (
        lists.lines[-1, start:end],
        levels[depth + 1, FIRST],
        levels[depth + 1, LAST],
    )
    least, most, count = sacks.least[node], sacks.most[node], 0
    held, gain, load, size = inside[depth, 0], inside[depth, 1], inside[depth, 2], inside[depth, 3]
    may_load, may_size, sure_load, sure_size = load, size, load, size
    for item in range(len(prices)):
        price, demand = prices[item], loads[item]
        is_near = ring_of(band, lists.nears[item]) < high + 1
        is_inside = ring_of(band, lists.fars[item]) < low
        is_spare = (sure_load > most[ROOM]) | ((price <= 0) & (sure_size >= most[NEEDS]))
        is_spare |= price == BARRED
        may_load, may_size = may_load + is_near * demand, may_size + is_near
        is_sure = is_inside & (demand <= least[ROOM])
        sure_load, sure_size = sure_load + is_sure * demand, sure_size + is_sure
        is_taken = (may_load <= least[ROOM]) & ((price > 0) | (may_size <= least[NEEDS]))
        is_taken &= is_inside & (not is_spare)
        is_settled = is_taken | (is_spare & (is_inside | (weights[item] == 0)))
        held += weights[item] if is_settled else 0.0
        gain += price if is_taken else 0.0
        load, size = load + is_taken * demand, size + is_taken
        kept[np.uint64(count)], count = item, count + (is_near & (not is_settled))
    inside[depth + 1, HELD], inside[depth + 1, GAIN] = held, gain
    inside[depth + 1, LOAD], inside[depth + 1, SIZE] = load, size
    levels[depth + 1, START], levels[depth + 1, TRIPLES] = end, end + count
    copy_kept(lists, depth, count)


@subkernel
def best_filling(
    lists: Lists,
    band: Band,
    depth: int,
    sites: KDTree,
    costs: SiteCosts,
    sacks: Sacks,
    site: int,
    bar: float,
) -> tuple[float, float]:
    """As `rings.best_ball`. The slots that may have the best are filled again, point by point."""
    levels, totals, own = lists.levels, lists.totals, costs.of_site[site]
    start, first = levels[depth, START], levels[depth, FIRST]
    last = int(min(levels[depth, LAST], np.floor(ring_of(band, own[LIMIT_KEY]))))
    if last < first or own[FLOOR] > own[LIMIT]:
        return np.inf, 0.0
    keys, (room, needs) = lists.nears[: levels[depth, END] - start], sacks.of_site[site]
    keys_from(sites.norm, sites.vectors[site, : lists.n_axes], lists.lines, keys, start)
    count, shift = tally(lists, band, depth, last)
    _add_taken(lists, depth, count, room, needs)

    least_cost, target, low, high = power(own[FLOOR], costs.exponent), bar - own[OPENING], count, -1
    for slot in range(count):
        outer = min(first + (slot + 1 << shift), last + 1)
        if band.edges[outer] * (1 + 1e-6) < own[LIMIT_KEY]:
            dearest = max(band.costs[outer], least_cost) * (1 + 1e-4)
            target = min(target, dearest - totals[FIRST_SLOT + slot])
    for slot in range(count):
        if (
            max(band.costs[first + (slot << shift)], least_cost) - totals[FIRST_SLOT + slot]
            <= target
        ):
            low, high = min(low, slot), slot
    if low > high:
        return np.inf, 0.0
    count = _rank(lists, depth, FIRST_SLOT + low, FIRST_SLOT + high)
    _add_taken(lists, depth, count + 1, room, needs)
    best, best_key = np.inf, 0.0
    for rank in range(count + 1):
        key = keys[rank - 1] if rank else band.edges[first + (low << shift)] * (1 - 1e-12)
        radius = max(distance_of(sites, key), own[FLOOR])
        value = own[OPENING] + power(radius, costs.exponent) - totals[FIRST_SLOT + rank]
        if (radius <= own[LIMIT] or not rank) and value <= best:
            best, best_key = value, key
    return best, best_key


@inlined
def _rank(lists: Lists, depth: int, low: int, high: int) -> int:
    """Give each point of the slots from `low` to `high` a slot of its own, after an empty one.

    Their keys come first in `nears`, rising, and `totals` is as after `tally`. Returns the count.
    """
    start, end, slots = lists.levels[depth, START], lists.levels[depth, END], lists.slots
    weights, keys, items = lists.lines[-1, start:end], lists.nears, lists.fars
    count, held = 0, lists.inside[depth, HELD]
    for item in range(len(weights)):
        slot = slots[item]
        is_inside = (slot < LANES) | ((slot >= FIRST_SLOT) & (slot < low))
        held += weights[item] if is_inside else 0.0
        slots[item] = item % LANES + (0 if is_inside else LANES)
        keys[count], items[count] = keys[item], item
        count += (slot >= low) & (slot <= high)
    sort_pairs(keys, items, count)
    lists.totals[FIRST_SLOT] = held
    for rank in range(count):
        slots[int(items[rank])], held = FIRST_SLOT + 1 + rank, held + weights[int(items[rank])]
        lists.totals[FIRST_SLOT + 1 + rank] = held
    return count
