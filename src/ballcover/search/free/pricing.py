"""The balls that gather the most weight for their cost, and a bound on the value of any ball."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, smallest
from ballcover.runtime.run import Run
from ballcover.search.free.balls import CENTRAL, FreeBalls, distances, joined, sphere_of
from ballcover.search.free.boxes import bounding_box, halve
from ballcover.search.free.enclosing import Encloser
from ballcover.spaces.ball_values import best_balls
from ballcover.spaces.vectors import VectorSpace

# Above this, boxes are too many, and `verify` would not search them.
MAX_BOX_DIMENSION = 3
# Boxes are halved until they list this many points in all, or are as fine as a float allows.
MOST_LISTED = 2_000_000
MOST_HALVINGS_PER_AXIS = 60
# Centres that are moved to their best place, per pricing.
POLISHED = 24


class Priced(NamedTuple):
    least: float  # no ball has a lower value
    balls: FreeBalls


class Pricer(Protocol):
    kind: str  # of the certificate
    scale: float  # a ball costs (scale * radius) ** exponent

    def price(self, points: Indices, weights: Floats, hints: Floats, tolerance: float) -> Priced:
        """`hints` are centres that were good before. `least` may be `tolerance` too low."""


def _best_radii(table: Floats, weights: Floats, exponent: float, run: Run) -> tuple[Floats, Floats]:
    """Per row of distances, the least value of a ball and its radius."""
    zeros, unlimited = np.zeros(len(table)), np.full(len(table), np.finfo(float).max)
    run.spend(2e4 + 8 * table.size)
    return best_balls(
        table, weights, exponent, zeros, zeros, unlimited, np.full(len(table), np.inf)
    )


class HalvedPricer:
    """A free ball lies within twice its radius of any point in it, in any dimension."""

    kind, scale = "halved", 0.5

    def __init__(self, space: VectorSpace, exponent: float, run: Run) -> None:
        self.space, self.exponent, self.run = space, exponent, run
        self._points: Indices = np.arange(0)
        self._table = np.zeros((0, 0))

    def price(self, points: Indices, weights: Floats, hints: Floats, tolerance: float) -> Priced:
        if not np.array_equal(points, self._points):
            table = self.space.table(points, points, self.run)
            self._points, self._table = points, self.scale * table
        values, radii = _best_radii(self._table, weights, self.exponent, self.run)
        values = np.where(weights > 0, values, 0.0)
        # Neighbouring centres give nearly the same ball, so some are drawn from further down.
        chosen = smallest(values, 4 * POLISHED)
        chosen = np.r_[chosen[:4], self.run.rng.permutation(chosen[4:])[:POLISHED]]
        balls = FreeBalls(self.space.vectors[points[chosen]], radii[chosen] / self.scale)
        return Priced(float(values.min()), balls)


class BoxPricer:
    """Searches all of space, which is quick in up to three dimensions."""

    kind, scale = "weights", 1.0

    def __init__(self, space: VectorSpace, exponent: float, run: Run) -> None:
        self.space, self.exponent, self.run = space, exponent, run

    def price(self, points: Indices, weights: Floats, hints: Floats, tolerance: float) -> Priced:
        points, weights = points[weights > 0], weights[weights > 0]
        vectors, sphere = self.space.vectors[points], sphere_of(self.space)
        hints = np.vstack([hints, vectors[smallest(-weights, POLISHED // 4)]])
        found = [self._polish(points, weights, hints)]
        best = found[0].least
        boxes, spotted = bounding_box(vectors, sphere), []
        for _ in range(MOST_HALVINGS_PER_AXIS * vectors.shape[1]):
            self.run.check()
            self.run.spend(2e4 + 400 * len(boxes.lows) + 50 * len(boxes.undecided))
            boxes, bounds, middles = halve(
                boxes, vectors, weights, self.exponent, sphere, best - tolerance
            )
            least = min(best - tolerance, bounds.min(initial=np.inf))
            if not len(bounds) or len(boxes.undecided) + 8 * len(bounds) > MOST_LISTED:
                break
            chosen = np.array([middles.argmin(), self.run.rng.integers(len(bounds))])
            spotted.append(self._on_surface((boxes.lows[chosen] + boxes.highs[chosen]) / 2))
            if middles.min() < best - tolerance / 2:
                found.append(self._polish(points, weights, spotted[-1][:1]))
                best = min(best, found[-1].least)
        if spotted:
            found.append(self._polish(points, weights, np.vstack(spotted)))
        return Priced(float(least), joined(*(priced.balls for priced in found)))

    def _on_surface(self, centers: Floats) -> Floats:
        if not sphere_of(self.space):
            return centers
        return centers / np.linalg.norm(centers, axis=1, keepdims=True)

    def _polish(self, points: Indices, weights: Floats, centers: Floats) -> Priced:
        """Take the best ball at each centre, and fit it to its points. `least` is among these."""
        table = distances(self.space, centers, points, self.run)
        values, radii = _best_radii(table, weights, self.exponent, self.run)
        distinct = np.unique(values, return_index=True)[1][:POLISHED]
        encloser, centers = Encloser(self.space.vectors[points], self.run), centers[distinct]
        for center, holds in zip(centers, table[distinct] <= radii[distinct, None], strict=True):
            if holds.any():
                fitted = encloser.around(holds.nonzero()[0]).center
                if not sphere_of(self.space) or fitted @ fitted > CENTRAL**2:
                    center[:] = fitted
        centers = self._on_surface(centers)
        table = distances(self.space, centers, points, self.run)
        values, radii = _best_radii(table, weights, self.exponent, self.run)
        self.run.spend(1e5)
        return Priced(float(values.min()), FreeBalls(centers, radii))
