"""Centres anywhere: sums of radii go to `sums`, and balls of one size to `discs`."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.setup_clock import setup_clock
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.search.free.balls import FreeBalls, sphere_of
from ballcover.spaces.discs import coordinates
from ballcover.spaces.vectors import VectorSpace, embed


def search(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    space = problem.space
    assert isinstance(space, VectorSpace)
    if (places := _enough_places(problem, space)) is not None:
        balls = Balls(np.arange(len(places)), np.zeros(len(places)))
        return Outcome(0.0, Certificate(), balls, centers=space.points[places])
    given = None
    if start is not None and start.centers is not None and start.balls is not None:
        given = FreeBalls(embed(start.centers[start.balls.sites], space.metric), start.balls.radii)
    with setup_clock:
        if problem.objective in ("radii", "squared"):
            from ballcover.search.free.sums import search_sums as method
        else:
            from ballcover.search.free.discs.search import search_discs as method
    best = method(problem, space, given, run)
    assert best.cover is not None
    found = best.cover.balls
    centers = coordinates(space, found.centers)
    if sphere_of(space) and found.cost(np.inf) < RECOMPUTE * space.unit:
        # Balls this small hold their point only if they have its very coordinates.
        points = dict(zip(map(bytes, space.vectors), space.points, strict=True))
        for center, vector in zip(centers, found.centers, strict=True):
            center[:] = points.get(bytes(vector.copy()), center)
    return Outcome(best.bound, best.evidence(), found.numbered(), centers=centers)


def _enough_places(problem: Problem, space: VectorSpace) -> Indices | None:
    """Points at which balls of radius 0 are a cover of cost 0, if some plainly are."""
    if problem.objective == "count":
        return None
    # A few rows usually rule that out, and sorting them all would take long.
    spare = problem.outliers if problem.objective == "max" else 0
    few = space.vectors[: 4 * (problem.k + spare) + 100]
    if len(np.unique(few, axis=0)) > problem.k + spare:
        return None
    _, firsts, places = np.unique(space.vectors, axis=0, return_index=True, return_inverse=True)
    weights = take(problem.weights, np.arange(space.n_points))
    for sizes in (np.bincount(places), np.bincount(places, weights)):
        chosen = smallest(-sizes, problem.k)
        left_out = ~np.isin(places, chosen)
        if left_out.sum() <= spare and weights[left_out].sum() <= problem.spare_weight:
            return firsts[chosen]
    return None
