"""First plans from covers that ignore capacities."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.relaxed import solve_relaxed
from ballcover.search.assignment.splitting import split
from ballcover.search.assignment.starts import from_balls
from ballcover.verification import knapsack

RNG = np.random.default_rng(0)
# Two towns in a thinly settled country.
X = np.r_[RNG.normal(20, 1, (500, 2)), RNG.normal(70, 2, (400, 2)), RNG.uniform(0, 100, (100, 2))]
PEOPLE = RNG.integers(1, 9, len(X))


@pytest.mark.parametrize(
    "asked",
    [
        {"objective": "count", "max_radius": 8, "capacity": 40},
        {"objective": "count", "max_radius": 1.5, "capacity": 150, "weights": PEOPLE},
        {"objective": "count", "max_radius": 8, "capacity": RNG.integers(20, 60, len(X))},
        {"objective": "count", "max_radius": 8, "capacity": 40, "outliers": 20, "required": [3]},
        {
            "objective": "count",
            "max_radius": 9,
            "capacity": 40,
            "sites": X[::2] + 0.1,
            "serve": 0.9,
        },
        {"objective": "uncovered", "k": 12, "max_radius": 8, "capacity": 40, "required": [999]},
        {"objective": "squared", "k": 60, "capacity": 40},
        {"objective": "squared", "opening_cost": 30, "max_radius": 9, "capacity": 40},
        {"objective": "max", "k": 60, "capacity": 40},
    ],
    ids=lambda asked: "+".join([asked["objective"], *list(asked)[1:]]),
)
def test_splitting_makes_a_plan_of_a_cover_that_was_none(asked):
    problem, run = build_problem(X, Options(**{"k": None} | asked)), Run(n_jobs=1)
    cover = from_balls(problem, solve_relaxed(problem, run.limited(3e7)).balls, run)
    plan = split(problem, cover, run)
    assert cost_of(problem, cover) == np.inf > cost_of(problem, plan)
    kept = np.flatnonzero(plan.labels >= 0)
    away = problem.space.distances(np.arange(len(plan.radii)), kept)
    assert (away[plan.labels[kept], np.arange(len(kept))] <= plan.radii[plan.labels[kept]]).all()


def test_a_plan_and_a_bound_come_within_little_work():
    result = ballcover.fewest(X, 8, capacity=40, time_limit=None, work_limit=200)
    plain = ballcover.fewest(X, 8)
    assert plain.cost - 1 <= result.lower_bound <= result.cost < 1.8 * plain.cost
    ballcover.verify(X, result, strict=True)


def test_verify_lists_no_pairs_for_a_bound_by_volume(monkeypatch):
    result = ballcover.fewest(X, 100, capacity=40, time_limit=None, work_limit=40)
    monkeypatch.setattr(knapsack, "FLAT_PAIRS", 0)
    monkeypatch.setattr(knapsack, "pairs_within", None)
    assert ballcover.verify(X, result, strict=True).lower_bound == 25
