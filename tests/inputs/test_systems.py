"""Coordinate systems of points and sites, in files and in frames alike."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import ballcover
from ballcover.cli.inputs import read
from ballcover.cli.source import Source
from ballcover.inputs.frames import in_axes, read_frames
from ballcover.inputs.systems import is_geographic, system_of
from ballcover.model.errors import InputError
from ballcover.model.options import Options

geopandas = pytest.importorskip("geopandas")

NEW_YORK = [(-74.0, 40.7), (-73.9, 40.8)]
OSLO = [(10.7, 59.9), (10.8, 59.95)]


def frame(places, crs):
    shapes = geopandas.points_from_xy(*np.transpose(places), crs=4326)
    return geopandas.GeoDataFrame(geometry=shapes).to_crs(crs)


@pytest.fixture(params=["frames", "files"])
def reading(request, tmp_path):
    """X, the sites, the metric and the units, from Python or through the command's readers."""

    def from_frames(points, sites=None, metric=None):
        X, options, _ = read_frames(points, Options(1, metric=metric, sites=sites))
        return X, options.sites, options.metric, options.units

    def saved(table, name):
        table.to_parquet(tmp_path / name)
        return str(tmp_path / name)

    def from_files(points, sites=None, metric=None):
        sites = None if sites is None else saved(sites, "sites")
        inputs = read(Source(saved(points, "points"), metric, sites=sites))
        found = inputs.arguments()
        return inputs.points.X, found["sites"], found["metric"], found.get("units")

    return from_frames if request.param == "frames" else from_files


def test_every_geographic_system_of_epsg_is_known_for_one():
    codes = pyproj.get_codes("EPSG", "GEOGRAPHIC_2D_CRS")
    assert len(codes) > 500
    assert all(is_geographic(system_of(f"EPSG:{code}")) for code in sorted(codes)[::10])


@pytest.mark.parametrize(
    ("places", "crs", "metric", "units"),
    [
        (OSLO, 32632, "euclidean", None),
        (OSLO, 3857, "geo", "m"),
        (OSLO, 32626, "geo", "m"),
        (OSLO, "EPSG:25832+5941", "euclidean", None),
        (NEW_YORK, 2263, "euclidean", None),
        (NEW_YORK, "+proj=merc +datum=WGS84 +units=us-ft", "geo", "us-ft"),
        (NEW_YORK, "ESRI:54009", "geo", "m"),
        ([(30.0, 0.1), (31.0, 0.2)], 3857, "euclidean", None),
        ([(179.9, 0.1), (-179.9, 0.1)], 3857, "geo", "m"),
    ],
)
def test_a_projection_is_measured_in_unless_it_distorts(reading, places, crs, metric, units):
    assert reading(frame(places, crs))[2:] == (metric, units)


def columns(table, names):
    return pd.DataFrame(table.get_coordinates().to_numpy(), columns=names).iloc[:, ::-1]


@pytest.mark.parametrize(
    ("crs", "metric"),
    [
        *((crs, None) for crs in (4326, 32632, 3857, 4807)),
        *[(4326, "euclidean"), (32632, "geo"), (3857, "euclidean"), (3857, "haversine")],
    ],
)
def test_sites_at_the_points_stay_there_however_they_are_given(reading, crs, metric):
    points = frame(OSLO, crs)
    forms = [points, frame(OSLO, 4326), frame(OSLO, 32633)]
    if metric != "haversine" and crs != 4807:
        forms += [columns(points, ["x", "y"]), columns(frame(OSLO, 4326), ["lon", "lat"])]
    for sites in forms:
        X, placed, *_ = reading(points, sites, metric)
        np.testing.assert_allclose(placed, X, rtol=1e-7)


def test_sites_with_a_system_beside_columns_of_degrees(reading):
    X, sites, *_ = reading(columns(frame(OSLO, 4326), ["lon", "lat"]), frame(OSLO, 32633))
    np.testing.assert_allclose(sites, X)


def test_degrees_beside_a_plane_are_refused(reading):
    degrees, metres = frame(OSLO, 4326), frame(OSLO, 32632)
    with pytest.raises(InputError, match="look like degrees"):
        reading(metres, columns(degrees, ["x", "y"]))
    for sites in (degrees, columns(degrees, ["lon", "lat"])):
        with pytest.raises(InputError, match="metric"):
            reading(columns(metres, ["x", "y"]), sites)


def test_a_distorting_frame_keeps_its_unit():
    points = frame([(10, 60), (10, 60.009), (10, 60.018)], 3857)
    middle = points.get_coordinates().to_numpy()[1:2]
    result = ballcover.solve(points, 1, "max", sites=middle, max_radius=1001)
    assert result.cost == pytest.approx(1000.76, abs=0.01)
    assert ballcover.verify(points, result.to_dict()).cost == pytest.approx(result.cost)
    axes = read_frames(points, Options(1, metric=None))[2]
    np.testing.assert_allclose(in_axes(points.to_crs(32632), axes)[1], [60.009, 10])
