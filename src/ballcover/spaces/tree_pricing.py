"""The balls that gather more weight than they cost, by branch and bound over a k-d tree of sites.

Radii are taken a band at a time. Going down the tree, the band narrows to the rings that may still
pay, and the list of weighted points to those near them.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import lean_kernel
from ballcover.runtime.random import below
from ballcover.runtime.run import Run
from ballcover.spaces.kdtree import ROOT, KDTree, keys_of, radii_of, widths_of
from ballcover.spaces.knapsack_rings import PRICES, Sacks, best_filling, narrow_fillings
from ballcover.spaces.rings import (
    END,
    FIRST,
    LAST,
    RINGS,
    START,
    Band,
    Lists,
    Weighted,
    best_ball,
    narrow,
    new_lists,
)
from ballcover.spaces.site_costs import LIMIT_KEY, SiteCosts

MOST_BANDS = 14
# A search that is not exact tries one site in this many of a leaf. It narrows the list no further
# in a box that is at most so many cells wide.
STRIDE, FEW_CELLS = 3, 3
# A band's share of the sites is walked in parts of about this many, to notice the limits: in an
# exact search, and in another.
SITES_PER_JOB = {True: 1 << 16, False: 1 << 19}
# With knapsacks, a pass takes seconds. So only so many parts are under way at a time, and their
# work is counted after so many steps of each.
SLOW_JOBS, SLOW_STEPS = 4, 5e7


class Bargains(NamedTuple):
    """Balls of negative value. Each is the best in its band for a cell of `counts` sites.

    No radius in that band costs less than its entry of `floors`.
    """

    places: Indices
    keys: Floats
    values: Floats
    counts: Indices
    floors: Floats


class _Place(NamedTuple):
    """How far a walk has come: its node is 0 at the end."""

    node: int
    depth: int
    n_found: int
    cell_end: int
    bar: float


def bargains(
    sites: KDTree,
    costs: SiteCosts,
    points: Weighted,
    cell: float,
    run: Run,
    *,
    exactly: bool,
    sacks: Sacks | None = None,
) -> Bargains:
    """The best ball per band and cell of sites, if its value is negative.

    A cell is no wider than the share `cell` of a band's largest radius. Unless `exactly`, one
    random site stands for each. With `sacks`, the points are `priced`, and a ball also earns the
    prices of those that it takes.
    """
    seed = 0 if exactly else int(run.rng.integers(1, 2**62))
    n_parts = len(sites.order) // SITES_PER_JOB[exactly]
    widths, first = widths_of(sites), min(1 << n_parts.bit_length(), sites.first_leaf)

    most = np.inf if sacks is None else SLOW_STEPS

    def visit(band: Band, top: int) -> Iterator[tuple[Bargains | None, float]]:
        size = int(sites.stops[top] - sites.starts[top])
        lists = new_lists(points, sites.first_leaf.bit_length() + 1)
        width = float(cell * radii_of(sites, band.edges[-1:])[0] / sites.unit)
        places, counts = np.empty((2, size), np.int64)
        keys, values = np.empty((2, size))
        found = Bargains(places, keys, values, counts, np.full(size, band.costs[0]))
        random = np.array([seed + top if seed else 0])
        asked = sites, widths, costs, band, width, top, lists, random, found, sacks
        place, work = _walk(*asked, _Place(top, 0, 0, 0, 0.0), most)
        while place.node:
            yield None, work
            place, work = _walk(*asked, place, most)
        del asked, lists  # before the next part makes its own
        yield Bargains._make(column[: place.n_found] for column in found), work + 3e4

    weights = points.lines[-1] + (0.0 if sacks is None else points.lines[PRICES].clip(0))
    bands = bands_of(sites, costs, points.lines[: points.n_axes], weights)
    jobs, answers = [visit(band, top) for band in bands for top in range(first, 2 * first)], []
    while batch := jobs[: len(jobs) if sacks is None else SLOW_JOBS]:
        news = run.map(next, batch)
        answers += [found for found, _ in news if found is not None]
        jobs[: len(batch)] = compress(batch, [found is None for found, _ in news])
        run.spend(sum(work for _, work in news))
    return Bargains(*map(np.concatenate, zip(*answers, strict=True)))


def least_sum(values: Floats, counts: Indices | Floats, most: int) -> float:
    """Of at most so many negative `values`, each of which may be taken as often as its count."""
    order = np.argsort(values)
    return float(
        np.sum(values[order] * np.diff(np.cumsum(counts[order]).clip(max=most), prepend=0))
    )


def bands_of(sites: KDTree, costs: SiteCosts, axes: Floats, weights: Floats) -> list[Band]:
    """From the largest radius that could pay, down by halves to one that costs next to nothing."""
    (least_opening, widest), exponent = costs.of_node[ROOT], costs.exponent
    lows, highs = sites.lows[ROOT, : len(axes)], sites.highs[ROOT, : len(axes)]
    span = np.maximum(axes.max(axis=1) - lows, highs - axes.min(axis=1))
    top = min(widest, max(span.sum(), np.sum(span**2)) * (1 + 1e-9))
    if not exponent:  # then each site's largest ball is its best
        return [_band(sites, 0.99 * min(costs.of_site[:, LIMIT_KEY].min(), top), top, exponent)]
    with np.errstate(over="ignore"):
        affordable = np.array([max(weights.sum() - least_opening, 0.0)]) ** (1 / exponent)
    top = min(top, keys_of(sites, affordable * (1 + 1e-6))[0])
    negligible = max(least_opening, float(np.median(weights))) / 4
    bands = []
    for number in range(MOST_BANDS):
        radius = radii_of(sites, np.array([top]))
        is_last = number == MOST_BANDS - 1 or radius[0] ** exponent <= 4 * negligible
        low = 0.0 if is_last else keys_of(sites, radius / 2)[0]
        bands.append(_band(sites, low, top, exponent))
        if is_last:
            break
        top = low
    return bands


def _band(sites: KDTree, low: float, top: float, exponent: float) -> Band:
    edges = np.linspace(low, max(top, 1e-280) * (1 + 1e-9), RINGS + 1)  # overlap, against rounding
    with np.errstate(over="ignore"):
        prices = (radii_of(sites, edges) * (1 - 4e-7)) ** exponent
    return Band(edges, prices, RINGS / (edges[-1] - low))


@lean_kernel
def _walk(
    sites: KDTree,
    widths: Floats,
    costs: SiteCosts,
    band: Band,
    cell: float,
    top: int,
    lists: Lists,
    random: Indices,
    found: Bargains,
    sacks: Sacks | None,
    place: _Place,
    most: float,
) -> tuple[_Place, int]:
    """Go on below the node `top` for about the `most` steps. Returns where to, and the work done.

    Sites in a box no wider than `cell` share one answer. `random` is 0 for an exact search.
    """
    levels, is_exact = lists.levels, random[0] == 0
    (node, depth, count, cell_end, bar), work = place, 0
    while work < most:
        start, stop, is_leaf = sites.starts[node], sites.stops[node], node >= sites.first_leaf
        if start >= cell_end:
            count, bar = count + (bar < 0), 0.0
            cell_end = stop if widths[node] <= cell else start
            found.counts[count] = stop - start
        if not is_exact and widths[node] <= FEW_CELLS * cell:
            for column in range(levels.shape[1]):
                levels[depth + 1, column] = levels[depth, column]
            for column in range(lists.inside.shape[1]):
                lists.inside[depth + 1, column] = lists.inside[depth, column]
        elif sacks is None:
            work += narrow(lists, band, depth, sites, costs, node, bar)
        else:
            work += narrow_fillings(lists, band, depth, sites, costs, sacks, node, bar)
        is_live, stride = levels[depth + 1, FIRST] <= levels[depth + 1, LAST], 1
        if not is_exact:
            stride = stop - start if cell_end == stop else min(STRIDE, stop - start)
            start, is_leaf = start + below(random, stride), is_leaf or cell_end == stop
        if is_live and not is_leaf:
            node, depth = 2 * node, depth + 1
            continue
        for site in range(start, stop if is_live else start, stride):
            if site >= cell_end:
                count, bar = count + (bar < 0), 0.0
                found.counts[count] = 1
            size = levels[depth + 1, END] - levels[depth + 1, START]
            if sacks is None:
                value, key = best_ball(lists, band, depth + 1, sites, costs, site, bar)
            else:
                value, key = best_filling(lists, band, depth + 1, sites, costs, sacks, site, bar)
            work += 150 + (2 if sacks is None else 6) * size
            if value < bar:
                found.places[count], found.keys[count], found.values[count] = site, key, value
                bar = value
        while node & 1 and node != top:
            node, depth = node >> 1, depth - 1
        if node == top:
            return _Place(0, 0, count + (bar < 0), 0, 0.0), work
        node += 1
    return _Place(node, depth, count, cell_end, bar), work
