"""The search over pairs, alone on inputs that brute force can check, and on larger ones."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import ballcover
from ballcover.search.sums import search
from ballcover.search.sums.sparse import search as sparse
from tests.small_instances import (
    instance,
    random_options,
    ratios_to_optimum,
)

KINDS = ("matrix", "travel times", "diagonal", "graph")


@pytest.mark.parametrize("kind", KINDS)
def test_every_option_brackets_the_optimum_closely(kind, monkeypatch):
    monkeypatch.setattr(search, "MANY_POINTS", 0)
    monkeypatch.setattr(search, "close_gap", lambda incumbent: None)
    monkeypatch.setattr(sparse, "MOST_SHARE", 1)
    monkeypatch.setattr(sparse, "SHORTEST_TURN", 3e5)
    instances = []
    for seed in 100 * KINDS.index(kind) + np.arange(16):
        options = random_options(
            seed, ("radii", "squared"), ["max_radius"], ["capacity", "min_size"]
        )
        instances.append(instance(seed, kind, *options))
    costs, bounds = ratios_to_optimum(instances, work_limit=15)
    assert np.quantile(costs, 0.8) < 1.001
    assert np.median(bounds) > 0.9


@pytest.mark.parametrize(
    "asked",
    [
        {"k": 120},
        {"k": 70, "outliers": 100, "required": [3, 500], "min_radius": 0.01},
        {"k": 70, "serve": 0.9, "weights": np.arange(700) % 7},
        {"k": None, "opening_cost": 0.002, "coverage": 2, "penalty": 0.01},
    ],
    ids=lambda asked: "+".join(asked),
)
def test_a_sparse_table_gets_a_narrow_gap_that_verify_confirms(asked, monkeypatch):
    monkeypatch.setattr(search, "close_gap", lambda incumbent: None)
    X = np.random.default_rng(0).random((700, 2))
    lengths = cdist(X, X) + 1e-6
    table = csr_array(lengths * (lengths < 0.11))
    limits = {"time_limit": None, "work_limit": 200}
    result = ballcover.solve(table, objective="squared", metric="precomputed", **limits, **asked)
    assert result.gap < 0.12
    ballcover.verify(table, result, strict=True)


def test_a_table_without_pairs_leaves_every_point_out():
    table = csr_array((4000, 4000))
    result = ballcover.solve(table, 100, metric="precomputed", penalty=2, work_limit=100)
    assert result.cost == 8000
    assert result.lower_bound > 7900
