"""GeoPackage, GeoParquet, GeoJSON and maps, for files in any coordinate system."""

import datetime
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure

import ballcover
from ballcover.viz import plot_result
from tests.command_line import Command

geopandas = pytest.importorskip("geopandas")

NEAR_STUTTGART = [(9.0, 48.7), (9.1, 48.75), (9.25, 48.8), (9.2, 48.6)]
# Measured in metres, on the globe in metres, in feet, and in degrees.
SYSTEMS = ["EPSG:25832", "EPSG:3857", "+proj=utm +zone=32 +datum=WGS84 +units=ft", "EPSG:4258"]
SOLVE = "-k 1 --objective max"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    return Command(tmp_path, monkeypatch, capsys)


def homes(system, places=NEAR_STUTTGART, **columns):
    columns = {"name": list("abcd")[: len(places)], **columns}
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(places), crs=4326).to_crs(system)


@pytest.mark.parametrize(("asked", "count"), [("-k 4", 4), ("--opening-cost 1e9 --penalty 1", 0)])
def test_a_plan_may_have_no_circle_to_draw(command, asked, count):
    homes(SYSTEMS[0]).to_parquet("in.parquet")
    command(f"solve in.parquet {asked} -o out.gpkg -o out.geojson -o out.parquet")
    assert len(geopandas.read_file("out.gpkg", layer="centers")) == count
    assert "circle" not in geopandas.read_file("out.geojson")["feature"].tolist()


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_file_keeps_its_system_and_its_circle_just_holds_its_points(command, system):
    given = homes(system)
    given.to_parquet("in.parquet")
    command(f"solve in.parquet {SOLVE} -o out.gpkg -o out.parquet -o out.geojson -o out.html")
    layers = {name: geopandas.read_file("out.gpkg", layer=name) for name in ("points", "circles")}
    for written in layers["points"], geopandas.read_parquet("out.parquet"):
        assert written.crs.equals(given.crs) and written.geom_equals_exact(given, 0).all()
        assert written["cluster"].tolist() == [0] * 4
    for center in (
        geopandas.read_file("out.gpkg", layer="centers"),
        geopandas.read_parquet("out.clusters.parquet"),
    ):
        assert (
            center.crs.equals(given.crs)
            and center.geometry[0].distance(given.geometry).min() < 1e-6
        )

    features = geopandas.read_file("out.geojson")
    points = features[features["feature"] == "point"].geometry
    assert shapely.get_coordinates(points) == pytest.approx(np.array(NEAR_STUTTGART), abs=1e-7)
    for circle in features.geometry[0], layers["circles"].to_crs(4326).geometry[0]:
        assert circle.is_valid and circle.buffer(1e-7).contains(points).all()
        assert circle.boundary.distance(points).min() < 1e-4
    assert features.geometry[0].exterior.is_ccw
    assert "1 site reaches all 4 places" in Path("out.html").read_text()


def test_polygons_come_back_as_polygons(command):
    given = homes(25832)
    given = given.set_geometry(given.buffer(100))
    given.to_file("in.shp")
    command(f"solve in.shp {SOLVE} -o out.gpkg -o out.parquet")
    for written in (
        geopandas.read_file("out.gpkg", layer="points"),
        geopandas.read_parquet("out.parquet"),
    ):
        assert written.crs.equals(given.crs) and written.geom_equals(given).all()


def test_a_geopackage_takes_any_column(command):
    columns = {
        "fid": ["x", "x", None, "y"],
        "geom": [1.5, None, 2, 3],
        "NAME": [True, False, None, True],
        "day": [datetime.date(2020, 1, 2), None, None, None],
        "tags": [["a"], [], None, ["b"]],
    }
    homes(4326, **columns).to_parquet("in.parquet")
    command(f"solve in.parquet {SOLVE} -o out!.gpkg")
    Path("out!.gpkg").rename("out.gpkg")
    written = geopandas.read_file("out.gpkg", layer="points")
    assert written["fid"].dropna().tolist() == ["x", "x", "y"]
    assert written["geom"].dropna().tolist() == [1.5, 2, 3]
    assert written["NAME_2"].isna().tolist() == [False, False, True, False]
    assert str(written["day"][0].date()) == "2020-01-02" and written["tags"][0] == '["a"]'


def test_plain_coordinates_make_a_geopackage_without_a_system_but_no_geojson(command):
    command("solve line.csv -k 2 --objective max --metric manhattan -o out.gpkg")
    circles = geopandas.read_file("out.gpkg", layer="circles")
    assert circles.crs is None and sorted(circles.area) == pytest.approx([2, 8])
    assert "or a declared coordinate system" in command.refused("solve line.csv -k 2 -o a.geojson")


def test_a_projected_circle_is_cut_at_the_date_line(command):
    homes(3460, [(179.9, -16.8), (-179.9, -16.8)]).to_file("fiji.gpkg")
    command(f"solve fiji.gpkg {SOLVE} -o out.geojson")
    circle, *points, _ = geopandas.read_file("out.geojson").geometry
    assert circle.is_valid and circle.area < 1 and circle.buffer(1e-7).contains(points).all()


@pytest.mark.parametrize("system", SYSTEMS[:2])
def test_a_projected_frame_is_drawn_on_the_earth(system):
    given = homes(system)
    result = ballcover.solve(given, 1, "max", sites=given[:2])
    ax = plot_result(given, result, Figure().add_subplot())
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(NEAR_STUTTGART))
    assert ax.lines[1].get_xydata() == pytest.approx(np.array(NEAR_STUTTGART[:2]))
    assert f"within {np.ceil(result.cost):,.0f} m." in ax.texts[-1].get_text()
