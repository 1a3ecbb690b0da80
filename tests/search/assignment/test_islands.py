"""Bounds for tight capacity: from islands, and from the least load of a ball."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.model.proof import Islands
from ballcover.search.assignment import islands, proving
from tests import brute_force
from tests.covers import streets
from tests.small_instances import assert_brackets, instance, random_options, solved, through_json


def archipelago(sizes, rng):
    """Islands of width 1, about 20 apart."""
    shifts = np.repeat(20.0 * np.arange(len(sizes)), sizes)
    return rng.random((sum(sizes), 2)) + np.outer(shifts, [1, 0])


def is_by_islands(result):
    proof = result.certificate.proof
    return bool(proof) and isinstance(proof.steps[0], Islands)


@pytest.mark.parametrize("metric", ["euclidean", "geo", "precomputed", "graph"])
@pytest.mark.parametrize("objective", ["squared", "max"])
def test_a_ball_must_reach_an_island_that_would_waste_capacity(metric, objective):
    X = archipelago([590, 110], np.random.default_rng(0))
    if metric == "graph":
        X = streets(X).tolil()
        X[0, 699] = 19.0
        X = X.tocsr()
    X = cdist(X, X) if metric == "precomputed" else X
    result = solved(X, k=7, objective=objective, metric=metric, capacity=100, work_limit=200)
    assert is_by_islands(result)
    assert ballcover.verify(X, through_json(result), strict=True).lower_bound > 0.8 * result.cost


@pytest.mark.parametrize("objective", ["radii", "squared", "max"])
def test_the_bound_holds_against_brute_force(objective, monkeypatch):
    monkeypatch.setattr(proving, "MEDIUM", 0)
    monkeypatch.setattr(islands, "LEADERS", 4)
    used = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, k = archipelago(rng.integers(1, 4, 3), rng), int(rng.integers(2, 4))
        weights = rng.uniform(0.5, 1.5, len(X)) if seed % 2 else np.ones(len(X))
        asked = {"k": k, "objective": objective, "weights": weights}
        asked["capacity"] = np.ceil(weights.sum() / k * rng.uniform(1.02, 1.2))
        asked |= {"sites": rng.random((5, 2)) * [41, 1]} if seed % 3 == 0 else {}
        result = solved(X, **asked, work_limit=30)
        assert_brackets(result, brute_force.optimum(X, **asked))
        ballcover.verify(X, result, strict=True)
        used += is_by_islands(result)
    assert used


def test_changed_islands_are_refused():
    X = archipelago([590, 110], np.random.default_rng(0))
    result = solved(X, k=7, objective="squared", capacity=100, work_limit=100)
    step, leaf = result.certificate.proof.steps
    for changed, options, message in [
        (replace(step, radius=step.radius * 1.001), {}, "reaches two"),
        (replace(step, radius=step.radius / 2), {}, "proves only"),
        (replace(step, points=step.points[1:], parts=step.parts[1:]), {}, "reaches two"),
        (replace(step, parts=step.parts[1:]), {}, "a part per point"),
        (step, {"capacity": 110.0}, "no more than k balls"),
        (step, {"outliers": 10}, "may be left out"),
    ]:
        proof = replace(result.certificate.proof, steps=(changed, leaf))
        certificate = replace(result.certificate, bound=0.0, proof=proof)
        other = replace(result, certificate=certificate, options=replace(result.options, **options))
        with pytest.raises(ballcover.VerificationError, match=message):
            ballcover.verify(X, other)


@pytest.mark.parametrize(
    ("asked", "size"),
    [
        ({"capacity": 4}, 2),
        ({"capacity": 5}, 0),
        ({"capacity": 4, "min_size": 3}, 3),
        ({"capacity": 4, "outliers": 1}, 1),
        ({"capacity": 4, "penalty": 1.0}, 0),
        ({"capacity": 4, "serve": 0.9}, 1),
        ({"capacity": 5, "weights": [3, 2] + [1] * 8}, 1),
        ({"capacity": 4.4, "weights": [3, 2] + [1] * 8}, 2),
    ],
)
def test_a_ball_takes_what_the_others_have_no_room_for(asked, size):
    problem = build_problem(np.arange(20.0).reshape(10, 2), Options(k=3, **asked))
    assert problem.least_sizes == size


def test_least_sizes_keep_every_plan_of_brute_force():
    tight = 0
    for seed in range(60):
        X, asked = instance(seed, "euclidean", *random_options(seed, always=["capacity"]))
        sizes = build_problem(X, Options(**asked)).least_sizes
        if np.any(sizes > asked.get("min_size", 0)):
            tight += 1
            forced = asked | {"min_size": np.asarray(sizes).astype(int)[()]}
            assert brute_force.optimum(X, **forced) == brute_force.optimum(X, **asked)
    assert tight >= 10
