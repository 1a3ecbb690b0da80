"""The bound that adds the penalties of points too heavy for any ball to that of the others."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ballcover
from ballcover.search.assignment import proving, search_large
from ballcover.verification import knapsack
from tests import integer_program
from tests.small_instances import assert_brackets, solved

QUESTIONS = {
    "uncovered": {"max_radius": 0.25},
    "squared": {"penalty": np.arange(30) / 300, "opening_cost": 0.01},
    "count": {"k": None, "max_radius": 0.2, "serve": 0.04},
    "radii": {"penalty": 0.1, "coverage": 2, "min_size": 2, "serve": 0.02},
}


@pytest.mark.parametrize("by_tree", [False, True])
@pytest.mark.parametrize("objective", QUESTIONS)
def test_it_is_near_the_optimum_and_verify_confirms_it(objective, by_tree, monkeypatch):
    monkeypatch.setattr(proving, "MEDIUM", 0)
    monkeypatch.setattr(search_large.Prover, "search", lambda *_: False)
    monkeypatch.setattr(search_large, "SLICE", 1e7)
    monkeypatch.setattr(knapsack, "MANY_PAIRS", 0 if by_tree else np.inf)
    X, weights = np.random.default_rng(0).random((30, 2)), np.where(np.arange(30) % 3, 1.0, 40.0)
    asked = {"k": 3, "objective": objective, "weights": weights, "capacity": 25, "required": [1]}
    asked |= QUESTIONS[objective]
    optimum = integer_program.optimum(X, **asked)
    assert_brackets(result := solved(X, **asked, work_limit=100), optimum)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.85 * optimum


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
@pytest.mark.parametrize("leaving", [{"outliers": 400}, {"penalty": 1.0}])
def test_the_first_plan_leaves_out_what_the_balls_have_no_room_for(leaving, metric):
    rng = np.random.default_rng(0)
    X, weights = rng.random((1200, 2)), rng.lognormal(0, 2, 1200)
    X, capacity = cdist(X, X) if metric == "precomputed" else X, np.sort(weights)[:800].sum() / 8
    asked = {"k": 10, "objective": "squared", "weights": weights, "capacity": capacity} | leaving
    ballcover.verify(X, solved(X, **asked, metric=metric, work_limit=60), strict=True)


def test_a_heavy_point_does_not_hide_why_there_is_no_plan():
    X, weights = np.random.default_rng(0).normal(size=(700, 2)), np.r_[90.0, np.ones(699)]
    asked = {"weights": weights, "serve": 0.85, "capacity": 80, "min_size": 25}
    with pytest.raises(ballcover.InfeasibleError, match="min_size"):
        ballcover.fewest(X, 0.3, **asked)
