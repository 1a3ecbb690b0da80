"""Single precision must never change which points a ball holds."""

import numpy as np
import pytest

from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.spaces import screening, triangle
from ballcover.spaces.loads import loads_in_reach
from ballcover.spaces.pairs import pairs_within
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
