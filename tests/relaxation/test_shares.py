"""Weights that overload many balls still prove a bound at some share, which `verify` confirms."""

from dataclasses import replace

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.relaxation.large.by_table import TablePricer
from ballcover.relaxation.large.by_tree import TreePricer
from ballcover.relaxation.large.rows import Rows
from ballcover.runtime.run import Run
from tests.small_instances import solved

RNG = np.random.default_rng(0)
X = RNG.random((400, 2))
OPTIONS = {
    "plain": {},
    "radii": {"objective": "radii", "k": 4},
    "outliers": {"outliers": 30, "coverage": 2},
    "serve": {"serve": 0.9, "weights": RNG.integers(1, 4, 400)},
    "required": {"required": [1, 2, 3], "min_radius": RNG.random(400) / 8},
    "costs": {"opening_cost": RNG.random(400) / 50, "penalty": 0.004},
    "sites": {"sites": RNG.random((150, 2)), "max_radius": 0.4},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("by_tree", [True, False])
def test_a_share_of_heavy_weights_proves_what_the_whole_cannot(by_tree, name):
    asked, run = {"k": 15, "objective": "squared"} | OPTIONS[name], Run()
    result, problem = solved(X, **asked, work_limit=5), build_problem(X, Options(**asked))
    trees = problem.space.point_tree(), problem.space.site_tree()
    pricer = TreePricer(problem, *trees) if by_tree else TablePricer(problem, result.cost, run)
    rows, rate, rng = Rows(np.arange(400)), result.cost / 400, np.random.default_rng(0)
    for times, toll in (0.8, 0.0), (1.2, 2.0), (3.0, 5.0):
        weights = times * rate * rng.uniform(0.9, 1.0, 400) * pricer.weights / pricer.demand
        prices = rate * np.array([toll, 0.0, times * (name == "serve")])
        found = pricer.overloaded(rows, weights, prices[0], 0.2, run, exactly=True)
        proven, plain = (
            way(rows, weights, prices, found) for way in (pricer.certificate, pricer.bound)
        )
        assert proven.bound >= plain * (1 - 1e-12)
        gap = 1 - proven.bound / result.cost
        claim = replace(result, lower_bound=proven.bound, gap=gap, certificate=proven)
        assert ballcover.verify(X, claim, strict=True).lower_bound >= proven.bound
    assert proven.bound > plain + (0.0 if name in ("required", "costs") else 0.05) * result.cost
