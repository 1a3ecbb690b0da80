"""The pairs within a radius are exactly those that `distances` gives, in every kind of space."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.pairs import heaviest_in_reach, pairs_within, weight_within
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.undominated import undominated_sites
from ballcover.spaces.vectors import VectorSpace

N = 600


def random_table(rng, density):
    table = sparse.random_array((N, N), density=density, rng=rng, format="csr")
    table.data[::9] = 0.0
    return table


def space_of(kind, rng):
    if kind == "graph":
        return GraphSpace(random_table(rng, 0.003), rng.integers(N, size=N))
    if kind == "sparse":
        return SparseSpace(random_table(rng, 0.05))
    if kind == "matrix":
        return MatrixSpace(rng.random((N, N)))
    return VectorSpace(rng.integers(-40, 40, (N, 2)) * 0.7, kind)  # a grid, so that many tie


def table_of(pairs, width):
    table = np.full((len(pairs.starts) - 1, width), np.inf)
    table[np.repeat(np.arange(len(table)), np.diff(pairs.starts)), pairs.points] = pairs.distances
    return table


@pytest.mark.parametrize(
    "kind", ["euclidean", "manhattan", "chebyshev", "geo", "graph", "sparse", "matrix"]
)
@pytest.mark.parametrize("n_points", [N, 400])
def test_pairs_match_the_distances_to_the_last_bit(kind, n_points):
    rng = np.random.default_rng(n_points)
    space = space_of(kind, rng)
    sites, points = rng.permutation(N), rng.permutation(N)[:n_points]
    table = space.distances(sites, points)
    radii = np.empty(N)
    radii[sites] = np.sort(table, axis=1)[:, 12]
    radii[::2] = np.nextafter(radii[::2], -1)
    expected = np.where(table <= radii[sites, None], table, np.inf)
    count = np.isfinite(expected).sum()

    pairs = pairs_within(space, radii, Run(), sites, points, most=count)
    assert len(pairs.points) == count
    assert np.array_equal(table_of(pairs, n_points), expected)
    assert pairs_within(space, radii, Run(), sites, points, most=count - 1) is None


def test_the_weight_within_a_radius_is_that_of_the_pairs():
    rng = np.random.default_rng(0)
    space, everyone, weights = space_of("geo", rng), np.arange(N), rng.random(N)
    table = space.distances(everyone, everyone)
    radius = table[0, 1]
    found = weight_within(space, radius, everyone, weights, Run())
    assert np.allclose(found, (table <= radius) @ weights)


def test_paths_are_as_long_from_either_end():
    space, everyone = GraphSpace(random_table(np.random.default_rng(1), 0.003)), np.arange(N)
    table = space.distances(everyone, everyone)
    assert np.array_equal(table, table.T)
    assert np.allclose(table, shortest_path(space.graph), rtol=1e-14, atol=0)


def test_a_sparse_table_keeps_zeros_and_the_shorter_of_a_repeated_pair():
    space = SparseSpace(sparse.coo_array(([0, 2.0, 1, 5], ([0, 1, 1, 2], [0, 1, 1, 0])), (3, 2)))
    table = space.distances(np.array([1, 0]), np.array([2, 0, 1, 0]))
    assert table.tolist() == [[np.inf, np.inf, 1, np.inf], [5, 0, np.inf, 0]]


@pytest.mark.parametrize("kind", ["euclidean", "chebyshev", "geo"])
@pytest.mark.parametrize("n_points", [12, 300])
def test_each_site_holds_no_more_than_an_undominated_one(kind, n_points):
    space, points = space_of(kind, np.random.default_rng(0)), np.arange(n_points)
    table = space.distances(np.arange(N), points)
    radius = np.sort(table, axis=None)[table.size // 4]
    holds, kept = 1.0 * (table <= radius), undominated_sites(space, radius, points, Run())
    assert ((holds @ holds[kept].T).max(axis=1) == holds.sum(axis=1)).all()
    assert len(kept) < (N if n_points > 12 else N / 10)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "geo"])
def test_each_point_finds_the_heaviest_site_in_reach(metric):
    rng = np.random.default_rng(0)
    space, every = VectorSpace(rng.random((N, 2)), metric, rng.random((N, 2))), np.arange(N)
    table, loads = space.distances(every, every), rng.random(N) * (rng.random(N) < 0.5)
    radius = np.quantile(table, 0.004)
    offered = np.where(table <= radius, loads[:, None], 0.0)
    expected = np.where(offered.any(axis=0), offered.argmax(axis=0), -1)
    assert 0 < np.count_nonzero(expected < 0) < N
    np.testing.assert_array_equal(heaviest_in_reach(space, radius, loads, every, Run()), expected)
