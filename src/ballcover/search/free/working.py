"""Balls that cover a working set of the points, which takes in those that they miss."""

from __future__ import annotations

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, smallest
from ballcover.runtime.run import Run
from ballcover.search.free.anneal import (
    STEPS_PER_BALL,
    UNUSED,
    Cover,
    Walk,
    anneal,
    new_frame,
    resize,
)
from ballcover.search.free.balls import FreeBalls, axes_of

# Work between two looks at the limits.
SLICE_STEPS = 1e6
# Beyond this many balls, a few neighbours are annealed at a time, on the points that need them.
MANY_BALLS, NEIGHBOURS = 32, 12


class WorkingCover:
    """`k` balls over the rows `points` of `vectors`. `settle` makes them a cover of those."""

    def __init__(self, vectors: Floats, points: Indices, k: int, exponent: float, run: Run) -> None:
        self.vectors, self.exponent, self.run = vectors, float(exponent), run
        self.points = points
        self._walk = self._new_walk()
        dimension, rim = vectors.shape[1], len(self._walk.frame)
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
        return FreeBalls(self._cover.centers[used], np.sqrt(self._cover.squared_radii[used]))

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
        self._cover.centers[: len(balls.radii)] = balls.centers
        for ball, radius in enumerate(balls.radii):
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
        k = len(self._cover.sizes)
        until = self.run.work + steps
        while k > 1 and self.run.work < until:
            if k <= MANY_BALLS:
                self._anneal_all(temperature, steps)
            else:
                self._anneal_neighbours(temperature)

    def _anneal_all(self, temperature: float, steps: float) -> None:
        trial = Cover._make(field.copy() for field in self._cover)
        until = self.run.work + steps
        while self.run.work < until:
            steps = min(until - self.run.work, SLICE_STEPS)
            anneal(self._walk, self._cover, trial, float(temperature), float(steps), STEPS_PER_BALL)
            self._account()

    def _anneal_neighbours(self, temperature: float) -> None:
        chosen, cover = self._neighbours(), self._cover
        radii = cover.squared_radii[chosen]
        for ball in chosen:
            resize(self._walk, cover, ball, UNUSED)
        theirs = self.points[cover.holders == 0]
        part = WorkingCover(self.vectors, theirs, len(chosen), self.exponent, self.run)
        part.place(FreeBalls(cover.centers[chosen[radii >= 0]], np.sqrt(radii[radii >= 0])))
        part.settle()
        part._anneal_all(temperature, 2 * SLICE_STEPS)
        cover.centers[chosen] = part._cover.centers
        for ball, squared_radius in zip(chosen, part._cover.squared_radii, strict=True):
            resize(self._walk, cover, ball, squared_radius)
        self.settle()

    def _neighbours(self) -> Indices:
        """The balls whose rims are nearest to a random point, and two from anywhere."""
        cover, rng = self._cover, self.run.rng
        spot = self.vectors[rng.choice(self.points)]
        gaps = np.linalg.norm(cover.centers - spot, axis=1) - np.sqrt(cover.squared_radii.clip(0))
        unused = np.flatnonzero(cover.squared_radii < 0)[:NEIGHBOURS]
        strangers = rng.integers(len(gaps), size=2)
        return np.unique(np.r_[smallest(gaps, NEIGHBOURS), strangers, unused])

    def _new_walk(self) -> Walk:
        axes, count = axes_of(self.vectors[self.points]), len(self.points)
        self.run.spend(2e4 + 2 * axes.size)
        return Walk(
            axes,
            self.exponent,
            random_state=self.run.rng.integers(2**62, size=1),
            steps=np.zeros(1),
            squared=np.empty(count),
            members=np.empty(count + 1, np.int64),
            frame=new_frame(len(axes), len(self.vectors)),
        )

    def _account(self) -> None:
        self.run.spend(self._walk.steps[0] + 5000)
        self._walk.steps[0] = 0.0
        self.run.check()
