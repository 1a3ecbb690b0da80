"""First plans by peeling."""

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.spatial.peeling import by_peeling, peeled_below
from ballcover.search.assignment.spatial.scenes import scene_of
from ballcover.search.assignment.starts import by_halving
from tests.small_instances import medium_instance, random_options


def peeled(problem, run):
    return by_peeling(problem, scene_of(problem, problem.space, run), run)


def test_whatever_the_options_a_plan_keeps_to_the_rules():
    found = 0
    for seed in range(60):
        options = random_options(seed, always=["capacity"], never=["coverage", "min_size"])
        X, asked = medium_instance(seed, *options, ("euclidean", "geo", "manhattan")[seed % 3])
        problem = build_problem(X, Options(**asked))
        if (plan := peeled(problem, Run(seed=seed))) is not None:
            found += 1
            assert cost_of(problem, plan) < np.inf
    assert found >= 25


def test_many_copies_of_one_point_fill_their_balls():
    problem = build_problem(np.zeros((5000, 2)), Options(None, "count", max_radius=1, capacity=50))
    assert cost_of(problem, peeled(problem, Run())) == 100


@pytest.mark.parametrize("seed", range(3))
def test_under_max_it_beats_halving_and_gains_by_trying_again(seed):
    X, run = np.random.default_rng(seed).normal(size=(4000, 2)), Run(seed=seed)
    problem = build_problem(X, Options(50, "max", capacity=100))
    first, scene = cost_of(problem, peeled(problem, run)), scene_of(problem, problem.space, run)
    least = first
    for _ in range(100):
        if (plan := peeled_below(problem, scene, least, run)) is not None:
            least = cost_of(problem, plan)
    assert least < first < cost_of(problem, by_halving(problem, 50, run))
