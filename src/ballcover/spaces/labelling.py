"""From balls to clusters: who belongs where, and how far each ball must reach."""

from __future__ import annotations

import gc
from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.spaces.near import NearTask

# Labelling a cover takes about this many times as long as a pass that confirms it; and listing the
# balls of each point, which `coverage` asks for, takes the seconds.
LABELLING_PASSES, LISTING_SECONDS_PER_POINT = 3.5, 2e-6


def reserve_labelling(problem: Problem, seconds: float, run: Run) -> None:
    """Leave time at the end of the run, if a pass over the points took so many `seconds`."""
    listed = problem.space.n_points * (problem.options.coverage is not None)
    run.reserve(LABELLING_PASSES * seconds + LISTING_SECONDS_PER_POINT * listed)


class Tally(NamedTuple):
    """Per ball, its labelled points and the reach that it needs; and the points left out."""

    sizes: Indices
    reach: Floats  # -1 for a ball that no point needs
    left_out: int
    penalties: float
    weight: float  # of the points left out


@kernel
def nearest_holders(distances: Floats, radii: Floats, coverage: Floats) -> Indices:
    """Per point, the nearest ball that holds it, or -1 if fewer than `coverage` balls do."""
    n_points = distances.shape[1]
    labels, nearest, held = np.full(n_points, -1), np.full(n_points, np.inf), np.zeros(n_points)
    for ball in range(len(radii)):
        row, radius = distances[ball], radii[ball]
        for point in range(n_points):
            inside = row[point] <= radius
            closer = inside & (row[point] < nearest[point])
            held[point] += inside
            nearest[point] = row[point] if closer else nearest[point]
            labels[point] = ball if closer else labels[point]
    for point in range(n_points):
        if held[point] < coverage[point]:
            labels[point] = -1
    return labels


def label_block(radii: Floats, coverage: PerItem, distances: Floats, points: Indices) -> Indices:
    return nearest_holders(distances, radii, take(coverage, points))


def label_task(radii: Floats, coverage: PerItem) -> NearTask[Indices]:
    """A task for `Space.per_point` that gives each point the nearest ball that holds it."""
    return NearTask(radii, partial(_label_near, radii, coverage))


def _label_near(
    radii: Floats, coverage: PerItem, near: Indices, distances: Floats, points: Indices
) -> Indices:
    return np.append(near, -1)[label_block(radii[near], coverage, distances, points)]


def _tally_block(
    radii: Floats,
    coverage: PerItem,
    penalty: PerItem,
    weights: PerItem,
    given: Indices | None,
    near: Indices,
    distances: Floats,
    points: Indices,
) -> tuple[Indices, Tally]:
    """A tally of the `near` balls alone."""
    radii = radii[near]
    if given is None:
        labels = label_block(radii, coverage, distances, points)
    else:
        labels = np.where(given[points] < 0, -1, np.searchsorted(near, given[points]))
        if not np.array_equal(np.append(near, -1)[labels], given[points]):
            raise AssertionError("bug: a point was assigned to a ball that does not hold it")
    kept, left_out = np.flatnonzero(labels >= 0), points[labels < 0]
    reach = np.full(len(radii), -1.0)
    np.maximum.at(reach, labels[kept], distances[labels[kept], kept])
    needed = take(coverage, points)
    if (backed := kept[needed[kept] > 1]).size:
        # Such a point keeps its own ball, and as many of the nearest others as it needs.
        held = np.where(distances[:, backed] <= radii[:, None], distances[:, backed], np.inf)
        first = np.where(np.arange(len(radii))[:, None] == labels[backed], -1.0, held)
        ranks = np.argsort(np.argsort(first, axis=0, kind="stable"), axis=0)
        reach = np.maximum(reach, np.where(ranks < needed[backed], held, -1.0).max(axis=1))
    return near, Tally(
        np.bincount(labels[kept], minlength=len(radii)),
        reach,
        len(left_out),
        float(take(penalty, left_out).sum()),
        float(take(weights, left_out).sum()),
    )


def _merge_tallies(n_balls: int, parts: list[tuple[Indices, Tally]]) -> tuple[Indices, Tally]:
    sizes, reach = np.zeros(n_balls, np.int64), np.full(n_balls, -1.0)
    for near, part in parts:
        sizes[near] += part.sizes
        reach[near] = np.maximum(reach[near], part.reach)
    totals = (sum(column) for column in zip(*(part[2:] for _, part in parts), strict=True))
    return np.arange(n_balls), Tally(sizes, reach, *totals)


def tally(problem: Problem, balls: Balls, run: Run, labels: Indices | None = None) -> Tally:
    """One pass over the points. Without `labels`, each goes to the nearest ball that holds it."""
    per_point = problem.coverage, problem.penalty, problem.weights, labels
    task = NearTask(balls.radii, partial(_tally_block, balls.radii, *per_point))
    return problem.space.scan(balls.sites, task, partial(_merge_tallies, len(balls.sites)), run)[1]


def nearest_labels(problem: Problem, balls: Balls, run: Run) -> Indices:
    return problem.space.per_point(balls.sites, label_task(balls.radii, problem.coverage), run)


def memberships(problem: Problem, balls: Balls, run: Run) -> list[list[int]]:
    """The balls that hold each point, nearest first."""

    def holders(near: Indices, distances: Floats, points: Indices) -> list[tuple[int, list[int]]]:
        held = np.where(distances <= balls.radii[near, None], distances, np.inf).T
        counts = np.isfinite(held).sum(axis=1)
        order = near[np.argsort(held, axis=1, kind="stable")[:, : counts.max(initial=0)]]
        rows = zip(points.tolist(), order.tolist(), counts.tolist(), strict=True)
        return [(point, row[:count]) for point, row, count in rows]

    def join(blocks: list[list[tuple[int, list[int]]]]) -> list[tuple[int, list[int]]]:
        return [row for block in blocks for row in block]

    # The collector would walk the growing heap of small lists again and again.
    collecting = gc.isenabled()
    gc.disable()
    try:
        rows = dict(problem.space.scan(balls.sites, NearTask(balls.radii, holders), join, run))
        return [rows[point] for point in range(len(rows))]
    finally:
        if collecting:
            gc.enable()
