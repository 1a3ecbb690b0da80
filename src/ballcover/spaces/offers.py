"""The pass over all sites: which balls gather the most weight for their cost."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.space import Level, Offers, Query, Space
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.ball_values import best_balls


def best_offers(space: Space, query: Query, ball_cost: BallCost, run: Run) -> Offers:
    """Answer `query`, skipping the cells of sites that cannot matter.

    No site within δ of a cell's leader does better than the leader would with every distance
    shortened by δ. That needs the triangle inequality, so other spaces have no cells.
    """
    space.prepare(run, points=query.points)
    levels = space.cells(run) or [
        Level(np.arange(space.n_sites), np.zeros(space.n_sites), indices())
    ]
    cells = regions = np.arange(len(levels[0].leaders))
    if len(levels) == 1:
        regions = cells * min(len(cells), 128) // len(cells)
    region_best = np.full(regions[-1] + 1, query.below)
    cutoff = query.below

    for level in levels:
        sites = level.leaders[cells]
        bar = np.maximum(region_best[regions], cutoff) if query.varied else take(cutoff, cells)
        slack = None if level is levels[-1] else level.slack[cells]
        values, radii, hopes = _evaluate(space, query, ball_cost, sites, slack, bar, run)
        if len(values) >= query.keep:
            cutoff = min(cutoff, np.partition(values, query.keep - 1)[query.keep - 1])
        np.minimum.at(region_best, regions, values)
        if level is levels[-1]:
            break
        bar = np.maximum(region_best[regions], cutoff) if query.varied else take(cutoff, cells)
        cells, regions = _open(level, cells[hopes <= bar], regions[hopes <= bar])

    chosen = smallest(values, query.keep)
    if query.varied:
        leading = np.flatnonzero(values <= region_best[regions])
        chosen = np.union1d(chosen, leading[np.unique(regions[leading], return_index=True)[1]])
        chosen = chosen[np.argsort(values[chosen], kind="stable")]
    chosen = chosen[values[chosen] < query.below]
    return Offers(sites[chosen], radii[chosen], values[chosen])


def offers_at(space: Space, sites: Indices, query: Query, ball_cost: BallCost, run: Run) -> Offers:
    """Answer `query` from among `sites` alone."""
    space.prepare(run, points=query.points)
    values, radii, _ = _evaluate(
        space, query, ball_cost, sites, None, take(query.below, sites), run
    )
    chosen = smallest(values, min(query.keep, int(np.sum(values < query.below))))
    return Offers(sites[chosen], radii[chosen], values[chosen])


def _open(level: Level, cells: Indices, regions: Indices) -> tuple[Indices, Indices]:
    """The parts of `cells` on the next level, and their regions."""
    first = level.children[cells]
    counts = level.children[cells + 1] - first
    offsets = np.repeat(first - (np.cumsum(counts) - counts), counts)
    return offsets + np.arange(len(offsets)), np.repeat(regions, counts)


def _evaluate(
    space: Space,
    query: Query,
    ball_cost: BallCost,
    sites: Indices,
    slack: Floats | None,
    bar: Floats,
    run: Run,
) -> tuple[Floats, Floats, Floats]:
    """Each site's best value and radius, and with `slack`, a bound on any value in its cell.

    A value above the site's `bar` may be reported as infinite.
    """
    values, radii, hopes = np.empty((3, len(sites)))
    opening, limits = take(ball_cost.opening, sites), ball_cost.limits(sites)
    floors = take(ball_cost.min_radius, sites)
    weights, exponent = np.ascontiguousarray(query.weights, float), float(ball_cost.exponent)
    kindest = (
        np.min(ball_cost.opening),
        np.min(ball_cost.min_radius),
        np.max(ball_cost.max_radius),
    )

    def visit(block: slice) -> None:
        table = space.distances(sites[block], query.points)
        values[block], radii[block] = best_balls(
            table, weights, exponent, opening[block], floors[block], limits[block], bar[block]
        )
        if slack is not None:
            table *= 1 - RECOMPUTE
            table -= slack[block, None] * (1 + RECOMPUTE)
            least_opening, least_floor, most_reach = (
                np.full(len(table), v, float) for v in kindest
            )
            hopes[block] = best_balls(
                table, weights, exponent, least_opening, least_floor, most_reach, bar[block]
            )[0]

    run.map(visit, space.blocks(len(sites), len(query.points) + 8))
    run.spend(len(sites) * (len(query.points) + 8) * (space.steps_per_distance + 4))
    return values, radii, hopes
