"""Groups of sites keep every point that a paying ball holds, and little else."""

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array

from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.options import Options
from ballcover.model.proof import Pool
from ballcover.runtime.run import Run
from ballcover.spaces import graph as graphs
from ballcover.spaces import triangle
from ballcover.spaces.payoffs import Payoffs
from ballcover.spaces.pooling import leaders_within, pools_of
from tests.covers import streets, town


def space_of(kind):
    X = town(0)[0]
    if kind == "vectors":
        return build_problem(np.c_[X, np.zeros((len(X), 6))], Options(3)).space
    graph = streets(X) if kind != "two graphs" else block_diag([streets(X[:450]), streets(X[450:])])
    space = build_problem(csr_array(graph), Options(3, metric="graph")).space
    if kind == "pools":
        return pools_of(space, Pool(leaders_within(space, 0.05, Run()), 0.05, True), Run()).space
    return space.rough(Run()) if kind == "two graphs" else space


def widest_paying(table, payoffs):
    """Per site, the radius of its widest ball that pays, or -1. Every demand is 1."""
    order = np.argsort(table, axis=1)
    radii, gathered = np.take_along_axis(table, order, 1), payoffs.weights[order].cumsum(axis=1)
    if payoffs.room:
        taken = payoffs.prices[order]
        gathered += np.minimum(taken.cumsum(1), payoffs.room * np.maximum.accumulate(taken, 1))
    pays = (payoffs.fixed[:, None] + radii.clip(max=1e9) ** payoffs.exponent <= gathered) & (
        radii < np.inf
    )
    return np.where(pays, radii, -1.0).max(axis=1)


@pytest.mark.parametrize("kind", ["graph", "two graphs", "pools", "vectors"])
@pytest.mark.parametrize("exponent", [1.0, 2.0])
@pytest.mark.parametrize("room", [0.0, 10.0])
def test_no_point_of_a_paying_ball_is_dropped(kind, exponent, room, monkeypatch):
    for name, value in {"GROUP": 4, "SMALL": 2, "LEADERS": 8}.items():
        monkeypatch.setattr(triangle, name, value)
    monkeypatch.setattr(graphs, "FEWEST_SWEPT", 0)
    space, rng = space_of(kind), np.random.default_rng(0)
    every = np.arange(space.n_points)
    table = space.table(every, every, Run())
    unit = np.median(np.sort(table)[:, 10]) ** exponent / 10
    weights, prices = unit * rng.random((2, len(every))) * [[0.5 / (1 + room)], [2.0]]
    fixed = np.where(every == 5, -np.inf, unit * rng.uniform(0.2, 0.4, len(every)))
    payoffs = Payoffs(fixed, exponent, weights, *((room, prices, prices) if room else ()))

    is_seen, balls = np.zeros(table.shape, int), Balls(every, np.full(len(every), np.inf))
    for rows, columns, reach in triangle.groups(space, balls, every, Run(), payoffs):
        is_seen[np.ix_(rows, columns)] += table[np.ix_(rows, columns)] <= reach
    is_needed = table <= widest_paying(table, payoffs)[:, None]
    assert is_needed.any(axis=1).mean() > 0.1
    assert np.all(is_seen[is_needed] == 1)
    assert exponent == 1 or is_seen.mean() < 0.5
