"""Coordinates and metrics from data frames."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ballcover
from ballcover.inputs.frames import is_frame, read_frames
from ballcover.model.errors import InputError
from ballcover.model.options import Options

both = pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])


def read(X, metric=None, **options):
    return read_frames(X, Options(1, metric=metric, **options))[1]


@both
@pytest.mark.parametrize(
    ("columns", "given", "point", "metric"),
    [
        ({"id": [7], "LNG": [2.0], "Lat": [48], "people": [9]}, None, [48, 2], "geo"),
        ({"lon": [2.0], "lat": ["48"]}, "manhattan", [48, 2], "manhattan"),
        ({"y": [1], "x": [2], "weight": [3]}, None, [2, 1], "euclidean"),
        ({"x": [2], "y": [48]}, "geo", [48, 2], "geo"),
        ({"id": [7], "a": [1], "kind": ["k"], "ref": ["007"], "b": [2]}, None, [1, 2], "euclidean"),
    ],
)
def test_columns_decide(Frame, columns, given, point, metric):
    X, found = coordinates_of(Frame(columns), given)
    assert (X.tolist(), found) == ([point], metric)


@both
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": ["1", "two", "3"], "b": [1, 2, 3]}, "row 1, column 0 is 'two'"),
        ({"a": [1, None], "b": [1, 2]}, "row 1, column 0 is NaN"),
        ({"name": ["a"]}, "no column holds coordinates"),
        ({"x": [], "y": []}, "no points"),
    ],
)
def test_bad_frames(Frame, columns, message):
    with pytest.raises(InputError, match=message):
        ballcover.solve(Frame(columns), 1, method="greedy")


def test_pandas_own_missing_value():
    X, _ = coordinates_of(pd.DataFrame({"a": pd.array([1, None], dtype="Int64")}), None)
    np.testing.assert_array_equal(X, [[1], [np.nan]])


@both
def test_a_named_matrix_follows_its_rows(Frame):
    frame = Frame({"from": ["A", "B"], "B": [5, 0], "A": [0, 4]})
    assert coordinates_of(frame, "precomputed")[0].tolist() == [[0, 5], [4, 0]]


@both
def test_sites_take_the_column_order_of_the_points(Frame):
    sites = Frame({"b": [2], "price": [7], "a": [1]})
    assert read(Frame({"a": [0], "b": [0]}), sites=sites).sites.tolist() == [[1, 2]]


def coordinates_of(frame, metric):
    X, options, _ = read_frames(frame, Options(1, metric=metric))
    return X, options.metric


@pytest.fixture
def paris():
    geopandas = pytest.importorskip("geopandas")
    shapes = geopandas.points_from_xy([2.35], [48.85])
    return geopandas.GeoDataFrame({"x": [0], "y": [0]}, geometry=shapes, crs=4326)


def test_the_coordinate_system_decides_the_metric(paris):
    projected = paris.to_crs(32631)
    # EPSG 4807 is in grads from Paris.
    for frame, given in [
        (paris, None),
        (paris.geometry, None),
        (projected, "geo"),
        (paris.to_crs(4807), None),
    ]:
        assert is_frame(frame)
        X, metric = coordinates_of(frame, given)
        assert metric == "geo"
        np.testing.assert_allclose(X, [[48.85, 2.35]], atol=1e-6)
    X, metric = coordinates_of(projected, None)
    assert (X[0, 0], metric) == (projected.geometry.x[0], "euclidean")
    np.testing.assert_allclose(read(projected, sites=paris).sites, X)


def test_a_polygon_stands_at_an_inner_point_and_a_line_is_refused(paris):
    projected = paris.to_crs(32631)
    ring = projected.buffer(100).difference(projected.buffer(90))
    X, _ = coordinates_of(ring, None)
    assert 90 < np.hypot(*(X - coordinates_of(projected, None)[0])[0]) < 100
    with pytest.raises(InputError, match="row 0 is a 'LineString'"):
        coordinates_of(projected.buffer(1).boundary, None)
