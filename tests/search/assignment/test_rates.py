"""Bounds from the rates of a plan."""

import numpy as np
import pytest

import ballcover
from ballcover.search.assignment.large import rates
from ballcover.spaces import graph
from ballcover.verification import knapsack
from tests import brute_force
from tests.covers import streets
from tests.small_instances import (
    confirmed_share,
    instance,
    random_options,
    solved,
)


@pytest.fixture(autouse=True)
def _by_rates_alone(first_bounds_alone, monkeypatch):
    monkeypatch.setattr(rates, "MANY_POINTS", 0)
    monkeypatch.setattr(graph, "FEWEST_SWEPT", 0)


def test_bounds_hold_against_brute_force():
    shares = []
    for seed in range(28):
        options = random_options(seed, ["radii"], ["capacity"], ["min_size"], share=0.25)
        X, asked = instance(seed, ("graph", "matrix")[seed % 2], *options)
        if not 0 < (optimum := brute_force.optimum(X, **asked)) < np.inf:
            continue
        result = solved(X, **asked, work_limit=30)
        shares.append(confirmed_share(X, result, optimum))
    assert np.count_nonzero(shares) >= 10


@pytest.mark.parametrize("more", [{}, {"serve": 0.95}, {"required": [0], "outliers": 20}])
def test_on_roads_they_prove_much_and_verify_need_not_walk_from_every_site(more, monkeypatch):
    roads = streets(np.random.default_rng(0).random((2500, 2)))
    result = solved(roads, k=12, metric="graph", capacity=250, **more, work_limit=300)
    assert result.lower_bound > 0.4 * result.cost
    bounds = []
    for gainers, most in [(np.inf, np.inf), (0, 0)]:
        monkeypatch.setattr(knapsack, "MANY_GAINERS", gainers)
        monkeypatch.setattr(knapsack, "MOST_PAIRS", most)
        bounds.append(ballcover.verify(roads, result, strict=True).lower_bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-12)
