"""Whether a Euclidean ball, with its centre anywhere, can have a value below a target."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ballcover.runtime.arrays import Floats, Mask
from ballcover.runtime.run import Run
from ballcover.verification.geometry import BLOCK_ENTRIES

MAX_DIMENSION = 3

# How many of a ball's outermost points are used to show that it cannot be smaller.
RIM_POINTS = 5
# Each round rules out the smallest balls, which makes more points needed in the next.
FLOOR_ROUNDS = 3


def value_below(
    points: Floats, weights: Floats, exponent: float, target: float, run: Run
) -> float | None:
    """The cost less the weight inside of some ball for which that is below `target`, or None.

    Moving a centre into the points' bounding box brings it nearer to them all, so only that box
    is searched. It is halved until each part is ruled out, or has such a ball at its middle.
    """
    points = points - points.min(axis=0)
    half = points.max(axis=0) / 2
    batch = max(1, BLOCK_ENTRIES // points.size)
    pending = [(half[None, :], half)]
    while pending:
        run.check()
        middles, half = pending.pop()
        offsets = np.abs(points.T[:, None, :] - middles.T[:, :, None])
        nearest = _lengths(np.maximum(offsets - half[:, None, None], 0.0))
        promising = _may_hold_one(nearest, points, weights, exponent, target)
        if not promising.any():
            continue
        distances = _lengths(offsets[:, promising])
        gathered = np.cumsum(weights[np.argsort(distances, axis=1)], axis=1)
        if (value := float((np.sort(distances, axis=1) ** exponent - gathered).min())) < target:
            return value
        step = np.where(np.arange(len(half)) == half.argmax(), half / 2, 0.0)
        parts = np.concatenate([middles[promising] - step, middles[promising] + step])
        pending += [(parts[at : at + batch], half - step) for at in range(0, len(parts), batch)]
    return None


def _lengths(offsets: Floats) -> Floats:
    return np.sqrt(np.einsum("aij,aij->ij", offsets, offsets))


def _may_hold_one(
    nearest: Floats, points: Floats, weights: Floats, exponent: float, target: float
) -> Mask:
    """Per box, whether a ball centred in it may be below `target`.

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
        leads = target - (radii**exponent - gathered)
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
        radii = np.maximum(radii, floors[:, None])
    return np.isin(np.arange(len(nearest)), boxes)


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
