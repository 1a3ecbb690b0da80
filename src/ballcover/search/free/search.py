"""The search with centres anywhere. docs/free-centers.md describes it."""

from __future__ import annotations

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.run import Run
from ballcover.search.free.balls import FreeBalls, coordinates
from ballcover.search.free.sums import search_sums
from ballcover.spaces.vectors import VectorSpace, embed


def search(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    space = problem.space
    assert isinstance(space, VectorSpace)
    if (distinct := _few_distinct(space.vectors, problem.k)) is not None:
        balls = Balls(np.arange(len(distinct)), np.zeros(len(distinct)))
        return Outcome(0.0, Certificate(), balls, centers=space.points[distinct])
    given = None
    if start is not None and start.centers is not None and start.balls is not None:
        given = FreeBalls(embed(start.centers[start.balls.sites], space.metric), start.balls.radii)
    best = search_sums(problem, space, given, run)
    assert best.cover is not None
    found = best.cover.balls
    centers = coordinates(space, found.centers)
    return Outcome(best.bound, best.evidence(), found.numbered(), centers=centers)


def _few_distinct(vectors: Floats, k: int) -> Indices | None:
    """One point of each place, if there are at most k places."""
    # A few rows usually rule that out, and sorting them all would take long.
    for rows in (vectors[: 4 * k + 100], vectors):
        order = np.lexsort(rows.T)
        firsts = order[np.r_[True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1)]]
        if len(firsts) > k:
            return None
    return firsts
