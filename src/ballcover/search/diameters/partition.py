"""Clusters with measured diameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.spans.measure import Span, span


class Cluster(NamedTuple):
    """Two or more points, in rising order, and the two of them that lie farthest apart."""

    members: Indices
    span: Span


class Partition(NamedTuple):
    """Each point is in one of the `bodies`, or `alone`: a cluster to itself, or left out."""

    bodies: list[Cluster]
    alone: Indices


Best = Incumbent[Partition]


def groups(labels: Indices) -> list[Indices]:
    """The positions of each label that occurs."""
    narrow = labels.astype(np.min_scalar_type(labels.max(initial=0)))  # sorts by radix
    parts = np.split(np.argsort(narrow, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return [part for part in parts if len(part)]


def measured(problem: Problem, parts: list[Indices], run: Run) -> tuple[list[Cluster], Indices]:
    """The bodies among `parts`, and the lone points."""
    bodies = [Cluster(part, span(problem.space, part, run)) for part in parts if len(part) > 1]
    return bodies, indices([part[0] for part in parts if len(part) == 1])


def offer(problem: Problem, best: Best, bodies: list[Cluster], alone: Indices) -> None:
    """Hand in a partition, if it keeps the limits on clusters and outliers."""
    fined = left_out(problem, len(bodies), alone)
    if len(bodies) <= problem.k and len(fined) <= problem.outliers:
        cost = sum(body.span.length for body in bodies) + take(problem.penalty, fined).sum()
        best.accept(Partition(bodies, alone), float(cost))


def left_out(problem: Problem, bodies: int, alone: Indices) -> Indices:
    """The lone points for which no cluster remains: those with the least penalties."""
    excess = max(bodies + len(alone) - problem.k, 0)
    return alone[smallest(take(problem.penalty, alone), excess)]


def labelled(problem: Problem, partition: Partition) -> tuple[Indices, Floats]:
    """The label of each point, and the diameter of each cluster."""
    bodies, alone = partition
    labels = np.full(problem.space.n_points, -1)
    for label, body in enumerate(bodies):
        labels[body.members] = label
    kept = np.setdiff1d(alone, left_out(problem, len(bodies), alone))
    labels[kept] = len(bodies) + np.arange(len(kept))
    return labels, np.r_[[body.span.length for body in bodies], np.zeros(len(kept))]
