"""The lists of a graph's small balls agree with its table of distances."""

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.relaxation.large import near
from ballcover.relaxation.large.codes import Scale
from ballcover.runtime.run import Run
from tests.covers import streets, town

COUNT = 12


@pytest.fixture
def listed(monkeypatch):
    monkeypatch.setattr(near, "MOST_PER_SITE", COUNT)
    rng, graph = np.random.default_rng(0), streets(town(0)[0])
    problem = build_problem(graph, Options(9, "squared", "graph", sites=np.arange(0, 900, 3)))
    space, order = problem.space, rng.permutation(900)
    table = space.table(np.arange(space.n_sites), order, Run())
    scale = Scale(table[table < np.inf].max())
    return near.NearBalls(problem, space, order, scale, Run()), table, scale, rng


def test_its_runs_are_the_points_in_each_ball(listed):
    balls, table, scale, rng = listed
    sites, points = np.arange(len(table)), np.flatnonzero(rng.random(table.shape[1]) < 0.6)
    ranks = rng.integers(2 * COUNT, size=len(sites))
    keys = scale.codes(np.sort(table)[sites, ranks].clip(max=table[table < np.inf].max()))
    holds = scale.table(table, np.full(len(sites), 1e300)) <= keys[:, None]
    has = balls.has(sites, keys)
    assert has.any() and np.all(holds[has].sum(axis=1) < COUNT)
    weights = rng.random(len(points))
    runs = balls.runs(points, sites[has], keys[has], Run())
    assert runs.sums(weights) == pytest.approx(holds[has][:, points] @ weights)


def test_it_finds_each_sites_best_small_ball(listed):
    balls, table, _, rng = listed
    nearest = np.argsort(table)[:, :COUNT]
    costs = np.take_along_axis(table, nearest, 1) ** 2
    weights = rng.random(table.shape[1]) * np.median(costs[:, -1]) / COUNT
    opening = rng.random(len(table)) * 4 * weights.mean()
    best = opening + (costs - weights[nearest].cumsum(axis=1)).min(axis=1)
    sites, _, values = balls.overloaded(weights, opening, Run())
    assert 0 < len(sites) < len(table) and sites.tolist() == np.flatnonzero(best < 0).tolist()
    assert values == pytest.approx(best[sites])
