"""Plans for cells of points become plans for the points."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment import coarse
from ballcover.search.assignment.first_plans import first_plans, halved, scene_for
from ballcover.search.assignment.lifting import LiftingPlanner
from ballcover.search.assignment.plan import cost_of

RNG = np.random.default_rng(0)
X = RNG.uniform(0, 10, (5, 2))[RNG.integers(5, size=12_000)] + RNG.normal(size=(12_000, 2))
WEIGHTS = RNG.uniform(0, 2, len(X))
ASKED = {"k": 6, "objective": "squared", "capacity": 2500}
OPTIONS = [
    {},
    {"objective": "radii"},
    {"metric": "geo", "required": [3, 4]},
    {"outliers": 300},
    {"weights": WEIGHTS, "serve": 0.9},
    {"weights": WEIGHTS, "penalty": 0.01, "min_radius": 1, "opening_cost": 2},
    {"sites": X[:50] + 0.1, "capacity": RNG.uniform(2400, 3000, 50), "required": [7]},
]


def names(asked):
    return " ".join(asked)


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    for name, value in {
        "LARGE_BALL": 100,
        "CELLS": 300,
        "CELLS_PER_BALL": 50,
        "FEWEST_EVEN": 0,
    }.items():
        monkeypatch.setattr(coarse, name, value)


@pytest.mark.parametrize("asked", OPTIONS, ids=names)
def test_a_plan_stays_valid_and_costs_little_more(asked):
    problem, run = build_problem(X, Options(**ASKED | asked)), Run(n_jobs=1)
    cells = coarse.Coarse.of(problem, run)
    *_, plan = first_plans(cells.problem, scene_for(cells.problem, run), run)
    lifted, cost = cells.in_whole(plan), cost_of(cells.problem, plan)
    assert cost <= cost_of(problem, lifted) * (1 + 1e-9) < 1.4 * cost
    for site, radius in zip(*lifted.balls, strict=True):
        members = np.flatnonzero(lifted.labels == site)
        assert np.all(problem.space.distances(np.array([site]), members) <= radius)


@pytest.mark.parametrize("asked", OPTIONS, ids=names)
def test_results_verify(asked):
    result = ballcover.solve(X, **ASKED | asked, time_limit=None, work_limit=150)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0


@pytest.mark.parametrize(
    "more", [{}, {"weights": 0.5, "capacity": 857.7}, {"sites": X[:400] + 0.1}]
)
def test_with_nothing_to_spare_even_cells_give_a_plan_that_beats_halving(more):
    asked = ASKED | {"k": 7, "capacity": 1715} | more
    problem, run = build_problem(X, Options(**asked)), Run(n_jobs=1)
    cells, first = coarse.Coarse.of(problem, run), halved(problem, run)
    assert cells.is_even and cells.problem.space.n_points == 7 * cells.problem.capacity
    plan, _ = LiftingPlanner(cells, problem, None, first, run).work(None, 7e8, 0.0, 6e8)
    assert cost_of(problem, plan) < 0.9 * cost_of(problem, first) < np.inf


@pytest.mark.parametrize(
    "asked",
    [
        {"min_size": 5},
        {"coverage": 2},
        {"max_radius": 9},
        {"capacity": 2001, "required": [3]},
        {"capacity": 2020, "weights": WEIGHTS},
        {"capacity": 12_000},
        {"weights": WEIGHTS, "outliers": 5},
        {"opening_cost": WEIGHTS},
    ],
    ids=names,
)
def test_cells_are_not_used_where_they_could_break_a_rule_or_hide_a_better_plan(asked):
    assert coarse.Coarse.of(build_problem(X, Options(**ASKED | asked)), Run(n_jobs=1)) is None
