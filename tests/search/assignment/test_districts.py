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
from ballcover.search.assignment.auction import Auction
from ballcover.search.assignment.districts import Districts, suits_districts
from ballcover.search.assignment.first_plans import halved
from ballcover.search.assignment.plan import cost_of
from ballcover.spaces import graph
from ballcover.spaces.pairs import Pairs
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
    "by site": {"capacity": RNG.choice([0, 90, 120], 900), "opening_cost": RNG.random(900)},
}


@pytest.fixture(autouse=True)
def _swept(monkeypatch):
    monkeypatch.setattr(graph, "FEWEST_SWEPT", 0)


def rough_problem(roads, objective, **asked):
    problem = build_problem(roads, Options(12, objective, "graph", **{"capacity": 90} | asked))
    problem = replace(problem, space=problem.space.rough(Run(), problem.ball_cost.max_radius))
    assert suits_districts(problem)
    return problem


def best_of(problem, count=15):
    plans = islice(filter(None, Districts(problem, None, Run()).rounds()), count)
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
