"""A first partition, as soon as one can be measured."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from ballcover.model.errors import InfeasibleError
from ballcover.model.problem import Problem
from ballcover.model.proof import Proof
from ballcover.model.space import Space
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.search.diameters.partition import Best, groups, measured, offer
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace

# Work that is done whatever the limits, so that there is an answer.
MAX_UNSTOPPABLE_STEPS = 3e8
# Up to this dimension, measuring prunes nearly all pairs.
LOW_DIMENSION = 3
# Up to this one, it prunes most of them.
MAX_PRUNED_DIMENSION = 16
# Beyond this work, time may well run out before one large cluster is measured.
MANY_STEPS = 3e10
FEW_SLICES = 3


def connected_parts(problem: Problem) -> tuple[list[Indices], Indices]:
    """The k largest parts of a graph, or all points as one; and the points outside them."""
    space, k = problem.space, problem.k
    if not isinstance(space, GraphSpace):
        return [np.arange(space.n_points)], indices()
    from scipy.sparse.csgraph import connected_components

    parts = groups(connected_components(space.graph, directed=False)[1])
    parts.sort(key=len, reverse=True)
    outside = np.concatenate([indices(), *parts[k:]])
    if len(outside) > problem.outliers:
        # No cluster gathers more than 1 of these weights, so k of them leave too much outside.
        sizes = np.array([len(part) for part in parts])
        weights = np.repeat(1 / np.maximum(sizes, sizes[k - 1]), sizes)
        raise InfeasibleError(
            f"the graph falls into {len(parts)} parts with no path between them, and each part "
            f"needs a cluster of its own. Raise k to {len(parts)}, allow {len(outside)} outliers, "
            "or connect the parts.",
            Proof.of_no_cover(np.concatenate(parts), weights),
        )
    return parts[:k], outside


def offer_first(
    problem: Problem, parts: list[Indices], outside: Indices, best: Best, run: Run
) -> None:
    """Offer `parts`; or, where all pairs take long, k slices, which have a k-th of the pairs."""
    space = problem.space
    if space.n_points <= problem.k + problem.outliers:
        offer(problem, best, [], np.arange(space.n_points))
        return
    steps = _steps_to_measure(space)
    if steps > MAX_UNSTOPPABLE_STEPS and not isinstance(space, GraphSpace):
        parts, steps = np.array_split(parts[0], problem.k), steps / problem.k
    with run.unstoppable() if steps <= MAX_UNSTOPPABLE_STEPS else nullcontext():
        bodies, alone = measured(problem, parts, run)
    offer(problem, best, bodies, np.r_[alone, outside])


def offer_few_slices(problem: Problem, best: Best, run: Run) -> None:
    """Where pairs cannot be pruned, a third of the work gets within three times of one cluster."""
    space = problem.space
    prunes = isinstance(space, GraphSpace) or (
        isinstance(space, VectorSpace) and space.dimension <= MAX_PRUNED_DIMENSION
    )
    if not prunes and problem.k > FEW_SLICES and _steps_to_measure(space) > MANY_STEPS:
        slices = np.array_split(np.arange(space.n_points), FEW_SLICES)
        offer(problem, best, *measured(problem, slices, run))


def _steps_to_measure(space: Space) -> float:
    if isinstance(space, VectorSpace) and space.dimension <= LOW_DIMENSION:
        return 0.0
    return space.n_points**2 * space.steps_per_distance
