"""Whether some cluster's weight exceeds its diameter by more than a given amount.

A cluster whose diameter is the distance between two points lies in their *lens*: the points no
farther than that from either. In the lens, points that are farther apart are *rivals*. So this is
a search for a heavy clique in each lens, by branch and bound.
"""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel
from ballcover.runtime.run import Run
from ballcover.verification.rounding import error_share
from ballcover.verification.subset import MAX_STEPS, TooHard


def has_heavier(table: Floats, weights: Floats, most: float, run: Run) -> bool:
    """It errs toward yes, by rounding. The search is quickest with the heaviest points first."""
    most -= error_share(4 * len(weights)) * float(weights.sum())
    stack, left = np.empty((len(weights) + 2, len(weights)), np.int64), MAX_STEPS
    for first in range(len(weights)):
        run.check()
        is_found, left = _search(table, weights, first, most, stack, left)
        if is_found:
            return True
        if left < 0:
            raise TooHard
    return most < 0


@kernel
def _search(
    table: Floats, weights: Floats, first: int, most: float, stack: Indices, left: float
) -> tuple[bool, float]:
    """The lenses of `first` and an earlier point or itself, within the steps that are `left`."""
    sizes, residues = np.zeros(len(stack), np.int64), np.empty(len(weights))
    for second in range(first + 1):
        diameter, height, sizes[0] = table[first, second], 1, 0
        total = 0.0
        for point in range(len(weights)):
            if table[first, point] <= diameter and table[second, point] <= diameter:
                stack[0, sizes[0]] = point
                sizes[0], total = sizes[0] + 1, total + weights[point]
        while height and total - diameter > most and left >= 0:
            height -= 1
            points = stack[height, : sizes[height]]
            left -= 20 + len(points) ** 2 / 2
            weight, rival = _most_weight(table, weights, points, diameter, residues)
            if weight - diameter <= most:
                continue
            if rival < 0:
                return True, left
            without = beside = 0  # the cluster lacks this rival, or else all of its rivals
            for point in points:
                stack[height, without] = stack[height + 1, beside] = point
                without += point != rival
                beside += table[rival, point] <= diameter
            sizes[height], sizes[height + 1] = without, beside
            height += 2
    return False, left


@subkernel
def _most_weight(
    table: Floats, weights: Floats, points: Indices, diameter: float, residues: Floats
) -> tuple[float, int]:
    """A bound on the weight of a cluster within `points`, and a heavy rival, or else -1.

    One of two rivals must go, so the lesser of their remaining weights is lost.
    """
    weight, rival, heaviest = 0.0, -1, -1.0
    for point in points:
        residues[point] = weights[point]
        weight += weights[point]
    for place, point in enumerate(points):
        against, count = 0.0, 0
        for other in points[place + 1 :]:
            if table[point, other] > diameter:
                lost = min(residues[point], residues[other])
                residues[point] -= lost
                residues[other] -= lost
                weight, against, count = weight - lost, against + weights[other], count + 1
        if count and against * weights[point] > heaviest:
            rival, heaviest = point, against * weights[point]
    return weight, rival
