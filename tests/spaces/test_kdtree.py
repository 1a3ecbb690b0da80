"""The k-d tree and the kernels that walk it, against plain NumPy."""

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.balls import BallCost, Balls
from ballcover.model.options import Options
from ballcover.relaxation.large.runs import runs_within
from ballcover.runtime.run import Run
from ballcover.spaces import labelling, near, vectors
from ballcover.spaces.kdtree import build_tree, keys_of, radii_of
from ballcover.spaces.rings import weighted
from ballcover.spaces.shortfalls import shortfalls
from ballcover.spaces.site_costs import site_costs
from ballcover.spaces.tree_pricing import bargains
from ballcover.spaces.weighted_boxes import triple_tree

METRICS = ["euclidean", "manhattan", "chebyshev", "geo"]


def space_of(metric, rng, n=400):
    if metric == "geo":
        return vectors.VectorSpace(rng.uniform([-90, -180], [90, 180], (n, 2)).round(-1), metric)
    return vectors.VectorSpace(rng.integers(0, 25, (n, rng.integers(1, 6))).astype(float), metric)


def whole_table(space):
    return space.distances(np.arange(space.n_sites), np.arange(space.n_points))


@pytest.mark.parametrize("n", [1, 2, 13, 500])
@pytest.mark.parametrize("leaf_size", [1, 12])
def test_each_box_is_the_least_around_its_points(n, leaf_size):
    X = np.random.default_rng(n).integers(0, 9, (n, 4)).astype(float)
    tree = build_tree(X, 0, 1.0, leaf_size)
    assert np.array_equal(X[tree.order], tree.vectors)
    assert (tree.stops - tree.starts)[tree.first_leaf :].max() <= leaf_size
    for node in np.flatnonzero(tree.starts < tree.stops):
        own = tree.vectors[tree.starts[node] : tree.stops[node]]
        assert np.array_equal([own.min(0), own.max(0)], [tree.lows[node], tree.highs[node]])


@pytest.mark.parametrize("n_triples", [0, 1, 90])
@pytest.mark.parametrize("metric", METRICS)
def test_runs_hold_the_points_and_triples_of_each_ball(metric, n_triples):
    rng = np.random.default_rng(1)
    space = space_of(metric, rng)
    tree, places = space.point_tree(), np.arange(60)
    table = whole_table(space)[np.ix_(tree.order[places], tree.order)]
    radii, values = np.quantile(table, 0.3, axis=1) * 1.0001, rng.random(space.n_points)
    triples = rng.integers(len(values), size=(n_triples, 3))
    others = triple_tree(tree.vectors[triples], tree.norm, tree.unit, leaf_size=4)
    runs = runs_within(tree, tree.vectors, places, keys_of(tree, radii), Run(), others)
    holds, values = table <= radii[:, None], np.r_[values, rng.random(n_triples)]
    holds = np.c_[holds, np.ceil(holds[:, triples[others.order]].sum(axis=2) / 2)]
    assert runs.sums(values) == pytest.approx(holds @ values)
    assert runs.cover(values[:60], len(values)) == pytest.approx(values[:60] @ holds, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("n_triples", [0, 45])
@pytest.mark.parametrize("metric", METRICS)
def test_pricing_finds_the_best_ball_of_every_site(metric, n_triples, seed):
    rng = np.random.default_rng(seed)
    space = space_of(metric, rng, 200)
    table, sites = whole_table(space), np.arange(200)
    exponent, typical = [1.0, 2.0, 0.5][seed % 3], np.median(table)
    limits = rng.choice(table.ravel(), 200) if seed % 2 else np.inf
    floors = np.minimum(rng.uniform(0, typical / 4, 200), limits) * (seed > 2)
    ball_cost = BallCost(exponent, rng.uniform(0, typical**exponent / 9, 200), limits, floors)
    weights = rng.exponential(typical**exponent / 70, 200)
    radii = np.maximum(table, floors[:, None])
    triples, stakes = rng.integers(200, size=(n_triples, 3)), weights[:n_triples] / 2
    holds = table[:, None, :] <= radii[:, :, None]
    inside = holds @ weights + np.ceil(holds[:, :, triples].sum(axis=3) / 2) @ stakes
    expected = (ball_cost.costs(sites, table) - inside).min(axis=1).clip(max=0)
    assert expected.any()

    tree = space.site_tree()
    points = weighted(space.vectors, weights, space.vectors[triples], stakes)
    asked = tree, site_costs(tree, ball_cost), points
    found, values = bargains(*asked, -1.0, Run(), exactly=True), np.zeros(200)
    np.minimum.at(values, tree.order[found.places], found.values)
    assert values == pytest.approx(expected, abs=1e-6 * typical**exponent)
    by_cell = bargains(*asked, 0.5, Run(), exactly=True)
    assert by_cell.values.min() == pytest.approx(found.values.min())
    assert by_cell.counts.sum() >= np.count_nonzero(values)
    assert np.all(
        radii_of(tree, found.keys) / 1.000001 <= ball_cost.limits(tree.order[found.places])
    )


@pytest.mark.parametrize("metric", METRICS)
def test_a_scan_by_the_tree_agrees_with_the_plain_one(metric, monkeypatch):
    rng = np.random.default_rng(2)
    space = space_of(metric, rng)
    problem = build_problem(
        space.points, Options(60, metric=metric, coverage=rng.integers(1, 3, 400))
    )
    table = whole_table(space)[:60]
    balls = Balls(np.arange(60), np.quantile(table, 0.04, axis=1, method="lower"))

    def passes():
        short = shortfalls(problem.space, balls, Run(), deepest=400, coverage=problem.coverage)
        labels = labelling.nearest_labels(problem, balls, Run())
        held = labelling.memberships(problem, balls, Run())
        return sorted(short.points), labels, held, tuple(labelling.tally(problem, balls, Run()))

    plain = passes()
    monkeypatch.setattr(vectors, "BLOCK_ENTRIES", 1)
    monkeypatch.setattr(near, "BLOCK_ENTRIES", 200)
    np.testing.assert_equal(passes(), plain)
    assert problem.space.trees
