"""Balls that cover a working set of the points, which takes in those that they miss."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Indices
from ballcover.runtime.run import Run
from ballcover.search.free.anneal import anneal
from ballcover.search.free.balls import FreeBalls, from_enclosures, sphere_of, to_enclosures
from ballcover.search.free.chain import UNUSED, Cover, Walk, resize
from ballcover.search.free.enclosing import STEPS_PER_BALL, axes_of, new_frame
from ballcover.spaces.vectors import VectorSpace

# Work between two looks at the limits.
SLICE_STEPS = 1e6


class WorkingCover:
    """`k` balls over some `points`. `settle` makes them a cover of those."""

    def __init__(
        self, space: VectorSpace, points: Indices, k: int, exponent: float, run: Run
    ) -> None:
        self.space, self.exponent, self.run = space, float(exponent), run
        self.points = points
        self._walk = self._new_walk()
        dimension, rim = space.dimension, len(self._walk.frame)
        self._cover = Cover(
            np.zeros((k, dimension)),
            np.full(k, UNUSED),
            np.zeros((k, rim), np.int64),
            np.zeros((k, rim)),
            np.zeros(k, np.int64),
            np.zeros(len(points), np.int64),
        )

    @property
    def balls(self) -> FreeBalls:
        used = self._cover.squared_radii >= 0
        radii = np.sqrt(self._cover.squared_radii[used])
        return from_enclosures(self.space, self._cover.centers[used], radii)

    @property
    def cost(self) -> float:
        return self.balls.cost(self.exponent)

    @property
    def rim_points(self) -> Indices:
        """The points that fix the balls."""
        rims, sizes = self._cover.rims, self._cover.sizes
        return self.points[np.unique(rims[np.arange(rims.shape[1]) < sizes[:, None]])]

    def place(self, balls: FreeBalls) -> None:
        """Begin with these balls."""
        centers, radii = to_enclosures(self.space, balls)
        self._cover.centers[: len(radii)] = centers
        for ball, radius in enumerate(radii):
            resize(self._walk, self._cover, ball, np.nextafter(radius, np.inf) ** 2)
            self._account()

    def add_missed(self, points: Indices) -> None:
        """Take in new points that no ball holds."""
        self.points = np.concatenate([self.points, points])
        self._walk = self._new_walk()
        holders = np.concatenate([self._cover.holders, np.zeros(len(points), np.int64)])
        self._cover = self._cover._replace(holders=holders)

    def settle(self, count: int | None = None) -> None:
        """Cover the working set with the first `count` balls, and make them tight."""
        cover = Cover._make([*(field[:count] for field in self._cover[:-1]), self._cover.holders])
        patience = SLICE_STEPS
        while not anneal(self._walk, cover, cover, 0.0, 0.0, patience):
            self._account()
            # Each call begins its count of shrinkings afresh, so one must get to the end.
            patience = min(1.1 * patience, STEPS_PER_BALL)
        self._account()

    def anneal(self, temperature: float, steps: float) -> None:
        """Search for a cheaper cover, accepting rises of about `temperature`."""
        trial = Cover._make(field.copy() for field in self._cover)
        until = self.run.work + steps
        while len(trial.sizes) > 1 and self.run.work < until:
            steps = min(until - self.run.work, SLICE_STEPS)
            anneal(self._walk, self._cover, trial, float(temperature), float(steps), STEPS_PER_BALL)
            self._account()

    def _new_walk(self) -> Walk:
        axes, count = axes_of(self.space.vectors[self.points]), len(self.points)
        self.run.spend(2e4 + 2 * axes.size)
        return Walk(
            axes,
            self.exponent,
            sphere_of(self.space),
            random_state=self.run.rng.integers(2**62, size=1),
            steps=np.zeros(1),
            squared=np.empty(count),
            members=np.empty(count + 1, np.int64),
            frame=new_frame(len(axes), self.space.n_points),
        )

    def _account(self) -> None:
        self.run.spend(self._walk.steps[0] + 5000)
        self._walk.steps[0] = 0.0
        self.run.check()
