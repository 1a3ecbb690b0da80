"""Bounds from nets, on inputs so small that the optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

import ballcover
from ballcover import VerificationError
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.nets import scope, search
from ballcover.spaces.nets import followers
from tests import integer_program
from tests.small_instances import LIMITS, assert_brackets, through_json

QUESTIONS = [
    {"k": 3, "objective": "uncovered", "max_radius": 3.0},
    {"k": 3, "objective": "uncovered", "max_radius": 3.0, "required": [5, 2]},
    {"k": None, "objective": "count", "max_radius": 3.0, "serve": 0.8},
    {"k": 2, "objective": "max", "serve": 0.8},
    {"k": 2, "objective": "max", "outliers": 6},
    {"k": 2, "objective": "squared", "serve": 0.8, "required": [1]},
    {"k": 2, "objective": "squared", "serve": 0.6, "max_radius": 7.0, "min_radius": 1.0},
    {"k": 2, "objective": "radii", "serve": 0.9, "opening_cost": 2.0},
    {"k": 2, "objective": "radii", "outliers": 6, "exponent": 1.5},
]


@pytest.fixture(autouse=True)
def small_nets(monkeypatch):
    for name in ("MANY_POINTS", "MANY_OUTLIERS"):
        monkeypatch.setattr(scope, name, 0)
    monkeypatch.setattr(search, "FIRST_LEADERS", 12)
    monkeypatch.setattr(search, "LEADERS_PER_BALL", 1)
    monkeypatch.setattr(search, "FIXED_STEPS", 1e7)
    monkeypatch.setattr(search, "FREE_STEPS", 1e7)
    monkeypatch.setattr("ballcover.search.nets.net.CANDIDATES", 2)


@pytest.fixture
def nets_alone(monkeypatch):
    search_nets = search._search_nets

    def then_stop(engine, problem, incumbent):
        search_nets(engine, problem, incumbent)
        incumbent.run.spend(1e15)

    monkeypatch.setattr(search, "_search_nets", then_stop)


def villages(seed, metric="euclidean", has_sites=False):
    """Twelve villages of three houses."""
    rng = np.random.default_rng(seed)
    middles = rng.uniform(0, 20, (12, 2))
    X, sites = np.repeat(middles, 3, axis=0) + rng.uniform(-0.15, 0.15, (36, 2)), middles + 0.5
    scale = 1 / 111 if metric == "geo" else 1.0
    asked = {"metric": metric, "weights": rng.integers(0, 9, 36)}
    return X * scale, asked | ({"sites": sites * scale} if has_sites else {})


@pytest.mark.parametrize("has_sites", [False, True])
@pytest.mark.parametrize("seed", range(len(QUESTIONS)))
def test_a_net_brackets_the_optimum_and_is_confirmed(seed, has_sites, nets_alone):
    X, asked = villages(seed, ("euclidean", "geo", "manhattan")[(seed + has_sites) % 3], has_sites)
    asked |= QUESTIONS[seed]
    result, optimum = ballcover.solve(X, **LIMITS | asked), integer_program.optimum(X, **asked)
    assert result.certificate.kind == "net"
    assert_brackets(result, optimum)
    assert result.lower_bound > optimum / 2
    report = ballcover.verify(X, through_json(result), strict=True)
    assert report.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", [0, 2, 3, 7])
def test_the_search_of_all_points_takes_over(seed):
    X, asked = villages(seed)
    result = ballcover.solve(X, **LIMITS | asked | QUESTIONS[seed])
    assert result.cost == pytest.approx(integer_program.optimum(X, **asked | QUESTIONS[seed]))
    assert result.status == "optimal"
    ballcover.verify(X, result)


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_points_on_dask_get_a_bound_that_holds_in_memory_too(seed, nets_alone, monkeypatch):
    pytest.importorskip("distributed")
    import dask.array as da

    monkeypatch.setattr("ballcover.inputs.problem.MAX_GATHERED_VALUES", 0)
    monkeypatch.setattr("ballcover.spaces.partitioned.loading.BLOCK_GRAIN", 1)
    monkeypatch.setattr("ballcover.spaces.partitioned.loading.MAX_BLOCK_BYTES", 200)
    X, asked = villages(seed, has_sites=seed == 2)
    lazy = da.from_array(X, 10)
    result = ballcover.solve(lazy, **LIMITS | asked | QUESTIONS[seed])
    assert result.certificate.kind == "net"
    assert_brackets(result, integer_program.optimum(X, **asked | QUESTIONS[seed]))
    for points in (lazy, X):
        assert ballcover.verify(points, result, strict=True).lower_bound > 0


@pytest.mark.parametrize("seed", [3, 5])
def test_a_false_net_is_refused(seed, nets_alone):
    X, asked = villages(seed)
    result = ballcover.solve(X, **LIMITS | asked | QUESTIONS[seed])
    net = result.certificate
    for changes, fault in [
        ({"slack": net.slack / 10}, "farther than the slack"),
        ({"slack": None}, "no slack"),
        ({"slack": 3 * net.slack}, "proves only|does not rule out"),
        ({"points": net.points[1:], "weights": net.weights[1:]}, "farther|lacks a required"),
    ]:
        with pytest.raises(VerificationError, match=fault):
            ballcover.verify(X, replace(result, certificate=replace(net, **changes)))


def test_each_point_follows_its_nearest_leader():
    rng = np.random.default_rng(0)
    X, demands, leaders = rng.random((4000, 2)), rng.random(4000), rng.permutation(4000)[:400]
    found = followers(build_problem(X, Options(1)).space, leaders, 0.06, demands, Run())
    table = np.linalg.norm(X[:, None] - X[leaders], axis=2)
    is_held = table.min(axis=1) <= 0.06
    expected = np.bincount(table.argmin(axis=1)[is_held], demands[is_held], 400)
    np.testing.assert_allclose(found.demands, expected)
    assert sorted(found.strays) == np.flatnonzero(~is_held).tolist() != []
