"""Bounds for free centres under `count`, `uncovered` and `max`, where all balls are one size."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.proof import Partitions, Proof
from ballcover.runtime.arrays import Floats, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.spaces.discs import blur, chord, disc_sites, far_parts
from ballcover.spaces.vectors import VectorSpace, embed
from ballcover.verification import tree
from ballcover.verification.report import require

# More than the rounding in a sum of a million weights.
MARGIN = 10 * ROUNDING_MARGIN
# Pairs of a box and a point that are looked at together.
BATCH_PAIRS = 1 << 16
LARGEST_RADIUS = 1e153  # its square does not overflow


def proven_by(problem: Problem, proof: Proof, run: Run) -> float:
    """Steps other than partitions are about the finitely many sites that suffice."""
    if problem.objective in ("radii", "squared") or any(
        isinstance(step, Partitions) for step in proof.steps
    ):
        return tree.proven_by(problem, proof, run)
    if problem.objective != "max":
        return tree.proven_by(at_sites(problem), proof, run)
    none = replace(proof, bound=math.inf)
    return proof.bound if tree.proven_by(at_sites(problem, proof.bound), none, run) else 0.0


def at_sites(problem: Problem, radius: float | None = None) -> Problem:
    """The problem at the sites that suffice for discs of this radius, or of its own."""
    assert isinstance(problem.space, VectorSpace)
    radius = _radius(problem) if radius is None else radius
    require(0 <= radius <= LARGEST_RADIUS, f"the evidence is about discs of radius {radius:g}.")
    found = disc_sites(problem.space, radius)
    require(found, "the evidence is about discs through two points, and these are too many.")
    assert found is not None
    options = replace(problem.options, centers="points", sites=found[0].sites)
    ball_cost = replace(problem.ball_cost, max_radius=found[1])
    return replace(problem, space=found[0], options=options, ball_cost=ball_cost)


def weights_bound(problem: Problem, certificate: Certificate, run: Run) -> float:
    """No disc may gather more than 1, or under `uncovered`, more than the claim allows."""
    space, claimed, weights = problem.space, certificate.bound, certificate.weights
    assert isinstance(space, VectorSpace)
    require(space.dimension <= 3, "discs certify free centres in at most 3 dimensions.")
    radius = claimed if problem.objective == "max" else _radius(problem)
    if problem.objective == "uncovered":
        total = np.minimum(weights, take(problem.penalty, certificate.points)).sum() * (1 - MARGIN)
        most, bound = (total - claimed) / problem.k, claimed
    else:
        most, bound = 1.0, _discs_needed(problem, space, certificate, radius)
    if problem.objective == "max":
        bound = claimed if bound > problem.k else 0.0
    require(
        most >= 0 and not has_heavier(space, certificate, radius, most * (1 - MARGIN), run),
        f"the certificate claims the bound {claimed:.12g}, but a disc gathers too much of it.",
    )
    return bound


def _radius(problem: Problem) -> float:
    return float(np.max(problem.ball_cost.max_radius))


def _discs_needed(
    problem: Problem, space: VectorSpace, certificate: Certificate, radius: float
) -> float:
    weights = certificate.weights
    if not problem.outliers:
        totals = np.bincount(far_parts(space, certificate.points, radius), weights)
        return float(np.ceil(totals * (1 - MARGIN)).sum())
    waived = np.sort(weights)[::-1][: problem.outliers].sum()
    if problem.spare_weight < np.inf:  # a fractional knapsack
        demands = take(problem.weights, certificate.points)
        order = np.argsort(demands / weights.clip(1e-300))
        room = problem.spare_weight - np.r_[0.0, np.cumsum(demands[order])[:-1]]
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(demands[order] > 0, (room / demands[order]).clip(0, 1), 1.0)
        waived = min(waived, shares @ weights[order])
    return float(np.ceil(weights.sum() * (1 - MARGIN) - waived * (1 + MARGIN)))


def has_heavier(
    space: VectorSpace, certificate: Certificate, radius: float, most: float, run: Run
) -> bool:
    """Whether some disc gathers more than `most`, or comes within rounding of doing so.

    Boxes of centres are halved until each has too little weight within reach. A box comes with the
    weight that all its discs hold, and a pair for each point that only some of them may.
    """
    is_flat, weights, slack = space.metric == "euclidean", certificate.weights, blur(space)
    axes, reach = space.vectors[certificate.points].T.copy(), chord(space, radius) + slack
    low, high = axes.min(axis=1), axes.max(axis=1)
    if not is_flat:  # latitudes and longitudes, in radians
        low, high = np.array([[-np.pi / 2, -np.pi], [np.pi / 2, np.pi]])
    points = np.arange(len(weights))
    pending = [((low + high)[None] / 2, (high - low)[None] / 2, np.zeros(1), points * 0, points)]
    while pending:
        run.check()
        middles, halves, sure, boxes, points = pending.pop()
        if len(points) > BATCH_PAIRS and len(sure) > 1:
            cut, low = len(sure) // 2, boxes < len(sure) // 2
            pending.append((middles[:cut], halves[:cut], sure[:cut], boxes[low], points[low]))
            pending.append(
                (middles[cut:], halves[cut:], sure[cut:], boxes[~low] - cut, points[~low])
            )
            continue
        sides = halves if is_flat else _on_the_ground(middles, halves)
        corner = np.linalg.norm(sides, axis=1)
        centers = (middles if is_flat else embed(middles, "haversine")).T.copy()
        squares = sum(
            (axis[points] - at[boxes]) ** 2 for axis, at in zip(axes, centers, strict=True)
        )
        beyond, held, within = np.sqrt(squares) - reach, weights[points], corner[boxes]
        if (sure + np.bincount(boxes, held * (beyond <= slack), len(sure)) > most).any():
            return True
        is_live = sure + np.bincount(boxes, held * (beyond <= within), len(sure)) > most
        sure = sure + np.bincount(boxes, held * (beyond <= -within), len(sure))
        if not (count := is_live.sum()):
            continue
        kept = np.flatnonzero(is_live[boxes] & (beyond <= within) & (beyond > -within))
        boxes, points = 2 * (is_live.cumsum() - 1)[boxes[kept]], points[kept]
        middles, halves, widest = middles[is_live], halves[is_live], sides[is_live].argmax(axis=1)
        steps = np.where(np.arange(halves.shape[1]) == widest[:, None], halves / 2, 0.0)
        middles = np.stack([middles - steps, middles + steps], axis=1).reshape(2 * count, -1)
        halves, sure = np.repeat(halves - steps, 2, axis=0), np.repeat(sure[is_live], 2)
        pending.append((middles, halves, sure, np.r_[boxes, boxes + 1], np.r_[points, points]))
    return False


def _on_the_ground(middles: Floats, halves: Floats) -> Floats:
    """Half a box's height, and half its width where it is widest."""
    widest = np.cos((np.abs(middles[:, 0]) - halves[:, 0]).clip(0))
    return np.column_stack([halves[:, 0], halves[:, 1] * widest])
