"""Pricing: the best ball at a site is a knapsack problem over a prefix of its nearest points.

Both methods add the points one at a time, so that a single pass solves it for every radius.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, kernel, subkernel


class Knapsacks(NamedTuple):
    """Row i has the entries `starts[i]:starts[i + 1]`, nearest point first.

    Attributes:
        points: Per entry, its point.
        costs: Per entry, the cost of the least ball that holds it, or infinity.
        free: Per entry, whether the ball may choose to take the point.
        least: Per row, the cost of the least ball.
        room: Per row, the weight that may be taken.
        needs: Per row, how many points must be.
        weights: Per point.
    """

    starts: Indices
    points: NDArray[np.int32]
    costs: Floats
    free: Mask
    least: Floats
    room: Floats
    needs: Indices
    weights: Floats


class Prices(NamedTuple):
    """Per point, what a ball earns for taking it and for holding it. No ball earns over `most`."""

    taking: Floats
    holding: Floats
    most: float


class Best(NamedTuple):
    """Per row, the least of cost less earnings, and the entry before which that ball ends.

    Per entry, the share of the point that the ball takes.
    """

    values: Floats
    ends: Indices
    shares: Floats


@kernel
def by_table(
    sacks: Knapsacks, prices: Prices, rows: Indices, widths: Indices, scales: Floats, best: Best
) -> int:
    """Dynamic programming, with a row's weights scaled and rounded down, and its width as the room.

    That is exact for whole weights at a scale of 1, and otherwise a relaxation. `best` is
    overwritten, unless it has a higher value. Returns the steps taken.
    """
    steps = 0
    for row in rows:
        first, last = sacks.starts[row], sacks.starts[row + 1]
        room, needs = widths[row], sacks.needs[row]
        # The most that at least `count` points of at most this weight earn.
        gains = np.empty((needs + 1, room + 1))
        gains[:] = -np.inf
        gains[0] = 0.0
        took = np.empty((last - first, needs + 1, room + 1), np.bool_)
        value, end, held = sacks.least[row] - gains[needs, room], first, 0.0
        for entry in range(first, last):
            if not sacks.costs[entry] - prices.most < value:
                break
            point = sacks.points[entry]
            price, weight = prices.taking[point], room + 1
            if sacks.weights[point] <= sacks.room[row]:
                weight = int(sacks.weights[point] * scales[row])
            held += prices.holding[point]
            if sacks.free[entry] and (price > 0 or needs > 0):
                steps += (needs + 1) * (room + 1)
                for count in range(needs, -1, -1):
                    without, chosen = gains[max(count - 1, 0)], took[entry - first, count]
                    chosen[:weight] = False
                    for load in range(room, weight - 1, -1):
                        gain = without[load - weight] + price
                        chosen[load] = gain > gains[count, load]
                        gains[count, load] = max(gain, gains[count, load])
            if sacks.costs[entry] - held - gains[needs, room] < value:
                value, end = sacks.costs[entry] - held - gains[needs, room], entry + 1
        if value < best.values[row] - 1e-12 * prices.most:
            continue
        best.values[row], best.ends[row] = value, end
        for entry in range(end - 1, first - 1, -1):
            point = sacks.points[entry]
            was_tried = sacks.free[entry] and (prices.taking[point] > 0 or sacks.needs[row] > 0)
            best.shares[entry] = was_tried and took[entry - first, needs, room]
            if best.shares[entry]:
                needs, room = max(needs - 1, 0), room - int(sacks.weights[point] * scales[row])
    return steps


class _Heap(NamedTuple):
    keys: Floats
    entries: Indices


@kernel
def by_heaps(sacks: Knapsacks, prices: Prices, rows: Indices, best: Best, fills: bool) -> int:
    """The lesser of two relaxations: the fractional knapsack, and the best choice of enough points.

    That is exact for equal weights. One call finds values and ends, and a second, which `fills`,
    the shares. Returns the steps taken.
    """
    longest, steps = _heap_room(sacks, rows), 0
    packed = _Heap(np.empty(longest), np.empty(longest, np.int64))
    fillers = _Heap(np.empty(longest), np.empty(longest, np.int64))
    for row in rows:
        last = best.ends[row] if fills else sacks.starts[row + 1]
        steps += _sweep(sacks, prices, row, last, packed, fillers, best, fills)
    return steps


@kernel
def add_up(sacks: Knapsacks, best: Best, rows: Indices, amounts: Floats, totals: Floats) -> None:
    """Add to `totals` how much the balls of `rows` take of each point, and how much they hold."""
    for at, row in enumerate(rows):
        for entry in range(sacks.starts[row], best.ends[row]):
            totals[0, sacks.points[entry]] += amounts[at] * best.shares[entry]
            totals[1, sacks.points[entry]] += amounts[at]


@subkernel
def _heap_room(sacks: Knapsacks, rows: Indices) -> int:
    """How many entries a heap needs to sweep any of `rows`."""
    longest = 0
    for row in rows:
        longest = max(longest, sacks.starts[row + 1] - sacks.starts[row])
    return longest + 1


@subkernel
def _sweep(
    sacks: Knapsacks,
    prices: Prices,
    row: int,
    last: int,
    packed: _Heap,
    fillers: _Heap,
    best: Best,
    writes: bool,
) -> int:
    """Find the best end before `last`; or if it `writes`, the shares of the ball that ends there.

    `packed` has the points that earn most per weight, of which the worst may fit only in part.
    `fillers` has the least bad of the points that earn nothing, as many as are needed.
    """
    first, room, needs = sacks.starts[row], sacks.room[row], sacks.needs[row]
    n_packed = n_fillers = n_earners = steps = 0
    load = packed_gain = earners_gain = fillers_gain = held = within_room = enough = 0.0
    value, end = (np.inf if needs > 0 else sacks.least[row]), first
    for entry in range(first, last):
        if not writes and not sacks.costs[entry] - prices.most < value:
            break
        point = sacks.points[entry]
        price, weight = prices.taking[point], sacks.weights[point]
        held += prices.holding[point]
        steps += 5
        if sacks.free[entry] and weight <= room:
            if price > 0:
                n_earners, earners_gain = n_earners + 1, earners_gain + price
                if load <= room:  # until it is full, everything goes in, in any order
                    packed.keys[n_packed], packed.entries[n_packed] = price / weight, entry
                    n_packed, load, packed_gain = n_packed + 1, load + weight, packed_gain + price
                    if load > room:
                        for place in range(n_packed // 2 - 1, -1, -1):
                            _sink(
                                packed, n_packed, place, packed.keys[place], packed.entries[place]
                            )
                        steps += 8 * n_packed
                elif price > packed.keys[0] * weight:
                    n_packed = _push(packed, n_packed, price / weight, entry)
                    load, packed_gain, steps = load + weight, packed_gain + price, steps + 80
                within_room = packed_gain
                if load > room:
                    while load - sacks.weights[sacks.points[packed.entries[0]]] > room:
                        worst = sacks.points[packed.entries[0]]
                        load -= sacks.weights[worst]
                        packed_gain -= prices.taking[worst]
                        n_packed = _pop(packed, n_packed)
                    within_room = packed_gain - packed.keys[0] * (load - room)
            elif n_earners < needs:
                n_fillers = _push(fillers, n_fillers, price, entry)
                fillers_gain, steps = fillers_gain + price, steps + 30
            if n_fillers > max(needs - n_earners, 0):
                fillers_gain -= fillers.keys[0]
                n_fillers = _pop(fillers, n_fillers)
            enough = earners_gain + fillers_gain
        here = sacks.costs[entry] - held - min(within_room, enough)
        if here < value and n_earners + n_fillers >= needs:
            value, end = here, entry + 1
    if not writes:
        best.values[row], best.ends[row] = value, end
        return steps
    # Without fillers the two tie only by rounding, where some prices are all but 0.
    is_packed = load > room and (not n_fillers or within_room < enough)
    for entry in range(first, last):
        point = sacks.points[entry]
        earns = sacks.free[entry] and sacks.weights[point] <= room and prices.taking[point] > 0
        best.shares[entry] = earns and not is_packed
    for place in range(n_packed if is_packed else n_fillers):
        best.shares[(packed if is_packed else fillers).entries[place]] = 1.0
    if is_packed:
        worst = packed.entries[0]
        best.shares[worst] = 1 - (load - room) / sacks.weights[sacks.points[worst]]
    return steps


@inlined
def _push(heap: _Heap, size: int, key: float, entry: int) -> int:
    place = size
    while place > 0 and heap.keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        heap.keys[place], heap.entries[place] = heap.keys[parent], heap.entries[parent]
        place = parent
    heap.keys[place], heap.entries[place] = key, entry
    return size + 1


@inlined
def _pop(heap: _Heap, size: int) -> int:
    _sink(heap, size - 1, 0, heap.keys[size - 1], heap.entries[size - 1])
    return size - 1


@inlined
def _sink(heap: _Heap, size: int, place: int, key: float, entry: int) -> None:
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += heap.keys[min(child + 1, size - 1)] < heap.keys[child]
        if heap.keys[child] >= key:
            break
        heap.keys[place], heap.entries[place] = heap.keys[child], heap.entries[child]
        place = child
    heap.keys[place], heap.entries[place] = key, entry
