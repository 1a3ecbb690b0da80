"""Farthest-first traversal (Gonzalez): within twice the optimum of k-centre on a metric.

For the other objectives it is only a baseline. Its bounds rest on one fact, which needs no
triangle inequality: of any k + 1 points, two share a cluster.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.errors import InfeasibleError, NoCoverFoundError
from ballcover.model.problem import Outcome, Problem
from ballcover.model.proof import Proof
from ballcover.relaxation.bound import certificate_from
from ballcover.runtime.arrays import Floats, Indices, indices
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.spaces import labelling
from ballcover.spaces.spans.measure import diameter
from ballcover.spaces.traversal import Traversal, farthest_first
from ballcover.thesis.polish import distances_from, polished

K_CENTER_FACTOR = 2.0


def search(problem: Problem, run: Run, start: Outcome | None, *, polish: bool) -> Outcome:
    traversal = _traverse(problem, run)
    finished = len(traversal.centers) == problem.k or traversal.farthest is None
    certificate = Certificate()
    if finished and traversal.farthest is not None:
        with suppress(Stop):
            certificate = _certify(problem, indices([*traversal.centers, traversal.farthest]), run)

    outcome = Outcome(certificate.bound, certificate)
    if problem.objective == "diameters":
        labels, diameters = _partition(problem, traversal, polish, run)
        return replace(outcome, labels=labels, diameters=diameters)
    balls = polished(problem.space, traversal.balls(), run) if polish else traversal.balls()
    proven = finished and problem.objective == "max" and problem.space.is_metric
    return replace(outcome, balls=balls, factor=K_CENTER_FACTOR if proven else None)


def _traverse(problem: Problem, run: Run) -> Traversal:
    """As many centres as the limits allow, but always enough to reach every point."""
    space, began = problem.space, run.seconds

    def unstoppable_row(site: int) -> Floats:
        with run.unstoppable():
            return distances_from(space, site, run)

    for traversal in farthest_first(unstoppable_row, space.n_points, problem.k):
        run.reserve(2 * (run.seconds - began))  # labelling takes two more such passes
        if run.should_stop() and np.isfinite(traversal.nearest.max()):
            break
    if np.isfinite(traversal.nearest.max()):
        return traversal
    if space.is_metric:
        apart = indices([*traversal.centers, traversal.nearest.argmax()])
        raise InfeasibleError(
            f"the points fall into more than {problem.k} parts with no path between them, and "
            "each part needs a cluster of its own. Raise k, or connect the parts.",
            Proof.of_no_cover(apart, np.ones(len(apart))),
        )
    raise NoCoverFoundError(
        f"the {problem.k} centres of farthest-first leave row {traversal.nearest.argmax()} "
        "infinitely far away. A cover may still exist: use method='auto'."
    )


def _certify(problem: Problem, witnesses: Indices, run: Run) -> Certificate:
    """What follows from two of the k + 1 `witnesses` sharing a cluster."""
    if problem.objective == "diameters":
        closest = _closest_pair(problem, witnesses, run)
        return Certificate("subset", closest * (1 - ROUNDING_MARGIN), witnesses)
    radii = _least_radii(problem, witnesses, run)
    if problem.objective == "max":
        bound = float(radii[1]) * (1 - ROUNDING_MARGIN)
        if bound == 0:
            return Certificate()
        return Certificate("threshold", bound, witnesses, np.ones(len(witnesses)))
    # At this weight, a ball pays for all the witnesses that it holds but one.
    with np.errstate(over="ignore"):
        weight = np.min(radii[1:] ** problem.ball_cost.exponent / np.arange(1, len(radii)))
    if not np.isfinite(weight):
        return Certificate()
    weights = np.full(len(witnesses), weight)
    return certificate_from(problem, witnesses, weights, -weights)


def _least_radii(problem: Problem, witnesses: Indices, run: Run) -> Floats:
    """Entry m is the least radius of any ball that holds m + 1 of the witnesses."""
    space = problem.space
    space.prepare(run, points=witnesses)

    def least(block: slice) -> Floats:
        table = space.distances(np.arange(block.start, block.stop), witnesses)
        return np.sort(table, axis=1).min(axis=0)

    radii = np.min(run.map(least, space.blocks(space.n_sites, len(witnesses))), axis=0)
    run.spend(space.n_sites * len(witnesses) * (space.steps_per_distance + 8))
    return radii


def _closest_pair(problem: Problem, witnesses: Indices, run: Run) -> float:
    """The least distance, in the longer direction, between two witnesses."""
    space, closest = problem.space, np.inf
    for place in range(1, len(witnesses)):
        one, earlier = witnesses[place : place + 1], witnesses[:place]
        outward, inward = space.table(one, earlier, run)[0], space.table(earlier, one, run)[:, 0]
        closest = min(closest, float(np.maximum(outward, inward).min()))
    return closest


def _partition(
    problem: Problem, traversal: Traversal, polish: bool, run: Run
) -> tuple[Indices, Floats]:
    """Labels and diameters. Smaller balls can make wider clusters, so both are measured."""
    measure = partial(_diameters, problem, run=run)
    with run.unstoppable():
        raw = traversal.labels, measure(traversal.labels)
    if polish:
        with suppress(Stop):
            balls = polished(problem.space, traversal.balls(), run)
            labels = labelling.nearest_labels(problem, balls, run)
            return min(raw, (labels, measure(labels)), key=lambda found: found[1].sum())
    return raw


def _diameters(problem: Problem, labels: Indices, run: Run) -> Floats:
    ends = np.cumsum(np.bincount(labels))
    clusters = np.split(np.argsort(labels, kind="stable"), ends[:-1])
    return np.array([diameter(problem.space, c, run) if len(c) > 1 else 0.0 for c in clusters])
