"""Augmenting paths, alone."""

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.flow.mender import Mender
from ballcover.search.assignment.levelling import levelling
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.plan import cost_of, empty_plan
from ballcover.search.assignment.spatial.leaving import Leaving
from ballcover.search.assignment.spatial.scenes import scene_of
from ballcover.search.assignment.starts import by_halving


def settled(problem, plan, task=Mender.settling):
    run = Run()
    leaving = Leaving(
        problem, scene_of(problem, problem.space, run), problem.ball_cost.cost(plan.balls)
    )
    mender = Mender.of_plan(problem, leaving, plan, run)
    list(task(mender))
    plan = mender.plan()
    for site in plan.balls.sites:
        away = problem.space.distances(np.array([site]), np.flatnonzero(plan.labels == site))
        assert (away <= plan.radii[site]).all()
    return plan


def test_room_at_the_far_end_of_a_row_of_full_balls_is_reached():
    problem = build_problem(np.arange(60.0)[:, None], Options(12, "squared", capacity=5))
    plan = empty_plan(problem)
    plan.labels[:] = 2 + 5 * ((np.arange(60) - 1).clip(0) // 5)
    plan.radii[2::5] = 3.0
    assert cost_of(problem, plan) == np.inf
    assert cost_of(problem, settled(problem, plan)) == 12 * 2.0**2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "radii", "required": [1, 2], "min_radius": 0.5},
        {"weights": np.arange(1500) % 3},
        {"penalty": 0.05, "opening_cost": 0.3},
        {"sites": np.random.default_rng(9).normal(0, 2, (400, 2))},
    ],
)
def test_a_plan_with_too_many_balls_is_mended_and_beats_halving(options, seed):
    X = np.random.default_rng(seed).normal(0, 2, (1500, 2))
    asked = {"objective": "squared", "capacity": 70, **options}
    problem, roomier = (build_problem(X, Options(k, **asked)) for k in (27, 31))
    plan = settled(problem, by_halving(roomier, 31, Run(seed=seed)))
    assert cost_of(problem, plan) < cost_of(problem, by_halving(problem, 27, Run(seed=seed)))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "radii", "required": [1, 2], "min_radius": 0.5},
        {"weights": np.arange(1500) % 3, "capacity": 160},
        {"penalty": 0.5, "opening_cost": 0.3},
        {"outliers": 30, "metric": "manhattan"},
        {"max_radius": 5.0, "capacity": np.random.default_rng(1).uniform(150, 200, 1500)},
        {"sites": np.random.default_rng(9).normal(0, 2, (400, 2))},
    ],
    ids=lambda options: " ".join(options),
)
def test_reshaping_keeps_every_rule_with_next_to_nothing_to_spare_and_gains(options):
    X = np.random.default_rng(0).normal(0, 2, (1500, 2))
    problem = build_problem(X, Options(10, **{"objective": "squared", "capacity": 150, **options}))
    first = by_halving(problem, 10, Run())
    plan = settled(problem, first, lambda mender: mender.reshaping(5e7, 0.15))
    assert cost_of(problem, plan) < 0.9 * cost_of(problem, first) < np.inf


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6, 1e100])
def test_levelling_shrinks_the_largest_ball_where_its_power_is_a_number(scale):
    X = scale * np.random.default_rng(0).normal(size=(1500, 2))
    problem, run = build_problem(X, Options(10, "max", capacity=150)), Run()
    best = Improver(problem, first := by_halving(problem, 10, run))
    list(levelling(problem, scene_of(problem, problem.space, run), best, run))
    assert best.cost == cost_of(problem, best.best)
    assert (best.cost < 0.95 * cost_of(problem, first)) == (scale < 1e100)
