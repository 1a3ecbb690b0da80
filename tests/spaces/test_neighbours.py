"""Least radii, by a table and by a tree, and the bounds that rest on them."""

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array, diags_array

import ballcover
from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.spaces import neighbours
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.least_radii import least_radii
from ballcover.spaces.neighbours import sites_near
from ballcover.spaces.vectors import VectorSpace
from tests.covers import streets, town


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev", "geo", "angular"])
def test_the_tree_is_just_below_the_table(metric):
    rng = np.random.default_rng(0)
    space, sizes = VectorSpace(rng.uniform(-80, 80, (60, 2)), metric), rng.integers(2, 62, 60)
    table = np.sort(space.distances(np.arange(60), np.arange(60)), axis=1)
    expected = np.c_[table, np.full(60, np.inf)][np.arange(60), sizes - 1]
    assert np.array_equal(least_radii(space, sizes, Run(n_jobs=1)), expected)
    by_tree = least_radii(space, sizes, Run(n_jobs=1), exact=0)
    assert np.all(by_tree <= expected)
    assert by_tree == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "geo"])
@pytest.mark.parametrize("is_uniform", [True, False])
def test_rough_radii_fall_short_by_little(metric, is_uniform, monkeypatch):
    monkeypatch.setattr("ballcover.spaces.least_radii.MOST_SHELLS", 0)
    rng = np.random.default_rng(0)
    X = np.r_[rng.uniform(-60, 60, (1900, 2)), np.zeros((100, 2))]
    space, sizes = VectorSpace(X, metric), 600 if is_uniform else rng.integers(0, 2001, 2000)
    exact, rough = (least_radii(space, sizes, Run(n_jobs=1), most) for most in (np.inf, 0))
    assert np.all(rough <= exact) and 0.85 < rough.sum() / exact.sum() < 0.999


def test_verify_confirms_a_bound_from_least_sizes_past_the_largest_table():
    """One far point must draw in 99 others, which is nearly the whole cost."""
    X = np.r_[np.random.default_rng(0).random((10_100, 2)), [[50.0, 0.0]]]
    limits = {"time_limit": None, "work_limit": 5000, "gap": 0.5}
    result = ballcover.solve(X, 5, "squared", min_size=100, **limits)
    assert ballcover.verify(X, result, strict=True).lower_bound > 1000


def test_sites_near_are_the_nearest_to_each_point_or_all_without_an_index():
    rng = np.random.default_rng(0)
    X, sites, points = rng.random((50, 2)), rng.random((800, 2)), np.array([3, 40])
    space = VectorSpace(X, "euclidean", sites)
    nearest = np.argsort(space.distances(np.arange(800), points), axis=0)[:7]
    assert sites_near(space, points, 7, Run()).tolist() == np.unique(nearest).tolist()
    deep = VectorSpace(rng.random((50, 30)), "euclidean", rng.random((800, 30)))
    assert len(sites_near(deep, points, 7, Run())) == 800


def test_on_a_graph_sites_near_are_found_by_shortest_paths():
    line = diags_array(1 + np.arange(1999) / 1e4, offsets=1, shape=(2000, 2000)).tocsr()
    space = GraphSpace(line, np.arange(0, 2000, 2))
    assert sites_near(space, np.array([0, 1000]), 3, Run()).tolist() == [0, 1, 2, 499, 500, 501]


@pytest.mark.parametrize("parts", [1, 3])
def test_sites_near_the_nodes_of_a_graph(parts, monkeypatch):
    monkeypatch.setattr(neighbours, "FEW_SITES", 0)
    X, rng = town(0)[0], np.random.default_rng(0)
    graph = block_diag([streets(part) for part in np.split(X, parts)], "csr")
    space, run = GraphSpace(csr_array(graph), rng.permutation(600)[:60]), Run(n_jobs=1)
    points = rng.permutation(len(X))[:20]
    table = space.table(np.arange(space.n_sites), points, run)
    is_near = (table <= np.sort(table, axis=0)[4]) & (table < np.inf)
    near = neighbours.sites_near(space, points, 5, run)
    assert near.tolist() == np.flatnonzero(is_near.any(axis=1)).tolist()
    assert neighbours.to_nearest_sites(space, points, run) == pytest.approx(table.min(axis=0))
    moved = neighbours.at_nearest_sites(space, Balls(points, np.zeros(len(points))))
    holds = table[moved.sites] <= moved.radii[:, None] * (1 + 1e-9)
    assert np.array_equal(holds.any(axis=0), table.min(axis=0) < np.inf)
