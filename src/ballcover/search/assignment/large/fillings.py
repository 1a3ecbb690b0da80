"""What given balls take at given prices, and how to lower the prices in those that earn too much.

A ball takes the points that earn most per unit of demand, until it is full. If it then has too few,
it adds those that lose least. Each limit is found by quickselect, and ties share what room is left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.relaxation.large.runs import Runs
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, kernel, subkernel


class Goods(NamedTuple):
    """Per place: the prices of taking and of holding the point, and its demand."""

    taking: Floats
    holding: Floats
    demands: Floats


class Limits(NamedTuple):
    """Per ball, the most demand and the fewest points."""

    rooms: Floats
    needs: Floats


class Margin(NamedTuple):
    """A ball takes all that earns more per demand than its `rent`, and a share of what earns that.

    Of the points that earn nothing, it takes those above the price `worst`, and a share at it. It
    takes none that is heavier than its `room`.
    """

    room: float
    rent: float
    rent_share: float
    worst: float
    worst_share: float


@subkernel
def _level(values: Floats, amounts: Floats, count: int, room: float) -> tuple[float, float]:
    """The value at which the `amounts` of the higher ones fill the room, and the share of those at
    that value that fits; or minus infinity if all fit. The arrays are overwritten."""
    while count:
        pivot, above, equal, kept = values[count // 2], 0.0, 0.0, 0
        for item in range(count):
            above += amounts[item] if values[item] > pivot else 0.0
            equal += amounts[item] if values[item] == pivot else 0.0
        if above <= room < above + equal:
            return pivot, (room - above) / equal
        sign = 1.0 if above > room else -1.0
        room -= 0.0 if above > room else above + equal
        for item in range(count):
            values[np.uint64(kept)], amounts[np.uint64(kept)] = values[item], amounts[item]
            kept += sign * values[item] > sign * pivot
        count = kept
    return -np.inf, 1.0


@subkernel
def _margin(goods: Goods, places: Indices, room: float, needs: float, scratch: Floats) -> Margin:
    values, amounts, count, load = scratch[0], scratch[1], 0, 0.0
    for place in places:
        price, demand = goods.taking[np.uint64(place)], goods.demands[np.uint64(place)]
        values[np.uint64(count)], amounts[np.uint64(count)] = price / demand, demand
        earns = (price > 0) & (demand <= room)
        count, load = count + earns, load + (demand if earns else 0.0)
    if load > room:
        rent, share = _level(values, amounts, count, room)
        return Margin(room, max(rent, 0.0), share, np.inf, 0.0)
    if count >= needs:
        return Margin(room, 0.0, 1.0, np.inf, 0.0)
    needs, count = needs - count, 0
    for place in places:
        values[np.uint64(count)], amounts[np.uint64(count)] = goods.taking[np.uint64(place)], 1.0
        count += goods.taking[np.uint64(place)] <= 0
    worst, share = _level(values, amounts, count, needs)
    return Margin(room, 0.0, 1.0, worst, share)


@inlined
def _share(goods: Goods, place: int, margin: Margin) -> float:
    price = goods.taking[np.uint64(place)]
    if goods.demands[np.uint64(place)] > margin.room:
        return 0.0
    if price > 0:
        rate = price / goods.demands[np.uint64(place)]
        return (rate > margin.rent) + (rate == margin.rent) * margin.rent_share
    return (price > margin.worst) + (price == margin.worst) * margin.worst_share


@inlined
def _list_places(runs: Runs, ball: int, places: Indices) -> int:
    count = 0
    for edge in range(runs.starts[ball], runs.starts[ball + 1], 2):
        for place in range(runs.edges[edge], runs.edges[edge + 1]):
            places[np.uint64(count)], count = place, count + 1
    return count


@kernel
def take_by_cell(
    runs: Runs, goods: Goods, limits: Limits, cells: Indices, n_cells: int, most: int
) -> tuple[Indices, Indices, Floats]:
    """The demand and the number of points that each ball takes of each cell, as a sparse matrix
    of at most `most` entries: where each ball's entries start, their cells, and both amounts."""
    starts, touched = np.zeros(len(runs.starts), np.int64), np.empty(most + 1, np.int64)
    amounts, sums, count = np.empty((most, 2)), np.zeros((n_cells, 2)), 0
    places, scratch = np.empty(len(cells), np.int64), np.empty((2, len(cells) + 1))
    for ball in range(len(starts) - 1):
        held = places[: _list_places(runs, ball, places)]
        margin = _margin(goods, held, limits.rooms[ball], limits.needs[ball], scratch)
        for place in held:
            share = _share(goods, place, margin)
            if share:
                touched[count] = cell = cells[place]
                count += sums[cell, 1] == 0
                sums[cell, 0] += share * goods.demands[place]
                sums[cell, 1] += share
        for entry in range(starts[ball], count):
            for column in range(2):
                amounts[entry, column], sums[touched[entry], column] = (
                    sums[touched[entry], column],
                    0,
                )
        starts[ball + 1] = count
    return starts, touched[:count], amounts[:count]


@kernel
def shrink_prices(
    runs: Runs, goods: Goods, limits: Limits, allowed: Floats, extra: float, base: float
) -> None:
    """Take the balls in turn. In one that earns more than is `allowed`, scale the prices down to
    that, and by the share `extra` more. A point that is not taken falls only to the new rent.

    Only what a price has above the `base` per unit of demand is scaled.
    """
    places, scratch = np.empty(len(goods.taking), np.int64), np.empty((2, len(goods.taking) + 1))
    for ball in range(len(allowed)):
        held = places[: _list_places(runs, ball, places)]
        margin = _margin(goods, held, limits.rooms[ball], limits.needs[ball], scratch)
        excess, scaled = -allowed[ball], 0.0
        for place in held:
            share, price = _share(goods, place, margin), goods.taking[place]
            excess += goods.holding[place] + share * price
            scaled += goods.holding[place] + share * max(price - base * goods.demands[place], 0.0)
        if excess > 0 and scaled > 0:
            kept = max(1 - excess / scaled - extra, 0.0)
            for place in held:
                price, demand = goods.taking[place], goods.demands[place]
                if demand <= margin.room:
                    above = max(price, margin.rent * demand) - base * demand
                    goods.taking[place] = min(price, base * demand + kept * above)
                goods.holding[place] *= kept
