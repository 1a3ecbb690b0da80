"""Excel, Parquet and GeoJSON."""

import datetime
import json

import polars as pl
import pytest
import xlsxwriter

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import read_input
from ballcover.model.errors import InputError

PLACES = [[48.856612345678, 2.35], [-33.5, 151.25]]
DAY = datetime.date(2024, 5, 1)
ROWS = [
    ["name", "zip", "Lon", "Lat", "people", "opened"],
    ["Paris", "00750", 2.35, 48.856612345678, 12, DAY],
    ["=1+1", "02000", 151.25, -33.5, -3, DAY],
]


def workbook(path, corner=(0, 0), **sheets):
    options = {"strings_to_formulas": False, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(path, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(corner[0] + at, corner[1], row)
    return path


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
@pytest.mark.parametrize("above", [[], [["Stores", 2024], []]])
def test_a_sheet_keeps_its_values_and_types(tmp_path, corner, above):
    rows = [*above, *ROWS[:2], [], ROWS[2]]
    dataset = read_input(workbook(tmp_path / "a.xlsx", corner, Stores=rows))
    assert (dataset.X.tolist(), dataset.metric, dataset.names) == (PLACES, "geo", ["Paris", "=1+1"])
    assert [dataset.table.columns, *map(list, dataset.table.rows())] == ROWS
    assert dataset.table["people"].dtype == pl.Int64


def test_numbers_beside_typed_angles_keep_their_digits(tmp_path):
    rows = [["lat", "lon"], PLACES[0], ["33°30'S", "151,25"]]
    assert read_input(workbook(tmp_path / "a.xlsx", S=rows)).X.tolist() == PLACES


def test_a_missing_cell_is_reported_by_its_row_in_the_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", (3, 1), S=[*ROWS, ["Nowhere", "1", 5]])
    with pytest.raises(InputError, match="row 7, column 'Lat' is empty"):
        read_input(path)
    assert read_input(path, ReadOptions(skip_missing=True)).table.height == 3


def test_choosing_the_sheet(tmp_path):
    one = workbook(tmp_path / "one.xlsx", Empty=[], Notes=[["Read me"]], Stores=ROWS)
    assert read_input(one).X.tolist() == PLACES
    two = workbook(tmp_path / "two.xlsx", Stores=ROWS, Depots=ROWS[:2])
    for sheet in ("depots", "2"):
        assert read_input(two, ReadOptions(sheet=sheet)).X.tolist() == PLACES[:1]
    for sheet in (None, "Shops"):
        with pytest.raises(InputError, match="'Stores', 'Depots'"):
            read_input(two, ReadOptions(sheet=sheet))
    with pytest.raises(InputError, match="no points"):
        read_input(one, ReadOptions(sheet="Empty"))


def test_a_matrix_in_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", (1, 1), S=[[None, 7, 9], [7, 0, 1.5], [9, 2, 0]])
    dataset = read_input(path, ReadOptions(metric="precomputed"))
    assert (dataset.X.tolist(), dataset.names) == ([[0, 1.5], [2, 0]], ["7", "9"])


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match=r"XFD1048576 .*1,048,576 rows and 16,384 columns"):
        read_input(tmp_path / "a.xlsx")


def test_parquet(tmp_path):
    frame = pl.DataFrame(ROWS[1:], schema=ROWS[0], orient="row").with_columns(tags=[1, 2])
    frame.write_parquet(path := tmp_path / "a[1].parquet")
    dataset = read_input(path)
    assert (dataset.X.tolist(), dataset.columns) == (PLACES, ("Lat", "Lon"))
    assert dataset.table.equals(frame)
    frame.drop("Lat", "Lon").write_parquet(path)
    assert read_input(path).X.tolist() == [[12], [-3]]
    pl.DataFrame({"x": [1.0, None], "y": [1, 2]}).write_parquet(path)
    with pytest.raises(InputError, match="row 2, column 'x' is empty"):
        read_input(path)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize(
    ("crs", "metric", "point"), [(4326, "geo", [2, 1]), (32631, "euclidean", [1, 2])]
)
def test_geoparquet(tmp_path, encoding, crs, metric, point):
    geopandas = pytest.importorskip("geopandas")
    frame = geopandas.GeoDataFrame({"n": [5]}, geometry=geopandas.points_from_xy([1], [2]), crs=crs)
    frame.to_parquet(tmp_path / "a.parquet", geometry_encoding=encoding)
    dataset = read_input(tmp_path / "a.parquet")
    assert (dataset.X.tolist(), dataset.metric) == ([point], metric)


def feature(coordinates, kind="Point", **properties):
    geometry = coordinates and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(path, *features, **members):
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def test_geojson_has_longitude_first_and_keeps_its_properties(tmp_path):
    features = [
        feature([2.35, 48.856612345678, 35], name="Paris", lat=0, lon=0, zip="007"),
        feature(None, name="Nowhere", zip=5),
        feature([[151.25, -33.5]], "MultiPoint", name="Sydney", zip=[1]),
    ]
    path = collection(tmp_path / "a.json", *features)
    with pytest.raises(InputError, match=r"feature 2 .*--skip-missing"):
        read_input(path)
    dataset = read_input(path, ReadOptions(skip_missing=True))
    assert (dataset.X.tolist(), dataset.metric, dataset.names) == (
        PLACES,
        "geo",
        ["Paris", "Sydney"],
    )
    assert dataset.table["zip"].to_list() == ["007", "5", "[1]"]
    path.write_text("\n".join(map(json.dumps, features[::2])))
    assert read_input(path).X.tolist() == PLACES


@pytest.mark.parametrize(
    ("name", "metric"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", "geo"),
        ("EPSG:4326", "geo"),
        ("urn:ogc:def:crs:EPSG::27700", "euclidean"),
    ],
)
def test_geojson_with_a_coordinate_system(tmp_path, name, metric):
    crs = {"type": "name", "properties": {"name": name}}
    assert read_input(collection(tmp_path / "a.json", feature([1, 2]), crs=crs)).metric == metric


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([], "no points"),
        ([feature([[0, 0], [1, 1]], "LineString")], "feature 1 is a 'LineString'"),
        ([feature([1, 2]), feature([1])], "feature 2 has the coordinates"),
        ([feature([-33.5, 151.25])], "feature 1 .*swapped"),
        ([{"lat": 1}], "not GeoJSON"),
        ([feature([[[0, 0], [1]]], "Polygon")], "feature 1 is damaged"),
    ],
)
def test_bad_geojson(tmp_path, features, message):
    with pytest.raises(InputError, match=message):
        read_input(collection(tmp_path / "a.geojson", *features))


@pytest.mark.parametrize("share", [0.02, 0.5, 0.99])
@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "geojson"])
def test_a_file_cut_short(tmp_path, suffix, share):
    workbook(tmp_path / "a.xlsx", S=ROWS)
    pl.DataFrame({"x": [1.0], "y": [2.0]}).write_parquet(tmp_path / "a.parquet")
    collection(tmp_path / "a.geojson", feature([1, 2]))
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="cut short"):
        read_input(path)
