"""A cover in the making, as a size per site, with a record of one step's changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.relaxation.large.lists import Lists, cost_of
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.jit import inlined, subkernel
from ballcover.search.sums.local.chain import widened

# Entries of `State.totals`. The first three have a limit and a price.
BALLS, LEFT_OUT, LEFT_WEIGHT, SPENT = range(4)
# Entries of `State.counters`.
RANDOM, WORK, N_MISSED, N_LOOSE, N_CHANGES = range(5)


class Model(NamedTuple):
    """The problem. Point i is held by `sites[t]` from size `needs[t]` on, for t in its range."""

    lists: Lists
    starts: Indices
    sites: NDArray[np.int32]
    needs: NDArray[np.int32]
    coverage: Floats
    penalties: Floats
    weights: Floats  # whole numbers, so that their total does not drift
    limits: Floats
    open_points: Indices  # around which steps are taken


class State(NamedTuple):
    sizes: Indices
    lack: Indices  # per point, how many more balls must hold it
    holders: Indices  # per point, the sum of the sites that hold it
    totals: Floats
    prices: Floats
    counters: Indices
    missed: Indices  # points that this step has uncovered
    loose: Indices  # sites whose balls may now shrink
    is_loose: Mask
    changes: Indices  # a site and its size before, per row


@inlined
def leaving_price(model: Model, state: State, point: int) -> float:
    prices = state.prices
    return model.penalties[point] + prices[LEFT_OUT] + prices[LEFT_WEIGHT] * model.weights[point]


@inlined
def is_counted(model: Model, site: int, size: int) -> bool:
    return (size > 0) & ~model.lists.is_required[site]


@inlined
def priced_cost(model: Model, state: State, site: int, size: int) -> float:
    return cost_of(model.lists, site, size) + state.prices[BALLS] * is_counted(model, site, size)


@inlined
def mark_loose(state: State, site: int) -> None:
    if not state.is_loose[site]:
        state.loose[state.counters[N_LOOSE]], state.is_loose[site] = site, True
        state.counters[N_LOOSE] += 1


@subkernel
def set_size(model: Model, state: State, site: int, size: int) -> None:
    lists, totals, old = model.lists, state.totals, state.sizes[site]
    sign, first = 1 if size > old else -1, lists.starts[site]
    for point in lists.points[first + min(old, size) : first + max(old, size)]:
        if (state.lack[point] > 0) != (state.lack[point] > sign):
            totals[LEFT_OUT] -= sign
            totals[LEFT_WEIGHT] -= sign * model.weights[point]
            totals[SPENT] -= sign * model.penalties[point]
        state.lack[point] -= sign
        state.holders[point] += sign * site
    totals[BALLS] += int(is_counted(model, site, size)) - int(is_counted(model, site, old))
    totals[SPENT] += cost_of(lists, site, size) - cost_of(lists, site, old)
    state.sizes[site] = size
    state.counters[WORK] += 60 + 8 * abs(size - old)


@subkernel
def resize(model: Model, state: State, site: int, size: int) -> None:
    """Set the size. Note the change, the points that it uncovers and the balls that it eases."""
    counters, first, old = state.counters, model.lists.starts[site], state.sizes[site]
    state.changes[counters[N_CHANGES], 0], state.changes[counters[N_CHANGES], 1] = site, old
    counters[N_CHANGES] += 1
    for point in model.lists.points[first + min(old, size) : first + max(old, size)]:
        if state.lack[point]:
            continue
        if size < old:
            state.missed[counters[N_MISSED]] = point
            counters[N_MISSED] = min(counters[N_MISSED] + 1, len(state.missed) - 1)
        elif model.coverage[point] == 1:
            mark_loose(state, state.holders[point])
        else:
            for pair in range(model.starts[point], model.starts[point + 1]):
                if state.sizes[model.sites[pair]] >= model.needs[pair]:
                    mark_loose(state, widened(model.sites[pair]))
            counters[WORK] += model.starts[point + 1] - model.starts[point]
    set_size(model, state, site, size)
