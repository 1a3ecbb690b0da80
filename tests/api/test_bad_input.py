"""Bad input is refused with its cause, and with the row or column where there is one."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import ballcover
from ballcover.model.names import METHODS, METRICS, OBJECTIVES

POINTS = [[0, 0], [1, 0], [5, 5]]


def refusal(X, k=2, **asked):
    with pytest.raises(ballcover.InputError) as caught:
        ballcover.solve(X, k, **asked)
    assert isinstance(caught.value, ValueError)
    return str(caught.value)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[0, 0], [1, np.nan]], "row 1, column 1 is NaN"),
        ([[0, 0], [-np.inf, 1]], "row 1, column 0 is -inf"),
        ([[0, 0], [1, None]], "row 1, column 1"),
        (np.ma.masked_equal(POINTS, 1), "row 1, column 0"),
        ([[0, 0], [1e200, 0]], "row 1, column 0"),
        ([[0, 0], [10**400, 0]], "row 1, column 0"),
        ([], "no points"),
        (np.zeros((0, 2)), "no points"),
        (np.zeros((3, 0)), "no columns"),
        ([[0, 0], [1, 1], [2]], "row 2 has 1 values, but row 0 has 2"),
        ([[0, 0], [1, "north"]], "row 1, column 1 is 'north'"),
        (np.array([["0", "0"], ["x", "1"]]), "row 1, column 0 is 'x'"),
        (np.zeros((2, 2, 2)), "one row per point"),
        (np.ones((3, 2), complex), "real numbers"),
        ("points.csv", "got str"),
        (None, "got NoneType"),
        (7, "got int"),
        ({"x": [1, 2]}, "got dict"),
        (csr_array(np.eye(3)), "metric='graph'"),
    ],
)
def test_bad_coordinates(X, message):
    assert message in refusal(X)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_with_a_missing_value(library):
    frame = pytest.importorskip(library).DataFrame({"x": [0.0, 1.0, None], "y": [0.0, 1.0, 2.0]})
    assert "row 2" in refusal(frame)


@pytest.mark.parametrize(
    ("metric", "X", "message"),
    [
        ("geo", [[30, -97], [-97, 30]], "row 1, column 0 is -97"),
        ("geo", [[30, -97], [-97, 30]], "swapped"),
        ("geo", [[30, -97], [30, 500]], "row 1, column 1 is 500"),
        ("geo", [[1, 2, 3]], "two columns"),
        ("haversine", [[30, -97], [31, -98]], "radians"),
        ("angular", [[1, 0], [0, 0]], "row 1 is all zeros"),
        ("cosine", [[1, 0], [0, 0]], "row 1 is all zeros"),
        ("seuclidean", [[1, 0], [2, 0]], "every column to vary"),
        ("precomputed", [[0, 1], [-1, 0]], "row 1, column 0 is -1"),
        ("precomputed", [[0, np.nan], [1, 0]], "row 0, column 1 is NaN"),
        ("precomputed", [[0, np.inf], [1, 0]], "row 0, column 1 is inf"),
        ("precomputed", POINTS, "must be square"),
        ("graph", csr_array([[0, -2], [0, 0]]), "row 0, column 1 is -2"),
        ("graph", csr_array([[0, np.nan], [0, 0]]), "row 0, column 1 is nan"),
        ("graph", csr_array(np.ones((2, 3))), "must be square"),
        (lambda a, b: -1.0, POINTS, "the metric gave -1"),
        (lambda a, b: np.nan, POINTS, "the metric gave nan"),
    ],
)
def test_data_that_does_not_suit_the_metric(metric, X, message):
    assert message in refusal(X, metric=metric)


def test_a_matrix_beyond_memory_is_refused_before_it_is_allocated():
    huge = np.broadcast_to(np.float32(1), (3_000_000, 3_000_000))
    assert "72,000.0 GB" in refusal(huge, metric="precomputed")


@pytest.mark.parametrize("k", [0, -1, 2.5, np.nan, np.inf, "3", True, [2]])
def test_bad_k(k):
    assert f"k must be a whole number, 1 or more; got {k!r}" in refusal(POINTS, k)


@pytest.mark.parametrize(
    ("argument", "known"),
    [("objective", OBJECTIVES), ("metric", METRICS), ("method", METHODS), ("centers", ["free"])],
)
@pytest.mark.parametrize("name", ["nonsense", 3])
def test_an_unknown_name_lists_the_known_ones(argument, known, name):
    message = refusal(POINTS, **{argument: name})
    assert f"unknown {argument} {name!r}" in message
    assert all(name in message for name in known)


@pytest.mark.parametrize(
    ("argument", "values"),
    [
        ("time_limit", [0, -1, np.nan, "10"]),
        ("work_limit", [0, np.nan]),
        ("gap", [-0.1, 5, np.nan]),
        ("seed", [-1, 0.5, "a"]),
        ("n_jobs", [0, 1.5]),
        ("polish", ["no"]),
        ("exponent", [0, -1, np.inf, np.nan]),
        ("outliers", [-1, 0.5, [1]]),
        ("opening_cost", [-1, np.inf, np.nan, [1, 2], "cheap"]),
        ("max_radius", [-1, np.nan, [1, 2], "far"]),
        ("penalty", [-1, np.nan, [1, 2], [[1, 2, 3]]]),
        ("min_size", [-1, 1.5, [1, 2]]),
        ("coverage", [0, 1.5, np.inf, [1, 2]]),
    ],
)
def test_a_bad_argument_is_named(argument, values):
    for value in values:
        assert refusal(POINTS, **{argument: value}).startswith(f"{argument} must be")


def test_a_bad_value_among_many_is_located():
    assert "for point 2" in refusal(POINTS, penalty=[1, 1, -1])
    assert "for site 1" in refusal(POINTS, opening_cost=[1, np.nan, 1])


@pytest.mark.parametrize(
    ("metric", "X", "sites", "message"),
    [
        ("euclidean", POINTS, [[0, 0, 0]], "sites has 3 columns, but X has 2"),
        ("euclidean", POINTS, [[0, np.nan]], "sites row 0, column 1"),
        ("euclidean", POINTS, [], "sites has no points"),
        ("geo", POINTS, [[120, 0]], "swapped"),
        ("precomputed", np.ones((3, 3)), np.ones((2, 2)), "a row per point"),
        ("precomputed", [[1, -1]], True, "cannot be negative"),
        ("precomputed", np.ones((3, 3)), [0, 3], "from 0 to 2"),
        ("graph", csr_array(np.ones((3, 3))), [1, 1], "twice"),
        ("graph", csr_array(np.ones((3, 3))), [0.5], "from 0 to 2"),
    ],
)
def test_bad_sites(metric, X, sites, message):
    assert message in refusal(X, metric=metric, sites=sites)


@pytest.mark.parametrize("ks", [[], 5, [0, 1], [1.5]])
def test_sweep_refuses_bad_values_of_k(ks):
    with pytest.raises(ballcover.InputError, match=r"\bk\b"):
        ballcover.sweep(POINTS, ks)


def test_a_cost_beyond_floats_is_refused():
    assert "overflow" in refusal([[0], [1e100], [3e100]], 1, exponent=4)
