"""Values per point and per site in Python, and tables of distances to sites."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

import ballcover
from ballcover.inputs.frames import read_frames
from ballcover.model.errors import InputError
from ballcover.model.options import Options

POINTS = pd.DataFrame({"name": list("abc"), "x": [0, 1, 2], "y": 0, "people": [1, 2, 3]})
TIMES = pd.DataFrame({"zone": [7, 8, 9], "North": [1, 2, 3], "South": [4, 5, 6]})


def read(X, metric=None, **options):
    return read_frames(X, Options(1, metric=metric, **options))[:2]


@pytest.mark.parametrize(
    ("X", "penalty"),
    [
        (POINTS, POINTS.people[::-1]),
        (POINTS, "people"),
        (POINTS, POINTS.set_index("name").people[::-1]),
        (POINTS, pd.Series({"c": 3, "a": 1, "b": 2})),
        (pl.DataFrame(POINTS.to_dict("list")), POINTS.set_index("name").people[::-1]),
        (POINTS.set_axis([5, 3, 0]), pd.Series([3, 9, 9, 2, 9, 1])),
        # These indexes say nothing about the order.
        (POINTS.set_index("name"), POINTS.people),
        (POINTS.set_axis([0, 1, 0]), POINTS.people),
        (POINTS, POINTS.people.set_axis([0, 2, 5])),
        (POINTS[["x", "y"]].to_numpy(), POINTS.people.set_axis([2, 0, 1])),
    ],
)
def test_a_series_follows_its_index(X, penalty):
    assert read(X, penalty=penalty)[1].penalty.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("X", "penalty", "message"),
    [
        (POINTS, POINTS.people.set_axis([5, 0, 2]), "no row for the point '1'.*to_numpy"),
        (POINTS.set_index("name"), pd.Series({"c": 3, "a": 1, "d": 2}), "point 'b'"),
        (POINTS, pd.Series({"c": 3, "a": 1, "d": 2}), "point 'b'"),
        (POINTS.rename(columns={"x": "u"}), "people", "both penalty and a part of X"),
    ],
)
def test_values_that_do_not_match_the_points(X, penalty, message):
    with pytest.raises(InputError, match=message):
        read(X, penalty=penalty)


def test_values_per_site_follow_the_sites():
    sites = POINTS.assign(open=["x", None, "no"]).iloc[[2, 0, 1]]
    options = read(POINTS, sites=sites, capacity=POINTS.people, required="open")[1]
    assert (options.capacity.tolist(), options.required.tolist()) == (
        [3, 1, 2],
        [False, True, False],
    )


def test_a_table_of_sites_is_joined_by_its_names():
    rent, people = pd.Series({"South": 2, "North": 1}), TIMES.set_index("zone").North[::-1]
    X, options = read(TIMES, "precomputed", sites=True, opening_cost=rent, weights=people)
    assert X.tolist() == [[1, 4], [2, 5], [3, 6]]
    assert (options.opening_cost.tolist(), options.weights.tolist()) == ([1, 2], [1, 2, 3])
    homes = POINTS.assign(zone=[9, 7, 8])
    for table in (TIMES, TIMES.set_index("zone"), pl.DataFrame(TIMES.to_dict("list"))):
        assert read(homes, "precomputed", sites=table)[1].sites[:, 0].tolist() == [3, 1, 2]


def test_in_a_sparse_table_an_absent_pair_is_out_of_reach_and_a_zero_is_a_distance():
    table = sparse.coo_array(([0.0, 3.0, 5.0, 1.0], ([0, 1, 1, 2], [0, 0, 1, 1])))
    for X, sites in [(table, None), (sparse.csc_matrix(table), True), (None, table)]:
        result = ballcover.solve(X, 2, "max", "precomputed", sites=sites)
        assert (result.cost, result.status) == (3, "optimal")
        assert ballcover.verify(table, result.to_dict()).cost == 3
    with pytest.raises(ballcover.InfeasibleError):
        ballcover.solve(table, 2, "max", "precomputed", sites=[1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (sparse.coo_array(([1.0, 2.0], ([0, 0], [0, 0]))), "more than once"),
        (sparse.csr_array([[1, 0], [0, -1]]), "row 1, column 1 is -1"),
        (sparse.csr_array([[np.nan]]), "row 0, column 0 is nan"),
        (sparse.eye_array(2), "cannot tell a distance of 0"),
    ],
)
def test_bad_sparse_tables(table, message):
    with pytest.raises(InputError, match=message):
        ballcover.solve(table, 1, metric="precomputed")


def test_a_name_that_is_no_column_or_row_number():
    places = pd.DataFrame({"name": ["a", "b"], "x": [0, 1], "y": [0, 1], "people": [5, 6]})
    with pytest.raises(InputError, match=r"weights is 'peple'.*'y', 'people'"):
        ballcover.most(places, 1, 2, weights="peple")
    with pytest.raises(InputError, match="those rows of the frame"):
        ballcover.evaluate(places, ["a"])
