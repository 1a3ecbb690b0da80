"""Whether a ball centred anywhere in space, or on a sphere, can have a value below a target."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.runtime.arrays import Floats, Indices, Mask, slices
from ballcover.runtime.run import Run
from ballcover.spaces.box_pricing import Fineness, overloads
from ballcover.spaces.rings import summing_error
from ballcover.spaces.vectors import VectorSpace

MAX_DIMENSION = 3
# With more points, a compiled pass over boxes of this width comes first. It may rule all balls out.
MANY_POINTS, FINENESS = 400, Fineness(0.001, 1.0)
# Boxes are looked at so many coordinates at a time. Fewer keeps them near each other.
BATCH_ENTRIES = 1 << 16

# How many of a ball's outermost points are used to show that it cannot be smaller.
RIM_POINTS = 5
# Each round rules out the smallest balls, which makes more points needed in the next.
FLOOR_ROUNDS = 3


def ball_costs(space: VectorSpace, radii: Floats, exponent: float) -> Floats:
    """The least cost of a ball around points whose vectors fit in no ball below these radii."""
    return _costs(space, _chords(space, radii), exponent)


def _chords(space: VectorSpace, radii: Floats) -> Floats:
    """On a sphere, a centre must move out to the surface, which takes it farther from the rim."""
    return radii if space.metric == "euclidean" else 2 * np.sin(np.arcsin(radii.clip(0, 1)) / 2)


def _costs(space: VectorSpace, chords: Floats, exponent: float) -> Floats:
    if space.metric != "euclidean":
        chords = 2 * space.unit * np.arcsin((chords / 2).clip(0, 1))
    with np.errstate(over="ignore"):
        return chords**exponent


def value_below(
    space: VectorSpace, certificate: Certificate, exponent: float, target: float, run: Run
) -> float | None:
    """The cost less the weight inside of some ball for which that is below `target`, or None.

    Moving a centre into the points' bounding box brings it nearer to them all, so only that box
    is searched, or else the sphere's. It is halved until each part is ruled out, or has such a
    ball at its middle.
    """
    if len(certificate.points) > MANY_POINTS and target < 0:
        price = -target - summing_error(certificate.weights)
        asked = certificate.points, certificate.weights, exponent, price, FINENESS, run
        if price > 0 and not len(overloads(space, *asked).values):
            return None
    points, is_flat = space.vectors[certificate.points], space.metric == "euclidean"
    points = points - points.min(axis=0) if is_flat else points
    half = points.max(axis=0) / 2 if is_flat else np.ones(3)
    pending = [(half[None, :] * is_flat, half, points, certificate.weights)]
    while pending:
        run.check()
        middles, half, points, weights = pending.pop()
        if not is_flat:
            middles = middles[_meets_sphere(middles, half)]
        offsets = np.abs(points.T[:, None, :] - middles.T[:, :, None])
        nearest = _lengths(np.maximum(offsets - half[:, None, None], 0.0))
        promising, held = _may_hold_one(space, nearest, points, weights, exponent, target)
        if not len(promising):
            continue
        middles, points, weights = middles[promising], points[held], weights[held]
        if is_flat or middles.any():
            centers = middles if is_flat else middles / np.linalg.norm(middles, axis=1)[:, None]
            distances = _lengths(points.T[:, None, :] - centers.T[:, :, None])
            gathered = np.cumsum(weights[np.argsort(distances, axis=1)], axis=1)
            values = _costs(space, np.sort(distances, axis=1), exponent) - gathered
            if values.min() < target:
                return float(values.min())
        step = np.where(np.arange(len(half)) == half.argmax(), half / 2, 0.0)
        parts = np.stack([middles - step, middles + step], axis=1).reshape(-1, len(half))
        for batch in slices(len(parts), BATCH_ENTRIES // points.size):
            pending.append((parts[batch], half - step, points, weights))
    return None


def _meets_sphere(middles: Floats, half: Floats) -> Mask:
    nearest = np.linalg.norm((np.abs(middles) - half).clip(0), axis=1)
    farthest = np.linalg.norm(np.abs(middles) + half, axis=1)
    return (nearest <= 1 + 1e-15) & (farthest >= 1 - 1e-15)


def _lengths(offsets: Floats) -> Floats:
    return np.sqrt(np.einsum("aij,aij->ij", offsets, offsets))


def _may_hold_one(
    space: VectorSpace,
    nearest: Floats,
    points: Floats,
    weights: Floats,
    exponent: float,
    target: float,
) -> tuple[Indices, Indices]:
    """The boxes in which a ball below `target` may be centred, and the points that it may hold.

    Such a ball holds at most the points whose `nearest` distance to the box is within its radius.
    That alone rules boxes out too slowly around a ball that rests on two or three points, whose
    value barely changes as its centre slides. But a ball that is only just below the target
    cannot spare a point that is heavier than its lead, and is too large if it holds them all.
    """
    order = np.argsort(nearest, axis=1)
    radii = np.take_along_axis(nearest, order, axis=1)
    gathered = np.cumsum(weights[order], axis=1)
    boxes, ranks = np.arange(len(nearest)), np.arange(len(weights))
    for done in range(FLOOR_ROUNDS + 1):
        leads = target - (_costs(space, radii, exponent) - gathered)
        live = leads.max(axis=1) > 0
        boxes, order, radii, gathered, leads = (
            rows[live] for rows in (boxes, order, radii, gathered, leads)
        )
        if done == FLOOR_ROUNDS or not len(boxes):
            break
        within_reach = ranks <= np.argmax(leads > 0, axis=1)[:, None]
        needed = within_reach & (weights[order] > leads.max(axis=1, keepdims=True))
        rim = np.sort(np.where(needed, ranks, -1), axis=1)[:, -RIM_POINTS:]
        rim = np.where(rim < 0, rim[:, -1:], rim)  # with too few, repeat the outermost
        floors = _enclosing_radii(points[np.take_along_axis(order, rim, axis=1)])
        radii = np.maximum(radii, _chords(space, floors)[:, None])
    within_reach = np.logical_or.accumulate(leads[:, ::-1] > 0, axis=1)[:, ::-1]
    return boxes, np.unique(order[within_reach])


def _enclosing_radii(groups: Floats) -> Floats:
    """For each group of points, the largest radius that any three of them need."""
    corners = np.array(list(combinations([*range(groups.shape[1]), 0], 3)), dtype=int)
    triangles = groups[:, corners.reshape(-1, 3)]
    sides = np.linalg.norm(triangles - np.roll(triangles, 1, axis=2), axis=3)
    short, middle, long = np.moveaxis(np.sort(sides, axis=2), 2, 0)
    # An acute triangle needs its circumcircle; any other, the circle on its longest side.
    with np.errstate(divide="ignore", invalid="ignore"):
        cosine = (short**2 + middle**2 - long**2) / (2 * short * middle)
        cosine = np.where(short > 0, np.clip(cosine, 0.0, short / (2 * middle)), 0.0)
    return (long / (2 * np.sqrt(1 - cosine**2))).max(axis=1, initial=0.0)
