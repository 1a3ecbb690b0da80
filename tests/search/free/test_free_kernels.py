"""The smallest enclosing ball, the annealing and the search over boxes, each on its own."""

import numpy as np
import pytest
from scipy.optimize import nnls

from ballcover.model.certificate import Certificate
from ballcover.runtime.run import Run
from ballcover.search.free import pricing
from ballcover.search.free.enclosing import Encloser
from ballcover.search.free.working import WorkingCover
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.free import value_below
from tests.free_balls import arcs_from_candidates, least_value, on_the_globe, smallest_radius


def scattered(rng, n, dimension):
    return rng.normal(size=(n, dimension))


def on_a_grid(rng, n, dimension):
    return rng.integers(0, 3, (n, dimension)) * 1.0


def on_a_sphere(rng, n, dimension):
    points = rng.normal(size=(n, dimension))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def nearly_on_a_line(rng, n, dimension):
    return np.outer(rng.random(n), rng.normal(size=dimension)) + 1e-9 * rng.random((n, dimension))


def in_close_pairs(rng, n, dimension):
    return np.repeat(on_a_sphere(rng, n // 2, dimension), 2, 0) + 1e-7 * rng.random((n, dimension))


SHAPES = [scattered, on_a_grid, on_a_sphere, nearly_on_a_line, in_close_pairs]


def enclosure(points):
    return Encloser(points, Run()).around(np.arange(len(points)))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_the_enclosing_ball_is_the_smallest(shape, dimension):
    for seed in range(20):
        points = shape(np.random.default_rng(seed), 8, dimension)
        ball, radius = enclosure(points), smallest_radius(points)
        assert ball.radius == pytest.approx(np.linalg.norm(points - ball.center, axis=1).max())
        assert ball.radius == pytest.approx(radius, rel=1e-9)
        assert radius * (1 - 1e-9) <= ball.least_radius <= radius * (1 + 1e-13)


@pytest.mark.parametrize("shape", [scattered, on_a_grid, on_a_sphere])
@pytest.mark.parametrize("dimension", [10, 100])
def test_in_many_dimensions_the_centre_is_a_mean_of_the_farthest_points(shape, dimension):
    points = shape(np.random.default_rng(0), 400, dimension)
    ball = enclosure(points)
    offsets = points - ball.center
    farthest = offsets[np.linalg.norm(offsets, axis=1) > ball.radius * (1 - 1e-7)]
    with_sum = np.vstack([farthest.T, np.ones(len(farthest))])
    assert nnls(with_sum, np.r_[np.zeros(dimension), 1])[1] < 1e-7


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [2, 5, 40])
def test_hot_annealing_keeps_every_point_covered(shape, k):
    points = shape(np.random.default_rng(k), 120, 2)
    working = WorkingCover(VectorSpace(points, "euclidean"), np.arange(len(points)), k, 2.0, Run())
    working.settle()
    working.anneal(temperature=1.0, steps=5e6)
    centers, radii = working.balls
    excess = np.linalg.norm(points[:, None] - centers, axis=2) - radii
    assert excess.min(axis=1).max() <= 1e-12
    assert len(radii) <= k


def priced(seed, tolerance):
    rng = np.random.default_rng(seed)
    points = SHAPES[seed % 3](rng, 9, (2, 3, 2, 1)[seed % 4])
    weights, exponent = rng.random(9) ** 2, float(rng.choice([0.5, 1, 2, 3]))
    pricer = pricing.BoxPricer(VectorSpace(points, "euclidean"), exponent, Run())
    found = pricer.price(np.arange(9), weights, points[:0], tolerance)
    inside = np.linalg.norm(found.balls.centers[:, None] - points, axis=2) - 1e-12
    values = found.balls.radii**exponent - (inside <= found.balls.radii[:, None]) @ weights
    return found.least, least_value(points, weights, exponent), values.min()


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("tolerance", [1e-9, 0.1])
def test_boxes_find_and_bound_the_best_ball(seed, tolerance):
    bound, least, found = priced(seed, tolerance)
    assert bound <= least <= found + 1e-12
    assert found <= bound + tolerance + 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_boxes_that_are_cut_short_still_give_a_true_bound(seed, monkeypatch):
    monkeypatch.setattr(pricing, "MOST_LISTED", 60)
    bound, least, _ = priced(seed, 1e-9)
    assert bound <= least + 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_both_searches_over_boxes_find_the_best_cap(seed):
    rng = np.random.default_rng(seed)
    space, exponent = VectorSpace(on_the_globe(seed, 8), "geo"), [1.0, 2.0, 0.5][seed % 3]
    table = arcs_from_candidates(space.points)
    weights = rng.random(8) * table.max(axis=1).min() ** exponent / 3
    least = (np.sort(table) ** exponent - np.cumsum(weights[np.argsort(table)], axis=1)).min()
    slack = 1e-4 * weights.sum()
    found = pricing.BoxPricer(space, exponent, Run()).price(
        np.arange(8), weights, space.vectors[:0], slack
    )
    assert least - 2 * slack <= found.least <= least
    certificate = Certificate("weights", 0.0, np.arange(8), weights)
    assert value_below(space, certificate, exponent, least - slack, Run()) is None
    assert value_below(space, certificate, exponent, least + slack, Run()) < least + slack
