"""Simulated annealing by ruin and recreate, guided by the LP. A step touches only nearby pairs.

No step may break a limit. Each limit also has a price, which rises while the limit is nearly met,
so that balls and left-out points drift to where they are worth most.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import inlined, lean_kernel, subkernel
from ballcover.runtime.random import below, uniform
from ballcover.search.sums.local.chain import widened
from ballcover.search.sums.sparse.state import (
    BALLS,
    LEFT_OUT,
    LEFT_WEIGHT,
    N_CHANGES,
    N_LOOSE,
    N_MISSED,
    SPENT,
    WORK,
    Model,
    State,
    leaving_price,
    mark_loose,
    priced_cost,
    resize,
    set_size,
)

# Unused sites that are tried for a missed point, and the draws of which each is the best.
TRIES, DRAWS = 8, 4


class Guide(NamedTuple):
    """What the LP says: a worth per point; and per site, its best ball's reduced cost and size."""

    worth: Floats
    reduced_costs: Floats
    sizes: Indices


@inlined
def _promising_pair(model: Model, state: State, guide: Guide, point: int) -> int:
    first, count = model.starts[point], model.starts[point + 1] - model.starts[point]
    best = first + below(state.counters, count)
    for _ in range(below(state.counters, 2 * DRAWS)):
        pair = first + below(state.counters, count)
        if guide.reduced_costs[model.sites[pair]] < guide.reduced_costs[model.sites[best]]:
            best = pair
    return best


@subkernel
def _any_point(model: Model, state: State) -> int:
    """Half of the time one on the rim of a ball, so that small balls get their turn."""
    for _ in range(20 * below(state.counters, 2)):
        site = below(state.counters, len(state.sizes))
        if state.sizes[site]:
            return widened(model.lists.points[model.lists.starts[site] + state.sizes[site] - 1])
    return int(model.open_points[below(state.counters, len(model.open_points))])


@subkernel
def _uncover(model: Model, state: State, point: int) -> None:
    """Remove a ball that holds `point`, or shrink it until it does not."""
    state.counters[WORK] += 2 * (model.starts[point + 1] - model.starts[point])
    for pair in range(model.starts[point], model.starts[point + 1]):
        if state.sizes[model.sites[pair]] >= model.needs[pair]:
            size = (model.needs[pair] - 1) * (below(state.counters, 4) == 0)
            resize(model, state, widened(model.sites[pair]), size)
            return


@subkernel
def _ruin(model: Model, state: State, guide: Guide) -> int:
    """Grow a ball, whose site is returned; or shrink some neighbours, and return -1."""
    lists, counters, point = model.lists, state.counters, _any_point(model, state)
    if model.starts[point] == model.starts[point + 1]:
        return -1
    pair = _promising_pair(model, state, guide, point)
    site = widened(model.sites[pair])
    if state.lack[point] > 0 or below(counters, 3) == 0:
        size = max(widened(model.needs[pair]), guide.sizes[site] * below(counters, 2))
        if size > state.sizes[site]:
            resize(model, state, site, size)
            state.missed[0], counters[N_MISSED] = point, 1  # it may need backups too
            return site
    _uncover(model, state, point)
    near = lists.points[lists.starts[site] : lists.starts[site + 1]]
    for _ in range(below(counters, 3)):
        _uncover(model, state, widened(near[below(counters, len(near))]))
    return -1


@subkernel
def _cover(model: Model, state: State, guide: Guide, point: int) -> None:
    """Grow the ball that gathers most worth for its cost, unless leaving out is cheaper."""
    lists, first, stop = model.lists, model.starts[point], model.starts[point + 1]
    best, best_size, least = -1, 0, np.inf
    for turn in range(first, stop + min(TRIES, stop - first)):
        pair = turn if turn < stop else _promising_pair(model, state, guide, point)
        site = widened(model.sites[pair])
        old, start = state.sizes[site], lists.starts[site]
        if (old > 0) != (turn < stop) or old >= model.needs[pair]:
            continue
        paid, worth, saved = priced_cost(model, state, site, old), 0.0, 0.0
        for size in range(old + 1, lists.starts[site + 1] - start + 1):
            other = widened(lists.points[start + size - 1])
            if state.lack[other] > 0:
                price = leaving_price(model, state, other)
                worth, saved = worth + min(guide.worth[other], price), saved + price
                extra = priced_cost(model, state, site, size) - paid
                if size >= model.needs[pair] and extra <= saved and extra < least * worth:
                    best, best_size, least = site, size, extra / worth
        state.counters[WORK] += 100 + 3 * (lists.starts[site + 1] - start - old)
    state.counters[WORK] += 2 * (stop - first)
    if best >= 0:
        resize(model, state, best, best_size)


@subkernel
def _tighten(model: Model, state: State, site: int) -> None:
    """Shrink the ball to the size that is cheapest, with the price of the points that it drops."""
    best = size = state.sizes[site]
    least, lost = priced_cost(model, state, site, size), 0.0
    while size and lost < least:
        size -= 1
        point = widened(model.lists.points[model.lists.starts[site] + size])
        if state.lack[point] == 0:
            lost += leaving_price(model, state, point)
        cost = lost + priced_cost(model, state, site, size)
        if cost < least:
            best, least = size, cost
    state.counters[WORK] += 40 + 5 * (state.sizes[site] - size)
    if best < state.sizes[site]:
        resize(model, state, site, best)


@subkernel
def _recreate(model: Model, state: State, guide: Guide, grown: int) -> None:
    """The ball at `grown` shrinks last, or it would give straight back what it took."""
    counters, missed, room = state.counters, state.missed, len(state.changes) - 1
    while counters[N_MISSED] and counters[N_CHANGES] < room:
        place = below(counters, counters[N_MISSED])
        counters[N_MISSED] -= 1
        point, missed[place] = missed[place], missed[counters[N_MISSED]]
        for _ in range(min(state.lack[point], room - counters[N_CHANGES])):
            _cover(model, state, guide, point)
    if grown >= 0:
        mark_loose(state, grown)
    for site in state.loose[: counters[N_LOOSE]]:
        state.is_loose[site] = False
        if counters[N_CHANGES] < room:
            _tighten(model, state, site)


@lean_kernel
def anneal(
    model: Model, state: State, guide: Guide, steps: int, temperature: float, control: Floats
) -> None:
    """Per limit, `control` has the total to aim at, and its price's factor, floor and ceiling."""
    counters, totals, prices = state.counters, state.totals, state.prices
    counters[WORK] = 0
    while counters[WORK] < steps:
        counters[N_MISSED] = counters[N_LOOSE] = counters[N_CHANGES] = 0
        before, totals[SPENT] = (totals[BALLS], totals[LEFT_OUT], totals[LEFT_WEIGHT]), 0.0
        _recreate(model, state, guide, _ruin(model, state, guide))
        rise, is_allowed = totals[SPENT], True
        for limit in range(SPENT):
            rise += prices[limit] * (totals[limit] - before[limit])
            is_allowed &= totals[limit] <= max(model.limits[limit], before[limit])
        if not (is_allowed and rise <= -temperature * np.log(uniform(counters))):
            for change in range(counters[N_CHANGES] - 1, -1, -1):
                site, size = state.changes[change, 0], state.changes[change, 1]
                set_size(model, state, site, size)
        for limit in range(SPENT):
            factor = (
                control[limit, 1] if totals[limit] > control[limit, 0] else 1 / control[limit, 1]
            )
            prices[limit] = min(max(prices[limit] * factor, control[limit, 2]), control[limit, 3])
        counters[WORK] += 400
