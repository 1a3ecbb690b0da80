"""One pass over the points: do the balls hold what the result says they hold?"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from ballcover.model.errors import VerificationError
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, Mask, PerItem, indices, take
from ballcover.runtime.run import Run
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.clusters import check_tally
from ballcover.verification.report import Notes, at_most, require


class Tally(NamedTuple):
    """What some points add to the totals, and the first thing that is wrong with them."""

    sizes: Indices
    touched: Mask  # per ball, whether a point lies on its rim
    penalties: float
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
    by_nearness: bool

    def __call__(self, distances: Floats, points: Indices) -> Tally:
        inside = at_most(distances, self.radii[:, None])
        on_rim = inside & at_most(self.radii[:, None], distances)
        well_inside = (inside & ~on_rim) | (distances == 0)
        needed = take(self.coverage, points)
        if self.labels is None:
            labels = _nearest(distances, distances <= self.radii[:, None], needed)
            labels = np.where(labels < 0, _nearest(distances, inside, needed), labels)
        else:
            labels = self.labels[points]

        fault = None
        try:
            self._check_held(distances, points, labels, inside.sum(axis=0), needed)
            if self.by_nearness:
                _check_nearest(distances, points, labels, well_inside, needed)
            if self.memberships is not None:
                rows = [self.memberships[point] for point in points.tolist()]
                _check_memberships(distances, points, rows, inside, well_inside)
        except VerificationError as error:
            fault = str(error)
        sizes = np.bincount(labels[labels >= 0], minlength=len(self.radii))
        penalties = float(take(self.penalty, points[labels < 0]).sum())
        return Tally(sizes, on_rim.any(axis=1), penalties, fault)

    def _check_held(
        self, distances: Floats, points: Indices, labels: Indices, holders: Indices, needed: Floats
    ) -> None:
        kept = np.flatnonzero(labels >= 0)
        for at in kept[~at_most(distances[labels[kept], kept], self.radii[labels[kept]])][:1]:
            ball = labels[at]
            raise VerificationError(
                f"point {points[at]} has label {ball}, but is not covered by that ball: it is "
                f"{distances[ball, at]:.12g} from the centre, and the radius is "
                f"{self.radii[ball]:.12g}."
            )
        for at in kept[holders[kept] < needed[kept]][:1]:
            raise VerificationError(
                f"point {points[at]} lies in {holders[at]} of the balls, "
                f"but its coverage is {needed[at]:g}."
            )


def check_cover(problem: Problem, result: Result, notes: Notes, run: Run) -> float:
    """Check every point against the balls. Returns the penalties of the points left out."""
    space, sites, radii = problem.space, result.center_indices, result.radii
    assert radii is not None
    if sites is None:
        assert isinstance(space, VectorSpace) and result.centers is not None
        sites = np.arange(len(radii))
        centers = result.centers.reshape(len(radii), space.dimension)
        space = VectorSpace(space.points, "euclidean", centers)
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
        by_nearness=not problem.has_min_size,
    )
    tally = space.scan(sites, check, _merge, run)
    if tally.fault is not None:
        raise VerificationError(tally.fault)
    _note_cover(problem, result, notes)
    check_tally(problem, result, tally.sizes, notes)
    # Under "max" and "count", a radius that was enlarged need not show in the cost. The thesis's
    # methods, which take neither, may report their raw radii.
    if result.method in ("auto", "greedy") or problem.objective in ("max", "count"):
        for ball in np.flatnonzero(~tally.touched)[:1]:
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
        notes.unchecked.append("the labels, which are lazy or absent; they were derived afresh")


def _merge(tallies: list[Tally]) -> Tally:
    sizes, touched, penalties, faults = zip(*tallies, strict=True)
    fault = next(filter(None, faults), None)
    return Tally(np.sum(sizes, axis=0), np.any(touched, axis=0), sum(penalties), fault)


def _nearest(distances: Floats, inside: Mask, needed: Floats) -> Indices:
    """Per point, the nearest ball that it is `inside`, or -1 if those are fewer than `needed`."""
    if not len(distances):
        return np.full(len(needed), -1)
    nearest = np.where(inside, distances, np.inf).argmin(axis=0)
    return np.where(inside.sum(axis=0) >= needed, nearest, -1)


def _check_nearest(
    distances: Floats, points: Indices, labels: Indices, inside: Mask, needed: Floats
) -> None:
    for at in np.flatnonzero((labels < 0) & (inside.sum(axis=0) >= needed))[:1]:
        raise VerificationError(f"point {points[at]} has label -1, but the balls cover it.")
    kept = np.flatnonzero(labels >= 0)
    nearest = np.min(distances, axis=0, where=inside, initial=np.inf)
    for at in kept[~at_most(distances[labels[kept], kept], nearest[kept])][:1]:
        raise VerificationError(
            f"point {points[at]} has label {labels[at]}, but a nearer ball holds it."
        )


def _check_memberships(
    distances: Floats, points: Indices, rows: list[list[int]], inside: Mask, well_inside: Mask
) -> None:
    balls = indices(list(chain.from_iterable(rows)))
    owners = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    for at in owners[(balls < 0) | (balls >= len(distances))][:1]:
        raise VerificationError(f"the memberships of point {points[at]} name an unknown ball.")
    listed = np.zeros(distances.shape, dtype=np.int64)
    np.add.at(listed, (balls, owners), 1)
    for at in np.flatnonzero(((listed > inside) | (listed < well_inside)).any(axis=0))[:1]:
        raise VerificationError(
            f"the memberships of point {points[at]} are not the balls that hold it."
        )
    away = distances[balls, owners]
    for at in owners[1:][(owners[1:] == owners[:-1]) & ~at_most(away[:-1], away[1:])][:1]:
        raise VerificationError(f"the memberships of point {points[at]} are not nearest first.")
