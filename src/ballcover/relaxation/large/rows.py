"""The rows of the LP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.runtime.arrays import Floats, Indices, Mask

NO_TRIPLES = np.zeros((0, 3), np.int64)


class Rows(NamedTuple):
    """Points, and then triples of points, as places in their tree.

    A triple is a cut: it needs two balls, or one that holds all three points.
    """

    points: Indices
    triples: Indices = NO_TRIPLES

    @property
    def size(self) -> int:
        return len(self.points) + len(self.triples)

    def only(self, kept: Mask) -> Rows:
        return Rows(self.points[kept[: len(self.points)]], self.triples[kept[len(self.points) :]])

    def spread(self, by_place: Floats, for_triples: float) -> Floats:
        """A value per row."""
        return np.r_[by_place[self.points], np.full(len(self.triples), for_triples)]
