"""Shapefiles, GeoPackages, KML, GPX, and shapes written as text."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapely

from ballcover.io.dataset import ReadOptions
from ballcover.io.read import read_input
from ballcover.model.errors import InputError

geopandas = pytest.importorskip("geopandas")

NAMES = ["Zürich", "Genève"]
PLACES = [[47.375, 8.5], [46.2, 6.125]]
MARK = "<Placemark><name>{}</name><Point><coordinates>{},{}</coordinates></Point></Placemark>"
MARKS = [MARK.format(name, lon, lat) for name, (lat, lon) in zip(NAMES, PLACES, strict=True)]
KML = (
    '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
)


@pytest.fixture
def towns():
    shapes = shapely.points(np.fliplr(PLACES))
    return geopandas.GeoDataFrame({"name": NAMES, "people": [7, 9]}, geometry=shapes, crs=4326)


def read(path, **options):
    return read_input(path, ReadOptions(**options))


def save(frame, path):
    if path.suffix in (".csv", ".parquet"):
        getattr(frame, f"to_{path.suffix[1:]}")(path)
    else:
        frame.to_file(path, driver="KML" if path.suffix == ".kml" else None)


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "parquet"])
@pytest.mark.parametrize("crs", [4326, 4258, 2056, 3857, 4807])
def test_the_metric_geo_finds_the_places_in_any_system(tmp_path, towns, suffix, crs):
    path, frame = tmp_path / f"towns!1.{suffix}", towns.to_crs(crs)
    save(frame, tmp_path / f"a.{suffix}")
    for file in tmp_path.glob("a.*"):
        file.rename(path.with_suffix(file.suffix))
    dataset = read(path, metric="geo")
    np.testing.assert_allclose(dataset.X, PLACES, atol=1e-6)
    np.testing.assert_allclose(read(path).places, PLACES, atol=1e-6)
    np.testing.assert_allclose(dataset.axes.native(dataset.X), frame.get_coordinates(), rtol=1e-6)
    assert (dataset.names, dataset.numbers("people").tolist()) == (NAMES, [7, 9])


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "kml", "csv", "parquet"])
def test_a_polygon_is_taken_at_a_point_inside_it(tmp_path, towns, suffix):
    rings = [place.buffer(0.2) - place.buffer(0.1) for place in towns.geometry]
    frame, path = towns.set_geometry(rings), tmp_path / f"a.{suffix}"
    save(frame, path)
    dataset = read(path)
    assert shapely.contains_xy(rings, dataset.X[:, 1], dataset.X[:, 0]).all()
    assert (dataset.names, dataset.metric) == (NAMES, "geo")
    assert "polygon" in dataset.notes[0]


@pytest.mark.parametrize("as_hex", [False, True])
def test_shapes_from_postgis_keep_their_system(tmp_path, towns, as_hex):
    shapes = shapely.set_srid(towns.to_crs(2056).geometry.to_numpy(), 2056)
    cells = [f"SRID=2056;{shape.wkt}" for shape in shapes]
    cells = shapely.to_wkb(shapes, hex=True, include_srid=True) if as_hex else cells
    (tmp_path / "a.csv").write_text("id,geom\n" + "".join(f"7,{cell}\n" for cell in cells))
    np.testing.assert_allclose(read(tmp_path / "a.csv").places, PLACES, atol=1e-6)


def test_zipped_shapefiles(tmp_path, towns):
    towns.to_file(tmp_path / "all.shp", encoding="cp1252")
    one = zipped(tmp_path / "one.zip", tmp_path.glob("all.*"), "data/")
    assert (read(one).X.tolist(), read(one).names) == (PLACES, NAMES)
    towns[1:].to_file(tmp_path / "all_but_one.shp")
    two = zipped(tmp_path / "two.zip", tmp_path.glob("all*"))
    with pytest.raises(InputError, match=r"all_but_one\.shp.*--layer"):
        read(two)
    assert read(two, layer="all_but_one").X.tolist() == PLACES[1:]


def test_a_shapefile_that_lacks_a_part(tmp_path, towns):
    towns.to_file(path := tmp_path / "a.shp")
    with pytest.raises(InputError, match=r"Name the \.shp"):
        read(tmp_path / "a.dbf")
    (tmp_path / "a.prj").unlink()
    assert "--metric geo" in read(path).notes[0]
    assert read(path, metric="geo").X.tolist() == PLACES
    (tmp_path / "a.dbf").unlink()
    assert read(path, metric="geo").X.tolist() == PLACES
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"needs its \.shx"):
        read(path)


@pytest.mark.parametrize("share", [0.1, 0.6, 0.95])
@pytest.mark.parametrize("cut", ["shp", "shx", "dbf", "gpkg", "kml"])
def test_a_map_cut_short(tmp_path, towns, cut, share):
    path = tmp_path / ("a.shp" if cut in ("shx", "dbf") else f"a.{cut}")
    save(towns, path)
    part = path.with_suffix(f".{cut}")
    part.write_bytes(part.read_bytes()[: int(share * part.stat().st_size)])
    with pytest.raises(InputError, match="cut short"):
        read(path, skip_missing=True)


def test_choosing_the_layer(tmp_path, towns):
    path = tmp_path / "a.gpkg"
    towns.set_geometry([shapely.LineString([(0, 0), (1, 1)])] * 2, crs=4326).to_file(
        path, layer="roads"
    )
    towns[:1].to_file(path, layer="east")
    assert read(path).X.tolist() == PLACES[:1]
    towns[1:].to_file(path, layer="west")
    assert read(path, layer="West").X.tolist() == PLACES[1:]
    assert read(path, layer="east,west").X.tolist() == PLACES
    for layer, message in [
        (None, "'east', 'west'"),
        ("north", "no layer"),
        ("roads", "LineString"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path, layer=layer)


def test_kml_in_folders_and_in_kmz(tmp_path):
    folders = (f"<Folder><name>f{at}</name>{mark}</Folder>" for at, mark in enumerate(MARKS))
    (path := tmp_path / "doc.kml").write_text(KML.format("".join(folders)), "utf-16")
    with pytest.raises(InputError, match="'f0', 'f1'"):
        read(path)
    dataset = read(zipped(tmp_path / "a.kmz", [path]), layer="f0,f1")
    assert (dataset.X.tolist(), dataset.names) == (PLACES, NAMES)
    assert dataset.table.columns == ["Name", "longitude", "latitude"]


def test_nothing_is_read_that_points_at_another_file(tmp_path, towns):
    towns.to_file(other := tmp_path / "other.gpkg")
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    entity = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>'
    linked_system = {"type": "link", "properties": {"href": str(other)}}
    for kind, content, message in [
        (None, virtual, "other than KML"),
        ("kml", virtual, "not KML"),
        ("gpx", virtual, "not GPX"),
        ("shapefile", virtual, "not a shapefile"),
        ("geopackage", virtual, "not a GeoPackage"),
        (None, KML.format(MARKS[0] + link), "links to another file"),
        ("kml", entity, "DOCTYPE"),
        (
            None,
            json.dumps({"type": "Point", "coordinates": [1, 2], "crs": linked_system}),
            "system",
        ),
    ]:
        (tmp_path / "input").write_text(content)
        with pytest.raises(InputError, match=message):
            read(tmp_path / "input", format=kind)
    with closing(sqlite3.connect(other)) as database:
        database.execute("CREATE VIRTUAL TABLE elsewhere USING fts5(text)")
    with pytest.raises(InputError, match="virtual"):
        read(other)
