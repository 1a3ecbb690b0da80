"""Low precision must never change which points a ball holds."""

import numpy as np
import pytest

from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.spaces import screening, sketches, triangle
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


def topics(dimension):
    rng = np.random.default_rng(0)
    return 3 * rng.normal(size=(9, dimension))[rng.integers(9, size=600)] + rng.normal(
        size=(600, dimension)
    )


@pytest.fixture
def in_integers(monkeypatch):
    for name in ("ROUNDED_PAIRS", "SKETCHED_PAIRS", "SHARP", "BLOCK_ENTRIES"):
        monkeypatch.setattr(screening, name, 0)
    monkeypatch.setattr(screening, "BALLS_PER_BLOCK", 50)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("metric", ["euclidean", "angular"])
@pytest.mark.parametrize("kind", ["noise", "topics", "flat"])
@pytest.mark.usefixtures("in_integers")
def test_integers_and_sketches_rule_out_no_pair_that_is_held(shape, metric, kind, monkeypatch):
    """Where the points lie in a few dimensions, a sketch's distance is the true one."""
    if kind == "topics":
        monkeypatch.setattr(sketches, "WORTHWHILE", np.inf)
    rng = np.random.default_rng(1)
    X = {"noise": rng.normal(size=(600, 37)), "topics": topics(330)}.get(kind)
    X = SHAPES[shape](topics(3) @ rng.normal(size=(3, 330)) if X is None else X)
    space, points = VectorSpace(X[:500], metric, X[300:]), rng.permutation(500)[:499]
    sites = rng.permutation(300)[:297]
    table = space.distances(sites, points)
    rims = np.sort(table)[np.arange(297), rng.integers(20, size=297)]
    rims[:3] = -1.0, np.finfo(float).max, 0.0
    for radii in (rims, np.nextafter(rims, -1)):
        balls, found = Balls(sites, radii), np.zeros(table.shape, bool)
        if shape in ("plain", "ties", "tiny", "huge"):
            short = screening._Integers.of(space, balls, points, Run()).short
            assert (short is None) == (kind == "noise")
        for block, is_held in screening.screened(space, balls, points, lambda _, x: x, Run()):
            found[np.ix_(block.rows, block.columns)] = is_held
        assert np.array_equal(found, table <= radii[:, None])


@pytest.mark.parametrize("X", [np.ones((600, 90)), np.r_[topics(90), np.full((1, 90), 1e150)]])
def test_one_place_or_a_remote_one_is_not_rounded_to_integers(X, monkeypatch):
    monkeypatch.setattr(screening, "ROUNDED_PAIRS", 0)
    balls = Balls(np.arange(600), np.full(600, 12.0))
    assert screening._Integers.of(VectorSpace(X, "euclidean"), balls, balls.sites, Run()) is None


@pytest.mark.parametrize("share", [0.0, 0.01, 0.6])
@pytest.mark.parametrize("shape", ["ties", "tight clusters"])
def test_half_of_the_table_gives_all_pairs_and_loads(shape, share, in_integers, monkeypatch):
    monkeypatch.setattr(triangle, "GROUP", 1)
    X, rng = SHAPES[shape](topics(40)[np.arange(700) % 600]), np.random.default_rng(1)
    space, every = VectorSpace(X, "euclidean"), np.arange(700)
    table = space.distances(every, every)
    is_held = table <= (radius := np.quantile(table, share, method="lower"))
    assert screening.steps_by_halves(space, radius) < np.inf

    pairs, listed = pairs_within(space, radius, Run()), np.full(table.shape, -1.0)
    listed[np.repeat(every, np.diff(pairs.starts)), pairs.points] = pairs.distances
    assert np.array_equal(listed, np.where(is_held, table, -1.0))
    assert len(pairs.points) == is_held.sum()
    assert pairs_within(space, radius, Run(), most=is_held.sum() - 1) is None

    (sites, points), weights = rng.permuted([every, every], axis=1)[:, :650], rng.random(650)
    found = loads_in_reach(space, radius, points, weights, Run(), sites)
    loads = is_held[:, points] @ weights * np.isin(every, sites)
    assert found.of_sites == pytest.approx(loads)
    assert found.around_points(0.0) == pytest.approx((is_held * loads[:, None]).max(0)[points])


@pytest.mark.parametrize("metric", ["euclidean", "angular", "manhattan", "chebyshev"])
def test_listed_distances_are_those_of_the_table_to_the_last_bit(metric):
    space, rng = VectorSpace(np.r_[topics(37), -topics(37)], metric), np.random.default_rng(0)
    is_listed = rng.random((40, 1200)) < np.linspace(0, 0.2, 40)[:, None] ** 2
    is_listed[np.arange(1, 40), np.arange(601, 640)] = True  # opposite points
    found = space.listed_distances(np.arange(40), *screening.entries_of(is_listed))
    assert np.array_equal(found, space.distances(np.arange(40), np.arange(1200))[is_listed])
