"""Lloyd's method on graphs, and the auction that assigns its points."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.sparse import block_diag

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment import bounding, districts, search_large
from ballcover.search.assignment.auction import Auction
from ballcover.search.assignment.districts import Districts, suits_districts
from ballcover.search.assignment.first_plans import halved
from ballcover.search.assignment.moments import Reached, power_means
from ballcover.search.assignment.plan import cost_of
from ballcover.spaces import graph
from ballcover.spaces.pairs import Pairs, pairs_within
from tests.covers import streets, town

X = town(0)[0]
ROADS, RNG = streets(X), np.random.default_rng(0)
WEIGHTS = RNG.lognormal(size=900)
OPTIONS = {
    "plain": {},
    "no room to spare": {"capacity": 75},
    "weights": {"weights": WEIGHTS, "capacity": WEIGHTS.sum() / 11},
    "too heavy": {"weights": np.r_[500, np.ones(899)], "outliers": 1},
    "sites": {"sites": np.arange(0, 900, 15)},
    "few sites": {"sites": np.arange(12)},
    "required": {"required": [3, 4], "min_radius": 0.8},
    "min_size": {"capacity": None, "min_size": 60},
    "narrow min_size": {"capacity": 80, "min_size": 70},
    "loose min_size": {"min_size": 10},
    "by site": {"capacity": RNG.choice([0, 90, 120], 900), "opening_cost": RNG.random(900)},
}


@pytest.fixture(autouse=True)
def _swept(monkeypatch):
    monkeypatch.setattr(graph, "FEWEST_SWEPT", 0)
    monkeypatch.setattr(districts, "MANY_NODES", 0)


def rough_problem(roads, objective, **asked):
    problem = build_problem(roads, Options(12, objective, "graph", **{"capacity": 90} | asked))
    problem = replace(problem, space=problem.space.rough(Run(), problem.ball_cost.max_radius))
    assert suits_districts(problem)
    return problem


def best_of(problem, count=15):
    plans = islice(Districts(problem, None, Run()).rounds(), count)
    return min(plans, key=lambda plan: cost_of(problem, plan))


@pytest.mark.parametrize("objective", ["radii", "squared"])
@pytest.mark.parametrize("name", OPTIONS)
def test_a_plan_keeps_the_rules_and_its_balls_hold_their_points(objective, name):
    problem = rough_problem(ROADS, objective, **OPTIONS[name])
    plan = best_of(problem)
    assert cost_of(problem, plan) < np.inf
    kept = np.flatnonzero(plan.labels >= 0)
    away = problem.space.table(np.arange(problem.space.n_sites), kept, Run())
    assert np.all(away[plan.labels[kept], np.arange(len(kept))] <= plan.radii[plan.labels[kept]])


@pytest.mark.parametrize("objective", ["radii", "squared", "max"])
def test_it_beats_halving(objective):
    roads = streets(np.random.default_rng(0).random((3000, 2)))
    problem = rough_problem(roads, objective, capacity=280)
    assert cost_of(problem, best_of(problem)) < 0.9 * cost_of(problem, halved(problem, Run()))


@pytest.mark.parametrize("more", [{}, {"max_radius": 4.0}, {"serve": 0.9}])
def test_a_graph_in_parts_gets_a_plan_that_verify_confirms(more):
    roads = block_diag([streets(X[:700]), streets(X[700:890]), streets(X[890:])])
    asked = {"objective": "squared", "metric": "graph", "capacity": 90, "work_limit": 200}
    result = ballcover.solve(roads, 14, **asked, **more, time_limit=None)
    assert ballcover.verify(roads, result, strict=True).cost == pytest.approx(result.cost)


@pytest.mark.parametrize("more", [{"capacity": 90}, {"min_size": 70}])
@pytest.mark.parametrize("objective", ["squared", "max"])
def test_a_large_graph_opens_alike_on_one_thread_and_on_two(objective, more, monkeypatch):
    monkeypatch.setattr(bounding, "SLOW_SOURCE", 0)
    monkeypatch.setattr(search_large, "BOUNDING_STEPS_PER_SITE", 1e9)
    asked = {"objective": objective, "metric": "graph", "time_limit": None, "work_limit": 150}
    one, two = (ballcover.solve(ROADS, 12, **asked, **more, n_jobs=count) for count in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    assert ballcover.verify(ROADS, one, strict=True).lower_bound > 0


def test_it_gives_up_where_balls_reach_too_much(monkeypatch):
    monkeypatch.setattr(districts, "MOST_BIDS", 1)
    monkeypatch.setattr(districts, "SOME_BIDS", 0)
    assert not list(Districts(rough_problem(ROADS, "squared"), None, Run()).rounds())


@pytest.mark.parametrize("power", [1, 6, 31])
def test_power_means_are_hardly_above_those_of_shortest_paths(power):
    space, sites = graph.GraphSpace(ROADS.tocsr()), np.array([5, 50, 500])
    pairs = pairs_within(space, 1.2, Run(), sites)
    nodes = space.paths.places[pairs.points].astype(np.int32)
    is_taken, is_free = pairs.distances < 0.8, pairs.distances > 0
    reached = Reached(pairs._replace(points=nodes), is_taken, is_free, np.full(3, 0.5))
    for ball, (entries, means) in enumerate(
        zip(*power_means(space.paths.arcs, reached, power), strict=True)
    ):
        own, tried = slice(*pairs.starts[ball : ball + 2]), entries[entries >= 0]
        assert len(set(tried)) == min(31, is_free[own].sum())
        table = space.distances(
            np.r_[sites[ball], pairs.points[tried]], pairs.points[own][is_taken[own]]
        )
        exact = np.linalg.norm(table, power, axis=1)
        ratios = means[: len(exact)] / (exact / exact[0] * table[0].max())
        assert ratios.min() >= 1 - 1e-9
        assert np.median(ratios) < 1.01


@pytest.mark.parametrize(("last", "fits"), [(20.0, True), (19.0, False)])
def test_waves_pass_an_excess_down_a_long_row_of_balls(last, fits):
    """Each ball reaches its own ten points and the ten before. The first is to stay empty."""
    points = np.r_[np.arange(10), (10 * np.arange(49)[:, None] + np.arange(20)).ravel()]
    distances = np.r_[np.zeros(10), np.tile(np.repeat([1.0, 0.0], 10), 49)]
    pairs = Pairs(np.r_[0, 10 + 20 * np.arange(50)], points.astype(np.int32), distances)
    rooms = np.r_[0.0, np.full(48, 10.0), last]
    auction = Auction(pairs, np.ones(500), rooms, np.zeros(50), Run())
    assert auction.clear() == fits == np.all(np.bincount(auction.labels) <= rooms)
    assert np.all(np.isin(auction.labels - np.arange(500) // 10, [0, 1]))
