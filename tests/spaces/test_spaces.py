"""The distance kernels and the two passes, each beside its plain computation."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from ballcover.inputs.space import build_space
from ballcover.model import space as space_interface
from ballcover.model.balls import BallCost, Balls
from ballcover.model.space import Query
from ballcover.runtime.run import Run
from ballcover.spaces import base, cells, graph, vectors
from ballcover.spaces.ball_values import best_balls
from ballcover.spaces.labelling import label_task
from ballcover.spaces.ordering import points_together
from ballcover.spaces.shortfalls import shortfalls
from ballcover.spaces.sparse import SparseSpace
from tests import brute_force
from tests.small_instances import KINDS

VECTOR_KINDS = ("euclidean", "grid", "manhattan", "chebyshev", "angular", "geo")


@pytest.fixture(autouse=True)
def small_thresholds(monkeypatch):
    monkeypatch.setattr(space_interface, "BLOCK_ENTRIES", 200)
    monkeypatch.setattr(vectors, "MIN_SITES_FOR_CELLS", 1)
    monkeypatch.setattr(cells, "TOP_CELLS", 4)
    monkeypatch.setattr(graph, "CACHE_BYTES", 2000)


@pytest.fixture
def run():
    with Run() as run:
        yield run


def drawn(kind, seed, n):
    metric, draw = KINDS[kind]
    X = draw(np.random.default_rng(seed), n)
    return X, metric, build_space(X, metric, None)[0]


def plain_value(row, weights, exponent, opening, floor, limit):
    radii = np.maximum(np.r_[0.0, row], floor)
    values = [opening + r**exponent - weights[row <= r].sum() for r in radii[radii <= limit]]
    return min(values, default=np.inf)


@pytest.mark.parametrize("kind", KINDS)
def test_distances_match_their_formulas(kind, run):
    X, metric, space = drawn(kind, 0, 30)
    sites, points = np.array([7, 2, 29]), np.arange(30)[::-1]
    expected = brute_force.distance_table(X, metric)
    np.testing.assert_allclose(
        space.table(sites, points, run), expected[points][:, sites].T, atol=1e-12
    )
    np.testing.assert_allclose(
        space.table(points, sites, run), expected[sites][:, points].T, atol=1e-12
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_best_radius_is_found_without_sorting(seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 9, (12, 60)) * 1.0 if seed % 2 else rng.exponential(3, (12, 60))
    table[rng.random(table.shape) < 0.1] = np.inf
    weights, exponent = rng.exponential(0.3, 60), (0.0, 0.5, 1.0, 2.0)[seed // 2 % 4]
    opening, floors, limits = rng.uniform(0, [[1], [2], [12]], (3, 12))
    values, radii = best_balls(
        table, weights, exponent, opening, floors, limits, np.full(12, np.inf)
    )
    for site, row in enumerate(table):
        expected = plain_value(row, weights, exponent, opening[site], floors[site], limits[site])
        assert values[site] == pytest.approx(expected)
        if expected < np.inf:
            reached = opening[site] + radii[site] ** exponent - weights[row <= radii[site]].sum()
            assert reached == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", VECTOR_KINDS)
def test_skipping_cells_loses_no_site(kind, seed, run):
    _, _, space = drawn(kind, seed, 300)
    assert len(space.cells(run)) > 2
    rng, everything = np.random.default_rng(seed), np.arange(300)
    points = rng.choice(300, 25, replace=False)
    table, exponent = space.table(everything, points, run), 1.0 + seed % 2
    scale = np.median(table)
    weights = rng.exponential(scale**exponent / 5, 25)
    opening, limits = (
        rng.uniform(0, scale**exponent / 9, 300),
        rng.uniform(scale / 2, 2 * scale, 300),
    )
    query = Query(points, weights, keep=7, varied=seed > 2)
    (offers,) = space.price([query], BallCost(exponent, opening, limits), run)
    plain = np.array(
        [plain_value(table[s], weights, exponent, opening[s], 0.0, limits[s]) for s in everything]
    )
    np.testing.assert_allclose(offers.values[:7], np.sort(plain[plain < 0])[:7])
    np.testing.assert_allclose(offers.values, plain[offers.sites])


@pytest.mark.parametrize("kind", KINDS)
def test_shortfalls_counts_every_missed_point_and_keeps_the_deepest(kind, run):
    _, _, space = drawn(kind, 1, 60)
    rng, sites = np.random.default_rng(1), np.arange(0, 60, 10)
    table = space.table(sites, np.arange(60), run)
    radii, amounts = np.quantile(table, 0.3, axis=1), rng.uniform(0.3, 1, 6)
    coverage, penalty = rng.integers(1, 3, 60) * 1.0, rng.random(60)
    found = shortfalls(
        space,
        Balls(sites, radii),
        run,
        deepest=5,
        amounts=amounts,
        coverage=coverage,
        penalty=penalty,
    )
    holds = table <= radii[:, None]
    lack = coverage - amounts @ holds
    depth = np.where(holds, np.inf, table - radii[:, None]).min(axis=0)
    assert found.total == (lack > 0).sum() > 5
    assert found.penalties == pytest.approx(penalty[lack > 0].sum())
    np.testing.assert_allclose(found.lack, lack[found.points])
    np.testing.assert_allclose(np.sort(found.depth)[-5:], np.sort(depth[lack > 0])[-5:])


def test_the_neighbourly_order_makes_a_ball_a_few_runs(run):
    space = build_space(np.random.default_rng(0).random((1024, 2)), "euclidean", None)[0]
    everything = np.arange(1024)
    order = points_together(space, everything, everything, run)
    assert sorted(order) == list(everything)
    holds = space.table(everything[:50], order, run) <= 0.25
    assert np.diff(holds).sum() / 2 < holds.sum() / 5


@pytest.mark.parametrize("kind", ["graph", "sparse"])
def test_a_scan_over_listed_pairs_finds_what_a_full_one_does(kind, run, monkeypatch):
    monkeypatch.setattr(base, "BLOCK_ENTRIES", 1)
    monkeypatch.setattr(base, "POINTS_PER_BLOCK", 16)
    rng = np.random.default_rng(0)
    lengths = rng.integers(0, 9, (200, 200)) * 1.0
    kept = np.nonzero(rng.random((200, 200)) < 0.012)
    listed = csr_array((lengths[kept], kept), (200, 200))
    space = graph.GraphSpace(listed) if kind == "graph" else SparseSpace(listed)
    sites, radii = rng.permutation(200)[:60], rng.integers(0, 7, 60) * 1.0
    labels = space.per_point(sites, label_task(radii, 1.0), run)
    missed = shortfalls(space, Balls(sites, radii), run, deepest=200).points
    table = space.distances(sites, np.arange(200))
    held = np.where(table <= radii[:, None], table, np.inf)
    expected = np.where(np.isfinite(held).any(axis=0), held.argmin(axis=0), -1)
    np.testing.assert_array_equal(labels, expected)
    np.testing.assert_array_equal(np.sort(missed), np.flatnonzero(expected < 0))
