"""The pass over all points, which finds those that the balls of a working set miss."""

from __future__ import annotations

import math
from typing import NamedTuple

from ballcover.runtime.arrays import Floats, Indices
from ballcover.search.free.balls import FreeBalls, around
from ballcover.search.incumbent import Incumbent
from ballcover.spaces.shortfalls import Shortfalls, shortfalls
from ballcover.spaces.vectors import VectorSpace

# The work of a pass, apart from its distances.
STEPS_PER_PASS = 1.5e5
# Labelling the answer takes about two passes with its balls, and this many with one ball.
PASSES_TO_LABEL = 7


class Fitted(NamedTuple):
    """A cover of all points, and the points that fix its balls, as far as they are known."""

    balls: FreeBalls
    rim_points: Indices


Best = Incumbent[Fitted]


class Separator:
    """Makes covers of all points out of covers of some, and offers them to `best`."""

    def __init__(self, space: VectorSpace, exponent: float, best: Best) -> None:
        self.space, self.exponent, self.best, self.run = space, exponent, best, best.run
        self._quickest = math.inf

    @property
    def fitted(self) -> Fitted:
        assert self.best.cover is not None
        return self.best.cover

    def missed_by(
        self, balls: FreeBalls, deepest: int, amounts: Floats | None = None
    ) -> Shortfalls:
        """Some of the points that `amounts` of the balls miss."""
        self.run.spend(STEPS_PER_PASS)
        space = around(self.space, balls.centers)
        return shortfalls(space, balls.numbered(), self.run, deepest=deepest, amounts=amounts)

    def offer(self, balls: FreeBalls, rim_points: Indices, deepest: int = 1) -> Indices:
        """Grow `balls` to a cover and keep it if it is the best. Returns points they missed."""
        began = self.run.seconds
        missed = self.missed_by(balls, deepest)
        seconds = self.run.seconds - began
        self._quickest = min(self._quickest, seconds)
        grown = FreeBalls(balls.centers, balls.radii + missed.depth.max(initial=0.0))
        if self.best.cover is None:  # even at a cost that overflows, which `assemble` refuses
            self.best.cover = Fitted(grown, rim_points)
        if (cost := grown.cost(self.exponent)) < self.best.cost:
            self.run.reserve(2 * seconds + PASSES_TO_LABEL * self._quickest)
            self.best.accept(Fitted(grown, rim_points), cost)
        return missed.points
