"""Every way to a site's value agrees with trying each radius."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.spaces.sparse import SparseSpace
from ballcover.verification import boxes, values
from ballcover.verification.node import Node
from ballcover.verification.rows import Cuts
from ballcover.verification.values import Gains, site_values

METRICS = ("euclidean", "manhattan", "chebyshev", "angular", "geo")
N = 150


def plain_values(problem, node, gains):
    ball_cost, found = problem.ball_cost, []
    table = problem.space.distances(node.sites, np.arange(N))
    for site, row, floor, cap in zip(node.sites, table, node.floors, node.caps, strict=True):
        radii = np.r_[floor, row[(row >= floor) & (row <= cap)]]
        holds = row <= radii[:, None]
        gathered = holds[:, gains.points] @ gains.weights
        for cuts in gains.rows:
            gathered += np.ceil(holds[:, cuts.points].sum(axis=1) / 2) @ cuts.each
        least = np.min(ball_cost.rate * radii**ball_cost.exponent - gathered)
        found.append(least + np.broadcast_to(ball_cost.opening, N)[site])
    return np.array(found)


def case(seed, as_table=False):
    """Points on a grid, so that many lie exactly at a site's floor or cap."""
    rng = np.random.default_rng(seed)
    X, sites = rng.integers(1, [12, 60][seed % 2], (2, N, 2)).astype(float)
    asked = {"metric": METRICS[seed % 5], "sites": sites if seed % 4 < 2 else None}
    points = rng.permutation(N)[: [1, 20, N][seed % 3]]
    table = build_problem(X, Options(1, **asked)).space.distances(np.arange(N), np.arange(N))
    exponent, typical = rng.choice([0, 0.5, 1, 2]), np.median(table)
    weights = rng.random(len(points)) * typical**exponent * 6 / len(points)
    floors, caps = np.sort(table[np.arange(N), rng.integers(N, size=(2, N))], axis=0)
    if as_table:
        X = table.T
        asked = {"metric": "precomputed", "sites": True}
    if not exponent:
        asked |= {"objective": rng.choice(["count", "uncovered"]), "max_radius": caps}
    elif rng.random() < 0.5:
        asked |= {"exponent": exponent, "max_radius": caps, "min_radius": floors}
        asked |= {"opening_cost": rng.random(N) * weights.mean(), "required": np.array([3, 70])}
    else:
        asked |= {"exponent": exponent}
    problem = build_problem(X, Options(N, **asked))
    if as_table:
        problem = replace(problem, space=SparseSpace(csr_array(X * (rng.random((N, N)) < 0.5))))
    return problem, Node.root(problem), Gains(points, weights)


@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_buckets_lose_no_ball(monkeypatch, seed, as_table):
    monkeypatch.setattr("ballcover.spaces.pair_blocks.BALLS_PER_BLOCK", 64)
    monkeypatch.setattr(values, "FEW_PAIRS", 0 if as_table else np.inf)
    problem, node, gains = case(seed, as_table)
    found = site_values(problem, node, gains, N, np.inf, Run(n_jobs=1))
    plain = plain_values(problem, node, gains)
    assert (found <= plain).all()
    assert found == pytest.approx(plain, rel=1e-12, abs=1e-12 * gains.weights.sum())


@pytest.mark.parametrize("n_triples", [0, 1, 33])
@pytest.mark.parametrize("seed", range(24))
def test_boxes_bound_every_value_and_find_the_least(monkeypatch, seed, n_triples):
    monkeypatch.setattr(values, "FEW_PAIRS", 0)
    monkeypatch.setattr(boxes, "TASK_LEVELS", 4)
    problem, node, gains = case(seed)
    if n_triples:
        rng = np.random.default_rng(seed)
        stakes = rng.random(n_triples) * gains.weights.sum() / n_triples
        gains = gains._replace(rows=[Cuts(2, rng.integers(N, size=(3, n_triples)), stakes)])
    assert values.uses_boxes(problem, node, gains)
    assert_exact_under_bars(problem, node, gains)


@pytest.mark.parametrize("seed", [seed for seed in range(48) if seed % 4 >= 2])
def test_groups_bound_every_value_and_find_the_least(monkeypatch, seed):
    monkeypatch.setattr(values, "MANY_PAIRS", 0)
    for name, value in {"GROUP": 3, "SMALL": 2}.items():
        monkeypatch.setattr(f"ballcover.spaces.triangle.{name}", value)
    problem, node, gains = case(seed)
    is_suited = problem.objective == "radii"
    assert values.heeds_bar(problem, node, gains) == is_suited
    if is_suited:
        assert_exact_under_bars(problem, node, gains)


def assert_exact_under_bars(problem, node, gains):
    plain = plain_values(problem, node, gains)
    doubt = 1e-11 * gains.weights.sum()
    for keep, bar in [(1, 0.0), (7, 0.0), (N, 0.0), (N, np.median(plain)), (7, np.inf)]:
        found = site_values(problem, node, gains, keep, bar, Run(n_jobs=1))
        assert (found <= plain).all()
        assert found[node.required] == pytest.approx(plain[node.required], abs=doubt)
        least, expected = (np.sort(each[~node.required])[:keep] for each in (found, plain))
        assert least == pytest.approx(np.minimum(expected, bar), abs=doubt)
