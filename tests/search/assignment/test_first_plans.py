"""Greedy plans under capacities, and covers filled up to `min_size`."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.options import Options
from ballcover.runtime.run import Run, Stop
from ballcover.search.assignment import bounding, greedy, search_large
from ballcover.search.assignment.filling import filled
from ballcover.search.assignment.first_plans import halved
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.relaxed import solve_relaxed, with_least_radii
from ballcover.search.assignment.starts import by_halving, from_balls
from tests.small_instances import solved

RNG = np.random.default_rng(0)
X = np.r_[RNG.normal(20, 3, (500, 2)), RNG.normal(70, 6, (400, 2)), RNG.uniform(0, 100, (100, 2))]
PEOPLE = np.ceil(RNG.lognormal(2, 1, len(X)))


def names(asked):
    return "+".join([asked["objective"], *list(asked)[1:]])


def assert_radii_reach(problem, plan):
    kept = np.flatnonzero(plan.labels >= 0)
    away = problem.space.distances(np.arange(len(plan.radii)), kept)
    assert (away[plan.labels[kept], np.arange(len(kept))] <= plan.radii[plan.labels[kept]]).all()


@pytest.mark.parametrize("pairs", [greedy.MOST_PAIRS, 4000], ids=["all sites", "thinned"])
@pytest.mark.parametrize(
    "asked",
    [
        {"objective": "count", "outliers": 50, "required": [3], "min_radius": 1},
        {"objective": "count", "serve": 0.9, "sites": X[::2] + 0.1},
        {"objective": "count", "metric": "precomputed"},
        {"objective": "uncovered", "k": 12, "required": [999]},
        {"objective": "uncovered", "k": 12, "min_size": 15},
        {"objective": "uncovered", "k": 30, "min_size": 15, "capacity": None},
        {"objective": "radii", "k": 12, "penalty": 100 * PEOPLE},
        {"objective": "squared", "opening_cost": 500, "penalty": PEOPLE * 10},
    ],
    ids=names,
)
def test_greed_gives_a_valid_plan(asked, pairs, monkeypatch):
    monkeypatch.setattr(greedy, "MOST_PAIRS", pairs)
    options = Options(**{"k": None, "max_radius": 8, "capacity": 500, "weights": PEOPLE} | asked)
    problem = build_problem(cdist(X, X) if "metric" in asked else X, options)
    assert greedy.suits_greed(problem)
    plan = greedy.by_greed(problem, Run(n_jobs=1))
    assert cost_of(problem, plan) < np.inf
    assert 5 < len(plan.balls.sites) < 120
    assert_radii_reach(problem, plan)


def test_greed_fills_its_balls_where_demand_is_ample():
    options = Options(10, "uncovered", max_radius=5, capacity=500, weights=PEOPLE)
    plan = greedy.by_greed(build_problem(X, options), Run(n_jobs=1))
    assert 4990 <= PEOPLE[plan.labels >= 0].sum() <= 5000


@pytest.mark.parametrize(
    "asked",
    [
        {"objective": "squared"},
        {"objective": "squared", "outliers": 30, "min_radius": 2},
        {"objective": "radii", "max_radius": 30, "required": [0]},
    ],
    ids=names,
)
def test_filling_leaves_fewer_short_balls_and_the_same_points_covered(asked):
    problem, run = build_problem(X, Options(40, min_size=20, **asked)), Run(n_jobs=1)
    balls = solve_relaxed(with_least_radii(problem, run), run.limited(3e7)).balls
    plan = filled(problem, cover := from_balls(problem, balls, run), run)
    before, after = (
        np.sum(np.bincount(own.labels + 1, minlength=len(X) + 1)[1:][own.radii >= 0] < 20)
        for own in (cover, plan)
    )
    assert after < before
    assert (plan.labels[cover.labels >= 0] >= 0).all()
    assert (plan.radii <= asked.get("max_radius", np.inf)).all()
    assert_radii_reach(problem, plan)


@pytest.mark.parametrize(("objective", "radii"), [("radii", [11]), ("max", [7, 5])])
def test_a_sum_gives_up_a_short_ball_that_max_fills(objective, radii):
    line = np.array([0.0, 1, 2, 3, 4, 7, 11])[:, None]
    problem, run = build_problem(line, Options(2, objective, min_size=3)), Run(n_jobs=1)
    cover = from_balls(problem, Balls(np.array([0, 6]), np.array([5.0, 5.0])), run)
    assert sorted(filled(problem, cover, run).balls.radii, reverse=True) == radii


@pytest.mark.parametrize("asked", [{}, {"outliers": 30}, {"capacity": 80}], ids=str)
def test_k_centre_with_min_size_is_within_twice_its_bound(asked):
    result = ballcover.solve(X, 20, "max", min_size=30, work_limit=1000, time_limit=None, **asked)
    assert result.sizes.min() >= 30
    assert result.cost < 2 * ballcover.verify(X, result, strict=True).lower_bound


@pytest.mark.parametrize(
    "asked",
    [
        {"objective": "uncovered"},
        {"objective": "uncovered", "coverage": 2},
        {"objective": "uncovered", "coverage": 2, "capacity": 90},
        {"objective": "squared", "coverage": 2, "penalty": 50},
    ],
    ids=names,
)
def test_where_all_may_be_left_out_a_plan_comes_at_once_under_min_size(asked):
    result = ballcover.solve(X, 30, max_radius=5, min_size=20, work_limit=20, **asked)
    ballcover.verify(X, result, strict=True)
    assert np.count_nonzero(result.labels >= 0) > 300


@pytest.mark.parametrize("rule", [{"capacity": 40}, {"min_size": 10}], ids=str)
def test_a_large_input_has_a_bound_as_soon_as_it_has_a_plan(rule, monkeypatch):
    def stop(*_):
        raise Stop

    monkeypatch.setattr(bounding, "SLOW_POINTS", 0)
    monkeypatch.setattr(search_large, "bound_by_volume", stop)
    points = np.random.default_rng(0).random((4000, 2))
    result = ballcover.solve(points, 150, "squared", time_limit=None, work_limit=300, **rule)
    assert ballcover.verify(points, result, strict=True).lower_bound > 0


def test_the_work_of_halving_does_not_grow_with_the_candidate_sites():
    rng, works = np.random.default_rng(0), []
    points = rng.random((5000, 2))
    for sites in (rng.random((2000, 2)), rng.random((100_000, 2))):
        problem = build_problem(points, Options(100, "squared", sites=sites, min_size=20))
        plan = by_halving(problem, 100, run := Run(n_jobs=1))
        assert cost_of(problem, plan) < 1.0
        works.append(run.work)
    assert works[1] < 1.2 * works[0]


@pytest.mark.parametrize("rule", [{"min_size": 40}, {"capacity": 300}], ids=["size", "capacity"])
def test_where_points_may_stay_out_a_real_bound_comes_before_the_other_searches(rule, monkeypatch):
    monkeypatch.setattr("ballcover.search.assignment.bounding.SLOW_POINTS", 0)
    monkeypatch.setattr("ballcover.relaxation.large.first_rows.FEWEST_CELLS", 300)
    monkeypatch.setattr("ballcover.relaxation.large.first.MANY_POINTS", 0)
    monkeypatch.setattr("ballcover.search.assignment.relaxed.REAL_STEPS_PER_POINT", 1e5)
    monkeypatch.setattr("ballcover.search.assignment.relaxed.Relaxed.is_due", lambda *_: False)
    monkeypatch.setattr("ballcover.search.assignment.proving.Prover.search", lambda *_: False)
    X = np.random.default_rng(0).random((4000, 2))
    result = solved(X, k=20, objective="squared", serve=0.8, **rule, work_limit=300)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.15 * result.cost


def test_halving_cuts_a_square_into_squares():
    X = np.random.default_rng(0).random((6400, 2)) * [1.01, 1]
    problem = build_problem(X, Options(16, "max", capacity=400))
    assert cost_of(problem, halved(problem, Run())) < 1.15 * 2**0.5 / 8
