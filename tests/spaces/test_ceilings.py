"""Upper bounds on loads in high dimensions, against the whole table."""

import numpy as np
import pytest

from ballcover.runtime.run import Run
from ballcover.spaces.ceilings import Clumps, clumps_of
from ballcover.spaces.vectors import VectorSpace
from tests.covers import topics


@pytest.fixture(autouse=True)
def _at_any_size(monkeypatch):
    monkeypatch.setattr("ballcover.spaces.ceilings.MANY_PAIRS", 0)


def ceilings_and_loads(clumps, space, share, weights):
    table = space.table(np.arange(space.n_sites), np.arange(space.n_points), Run())
    radius = np.quantile(table[::7, ::7], share, method="lower")
    within = clumps.loads_within(radius, weights).of_sites
    return clumps.ceilings(radius, weights, within), (table <= radius) @ weights


@pytest.mark.parametrize("seed", range(24))
def test_they_hold_for_any_clumps(seed):
    rng, metric = np.random.default_rng(seed), ["euclidean", "angular"][seed % 2]
    values = rng.integers(1, 3, (300, 9)) if seed % 3 else rng.standard_cauchy((300, 9))
    X = (values + rng.choice([0, 1e6])) * rng.choice([1e-140, 1.0, 1e130])
    space = VectorSpace(X[:200], metric, X[200:] if seed % 4 < 2 else None)
    labels = rng.integers(4, size=200)
    members = [
        (np.flatnonzero(labels[: space.n_sites] == each), np.flatnonzero(labels == each))
        for each in range(5)
    ]
    clumps = Clumps(space, members, space.vectors[0], Run())
    weights = rng.lognormal(sigma=4, size=200) * (rng.random(200) < 0.8)
    for share in (0.001, 0.02, 0.3, 1.0):
        ceilings, loads = ceilings_and_loads(clumps, space, share, weights)
        assert np.all(ceilings >= loads * (1 - 1e-12))


@pytest.mark.parametrize("scale", [1.0, 1e-140, 1e140])
def test_they_are_close_where_the_points_clump(scale):
    space = VectorSpace(scale * topics(3000, 10), "euclidean")
    clumps = clumps_of(space, Run())
    assert sorted(len(points) for _, points in clumps.members) == [300] * 10
    ceilings, loads = ceilings_and_loads(clumps, space, 0.06, np.ones(3000))
    assert np.all(ceilings >= loads)
    assert ceilings.max() < 1.6 * loads.max()


def test_one_cloud_has_no_clumps():
    assert clumps_of(VectorSpace(topics(3000, 1), "euclidean"), Run()) is None
