"""Whether a few points can be clustered for less than a bound on the sum of their diameters.

Results of format version 1 name such points, and have no tree to go with them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run

# The search gives up after this many steps, a few seconds' worth.
MAX_STEPS = 5e9
STEPS_PER_NODE = 25_000
# A path of the search holds about points² × k numbers.
MAX_PATH_ENTRIES = 2e7


class TooHard(Exception):
    """The search reached its cap undecided."""


class Partial(NamedTuple):
    """Clusters of some of the points. `reach[c, i]` is cluster c's diameter with `rest[i]`."""

    cost: float
    rest: Indices
    diameters: Floats
    reach: Floats
    outliers: int  # how many more points may be left out


def cost_below(
    table: Floats, penalties: Floats, k: int, outliers: int, bound: float, run: Run
) -> float | None:
    """The cost of some clustering that is cheaper than `bound`, or None if there is none."""
    if table.size * k > MAX_PATH_ENTRIES:
        raise TooHard
    start = Partial(0.0, np.arange(len(table)), np.zeros(0), np.zeros((0, len(table))), outliers)
    path, steps = [iter([start])], 0.0
    while path:
        if (partial := next(path[-1], None)) is None:
            path.pop()
        elif not len(partial.rest):
            return partial.cost
        elif (steps := steps + STEPS_PER_NODE + 4 * partial.reach.size) > MAX_STEPS:
            raise TooHard
        else:
            run.check()
            path.append(_extensions(partial, table, penalties, k, bound))
    return None


def _extensions(
    partial: Partial, table: Floats, penalties: Floats, k: int, bound: float
) -> Iterator[Partial]:
    """Every way to place the most awkward point that keeps the cost below `bound`."""
    cost, rest, diameters, reach, outliers = partial
    growth = reach - diameters[:, None]
    cheapest = growth.min(axis=0, initial=np.inf)
    if len(diameters) == k and cost + _still_to_pay(cheapest, penalties, rest, outliers) >= bound:
        return
    at = int(cheapest.argmax())
    point, others = rest[at], np.arange(len(rest)) != at
    rest, kept = rest[others], reach[:, others]
    away = table[point, rest]
    if len(diameters) < k:
        yield Partial(cost, rest, np.append(diameters, 0.0), np.vstack([kept, away]), outliers)
    if outliers and cost + penalties[point] < bound:
        yield Partial(cost + penalties[point], rest, diameters, kept, outliers - 1)
    for cluster, extra in enumerate(growth[:, at].tolist()):
        if cost + extra < bound:
            grown, farther = diameters.copy(), kept.copy()
            grown[cluster] = reach[cluster, at]
            farther[cluster] = np.maximum(np.maximum(kept[cluster], away), grown[cluster])
            yield Partial(cost + extra, rest, grown, farther, outliers)


def _still_to_pay(cheapest: Floats, penalties: Floats, rest: Indices, outliers: int) -> float:
    """Each point pays for its place or its penalty, and only `outliers` points may choose."""
    if not outliers:
        return cheapest.max()
    placed = np.sort(cheapest)[-outliers - 1] if outliers < len(rest) else 0.0
    return max(placed, np.minimum(cheapest, penalties[rest]).max())
