"""The pairs within a radius are exactly those that `distances` gives, in every kind of space."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.loads import loads_in_reach
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.pair_blocks import pair_blocks
from ballcover.spaces.pairs import pairs_within
from ballcover.spaces.sparse import SparseSpace
from ballcover.spaces.undominated import undominated_sites
from ballcover.spaces.vectors import VectorSpace

N = 600
KINDS = ["euclidean", "manhattan", "chebyshev", "geo", "clusters", "sparse", "matrix"]
KINDS += ["graph", "whole lengths", "decimal lengths"]


def random_table(rng, density):
    table = sparse.random_array((N, N), density=density, rng=rng, format="csr")
    table.data[::9] = 0.0
    return table


def space_of(kind, rng):
    if kind == "graph":
        return GraphSpace(random_table(rng, 0.003), rng.integers(N, size=N))
    if kind.endswith("lengths"):  # tenths tie, but for rounding
        table = random_table(rng, 0.003)
        table.data = np.ceil(5 * table.data) / (10 if kind == "decimal lengths" else 1)
        return GraphSpace(table)
    if kind == "clusters":
        middles = rng.integers(-40, 40, (9, 8))
        return VectorSpace(
            0.7 * (middles[np.arange(N) % 9] + rng.integers(3, size=(N, 8))), "euclidean"
        )
    if kind == "sparse":
        return SparseSpace(random_table(rng, 0.05))
    if kind == "matrix":
        return MatrixSpace(rng.random((N, N)))
    return VectorSpace(rng.integers(-40, 40, (N, 2)) * 0.7, kind)  # a grid, so that many tie


def table_of(pairs, width):
    table = np.full((len(pairs.starts) - 1, width), np.inf)
    table[np.repeat(np.arange(len(table)), np.diff(pairs.starts)), pairs.points] = pairs.distances
    return table


def on_the_rims(kind, n_points):
    """Balls that just hold a point or just miss one, and the table of what they hold."""
    rng = np.random.default_rng(n_points)
    space = space_of(kind, rng)
    sites, points = rng.permutation(N), rng.permutation(N)[:n_points]
    table = space.distances(sites, points)
    radii = np.empty(N)
    radii[sites] = np.sort(table, axis=1)[:, 12]
    radii[::2] = np.nextafter(radii[::2], -1)
    return space, sites, points, radii, np.where(table <= radii[sites, None], table, np.inf)


@pytest.fixture
def in_small_blocks(monkeypatch):
    for name, value in {
        "graph.FEWEST_SWEPT": 0,
        "pair_blocks.MANY_VISITS": 0,
        "triangle.GROUP": 4,
        "triangle.SMALL": 3,
    }.items():
        monkeypatch.setattr(f"ballcover.spaces.{name}", value)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_points", [N, 400])
def test_pairs_match_the_distances_to_the_last_bit(kind, n_points, in_small_blocks):
    space, sites, points, radii, expected = on_the_rims(kind, n_points)
    count = np.isfinite(expected).sum()

    pairs = pairs_within(space, radii, Run(), sites, points, most=count)
    assert len(pairs.points) == count
    assert np.array_equal(table_of(pairs, n_points), expected)
    assert pairs_within(space, radii, Run(), sites, points, most=count - 1) is None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("margin", [1.0, 1.001])
def test_blocks_have_just_the_pairs_and_no_distance_is_too_long(kind, margin, in_small_blocks):
    space, sites, points, radii, _ = on_the_rims(kind, 400)
    balls, table = (
        Balls(sites, radii[sites].clip(max=1e300) * margin),
        space.distances(sites, points),
    )
    expected, found = (
        np.where(table <= balls.radii[:, None], table, np.inf),
        np.full(table.shape, np.nan),
    )
    for block, pairs in pair_blocks(space, balls, points, Run()):
        found[block] = table_of(pairs, len(points))
    assert (found <= expected).all()
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_points", [N, 400])
def test_loads_are_those_of_the_pairs(kind, n_points, in_small_blocks):
    space, sites, points, radii, expected = on_the_rims(kind, n_points)
    weights, holds = np.random.default_rng(0).random(n_points), expected < np.inf
    found = loads_in_reach(space, radii, points, weights, Run())
    np.testing.assert_allclose(found.of_sites[sites], holds @ weights)
    assert (found.around_points(0.0) >= (holds * found.of_sites[sites, None]).max(axis=0)).all()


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


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "geo", "matrix"])
def test_each_point_finds_the_heaviest_site_in_reach(metric):
    rng, every = np.random.default_rng(0), np.arange(N)
    space = (
        space_of(metric, rng)
        if metric == "matrix"
        else VectorSpace(rng.random((N, 2)), metric, rng.random((N, 2)))
    )
    table, weights = space.distances(every, every), rng.random(N) * (rng.random(N) < 0.5)
    holds = table <= (radius := np.quantile(table, 0.004))
    expected = (holds * (holds @ weights)[:, None]).max(axis=0)
    assert 0 < np.count_nonzero(expected) < N
    found = loads_in_reach(space, radius, every, weights, Run())
    np.testing.assert_allclose(found.around_points(0.0), expected)
