"""A working set of one point and one site from each cell, and how wide the cells are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.space import Space, random_subset
from ballcover.runtime.arrays import Indices, take
from ballcover.runtime.run import Run
from ballcover.search.cover.cells import (
    Cells,
    extent_of,
    point_cells,
    site_cells,
)
from ballcover.search.cover.setcover import Rows
from ballcover.search.cover.working import WorkingSet, reach_of, rows_for
from ballcover.spaces.pairs import pairs_within

ESTIMATE_STEPS = 3e7
# Cells whose slack passes the first share of the radius are cut to the second, as happens past two
# dimensions. Then the pool alone is thinned further, at most so often, to so many pairs.
LOOSE, SNUG, WIDENINGS, SNUG_PAIRS = 0.2, 0.1, 8, 12e6


class Density(NamedTuple):
    pairs: float
    balls: float  # roughly, how many it takes to cover all points


def density_of(
    problem: Problem, horizon: float, sites: Indices | None, points: Indices | None, run: Run
) -> Density:
    """Estimated from some of the `sites` and `points`, which by default are all."""
    space = problem.space
    n_sites = space.n_sites if sites is None else len(sites)
    n_points = space.n_points if points is None else len(points)
    count = min(
        n_points, int(np.clip(ESTIMATE_STEPS / 100 / space.steps_per_distance, 100, 20_000))
    )
    sources = np.clip(
        ESTIMATE_STEPS // (count * space.steps_per_distance + space.steps_per_source), 8, 300
    )
    some_sites, some_points = (
        random_subset(n_sites, int(sources), run),
        random_subset(n_points, count, run),
    )
    pairs = pairs_within(
        space,
        reach_of(problem, horizon),
        run,
        some_sites if sites is None else sites[some_sites],
        some_points if points is None else points[some_points],
    )
    assert pairs is not None
    sizes = np.diff(pairs.starts) * (n_points / count)
    least = max(0.5 * n_points / count, 1.0)
    return Density(n_sites * sizes.mean(), 2 * n_points * np.mean(1 / np.maximum(sizes, least)))


def thinned(
    problem: Problem, horizon: float, pairs: float, run: Run, *, if_snug: bool
) -> WorkingSet | None:
    """With about so many `pairs`. Where such cells are loose, more; or with `if_snug`, None."""
    space, reach = problem.space, reach_of(problem, horizon)
    usable = np.atleast_1d(reach)[np.atleast_1d(reach) > 0]
    radius = min(float(np.median(usable)) if len(usable) else 0.0, extent_of(space))
    width = max(radius / 5, 1e-300)
    for tries in range(12):
        cells = pool = point_cells(space, width, run)
        if not space.sites_are_points or isinstance(reach, np.ndarray):
            pool = site_cells(space, width, run, ranks=reach)
        found = max(density_of(problem, horizon, pool.leaders, cells.leaders, run).pairs, 1.0)
        if found < 1.3 * pairs and (found > pairs / 2 or tries >= 2):
            break
        width *= np.clip((found / pairs) ** (1 / 3), 1 / 3, 3)
    if problem.objective != "uncovered" and _slack(cells) > LOOSE * radius > 0:
        if if_snug:
            return None
        cells = _snug(space, cells, width, radius, run)
        most = max(pairs, SNUG_PAIRS)
        for _ in range(WIDENINGS):
            if (
                found := density_of(problem, horizon, pool.leaders, cells.leaders, run).pairs
            ) < most:
                break
            width *= np.clip((found / most) ** (1 / 3), 1.15, 3)
            pool = site_cells(space, width, run, ranks=reach)
    working = WorkingSet(problem, horizon, pool.leaders, _standing_for(problem, cells), run, cells)
    working.budget = pairs
    return working


def _snug(space: Space, cells: Cells, width: float, radius: float, run: Run) -> Cells:
    """Finer ones. A ball that must hold whole cells loses their slack from its radius."""
    while (slack := _slack(cells)) > SNUG * radius and width > 1e-3 * radius:
        width *= np.clip(0.9 * SNUG * radius / slack, 0.6, 0.9)
        cells = point_cells(space, width, run)
    return cells


def _slack(cells: Cells) -> float:
    """The mean over the points."""
    return float(cells.slack[cells.of_items].mean())


def _standing_for(problem: Problem, cells: Cells) -> Rows:
    weights = take(problem.weights, np.arange(len(cells.of_items)))
    return rows_for(problem, cells.leaders)._replace(
        weights=np.bincount(cells.of_items, weights).astype(float),
        sizes=np.bincount(cells.of_items).astype(float),
    )
