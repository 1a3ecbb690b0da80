"""Shifting the balls of a partial cover, against a table of distances."""

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.cover.shifting import Shifting
from ballcover.search.cover.working import goal_of, reach_of
from tests.covers import streets, town

RADIUS = 0.6


def shifted(X, start, **asked):
    """The problem, and the shifting once it is done."""
    problem, run = build_problem(X, Options(**{"max_radius": RADIUS} | asked)), Run()
    shifting = Shifting(problem, goal_of(problem), np.inf)
    assert shifting.takes_turn(np.union1d(start, problem.required), run)
    shifting.advance(np.inf, run)
    assert len(set(shifting.sites)) == len(shifting.sites)
    assert set(problem.required) <= set(shifting.sites)
    return problem, shifting


def left_out(problem, sites):
    reach = np.broadcast_to(reach_of(problem, np.inf), problem.space.n_sites)[sites]
    table = problem.space.distances(sites, np.arange(problem.space.n_points))
    return (table <= reach[:, None]).sum(axis=0) < problem.coverage


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "graph"])
@pytest.mark.parametrize("option", ["plain", "sites", "weights", "required", "coverage", "ranges"])
def test_the_same_balls_cover_more(metric, option):
    (X, _), rng, start = town(0), np.random.default_rng(0), np.arange(14)
    asked = {
        "plain": {},
        "sites": {"sites": np.arange(0, 900, 2) if metric == "graph" else X[::2] + 0.01},
        "weights": {"weights": rng.pareto(1, 900)},
        "required": {"required": [3, 7]},
        "coverage": {"coverage": 2},
        "ranges": {"max_radius": rng.uniform(0.3, 0.7, 900)},
    }[option]
    data = streets(X) if metric == "graph" else X
    problem, found = shifted(data, start, k=14, objective="uncovered", metric=metric, **asked)
    before, after = (np.sum(left_out(problem, s) * problem.weights) for s in (start, found.sites))
    assert len(found.sites) == 14
    assert found.cost == pytest.approx(after)
    assert after < 0.97 * before


def test_balls_that_are_no_longer_needed_go():
    X, start = town(0)[0], np.arange(60)
    problem, found = shifted(X, start, k=None, objective="count", outliers=200)
    assert left_out(problem, start).sum() <= 200
    assert left_out(problem, found.sites).sum() <= 200
    assert found.cost == len(found.sites) < 30


def test_balls_that_leave_out_too_many_are_no_cover():
    _, found = shifted(town(0)[0], np.arange(3), k=None, objective="count", outliers=200)
    assert found.cost == np.inf
