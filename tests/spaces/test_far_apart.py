"""Farthest-first on a k-d tree, beside the plain traversal."""

import numpy as np
import pytest

from ballcover.runtime.run import Run
from ballcover.spaces.far_apart import farthest_first_by_tree
from ballcover.spaces.vectors import VectorSpace


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "geo"])
def test_each_centre_is_the_farthest_from_those_before(metric):
    X = np.random.default_rng(0).uniform(-80, 80, (200, 2))[np.arange(500) % 200]
    space, points = VectorSpace(X, metric), np.arange(500)
    few, every = farthest_first_by_tree(space, [30, 300], Run())
    table = space.distances(np.array(few.centers), points)
    assert few.nearest == pytest.approx(table.min(axis=0))
    assert few.nearest == pytest.approx(table[few.labels, points])
    nearest = np.minimum.accumulate(table)
    assert nearest[np.arange(30), [*few.centers[1:], few.farthest]] == pytest.approx(nearest.max(1))
    assert (len(every.centers), every.farthest) == (200, None)
