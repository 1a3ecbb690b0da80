"""Many balls: Lloyd's method for a first cover, and then a few neighbours at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, smallest
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import CLOSED_GAP, RECOMPUTE
from ballcover.search.free.balls import FreeBalls, distances, joined, owners
from ballcover.search.free.large_caps import is_large, smallest_ball
from ballcover.search.free.local import LocalSearch
from ballcover.search.free.separation import Fitted, Separator
from ballcover.search.incumbent import Incumbent
from ballcover.search.tasks import Task
from ballcover.spaces.spans.lengths import traverse
from ballcover.spaces.vectors import VectorSpace

# A point may go to a nearer centre whose ball misses it by up to this factor.
LLOYD_REACH = 1.5
# Lloyd's method goes on while a round gains this share.
LLOYD_GAIN = 0.01
# A region has this many neighbours, and some balls from anywhere, which may do more good in it.
NEIGHBOURS, STRANGERS = 10, 2
# This many more balls around a region may relieve it of points.
BYSTANDERS = 30
# The work of a stage of annealing per ball, at first; it doubles with each few sweeps.
FIRST_STEPS, MOST_STEPS, SWEEPS_TO_DOUBLE = 2e4, 1e6, 5
STEPS_PER_FIT = 6e4


def members_of(labels: Indices, count: int) -> list[Indices]:
    """The points with each label from 0 to below `count`."""
    ends = np.cumsum(np.bincount(labels + 1, minlength=count + 1))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])[1:]


def fitted_to(space: VectorSpace, labels: Indices, run: Run) -> FreeBalls:
    """The smallest ball around each cluster."""
    balls = []
    for members in members_of(labels, labels.max() + 1):
        run.check()
        if len(members):
            run.spend(STEPS_PER_FIT + 30 * len(members))
            balls.append(smallest_ball(space, members, run))
    return joined(*balls)


def lloyd(problem: Problem, separator: Separator, run: Run) -> Task:
    """From farthest-first, send each point to its nearest centre and fit the balls, in turn."""
    space, cost = separator.space, np.inf
    for traversal in traverse(space, run, problem.k):  # noqa: B007
        yield
    balls = fitted_to(space, traversal.labels, run)
    while balls.cost(separator.exponent) < cost * (1 - LLOYD_GAIN):
        cost = balls.cost(separator.exponent)
        separator.offer(balls, indices())
        yield
        balls = fitted_to(space, _owners(problem, balls, LLOYD_REACH, run), run)


def refit(problem: Problem, separator: Separator, balls: FreeBalls, run: Run) -> None:
    """Offer a cover once its balls are fitted, the largest to the points that no other holds."""
    largest = int(balls.radii.argmax())
    others = balls._replace(radii=np.where(np.arange(len(balls.radii)) == largest, 0, balls.radii))
    relieved = _owners(problem, others, 1.0, run)
    labels = np.where(relieved >= 0, relieved, largest)
    separator.offer(fitted_to(separator.space, labels, run), indices())


def _owners(problem: Problem, balls: FreeBalls, reach: float, run: Run) -> Indices:
    """A fitted ball may miss its rim by a rounding of the centre."""
    assert isinstance(problem.space, VectorSpace)
    blur = 1e-14 * max(np.abs(balls.centers).max(), 1.0) * problem.space.unit
    return owners(problem, balls._replace(radii=balls.radii * (reach + RECOMPUTE) + blur), run)


class Regions:
    """Large neighbourhood search. Each point belongs to one ball, so a region's work is its own."""

    def __init__(self, problem: Problem, separator: Separator) -> None:
        self._problem, self._separator, self._run = problem, separator, separator.run
        self._known: Fitted | None = None
        self._tried, self.idle_rounds = 0, 0.0  # a round tries each ball about once

    def step(self) -> None:
        """Search one region, and offer the cover if it has become cheaper."""
        separator, run = self._separator, self._run
        if self._known is not separator.fitted:
            self._adopt(separator.fitted.balls)
            self._known = separator.fitted
        self._tried, self.idle_rounds = (
            self._tried + 1,
            self.idle_rounds + NEIGHBOURS / self._problem.k,
        )
        chosen, bystanders = self._region()
        points = np.concatenate([self._members[ball] for ball in chosen])
        relief = self._holders(self._balls.pick(bystanders), points)
        theirs, old = points[relief < 0], self._balls.pick(chosen)
        new = self._search(theirs, old) if len(theirs) else old.pick(slice(0))
        if new.cost(separator.exponent) >= old.cost(separator.exponent) * (1 - CLOSED_GAP):
            return
        for ball, more in zip(bystanders, members_of(relief, len(bystanders)), strict=True):
            self._members[ball] = np.r_[self._members[ball], points[more]]
        holders = members_of(self._holders(new, theirs), len(chosen))
        for ball, members in zip(chosen, holders, strict=True):
            self._members[ball] = theirs[members]
        used = chosen[: len(new.radii)]
        self._balls.radii[chosen] = 0.0
        self._balls.centers[used], self._balls.radii[used] = new
        balls = self._balls.pick(np.flatnonzero([len(members) for members in self._members]))
        run.spend(100 * len(self._members) + 2e5)
        self._known, self.idle_rounds = Fitted(balls, indices()), 0.0
        separator.best.accept(self._known, balls.cost(separator.exponent))

    def _adopt(self, balls: FreeBalls) -> None:
        k, labels = self._problem.k, owners(self._problem, balls, self._run)
        spare = k - len(balls.radii)
        self._balls = joined(balls, FreeBalls(balls.centers[[0] * spare], np.zeros(spare)))
        self._members = members_of(labels, k)

    def _region(self) -> tuple[Indices, Indices]:
        """Balls near a point of one ball, a dear one more likely; and the next nearest."""
        space, rng, (centers, radii) = self._separator.space, self._run.rng, self._balls
        sizes = np.array([len(members) for members in self._members])
        appeal = radii * (sizes > 0)
        spot = rng.choice(self._members[rng.choice(len(radii), p=appeal / appeal.sum())], 1)
        gaps = distances(space, centers, spot, self._run)[:, 0] - radii
        self._run.spend(300 * len(radii) + 3e5)
        # A large cap only stands by, since the annealing would lose it.
        gaps[sizes == 0], large = np.inf, np.flatnonzero(is_large(space, radii))
        near = smallest(gaps, NEIGHBOURS + BYSTANDERS)
        unused = np.flatnonzero(sizes == 0)[:NEIGHBOURS]
        strangers = rng.integers(len(radii), size=STRANGERS)
        chosen = np.setdiff1d(np.r_[near[:NEIGHBOURS], strangers, unused], large)
        return chosen, np.setdiff1d(near[sizes[near] > 0], chosen)

    def _holders(self, balls: FreeBalls, points: Indices) -> Indices:
        """Per point, the nearest of the balls that hold it, or -1."""
        if not len(balls.radii) or not len(points):
            return np.full(len(points), -1)
        return owners(replace(self._problem, space=self._part(points)), balls, self._run)

    def _part(self, points: Indices) -> VectorSpace:
        space = self._separator.space
        self._run.spend(5e4 + 40 * len(points))
        return VectorSpace(space.points[points], space.metric, units=space.units)

    def _search(self, points: Indices, balls: FreeBalls) -> FreeBalls:
        run = self._run.limited(np.inf)
        best: Incumbent[Fitted] = Incumbent(run, gap=0.0, public=False)
        separator = Separator(self._part(points), self._separator.exponent, best)
        sweeps = self._tried * NEIGHBOURS / self._problem.k
        steps = FIRST_STEPS * min(2 ** min(sweeps / SWEEPS_TO_DOUBLE, 20), MOST_STEPS / FIRST_STEPS)
        with best.searching():
            best.accept(Fitted(balls, indices()), balls.cost(separator.exponent))
            LocalSearch(separator, len(balls.radii)).reheat(steps)
        return separator.fitted.balls
