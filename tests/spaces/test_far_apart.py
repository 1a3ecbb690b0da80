"""Farthest-first on a k-d tree or a graph, beside the plain traversal."""

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

from ballcover.runtime.run import Run
from ballcover.spaces import near_far
from ballcover.spaces.far_apart import farthest_first_by_tree, nearby_traversal
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace
from tests.covers import streets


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


@pytest.mark.parametrize("patience", [near_far.PATIENCE, 0])
@pytest.mark.parametrize("parts", [1, 3])
def test_so_it_is_on_a_graph_even_if_the_searches_give_up(patience, parts, monkeypatch):
    monkeypatch.setattr(near_far, "PATIENCE", patience)
    X = np.random.default_rng(0).random((parts, 300 // parts, 2))
    space, points = GraphSpace(csr_array(block_diag([*map(streets, X)]))), np.arange(300)
    few, every = (nearby_traversal(space, count, Run()) for count in (30, 400))
    table = space.distances(np.array(few.centers), points)
    assert np.array_equal(few.nearest, table.min(axis=0))
    assert few.nearest == pytest.approx(table[few.labels, points])
    nearest = np.minimum.accumulate(table)
    assert np.array_equal(nearest[np.arange(30), [*few.centers[1:], few.farthest]], nearest.max(1))
    assert (len(every.centers), every.farthest) == (300, None)
