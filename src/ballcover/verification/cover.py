"""One pass over the points: do the balls hold what the result says they hold?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ballcover.model.errors import VerificationError
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces.near import NearTask
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.clusters import check_loads, check_tally, is_assignment
from ballcover.verification.report import NO_LABELS, Notes, at_most, require


class Tally(NamedTuple):
    """What some points add to the totals, and the first thing that is wrong with them."""

    balls: Indices  # the next three follow their order
    sizes: Indices
    loads: Floats
    touched: Mask  # whether a point lies on the rim
    penalties: float
    lost: float  # the weight left out
    fault: str | None


@dataclass(frozen=True)
class BlockCheck:
    """The claims about the points. It is called on blocks of them, perhaps on other machines.

    Rounding decides whether a point on the rim is inside, so either reading is accepted there.
    """

    radii: Floats
    labels: Indices | None
    memberships: list[list[int]] | None
    coverage: PerItem
    penalty: PerItem
    weights: PerItem
    by_nearness: bool

    def __call__(self, balls: Indices, distances: Floats, points: Indices) -> Tally:
        """`distances` has a row for each of `balls`, among which are all that hold a point."""
        radii = self.radii[balls, None]
        inside = at_most(distances, radii)
        on_rim = inside & at_most(radii, distances)
        well_inside = (inside & ~on_rim) | (distances == 0)
        needed, weights = take(self.coverage, points), take(self.weights, points)
        fault, rows = None, np.full(len(points), -1)
        try:
            if self.labels is None:
                rows = _nearest(distances, distances <= radii, needed)
                rows = np.where(rows < 0, _nearest(distances, inside, needed), rows)
            else:
                rows = _rows_that_hold(balls, inside, points, self.labels[points], needed)
            if self.by_nearness:
                _check_nearest(balls, distances, points, rows, well_inside, needed)
            if self.memberships is not None:
                lists = [self.memberships[point] for point in points.tolist()]
                _check_memberships(balls, distances, points, lists, inside, well_inside)
        except VerificationError as error:
            fault = str(error)
        kept = rows >= 0
        return Tally(
            balls,
            np.bincount(rows[kept], minlength=len(balls)),
            np.bincount(rows[kept], weights[kept], len(balls)).astype(float),
            on_rim.any(axis=1),
            float(take(self.penalty, points[~kept]).sum()),
            float(weights[~kept].sum()),
            fault,
        )


def _rows_of(wanted: Indices, balls: Indices) -> Indices:
    """Where each of `wanted` stands among the rising `balls`, or -1."""
    rows = np.searchsorted(balls, wanted)
    return np.where(np.r_[balls, -1][rows] == wanted, np.where(wanted < 0, -1, rows), -1)


def _rows_that_hold(
    balls: Indices, inside: Mask, points: Indices, labels: Indices, needed: Floats
) -> Indices:
    rows, kept = _rows_of(labels, balls), np.flatnonzero(labels >= 0)
    for at in kept[(rows[kept] < 0) | ~inside[rows[kept], kept]][:1]:
        raise VerificationError(
            f"point {points[at]} has label {labels[at]}, but is not covered by that ball: "
            "it is farther from the centre than the radius."
        )
    holders = inside.sum(axis=0)
    for at in kept[holders[kept] < needed[kept]][:1]:
        raise VerificationError(
            f"point {points[at]} lies in {holders[at]} of the balls, "
            f"but its coverage is {needed[at]:g}."
        )
    return rows


def check_cover(problem: Problem, result: Result, notes: Notes, run: Run) -> float:
    """Check every point against the balls. Returns the penalties of the points left out."""
    space, sites, radii = problem.space, result.center_indices, result.radii
    assert radii is not None
    if sites is None:
        assert isinstance(space, VectorSpace) and result.centers is not None
        sites = np.arange(len(radii))
        space = space.with_sites(result.centers.reshape(len(radii), space.points.shape[1]))
    if problem.options.coverage is not None and result.labels is not None:
        require(result.memberships is not None or not space.in_memory, "memberships are missing.")
    require(
        result.memberships is None or len(result.memberships) == space.n_points,
        "memberships must have one list per point.",
    )
    check = BlockCheck(
        radii,
        result.labels,
        result.memberships,
        problem.coverage,
        problem.penalty,
        problem.weights,
        by_nearness=not is_assignment(problem),
    )
    near = NearTask(radii * (1 + 2 * RECOMPUTE), check)
    tally = space.scan(sites, near, partial(_merge, len(radii)), run)
    if tally.fault is not None:
        raise VerificationError(tally.fault)
    _note_cover(problem, result, notes)
    check_tally(problem, result, tally.sizes, notes)
    check_loads(problem, result, tally.loads, tally.lost, notes)
    # Under these objectives, a radius that was enlarged need not show in the cost. The thesis's
    # methods, which take none of them, may report their raw radii.
    if result.method in ("auto", "greedy") or problem.objective in ("max", "count", "uncovered"):
        is_least = at_most(radii, take(problem.ball_cost.min_radius, sites))
        for ball in np.flatnonzero(~tally.touched & ~is_least)[:1]:
            raise VerificationError(
                f"cluster {ball} has radius {radii[ball]:.12g}, but no point is at that distance."
            )
    return tally.penalties


def _note_cover(problem: Problem, result: Result, notes: Notes) -> None:
    which = "the ball of its label" if result.labels is not None else "a ball"
    notes.checked.append(f"every point{' kept' if problem.outliers else ''} lies in {which}")
    if problem.has_backups:
        notes.checked.append("and in as many balls as its coverage asks")
    if result.memberships is not None:
        notes.checked.append("the memberships list each point's balls, nearest first")
    if result.labels is None:
        notes.unchecked.append(NO_LABELS)


def _merge(count: int, tallies: list[Tally]) -> Tally:
    *per_ball, penalties, lost, faults = zip(*tallies, strict=True)
    balls, *parts = map(np.concatenate, per_ball)
    sizes, loads, touched = (np.bincount(balls, part, count).astype(float) for part in parts)
    totals = math.fsum(penalties), math.fsum(lost), next(filter(None, faults), None)
    return Tally(np.arange(count), indices(sizes), loads, touched > 0, *totals)


def _nearest(distances: Floats, inside: Mask, needed: Floats) -> Indices:
    """Per point, the nearest ball that it is `inside`, or -1 if those are fewer than `needed`."""
    if not len(distances):
        return np.full(len(needed), -1)
    nearest = np.where(inside, distances, np.inf).argmin(axis=0)
    return np.where(inside.sum(axis=0) >= needed, nearest, -1)


def _check_nearest(
    balls: Indices, distances: Floats, points: Indices, rows: Indices, inside: Mask, needed: Floats
) -> None:
    for at in np.flatnonzero((rows < 0) & (inside.sum(axis=0) >= needed))[:1]:
        raise VerificationError(f"point {points[at]} has label -1, but the balls cover it.")
    kept = np.flatnonzero(rows >= 0)
    nearest = np.min(distances, axis=0, where=inside, initial=np.inf)
    for at in kept[~at_most(distances[rows[kept], kept], nearest[kept])][:1]:
        raise VerificationError(
            f"point {points[at]} has label {balls[rows[at]]}, but a nearer ball holds it."
        )


def _check_memberships(
    balls: Indices,
    distances: Floats,
    points: Indices,
    lists: list[list[int]],
    inside: Mask,
    well_inside: Mask,
) -> None:
    rows = _rows_of(indices(list(chain.from_iterable(lists))), balls)
    owners = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    for at in owners[rows < 0][:1]:
        raise VerificationError(
            f"the memberships of point {points[at]} name a far or unknown ball."
        )
    listed = np.zeros(distances.shape, dtype=np.int64)
    np.add.at(listed, (rows, owners), 1)
    for at in np.flatnonzero(((listed > inside) | (listed < well_inside)).any(axis=0))[:1]:
        raise VerificationError(
            f"the memberships of point {points[at]} are not the balls that hold it."
        )
    away = distances[rows, owners]
    for at in owners[1:][(owners[1:] == owners[:-1]) & ~at_most(away[:-1], away[1:])][:1]:
        raise VerificationError(f"the memberships of point {points[at]} are not nearest first.")
