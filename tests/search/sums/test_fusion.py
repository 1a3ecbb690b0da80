import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.sums.large.fusion import fused
from tests.brute_force import distance_table


def voronoi_cover(table, sites):
    nearest = table[:, sites].argmin(axis=1)
    radii = [table[nearest == at, site].max() for at, site in enumerate(sites)]
    return Balls(np.array(sites), np.array(radii))


def test_each_place_comes_from_the_cover_that_is_better_there():
    X = np.array([[0.0], [1], [2], [100], [101], [102]])
    table, problem = distance_table(X), build_problem(X, Options(2, "squared"))
    first, second = voronoi_cover(table, [1, 3]), voronoi_cover(table, [0, 4])
    sites, radii = fused(problem, first, second, 0.5, Run())
    assert (sites.tolist(), radii.tolist()) == ([1, 4], [1.0, 1.0])


@pytest.mark.parametrize("seed", range(10))
def test_a_fusion_covers_and_costs_no_more_than_either_parent(seed):
    rng = np.random.default_rng(seed)
    X, price = rng.random((300, 2)) * [10, 1], 0.1 * (seed % 2)
    table, problem = distance_table(X), build_problem(X, Options(40, "squared"))
    sites = rng.permutation(300)
    parents = voronoi_cover(table, sites[:40]), voronoi_cover(table, sites[15:50])
    child = fused(problem, *parents, price, Run())
    assert (table[:, child.sites] <= child.radii * (1 + 1e-9)).any(axis=1).all()
    costs = [np.sum(balls.radii**2 + price) for balls in (child, *parents)]
    assert costs[0] <= min(costs[1:]) * (1 + 1e-6)
