"""Odd input is solved correctly, by every method."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import ballcover
from tests import brute_force
from tests.small_instances import assert_brackets, assert_optimal, solved

CLOUD = np.random.default_rng(0).integers(0, 1024, (7, 2)) / 1024
GRID = [[x, y] for x in range(4) for y in range(2)]
TWO_PARTS = csr_array(([1.0, 2.0, 4.0], ([0, 1, 3], [1, 2, 4])), shape=(5, 5))

# Per case: the data, k and the metric.
CASES = {
    "duplicates": (np.repeat(CLOUD[:4], 2, axis=0), 2, "euclidean"),
    "as many distinct points as k": (np.repeat(CLOUD[:3], 2, axis=0), 3, "euclidean"),
    "all equal": (np.ones((5, 3)), 2, "euclidean"),
    "one point": ([[3, 4]], 1, "euclidean"),
    "one point and a large k": ([[3, 4]], 5, "euclidean"),
    "k equals n": (CLOUD[:4], 4, "euclidean"),
    "k far above n": (CLOUD[:4], 10**12, "euclidean"),
    "one cluster": (CLOUD, 1, "euclidean"),
    "grid": (GRID, 3, "euclidean"),
    "grid under chebyshev": (GRID, 3, "chebyshev"),
    "grid of tenths": (np.array(GRID) / 10, 3, "manhattan"),
    "collinear": ([[x, 2 * x] for x in range(8)], 3, "euclidean"),
    "a flat list": ([0, 1, 2, 10, 14], 2, "euclidean"),
    "tiny": (CLOUD * 1e-9, 3, "euclidean"),
    "huge": (CLOUD * 1e12, 3, "euclidean"),
    "far from the origin": (CLOUD + 1e12, 3, "euclidean"),
    "tiny beside huge": (np.vstack([CLOUD[:6] * 1e-9, [[1e12, 0]]]), 3, "euclidean"),
    "date line": ([[0, 179.9], [0, -179.8], [1, 180], [5, 0], [5, 1]], 2, "geo"),
    "pole": ([[90, 0], [89, 120], [89.5, -60], [-90, 7], [-88, 0]], 2, "geo"),
    "antipodes": ([[0, 0], [0, 180]], 1, "geo"),
    "a matrix of zeros": (np.zeros((4, 4)), 2, "precomputed"),
    "a graph in two parts": (TWO_PARTS, 2, "graph"),
    "a graph in two parts, k = 3": (TWO_PARTS, 3, "graph"),
    "a graph with no edges": (csr_array((3, 3)), 3, "graph"),
    "an edge of length 0": (csr_array(([0.0, 2.0], ([0, 1], [1, 2])), shape=(3, 3)), 2, "graph"),
}
OBJECTIVES = ("radii", "squared", "diameters", "max")
APPROXIMATIONS = [
    *(("bipoint", objective) for objective in OBJECTIVES[:3]),
    ("charikar-panigrahy", "radii"),
    *(("greedy", objective) for objective in OBJECTIVES),
]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("case", CASES)
def test_the_default_method_proves_the_optimum(case, objective):
    X, k, metric = CASES[case]
    assert assert_optimal(X, k=k, objective=objective, metric=metric) is not None


@pytest.mark.parametrize(("method", "objective"), APPROXIMATIONS)
@pytest.mark.parametrize("case", CASES)
def test_the_other_methods_bracket_it(case, method, objective):
    X, k, metric = CASES[case]
    result = solved(X, k=k, objective=objective, metric=metric, method=method, polish=False)
    assert_brackets(result, brute_force.optimum(X, k, objective, metric))


@pytest.mark.parametrize(
    ("method", "objective"), [*(("auto", objective) for objective in OBJECTIVES), *APPROXIMATIONS]
)
def test_a_graph_with_more_parts_than_k_is_infeasible(method, objective):
    with pytest.raises(ballcover.InfeasibleError):
        solved(TWO_PARTS, k=1, objective=objective, metric="graph", method=method)


def test_one_place_written_in_different_ways_is_one_point():
    assert solved([[90, 0], [90, 77], [10, 180], [10, -180]], k=2, metric="geo").cost == 0


def test_an_entry_is_the_distance_from_its_row_to_the_centre_of_its_column():
    times = [[0, 1, 9], [7, 0, 9], [8, 2, 0]]
    result = solved(times, k=1, metric="precomputed")
    assert (result.center_indices.tolist(), result.cost) == ([1], 2)
    assert solved(times, k=2, objective="diameters", metric="precomputed").cost == 7


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        read_only,
        lambda X: X.astype(np.float32),
        lambda X: X.astype(np.uint16),
        lambda X: X.astype(">f8"),
        lambda X: np.repeat(X, 2, axis=1)[:, ::2],
        lambda X: tuple(map(tuple, X)),
        lambda X: pytest.importorskip("pandas").DataFrame(X, columns=["x", "y"]),
        lambda X: pytest.importorskip("polars").DataFrame(X, schema=["x", "y"], orient="row"),
    ],
)
def test_every_container_gives_the_same_result(convert):
    X = CLOUD * 1024
    expected, result = solved(X, k=3), solved(convert(X), k=3)
    assert (result.cost, result.fingerprint) == (expected.cost, expected.fingerprint)
    np.testing.assert_array_equal(result.labels, expected.labels)


@pytest.mark.parametrize("k", [2.0, np.int8(2), np.float32(2)])
def test_a_whole_k_of_any_type(k):
    assert solved(CLOUD, k=k).to_dict()["k"] == 2


def test_a_result_does_not_share_memory_with_the_input():
    X, sites, penalty = CLOUD.copy(), CLOUD[:3].copy(), np.ones(7)
    result = solved(X, k=2, sites=sites, penalty=penalty)
    before = result.to_dict()
    X[:], sites[:], penalty[:] = 5, 5, 5
    assert result.to_dict() == before


def test_a_ball_for_each_of_many_points_costs_nothing():
    X = np.random.default_rng(0).random((6500, 2))
    result = ballcover.solve(X, None, max_radius=0.1, time_limit=None)
    assert (result.cost, result.n_clusters, result.status) == (0, 6500, "optimal")
