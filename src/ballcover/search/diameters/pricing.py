"""Pricing for the linear program: the cluster whose weight most exceeds its diameter.

A cluster whose diameter is the length between two points lies in their *lens*: the points no
farther than that from either. In the lens, points that are farther apart are *rivals*.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, Mask, smallest
from ballcover.runtime.jit import kernel
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN

# A lens whose search takes more steps is given up, and counts with its bound.
MAX_STEPS_PER_LENS = 1_000_000
# Pricing keeps clusters down to this share of the best value, for a choice of columns.
RUNNERS_UP = 0.9
NEGLIGIBLE_WEIGHT = 1e-9


class Priced(NamedTuple):
    """The bound that some weights prove, and the clusters that hold most of them."""

    bound: float
    weights: Floats
    clusters: Mask


def price(
    problem: Problem, table: Floats, penalties: Floats, weights: Floats, run: Run
) -> Generator[None, None, Priced]:
    """Search all clusters of the weighted points, whose lengths are in `table`."""
    weights = np.where(weights > NEGLIGIBLE_WEIGHT, weights, 0.0)
    support = smallest(-weights, int(np.count_nonzero(weights)))
    table, heavy = table[np.ix_(support, support)], weights[support]
    found, values = np.zeros((len(support), len(support)), bool), np.zeros(len(support))
    ceiling = 0.0
    for first in range(len(support)):
        floor = RUNNERS_UP * values.max()
        values[first], most, steps = best_cluster(table, heavy, first, floor, found[first])
        ceiling = max(ceiling, most)
        run.spend(5000 + steps)
        yield
    savings = np.sort(np.maximum(weights - penalties, 0.0))[::-1][: problem.outliers].sum()
    # Each cluster's value is a difference of sums as large as all the weights together.
    bound = weights.sum() * (1 - problem.k * ROUNDING_MARGIN) - problem.k * ceiling - savings
    order = smallest(-values, len(values))
    clusters = np.zeros((len(support), len(weights)), bool)
    clusters[:, support] = found[order]
    return Priced(float(bound), weights, clusters[clusters.any(axis=1)])


@kernel
def best_cluster(
    table: Floats, weights: Floats, first: int, floor: float, members: Mask
) -> tuple[float, float, int]:
    """Search the clusters whose diameter runs from `first` to an earlier point, or to itself.

    Returns the best value found above `floor`, whose points it marks in `members`; a value
    that none exceeds; and the steps taken.
    """
    count, ceiling, steps = len(weights), floor, 0
    stack, sizes = np.empty((count + 2, count), np.int64), np.empty(count + 2, np.int64)
    residues = np.empty(count)
    for second in range(first + 1):
        diameter, size, total = table[first, second], 0, 0.0
        for point in range(count):
            inside = (table[first, point] <= diameter) & (table[second, point] <= diameter)
            stack[0, size] = point
            size += inside
            total += weights[point] * inside
        steps += count
        sizes[0], height, began = size, int(total - diameter > floor), steps
        while height:
            height -= 1
            points = stack[height, : sizes[height]]
            steps += 20 + len(points) ** 2 // 2
            most, contested = _most_weight(table, weights, points, diameter, floor, residues)
            if most - diameter <= floor:
                continue
            if contested < 0:
                floor = most - diameter
                for point in range(count):
                    members[point] = False
                for point in points:
                    members[point] = True
            elif steps - began > MAX_STEPS_PER_LENS:
                ceiling = max(ceiling, most - diameter)
            else:
                _split(table[contested], contested, diameter, stack, sizes, height)
                height += 2
    return floor, max(floor, ceiling), steps


@kernel
def _most_weight(
    table: Floats, weights: Floats, points: Indices, diameter: float, floor: float, residues: Floats
) -> tuple[float, int]:
    """A bound on the weight of a cluster within `points`, and a heavy rival, if there is one.

    One of two rivals must go, so the lesser of their remaining weights is lost.
    """
    most, contested, fiercest = 0.0, -1, -1.0
    for place in range(len(points)):
        residues[place] = weights[points[place]]
        most += residues[place]
    for place in range(len(points)):
        point, left, rivalry = points[place], residues[place], 0.0
        for other in range(place + 1, len(points)):
            if table[point, points[other]] > diameter:
                lost = min(left, residues[other])
                left, most, rivalry = left - lost, most - lost, rivalry + weights[points[other]]
                residues[other] -= lost
        if most - diameter <= floor:
            break
        if rivalry > 0 and rivalry * weights[point] > fiercest:
            contested, fiercest = point, rivalry * weights[point]
    return most, contested


@kernel
def _split(
    lengths: Floats, contested: int, diameter: float, stack: Indices, sizes: Indices, height: int
) -> None:
    """Replace the points at `height` by those without `contested`, and those without its rivals."""
    without = beside = 0
    for place in range(sizes[height]):
        point = stack[height, place]
        stack[height, without] = stack[height + 1, beside] = point
        without += point != contested
        beside += lengths[point] <= diameter
    sizes[height], sizes[height + 1] = without, beside


@kernel
def fill_up(table: Floats, clusters: Mask, diameters: Floats, start: int) -> None:
    """Let each point from `start` on join each of the `clusters` that it does not widen."""
    for cluster in range(len(clusters)):
        members = clusters[cluster]
        for point in range(start, len(members)):
            fits = True
            for other in range(len(members)):
                if members[other] and table[point, other] > diameters[cluster]:
                    fits = False
                    break
            members[point] = members[point] or fits
