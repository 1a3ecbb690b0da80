"""Capacities in high dimensions: halving by means, and the bound by crowding."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.clumped import by_clumps
from ballcover.search.assignment.first_plans import halved
from ballcover.search.assignment.large import crowding
from ballcover.search.assignment.plan import cost_of
from ballcover.spaces import ceilings, knapsack_tables
from ballcover.verification import knapsack
from tests import brute_force
from tests.covers import topics
from tests.small_instances import (
    confirmed_share,
    instance,
    random_options,
    solved,
)


@pytest.fixture
def _by_crowding_alone(first_bounds_alone, monkeypatch):
    monkeypatch.setattr(crowding, "MANY_POINTS", 0)


@pytest.mark.parametrize("scale", [1.0, 1e-140, 1e140])
def test_halving_keeps_topics_apart(scale):
    problem = build_problem(scale * topics(800, 8), Options(8, "radii", capacity=100))
    plan = halved(problem, Run())
    assert cost_of(problem, plan) < np.inf
    assert len({*zip(plan.labels, np.arange(800) % 8, strict=True)}) == 8


@pytest.mark.parametrize("weights", [None, 1 + np.arange(4000) % 3])
def test_only_the_remainders_of_clumps_share_a_wide_ball(weights, monkeypatch):
    monkeypatch.setattr(ceilings, "MANY_PAIRS", 0)
    room = 160 if weights is None else 335
    problem = build_problem(
        topics(4000, 10), Options(27, "squared", capacity=room, weights=weights)
    )
    plan = by_clumps(problem, Run())
    assert cost_of(problem, plan) < np.inf
    kinds = [len(set(np.flatnonzero(plan.labels == site) % 10)) for site in plan.balls.sites]
    assert kinds.count(1) >= 20


@pytest.mark.usefixtures("_by_crowding_alone")
def test_bounds_hold_against_brute_force(monkeypatch):
    monkeypatch.setattr(crowding, "can_screen", lambda *_: True)
    shares = []
    for seed in range(28):
        options = random_options(seed, ["radii", "squared"], ["capacity"], share=0.25)
        X, asked = instance(seed, "euclidean", *options)
        if not 0 < (optimum := brute_force.optimum(X, **asked)) < np.inf:
            continue
        result = solved(X, **asked, work_limit=30)
        shares.append(confirmed_share(X, result, optimum))
    assert np.count_nonzero(shares) >= 10


@pytest.mark.usefixtures("_by_crowding_alone")
@pytest.mark.parametrize(
    ("more", "clumping", "work"), [({}, 0, 500), ({"serve": 0.9, "metric": "angular"}, np.inf, 150)]
)
def test_it_proves_much_and_verify_finds_the_same_by_screening(more, clumping, work, monkeypatch):
    monkeypatch.setattr(ceilings, "MANY_PAIRS", clumping)
    X = topics(3000, 10)
    result = solved(X, k=20, objective="squared", capacity=160, **more, work_limit=work)
    assert result.lower_bound > 0.15 * result.cost
    bounds = []
    for few, most in [(0.0, np.inf), (1.0, 0)]:
        monkeypatch.setattr(knapsack_tables, "FEW", few)
        monkeypatch.setattr(knapsack, "MOST_PAIRS", most)
        bounds.append(ballcover.verify(X, result, strict=True).lower_bound)
    assert bounds[0] == pytest.approx(bounds[1], rel=1e-8)


@pytest.mark.usefixtures("_by_crowding_alone")
def test_verify_confirms_it_where_nearly_all_may_stay_out(monkeypatch):
    monkeypatch.setattr(knapsack, "FLAT_PAIRS", 0)
    X = topics(3000, 10)
    result = solved(X, k=3, objective="squared", capacity=60, serve=0.05, work_limit=150)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0
