"""Inputs too large for an integer program: regions and the ascent."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment import starts
from ballcover.search.assignment.local import improver
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.starts import ball_count, by_halving
from tests import brute_force
from tests.small_instances import solved


def towns(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 10, (8, 2))[rng.integers(8, size=n)] + rng.normal(0, 0.7, (n, 2))


def improved(problem, steps):
    run = Run()
    search = improver.Improver(problem, by_halving(problem, ball_count(problem), run))
    first = search.cost
    search.work(run, steps)
    return first, search.best


WEIGHTS = np.random.default_rng(1).integers(1, 9, 120)
MIXES = [
    {"k": 10, "objective": "squared", "capacity": 14},
    {"k": 10, "objective": "radii", "min_size": 9, "outliers": 4},
    {"k": 10, "objective": "squared", "capacity": 70, "weights": WEIGHTS, "serve": 0.9},
    {"k": 12, "objective": "squared", "capacity": 14, "coverage": 2, "required": [3, 50]},
    {"k": 9, "objective": "squared", "capacity": 16, "min_size": 8, "sites": towns(40)},
    {"k": 10, "objective": "max", "capacity": 14, "outliers": 3},
    {"k": None, "objective": "count", "max_radius": 2, "capacity": 12},
    {"k": 5, "objective": "uncovered", "max_radius": 1, "capacity": 60, "weights": WEIGHTS},
]


@pytest.mark.parametrize("in_regions", [False, True])
@pytest.mark.parametrize("asked", MIXES)
def test_a_run_cut_short_keeps_every_rule_and_proves_its_bound(asked, in_regions, monkeypatch):
    if in_regions:
        monkeypatch.setattr(improver, "WHOLE_PAIRS", 0)
        monkeypatch.setattr(improver, "POINTS", 30)
    X = towns(120)
    result = solved(X, **asked, work_limit=120)
    assert brute_force.cost_of_result(result, X, **asked) == pytest.approx(result.cost)
    assert result.lower_bound > 0
    ballcover.verify(X, result, strict=True)


def test_a_work_limit_gives_the_same_plan_on_any_number_of_threads():
    X = towns(120)
    one, two = (solved(X, **MIXES[0], work_limit=150, n_jobs=threads) for threads in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    np.testing.assert_array_equal(one.labels, two.labels)


def test_a_point_is_in_its_nearest_ball_where_no_capacity_is_in_the_way():
    X = towns(50)
    result = solved(X, k=4, objective="squared", capacity=49)
    away = brute_force.distance_table(X, sites=result.centers)
    nearest = np.where(away <= result.radii * (1 + 1e-12), away, np.inf).argmin(axis=1)
    np.testing.assert_array_equal(result.labels, nearest)


def test_balls_move_from_a_crowd_to_a_few_far_points(monkeypatch):
    rng = np.random.default_rng(0)
    far = 1000 + 30.0 * np.array([(x, y) for x in range(3) for y in range(2)])
    X = np.r_[rng.random((900, 2)), far]
    problem = build_problem(X, Options(30, "squared", capacity=45))
    assert improved(problem, 0)[0] < 2  # the spare balls of a first plan go there
    monkeypatch.setattr(starts._Halver, "groups", starts._Halver._even_groups)
    first, plan = improved(problem, 3e8)
    assert first > 900
    assert cost_of(problem, plan) < 2
    assert (plan.radii[900:] == 0).all()
