"""`verify` accepts no bound above the optimum, and its shortcuts agree with plain computation."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse import random_array

from ballcover import Certificate, VerificationError
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.spaces.graph import GraphSpace
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification import diameters, free, geometry, subset
from ballcover.verification.certificate import proven_bound
from ballcover.verification.report import Notes
from tests import brute_force
from tests.small_instances import KINDS, instance

LINE = [[0], [1], [2], [10], [14]]
METRICS = ("euclidean", "manhattan", "chebyshev", "angular", "geo")


def proven(X, asked, kind, bound, points, weights=(), notes=None):
    certificate = Certificate(kind, bound, np.array(points, int), np.array(weights, float))
    problem = build_problem(X, Options(**asked))
    return proven_bound(problem, certificate, notes or Notes(), Run(n_jobs=1))


def accepts(*arguments):
    try:
        proven(*arguments)
    except VerificationError:
        return False
    return True


@pytest.mark.parametrize(
    ("asked", "kind", "points", "weights", "bound"),
    [
        ({"k": 2}, "weights", [0, 3, 4], [4, 4, 4], 4),
        ({"k": 2, "opening_cost": 1}, "weights", [0, 3, 4], [4, 4, 4], 6),
        ({"k": 1, "penalty": 3}, "weights", [0, 3, 4], [4, 4, 4], 5),
        ({"k": 2, "coverage": 2}, "weights", [0, 4], [10, 10], 20),
        ({"k": 2, "min_size": 2}, "weights", [3, 4], [2, 2], 4),
        ({"k": None, "objective": "count", "max_radius": 1}, "weights", [0, 3, 4], [0.7] * 3, 3),
        ({"k": 2, "min_radius": 3}, "weights", [0, 4], [3, 3], 6),
        ({"k": 2, "required": [2], "min_radius": 3}, "weights", [4], [3], 6),
        ({"k": 1, "serve": 0.8}, "weights", [0, 3, 4], [4, 4, 4], 4),
        ({"k": 1, "objective": "uncovered", "max_radius": 1}, "weights", range(5), [1] * 5, 2),
        ({"k": 1, "objective": "max", "serve": 0.8}, "threshold", [0, 3, 4], [1, 1, 1], 4),
        ({"k": 2, "objective": "max"}, "threshold", [0, 3, 4], [1, 1, 1], 4),
        ({"k": 1, "objective": "max", "outliers": 1}, "threshold", [0, 3, 4], [1, 1, 1], 4),
        ({"k": 2, "objective": "diameters"}, "subset", [0, 2, 3, 4], [], 6),
        ({"k": 2, "objective": "diameters"}, "subset", [0, 3, 4], [], 4),
        ({"k": 1, "centers": "free"}, "weights", [0, 4], [7, 7], 7),
        ({"k": 1, "centers": "free", "exponent": 2}, "halved", [0, 4], [49, 49], 49),
    ],
)
def test_certificates_that_were_worked_out_on_paper(asked, kind, points, weights, bound):
    assert proven(LINE, asked, kind, bound, points, weights) == pytest.approx(bound)
    assert not accepts(LINE, asked, kind, bound * (1 + 1e-7), points, weights)


@pytest.mark.parametrize(
    ("asked", "evidence", "message"),
    [
        ({}, ("weights", -1, [], []), "negative"),
        ({}, ("weights", 1, [], []), "no evidence"),
        ({}, ("weights", 1, [0, 5], [1, 1]), "does not have"),
        ({}, ("weights", 1, [0, -1], [1, 1]), "does not have"),
        ({}, ("weights", 1, [4, 4], [1, 1]), "twice"),
        ({}, ("weights", 1, [0, 4], [1]), "one weight per point"),
        ({}, ("weights", 1, [0, 4], [9, -1]), "negative weight"),
        ({}, ("weights", 15, [0, 3, 4], [1e17, 33.0, 1e17]), "proves only"),
        ({}, ("weights", 15, [0, 4], [1e308, 1e308]), "overflow"),
        ({}, ("subset", 14, [0, 4], []), "proves nothing"),
        ({}, ("hunch", 1, [0], [1]), "proves nothing"),
        ({"objective": "max"}, ("weights", 1, [0, 4], [1, 1]), "proves nothing"),
        ({"centers": "free"}, ("weights", 10, [0, 4], [10, 10]), "proves only"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_false_evidence(asked, evidence, message):
    with pytest.raises(VerificationError, match=message):
        proven(LINE, {"k": 1} | asked, *evidence)


def test_a_bound_of_zero_needs_no_evidence():
    assert proven(LINE, {"k": 1, "objective": "max"}, "weights", 0, []) == 0


@pytest.mark.parametrize("seed", range(40))
def test_no_weights_prove_more_than_the_optimum(seed):
    rng = np.random.default_rng(seed)
    objective, kind, options = [
        ("radii", "weights", ["sites", "exponent", "opening_cost", "max_radius", "outliers"]),
        ("squared", "weights", ["penalty", "min_size", "coverage"]),
        ("diameters", "weights", ["outliers", "penalty"]),
        ("max", "threshold", ["sites", "max_radius", "outliers", "coverage"]),
    ][seed % 4]
    planning = [name for name in options if rng.random() < 0.4]
    X, asked = instance(seed, list(KINDS)[seed % len(KINDS)], objective, planning)
    while (optimum := brute_force.optimum(X, **asked)) == np.inf:
        X, asked = instance(rng.integers(1000), "grid", objective, planning)
    n, claim = np.shape(X)[0], optimum * (1 + 1e-6) + 1e-9
    for scale in (0.2, 0.5, 1, 3):
        for weights in (np.ones(n), rng.random(n)):
            assert not accepts(X, asked, kind, claim, range(n), weights * scale * claim)


@pytest.mark.parametrize("seed", range(32))
def test_a_subset_proves_exactly_its_optimum(seed):
    planning = [[], ["outliers"], ["penalty"], ["outliers", "penalty"]][seed % 4]
    X, asked = instance(seed, list(KINDS)[seed % len(KINDS)], "diameters", planning)
    optimum, points = brute_force.optimum(X, **asked), range(np.shape(X)[0])
    assert accepts(X, asked, "subset", min(optimum, 1e300), points)
    assert optimum == np.inf or not accepts(X, asked, "subset", optimum * 1.000001 + 1e-9, points)


@pytest.mark.parametrize("seed", range(20))
def test_cliques_prove_what_listing_the_clusters_does(seed):
    rng = np.random.default_rng(seed)
    table = np.triu(rng.integers(2, 12, (8, 8)), 1) * 1.0
    table, weights, penalty = table + table.T, 2 + rng.random(8), 3 * rng.random(8)
    clusters = (list(c) for size in range(1, 9) for c in itertools.combinations(range(8), size))
    most = max(weights[c].sum() - table[c][:, c].max() for c in clusters)
    asked = {"k": 1, "objective": "diameters", "metric": "precomputed"}
    bound = weights.sum() - most
    if seed % 2:
        asked |= {"outliers": 1, "penalty": penalty}
        bound -= (weights - penalty).max()
    assert accepts(table, asked, "cliques", bound - 1e-8, range(8), weights)
    assert not accepts(table, asked, "cliques", bound + 1e-8, range(8), weights)


@pytest.mark.parametrize("cap", ["MAX_STEPS", "MAX_PATH_ENTRIES"])
def test_a_subset_beyond_the_cap_is_reported_as_unchecked(monkeypatch, cap):
    monkeypatch.setattr(subset, cap, 1)
    notes, middle_first = Notes(), [1, 0, 2, 3, 4]  # so that the line proves too little
    asked = {"k": 2, "objective": "diameters"}
    assert proven(LINE, asked, "subset", 6, middle_first, (), notes) == 0
    assert "work cap" in notes.unchecked[0] and not notes.checked


@pytest.mark.parametrize(("outliers", "optimum"), [(None, 2990), (7, 2983)])
def test_a_line_proves_a_subset_of_any_size(outliers, optimum):
    X, asked = np.arange(3000.0), {"k": 10, "objective": "diameters", "outliers": outliers}
    assert proven(X, asked, "subset", optimum, range(3000)) == optimum
    assert proven(X, asked, "subset", optimum + 0.001, range(3000)) == 0


def test_a_line_proves_nothing_without_the_triangle_inequality():
    asked = {"k": 2, "objective": "diameters", "metric": "sqeuclidean"}
    assert not accepts([0, 10, 11], asked, "subset", 21, range(3))


def plain_value(distances, weights, exponent, opening=0.0, max_radius=np.inf):
    radii = [radius for radius in distances if radius <= max_radius]
    return min([0] + [opening + r**exponent - weights[distances <= r].sum() for r in radii])


@pytest.mark.parametrize("seed", range(15))
def test_diameters_by_groups_are_those_of_all_pairs(monkeypatch, seed):
    monkeypatch.setattr(diameters, "GROUP_SIZE", 4)
    monkeypatch.setattr(geometry, "BLOCK_ENTRIES", 64)
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, 150)
    ring = np.c_[np.cos(angles), np.sin(angles)] * rng.uniform(49, 50, (150, 1))
    X = [ring, rng.uniform(1, 80, (150, 2)), rng.integers(1, 5, (150, 2)) * 1.0][seed % 3]
    space, members = VectorSpace(X, METRICS[seed % 5]), rng.permutation(150)[:120]
    expected = space.distances(members, members).max()
    assert diameters.diameter(space, members, Run()) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("metric", ["euclidean", "angular"])
@pytest.mark.parametrize("seed", range(12))
def test_diameters_by_products_are_those_of_all_pairs(monkeypatch, seed, metric):
    monkeypatch.setattr(diameters, "PRODUCT_ROWS", 16)
    rng = np.random.default_rng(seed)
    cloud = rng.normal(size=(200, 20))
    # Many pairs differ by less than single precision can tell.
    near_ties = np.vstack([cloud[:100], -cloud[:100]])
    near_ties *= (1 + 1e-8 * rng.random((200, 1))) / np.linalg.norm(near_ties, axis=1)[:, None]
    uneven = cloud * rng.exponential(size=(200, 1))
    X = [uneven, near_ties, cloud + 1e9, cloud * 1e100, cloud * 1e-100, cloud * 0 + 1][seed % 6]
    space, members = VectorSpace(X, metric), rng.permutation(200)[:180]
    assert diameters.diameter(space, members, Run()) == space.distances(members, members).max()


@pytest.mark.parametrize("seed", range(15))
def test_diameters_in_a_graph_are_those_of_all_pairs(seed):
    graph = random_array((60, 60), density=0.05, rng=seed, format="csr")
    members = np.random.default_rng(seed).permutation(60)[:25]
    expected = brute_force.shortest_paths(graph)[np.ix_(members, members)].max()
    assert diameters.diameter(GraphSpace(graph), members, Run()) == pytest.approx(expected)


def least_free_value(points, weights, exponent):
    """A smallest enclosing ball is the circumscribed ball of a few points, so try them all."""
    least = math.inf
    for size in range(1, points.shape[1] + 2):
        for first, *others in itertools.combinations(points, size):
            edges = np.reshape(others, (-1, points.shape[1])) - first
            center = first + np.linalg.pinv(edges) @ (edges**2).sum(axis=1) / 2
            distances = np.linalg.norm(points - center, axis=1)
            least = min(least, plain_value(distances, weights, exponent))
    return least


@pytest.mark.parametrize("seed", range(12))
def test_the_search_over_boxes_finds_the_best_free_ball(seed):
    rng = np.random.default_rng(seed)
    shape = (7, 1 + seed % 3)
    points = rng.random(shape) if seed % 4 else np.unique(rng.integers(0, 4, shape) / 3, axis=0)
    weights, exponent = rng.random(len(points)) * 0.3, rng.choice([0.5, 1, 2, 3])
    least = least_free_value(points, weights, exponent)
    space = VectorSpace(points, "euclidean")
    certificate = Certificate("weights", 0.0, np.arange(len(points)), weights)
    assert free.value_below(space, certificate, exponent, least - 1e-9, Run()) is None
    found = free.value_below(space, certificate, exponent, least + 1e-4, Run())
    assert least - 1e-9 <= found < least + 1e-4


def test_the_weight_on_serve_is_the_best_when_outliers_bind_too():
    """The bound is 24 − 2μ − max(6 − μ, 9 − 3μ, 9 − 4μ), whose peak is where two of those cross."""
    options = Options(3, opening_cost=9.25, max_radius=1, outliers=1, weights=[1, 3, 4], serve=0.75)
    problem = build_problem([[0], [10], [20]], options)
    certificate = Certificate("weights", 16.0, np.arange(3), np.array([6.0, 9.0, 9.0]))
    assert proven_bound(problem, certificate, Notes(), Run()) == pytest.approx(16.5)
