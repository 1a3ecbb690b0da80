"""Bounds from pools of points, on inputs whose optimum is known."""

from dataclasses import replace

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.model.proof import Leaf, Pool, Proof, Weights
from ballcover.runtime.run import Run
from ballcover.search.assignment import proving, relaxed, search_large
from ballcover.search.assignment.large import pools
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.pooling import leaders_within
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.tree import proven_by
from tests import brute_force, integer_program
from tests.covers import streets, town
from tests.small_instances import (
    assert_brackets,
    instance,
    medium_instance,
    random_options,
    solved,
    through_json,
)


@pytest.fixture(autouse=True)
def _always_pooled(monkeypatch):
    monkeypatch.setattr(proving, "MEDIUM", 0)
    monkeypatch.setattr(search_large, "SLICE", 2e7)
    monkeypatch.setattr(relaxed.Relaxed, "is_due", lambda *_: False)
    for name in ("LARGE_BALL", "MANY_POINTS", "FEWEST_POOLS", "COUNTED"):
        monkeypatch.setattr(pools, name, 0)
    monkeypatch.setattr(pools, "STEPS_PER_POOL", np.inf)
    monkeypatch.setattr(pools, "SAVING", 1)
    monkeypatch.setattr(pools, "FINER", 1.05)


def pool_of(result):
    proof = result.certificate.proof
    return proof.steps[0] if proof and isinstance(proof.steps[0], Pool) else None


def pooled_share(optimum, X, asked):
    """Of the optimum, what pools prove; or None if the bound is not theirs."""
    try:
        result = solved(X, **asked, work_limit=150)
    except ballcover.InfeasibleError:
        assert optimum == np.inf
        return None
    except ballcover.NoCoverFoundError:
        return None
    assert_brackets(result, optimum)
    assert ballcover.verify(X, through_json(result), strict=True).lower_bound <= optimum * (
        1 + 1e-9
    )
    return result.lower_bound / optimum if pool_of(result) else None


@pytest.mark.parametrize("loss", [0.02, 0.6])
def test_bounds_hold_against_brute_force(loss, monkeypatch):
    monkeypatch.setattr(pools, "MOST_LOSS", loss)
    shares = []
    for seed in range(30):
        kind = ("euclidean", "geo", "grid", "graph", "manhattan")[seed % 5]
        X, asked = instance(seed, kind, *random_options(seed, always=["capacity"], share=0.2))
        shares.append(pooled_share(brute_force.optimum(X, **asked), X, asked))
    shares = [share for share in shares if share]
    assert len(shares) >= 4 and max(shares) > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_bounds_hold_against_the_integer_program(seed, monkeypatch):
    monkeypatch.setattr(pools, "MOST_LOSS", 0.3)
    objective, planning = random_options(seed, always=["capacity"], share=0.15)
    X, asked = medium_instance(seed, objective, planning, "grid")
    assert (pooled_share(integer_program.optimum(X, **asked), X, asked) or 0) <= 1 + 1e-9


@pytest.mark.parametrize(("room", "is_refuted"), [(3.0, False), (2.9, True)])
@pytest.mark.parametrize("unit", [1.0, 0.3])
def test_balls_may_share_a_pool_and_its_place(room, is_refuted, unit):
    """Two sites in the middle pool split three pools of two points between them."""
    X, sites = np.c_[[0, 0.1, 10, 10.1, 20, 20.1]], np.c_[[10, 10.1]]
    options = Options(2, sites=sites, capacity=room * unit, weights=np.full(6, unit))
    ray = Weights(np.arange(3), assigned=np.ones(3), is_ray=True)
    proof = Proof(np.inf, (Pool(np.array([0, 2, 4]), 0.2, True), ray, Leaf()))
    assert (proven_by(build_problem(X, options), proof, Run()) == np.inf) == is_refuted


@pytest.mark.parametrize("graph", [False, True])
@pytest.mark.parametrize("objective", ["radii", "squared", "max", "count"])
def test_a_town_gets_a_useful_bound_from_fewer_points(objective, graph, monkeypatch):
    monkeypatch.setattr(pools, "MOST_LOSS", 0.25)
    X = np.random.default_rng(0).random((2000, 2))
    asked = {"k": None, "max_radius": 0.6} if objective == "count" else {"k": 6}
    asked |= {"objective": objective, "capacity": 370} | ({"metric": "graph"} if graph else {})
    result = solved(X := streets(X) if graph else X, **asked, work_limit=400)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.4 * result.cost
    assert objective == "count" or len(pool_of(result).points) < 1500


def test_a_changed_pool_is_refused():
    X = np.random.default_rng(0).random((2000, 2))
    result = solved(X, k=6, capacity=370, work_limit=600)
    pool, (_, *rest) = pool_of(result), result.certificate.proof.steps
    for steps, message in [
        ((replace(pool, slack=pool.slack / 2), *rest), "farther than the slack"),
        ((replace(pool, slack=pool.slack * 2), *rest), "proves only"),
        ((pool, replace(rest[0], is_exact=True), rest[1]), "not exact"),
        ((pool, replace(rest[0], points=rest[0].points + 1), rest[1]), "out of range"),
        ((rest[0], pool, rest[1]), "type Pool proves nothing"),
    ]:
        proof = replace(result.certificate.proof, steps=steps)
        changed = replace(result, certificate=replace(result.certificate, proof=proof))
        with pytest.raises(ballcover.VerificationError, match=message):
            ballcover.verify(X, changed)


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "geo", "graph"])
def test_leaders_are_apart_and_near_every_point(metric):
    X, run = town(0)[0], Run(n_jobs=1)
    space = GraphSpace(streets(X)) if metric == "graph" else VectorSpace(X, metric)
    table = space.table(np.arange(len(X)), np.arange(len(X)), run)
    slack = float(np.quantile(table[table < np.inf], 0.05))
    leaders = leaders_within(space, slack, run)
    assert table[leaders].min(axis=0).max() <= slack
    assert np.count_nonzero(table[np.ix_(leaders, leaders)] < 0.999 * slack) == len(leaders)
