"""Distances in 16 bits never price a ball above its cost, nor much below."""

import numpy as np
import pytest

from ballcover.relaxation.large.codes import OUT_OF_REACH, Scale, best_by_band


@pytest.mark.parametrize("top", [1e-200, 0.7, 3e5, 1e200])
def test_a_code_rounds_down_by_a_two_thousandth_at_most(top):
    scale, distances = Scale(top), top * 2.0 ** np.random.default_rng(0).uniform(-30, 0, 1000)
    levels = scale.levels[scale.codes(distances)]
    assert np.all((levels <= distances) & (levels > distances * (1 - 1 / 2000)))
    ends = np.array([0.0, -0.0, top * 1e-20, top * 1e20])
    assert np.all(scale.levels[scale.codes(ends)] <= ends)


def test_what_is_beyond_a_cap_is_out_of_reach():
    codes = Scale(1.0).table(np.array([[0.5, np.nextafter(0.5, 1), np.inf]]), np.array([0.5]))
    assert (codes == OUT_OF_REACH).tolist() == [[False, True, True]]


def test_the_best_of_the_bands_is_the_best_of_all_balls():
    rng, scale = np.random.default_rng(0), Scale(1.0)
    codes = scale.table(rng.random((40, 300)) ** 2, rng.uniform(0.2, 1.2, 40))
    weights, opening, least = rng.random(300) / 200, rng.uniform(0, 0.4, 40), rng.random(40) / 9
    values, _ = best_by_band(codes, weights, scale.levels**2, opening, least)
    gathered = (codes[:, None, :] <= codes[:, :, None]) @ weights
    every = opening[:, None] + np.maximum(scale.levels[codes] ** 2, least[:, None]) - gathered
    assert 5 < np.count_nonzero(values.min(axis=1)) < 40
    np.testing.assert_allclose(values.min(axis=1), every.min(axis=1).clip(max=0), atol=1e-14)
