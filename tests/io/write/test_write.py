"""The files that `-o` writes, read back with other libraries."""

import csv
import datetime
import errno
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from ballcover.io.write import excel
from ballcover.io.write.atomic import replacing, write_whole
from ballcover.model.errors import InputError
from tests.command_line import Command

PLACES = (
    "name,zip,lat,lon,note,cluster\n"
    "=1+1,00501,10.50,-1,@SUM(A1),-3\n"
    'west,01002,10.50,-2,"two\nlines, ""quoted""",-4.5\n'
    "nowhere,99501,,,-2+3,7\n"
    "east,10001,10.50,0,http://example.org,\n"
)
SOLVE = "solve places.csv -k 1 --objective max --skip-missing"
DEGREE_KM = 6371.0088 * np.pi / 180


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    (tmp_path / "places.csv").write_text(PLACES)
    return Command(tmp_path, monkeypatch, capsys)


def rows_of(file, **dialect):
    with Path(file).open(newline="", encoding="utf-8-sig") as lines:
        return list(csv.reader(lines, **dialect))


def test_csv_keeps_every_cell_and_defuses_formulas(command):
    command(f"{SOLVE} -o out.csv -o out.tsv")
    written, given = rows_of("out.csv"), rows_of("places.csv")
    formulas = {"=1+1", "@SUM(A1)", "-2+3"}
    assert [row[:6] for row in written] == [
        [f"'{cell}" if cell in formulas else cell for cell in row] for row in given
    ]
    assert written[0][6:] == ["cluster_2", "center", "distance"]
    assert written[1][6:] == ["0", "'=1+1", "0.0"] and written[3][6:] == ["", "", ""]
    assert float(written[2][8]) == pytest.approx(DEGREE_KM * np.cos(np.radians(10.5)), rel=1e-4)
    assert rows_of("out.tsv", delimiter="\t") == written
    assert rows_of("out.clusters.csv") == [
        ["cluster", "center", "radius", "points", "latitude", "longitude"],
        ["0", "'=1+1", max(written[2][8], written[4][8]), "3", "10.5", "-1.0"],
    ]


def test_csv_follows_the_inputs_dialect(command):
    Path("de.csv").write_bytes("Ort;x;y\nKöln;0,5;0\nBonn;-1,0;0\nUlm;2;0\n".encode("cp1252"))
    command("solve de.csv -k 1 --objective max -o out.csv")
    assert rows_of("out.csv", delimiter=";")[2] == ["Bonn", "-1,0", "0", "0", "Köln", "1,5"]


def test_excel_has_text_as_text_and_numbers_as_numbers(command):
    openpyxl = pytest.importorskip("openpyxl")
    command(f"{SOLVE} -o out.xlsx")
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["points", "clusters", "summary"]
    first = [cell.value for cell in book["points"][2]]
    assert first == ["=1+1", "00501", 10.5, -1, "@SUM(A1)", -3, 0, "=1+1", 0]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_excel_is_refused_where_it_would_cut_rows(command, monkeypatch):
    monkeypatch.setattr(excel, "MOST_ROWS", 3)
    assert "more than Excel holds" in command.refused(f"{SOLVE} -o out.xlsx")


def test_parquet_from_csv_keeps_codes(command):
    command(f"{SOLVE} -o out.parquet")
    table = pl.read_parquet("out.parquet")
    assert table["zip"].to_list() == ["00501", "01002", "99501", "10001"]
    assert table["lon"].to_list() == [-1, -2, None, 0]
    assert table["cluster_2"].to_list() == [0, 0, None, 0]
    assert table["name"][0] == "=1+1"


def test_every_parquet_type_reaches_every_output(command):
    given = pl.DataFrame(
        {
            "lat": pl.Series([1, 2], dtype=pl.Float32),
            "lon": [3, 4],
            "big": [2**60 + 1, None],
            "day": [datetime.date(1850, 1, 2), datetime.date(2020, 1, 2)],
            "wait": [datetime.timedelta(hours=1), None],
            "tags": [["=a", "b"], []],
            "raw": [b"\xff\x00", None],
            "kind": pl.Series(["=x", "y"], dtype=pl.Categorical),
            "score": [float("nan"), float("inf")],
        }
    )
    given.write_parquet("in.parquet")
    outputs = "-o out.parquet -o out.csv -o out.xlsx -o out.geojson"
    command(f"solve in.parquet -k 1 --objective max {outputs}")
    assert pl.read_parquet("out.parquet").select(given.columns).equals(given)
    assert rows_of("out.csv")[1][2:8] == [
        *(str(2**60 + 1), "1850-01-02", "PT1H", '["=a", "b"]', "ff00", "'=x")
    ]
    assert pl.read_excel("out.xlsx")["big"][0] == str(2**60 + 1)
    json.loads(Path("out.geojson").read_text(), parse_constant=pytest.fail)


def test_left_out_points_backups_and_diameters(command):
    command("solve line.csv -k 1 --objective max --outliers 3 -o out.csv")
    assert pl.read_csv("out.csv").select("cluster", "center", "distance").rows()[2:4] == [
        (0, "b", 1),
        (-1, None, None),
    ]
    command("solve line.csv -k 4 --objective max --coverage 2 -o out.csv")
    assert all(len(balls.split()) >= 2 for balls in pl.read_csv("out.csv")["balls"])
    command("solve line.csv -k 2 --objective diameters -o out.csv")
    assert pl.read_csv("out.csv").columns[4:] == ["cluster"]
    assert sorted(pl.read_csv("out.clusters.csv")["diameter"]) == [2, 4]


def test_geojson_has_longitude_first_and_keeps_skipped_rows(command):
    command(f"{SOLVE} -o out.geojson")
    features = json.loads(Path("out.geojson").read_text())["features"]
    kinds = [feature["properties"]["feature"] for feature in features]
    assert kinds == ["circle", *["point"] * 4, "center"]
    assert features[1]["geometry"]["coordinates"] == [-1, 10.5]
    assert features[1]["properties"]["zip"] == "00501"
    assert features[3]["geometry"] is None


@pytest.mark.parametrize(
    "places", ["10,179\n10,-179.5\n11,-178", "88,0\n89,120\n86,-120", "0,0\n0,120\n0,-120"]
)
def test_geojson_circles_hold_their_points_across_the_date_line_and_poles(command, places):
    shapes = pytest.importorskip("shapely.geometry")
    Path("far.csv").write_text(f"lat,lon\n{places}\n")
    command("solve far.csv -k 1 --objective max -o out.geojson")
    features = json.loads(Path("out.geojson").read_text())["features"]
    disc, *points = (shapes.shape(feature["geometry"]) for feature in features)
    assert disc.is_valid and -180 <= disc.bounds[0] < disc.bounds[2] <= 180
    assert all(part.exterior.is_ccw for part in getattr(disc, "geoms", [disc]))
    assert all(disc.distance(point) < 0.02 for point in points)
    longitude, latitude = points[-1].coords[0]
    assert not disc.contains(shapes.Point(longitude % 360 - 180, -latitude))


def test_plots_and_a_map(command):
    plots = "-o a.png -o a.PDF -o a.html --plot-history b.svg --plot-steps c.svg"
    command(f"solve places.csv -k 2 --skip-missing --method bipoint {plots}")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert Path("a.PDF").read_bytes().startswith(b"%PDF")
    assert "all 3 places" in Path("a.html").read_text()
    assert "<svg" in Path("b.svg").read_text() and "<svg" in Path("c.svg").read_text()


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "out.json"
    path.write_text("old")
    for error, raised in ((OSError(errno.ENOSPC, "full"), InputError), (KeyboardInterrupt,) * 2):
        with pytest.raises(raised), replacing(path) as draft:
            draft.write_text("half")
            raise error
        assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_failed_output_loses_no_other(command, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(excel, "write_workbook", full)
    ran = command(f"{SOLVE} -o out.xlsx -o out.csv", status=2)
    assert "cannot write out.xlsx: No space left" in ran.err
    assert "Wrote out.csv" in ran.out and not Path("out.xlsx").exists()


def test_replacing_keeps_a_link_and_the_mode(tmp_path):
    target, link = tmp_path / "private.json", tmp_path / "link.json"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_whole(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600
