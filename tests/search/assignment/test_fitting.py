"""Bounds on graphs by dual fitting."""

from itertools import cycle

import numpy as np
import pytest
from scipy.sparse import block_diag

import ballcover
from ballcover.search.assignment import districts
from ballcover.search.assignment.large import fitting
from ballcover.spaces import graph, pair_blocks
from ballcover.verification import knapsack
from tests import brute_force
from tests.covers import streets, town
from tests.small_instances import (
    confirmed_share,
    instance,
    random_options,
    solved,
)

X, RNG = town(0)[0], np.random.default_rng(0)
WEIGHTS = RNG.lognormal(size=900) * (RNG.random(900) < 0.8)
OPTIONS = {
    "plain": {},
    "weights": {"weights": WEIGHTS, "capacity": WEIGHTS.sum() / 20},
    "serve": {"weights": WEIGHTS, "capacity": WEIGHTS.sum() / 20, "serve": 0.9},
    "outliers": {"outliers": 40, "required": [3, 4]},
    "sites": {"sites": np.arange(0, 900, 5), "min_radius": 0.1},
    "by site": {"capacity": RNG.choice([0, 35, 60], 900), "opening_cost": RNG.random(900) / 9},
    "capped": {"max_radius": 0.6, "penalty": 0.1},
}


@pytest.fixture(autouse=True)
def _by_fitting_alone(first_bounds_alone, monkeypatch):
    monkeypatch.setattr(fitting, "MANY_NODES", 0)
    monkeypatch.setattr(districts, "MANY_NODES", 0)


@pytest.mark.parametrize("cell_visits", [4, 0.2])
def test_bounds_hold_against_brute_force(cell_visits, monkeypatch):
    monkeypatch.setattr(fitting, "CELL_VISITS", cell_visits)
    monkeypatch.setattr(fitting, "MOST_VISITS", 100 * cell_visits**3)
    shares = []
    for seed in range(32):
        options = random_options(seed, ["radii", "squared"], ["capacity"], share=0.25)
        roads, asked = instance(seed, "graph", *options)
        if not 0 < (optimum := brute_force.optimum(roads, **asked)) < np.inf:
            continue
        try:
            result = solved(roads, **asked, work_limit=10)
        except ballcover.NoCoverFoundError:
            continue
        shares.append(confirmed_share(roads, result, optimum))
    assert np.count_nonzero(shares) >= 10


@pytest.mark.parametrize(("name", "objective"), [*zip(OPTIONS, cycle(["squared", "radii"]))])
def test_shorter_or_fewer_searches_prove_less_and_verify_confirms_all(objective, name, monkeypatch):
    roads, bounds = streets(X), []
    asked = {"k": 30, "objective": objective, "metric": "graph", "capacity": 40} | OPTIONS[name]
    for surplus, visits in (3, 400), (0.2, 400), (3, 6):
        monkeypatch.setattr(fitting, "SURPLUS", surplus)
        monkeypatch.setattr(fitting, "MOST_VISITS", visits)
        result = solved(roads, **asked, work_limit=80)
        assert ballcover.verify(roads, result, strict=True).lower_bound >= result.lower_bound
        bounds.append(result.lower_bound)
    assert bounds[0] > max(bounds[1:])
    assert bounds[1] > 0


@pytest.mark.parametrize("name", ["serve", "outliers", "sites", "by site"])
def test_verify_finds_the_same_without_walking_from_every_site(name, monkeypatch):
    asked = {"k": 30, "objective": "squared", "metric": "graph", "capacity": 40} | OPTIONS[name]
    result, bounds = solved(roads := streets(X), **asked, work_limit=80), []
    monkeypatch.setattr(knapsack, "MANY_PAIRS", 0)
    for gainers, visits in [(np.inf, 0), (0, 0), (0, np.inf)]:
        monkeypatch.setattr(knapsack, "MANY_GAINERS", gainers)
        monkeypatch.setattr(pair_blocks, "MANY_VISITS", visits)
        bounds.append(ballcover.verify(roads, result, strict=True).lower_bound)
    assert bounds == pytest.approx([bounds[0]] * 3, rel=1e-12)


def test_even_roads_in_two_parts_get_much_of_the_cost_without_a_hierarchy(monkeypatch):
    points = RNG.random((2000, 2))
    roads = block_diag([streets(points[:1000]), streets(points[1000:])])
    monkeypatch.setattr(graph, "FEWEST_SWEPT", np.inf)
    result = solved(roads, k=50, objective="squared", metric="graph", capacity=50, work_limit=400)
    assert result.lower_bound > 0.25 * result.cost


@pytest.mark.parametrize("objective", ["radii", "squared"])
def test_a_cell_that_holds_more_than_a_full_ball_pays_no_more_than_verify_allows(
    objective, monkeypatch
):
    monkeypatch.setattr(fitting, "MOST_VISITS", 4)
    points = np.random.default_rng(0).random((900, 2))
    points[300:] = 0.5 + points[300:] / 10
    result = solved(
        streets(points), k=40, objective=objective, metric="graph", capacity=60, work_limit=40
    )
    assert (
        ballcover.verify(streets(points), result, strict=True).lower_bound >= result.lower_bound > 0
    )
