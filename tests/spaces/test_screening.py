"""Single precision must never change which points a ball holds."""

import numpy as np
import pytest

from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.spaces import screening, triangle
from ballcover.spaces.loads import loads_in_reach
from ballcover.spaces.pairs import pairs_within
from ballcover.spaces.sketches import Chosen, sketches_for
from ballcover.spaces.vectors import VectorSpace

SHAPES = {
    "plain": lambda X: X,
    "ties": np.round,
    "far from the origin": lambda X: X + 1e9,
    "tiny": lambda X: X * 1e-149,
    "huge": lambda X: X * 1e149,
    "clusters of all sizes": lambda X: X * 10.0 ** (np.arange(len(X)) % 9 * 12 - 48)[:, None],
    "tight clusters": lambda X: X * 1e-7 + np.arange(len(X))[:, None] % 3,
}


def space_of(shape, metric, dimension):
    X = SHAPES[shape](np.random.default_rng(dimension).normal(size=(700, dimension)))
    return VectorSpace(X[X.any(axis=1)], metric)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("metric", ["euclidean", "angular"])
@pytest.mark.parametrize("dimension", [7, 130])
def test_points_on_a_rim_are_held_and_those_a_hair_beyond_are_not(shape, metric, dimension):
    space, rng = space_of(shape, metric, dimension), np.random.default_rng(0)
    sites, points = rng.permutation(space.n_sites)[:37], rng.permutation(space.n_points)
    table = space.distances(sites, points)
    rims = table[np.arange(37), rng.integers(len(points), size=37)]
    odd = np.resize([-1.0, 0.0, np.inf, np.finfo(float).max, rims[0]], 37)
    for radii in (rims, np.nextafter(rims, -1), np.sort(table)[:, 3], odd, 0 * rims):
        found = screening.held(space, Balls(sites, radii), points)
        assert np.array_equal(found, table <= radii[:, None])


@pytest.mark.parametrize("share", [0.01, 0.6])
@pytest.mark.parametrize("shape", ["plain", "tight clusters"])
def test_pairs_and_loads_are_those_of_the_table(shape, share, monkeypatch):
    monkeypatch.setattr(screening, "BLOCK_ENTRIES", 0)
    monkeypatch.setattr(triangle, "GROUP", 3)
    space, rng = space_of(shape, "euclidean", 9), np.random.default_rng(1)
    points, weights = rng.permutation(700)[:600], rng.random(600)
    table = space.distances(np.arange(700), points)
    radii = np.quantile(table, share) * rng.choice([-1, 0.9, 1.0], 700)
    is_held = table <= radii[:, None]

    pairs, listed = pairs_within(space, radii, Run(), points=points), np.full(table.shape, -1.0)
    listed[np.repeat(np.arange(700), np.diff(pairs.starts)), pairs.points] = pairs.distances
    assert np.array_equal(listed, np.where(is_held, table, -1.0))

    found, loads = loads_in_reach(space, radii, points, weights, Run()), is_held @ weights
    assert found.of_sites == pytest.approx(loads)
    assert found.around_points(0.0) == pytest.approx((is_held * loads[:, None]).max(axis=0))


def topics(dimension):
    rng = np.random.default_rng(0)
    return 3 * rng.normal(size=(9, dimension))[rng.integers(9, size=600)] + rng.normal(
        size=(600, dimension)
    )


@pytest.mark.parametrize("shape", ["plain", "ties", "far from the origin", "tiny", "huge"])
@pytest.mark.parametrize("metric", ["euclidean", "angular"])
@pytest.mark.parametrize("flat", [False, True])
def test_sketches_rule_out_no_pair_that_is_held(shape, metric, flat, monkeypatch):
    """Where the points lie in a few dimensions, a sketch's distance is the true one."""
    monkeypatch.setattr(screening, "SKETCHED_SIDE", 0)
    monkeypatch.setattr(screening, "SKETCHED_STEPS", 0)
    rng = np.random.default_rng(1)
    X = SHAPES[shape](topics(3) @ rng.normal(size=(3, 90)) if flat else topics(90))
    space, points = VectorSpace(X[:500], metric, X[300:]), rng.permutation(500)
    sites = rng.permutation(300)
    table = space.distances(sites, points)
    rims = np.sort(table)[np.arange(300), rng.integers(20, size=300)]
    rims[:3] = -1.0, np.finfo(float).max, 0.0
    for radii in (rims, np.nextafter(rims, -1)):
        balls, found = Balls(sites, radii), np.zeros(table.shape, bool)
        assert screening._sketches(space, balls, points, Run()).length < 50
        for block, is_held in screening.screened(space, balls, points, lambda _, x: x, Run()):
            found[np.ix_(*block)] = is_held
        assert np.array_equal(found, table <= radii[:, None])


@pytest.mark.parametrize(
    "X",
    [
        np.random.default_rng(0).normal(size=(600, 90)),
        np.ones((600, 90)),
        np.r_[topics(90), np.full((1, 90), 1e150)],
    ],
)
def test_no_sketches_are_made_of_noise_of_one_place_or_beside_a_remote_site(X):
    sites, points = Chosen(X, np.arange(len(X))), Chosen(X, np.arange(600))
    assert sketches_for(sites, points, np.full(len(X), 12.0), Run()) is None


@pytest.mark.parametrize("metric", ["euclidean", "angular", "manhattan", "chebyshev"])
def test_listed_distances_are_those_of_the_table_to_the_last_bit(metric):
    space, rng = VectorSpace(np.r_[topics(37), -topics(37)], metric), np.random.default_rng(0)
    is_listed = rng.random((40, 1200)) < np.linspace(0, 0.2, 40)[:, None] ** 2
    is_listed[np.arange(1, 40), np.arange(601, 640)] = True  # opposite points
    found = space.listed_distances(np.arange(40), *screening.entries_of(is_listed))
    assert np.array_equal(found, space.distances(np.arange(40), np.arange(1200))[is_listed])
