"""From balls to clusters: who belongs where, and how far each ball must reach."""

from __future__ import annotations

import gc
from functools import partial
from typing import NamedTuple

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, take
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run


class Tally(NamedTuple):
    """Per ball, its labelled points and the reach that it needs; and the points left out."""

    sizes: Indices
    reach: Floats  # -1 for a ball that no point needs
    left_out: int
    penalties: float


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


def _tally_block(
    radii: Floats,
    coverage: PerItem,
    penalty: PerItem,
    given: Indices | None,
    distances: Floats,
    points: Indices,
) -> Tally:
    labels = label_block(radii, coverage, distances, points) if given is None else given[points]
    kept = np.flatnonzero(labels >= 0)
    reach = np.full(len(radii), -1.0)
    np.maximum.at(reach, labels[kept], distances[labels[kept], kept])
    needed = take(coverage, points)
    if (backed := kept[needed[kept] > 1]).size:
        # Such a point keeps as many of its nearest balls as it needs.
        held = np.where(distances[:, backed] <= radii[:, None], distances[:, backed], np.inf)
        ranks = np.argsort(np.argsort(held, axis=0, kind="stable"), axis=0)
        reach = np.maximum(reach, np.where(ranks < needed[backed], held, -1.0).max(axis=1))
    return Tally(
        np.bincount(labels[kept], minlength=len(radii)),
        reach,
        len(points) - len(kept),
        float(take(penalty, points[labels < 0]).sum()),
    )


def _merge_tallies(tallies: list[Tally]) -> Tally:
    sizes, reach, left_out, penalties = zip(*tallies, strict=True)
    return Tally(np.sum(sizes, axis=0), np.max(reach, axis=0), sum(left_out), sum(penalties))


def tally(problem: Problem, balls: Balls, run: Run, labels: Indices | None = None) -> Tally:
    """One pass over the points. Without `labels`, each goes to the nearest ball that holds it."""
    task = partial(_tally_block, balls.radii, problem.coverage, problem.penalty, labels)
    return problem.space.scan(balls.sites, task, _merge_tallies, run)


def nearest_labels(problem: Problem, balls: Balls, run: Run) -> Indices:
    task = partial(label_block, balls.radii, problem.coverage)
    return problem.space.per_point(balls.sites, task, run)


def memberships(problem: Problem, balls: Balls, run: Run) -> list[list[int]]:
    """The balls that hold each point, nearest first."""

    def holders(distances: Floats, _: Indices) -> list[list[int]]:
        held = np.where(distances <= balls.radii[:, None], distances, np.inf).T
        counts = np.isfinite(held).sum(axis=1)
        order = indices(np.argsort(held, axis=1, kind="stable"))[:, : counts.max(initial=0)]
        return [row[:count] for row, count in zip(order.tolist(), counts.tolist(), strict=True)]

    def join(blocks: list[list[list[int]]]) -> list[list[int]]:
        return [row for block in blocks for row in block]

    # The collector would walk the growing heap of small lists again and again.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return problem.space.scan(balls.sites, holders, join, run)
    finally:
        if collecting:
            gc.enable()
