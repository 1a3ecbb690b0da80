"""Files that planners have, from the command line to the right cost."""

import re
import shutil
from pathlib import Path

import pytest

from tests.command_line import Command

SAMPLES = Path(__file__).parent / "samples"
MAX = "--objective max"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    return Command(tmp_path, monkeypatch, capsys)


@pytest.mark.parametrize(
    ("line", "cost", "note"),
    [
        ("crs_homes_utm32.geojson --sites crs_depots_utm32.geojson -k 2", 500, "straight lines"),
        ("crs_homes_utm32.geojson --sites crs_depots_utm33.geojson -k 2", 500, "Converted from"),
        ("mercator.geojson -k 1", 1000.8, "on the globe, in m"),
        ("mercator.geojson -k 1 --metric geo", 1.0008, ""),
        ("mercator.geojson -k 1 --metric euclidean", 2004.569, "misstates"),
        ("epsg4490.geojson -k 1", 2411.872, ""),
        ("epsg4647.geojson -k 1", 130309.66, ""),
        ("grads.parquet -k 1", 660.3, ""),
        ("geoparquet_folder/part.0.parquet -k 1", 681.620, ""),
        ("id_column_as_site.csv --sites-table -k 2", 15, ""),
        ("blank_cell_table.csv --sites-table -k 2", 6, "empty cell counts as out of reach"),
        ("two_bare_quotes.tsv -k 1", 245.637, ""),
        ("tsv_name_with_number.tsv -k 1", 245.637, ""),
        ("tsv_name_with_number_noheader.tsv -k 1 --metric geo", 245.637, ""),
        ("bare_quote.tsv -k 1 --columns 4,5 --metric geo", 126.2562, ""),
        ("headerless_extra_numbers.csv -k 1 --columns 3,4 --metric geo", 126.2562, ""),
        ("xy_degrees.csv -k 1", 0.3605551, "may be degrees"),
        ("xy_degrees.csv -k 1 --metric geo", 27.76847, ""),
        ("semicolon_wkt.csv -k 1", 36.78171, ""),
        ("records.json -k 1", 64.61515, ""),
        *[(f"places.{end} -k 1", 64.61515, "") for end in ("zip", "csv.gz", "kml", "gpx")],
        ("homes.shp -k 2", 500, ""),
        ("homes.gpkg -k 2", 500, ""),
    ],
)
def test_the_largest_radius(run, line, cost, note):
    ran = run(f"solve {line} {MAX} --json -o result.json")
    assert ran.json["cost"] == pytest.approx(cost, rel=1e-4)
    assert note in ran.err
    run(f"verify {line.split()[0]} result.json")


def test_values_are_joined_by_ids_that_lost_their_leading_zeros(run):
    line = "solve order_times.csv --sites-table -k 1 --max-radius 10 --json"
    result = run(f"{line} --penalty order_people.csv:people").json
    assert (result["center_indices"], result["cost"]) == ([1], 35)


def test_a_long_table_is_refused_with_the_flag_that_reads_it(run):
    flag = re.search(r"--pairs \S+", run.refused("fewest long_od.csv --radius 20"))[0]
    assert flag == "--pairs origin,depot,minutes"
    assert run(f"fewest long_od.csv --radius 20 {flag} --json -o r.json").json["cost"] == 2
    run("verify long_od.csv r.json")


def test_extra_numbers_without_a_header_are_refused_with_the_flags_that_read_them(run):
    message = run.refused(f"solve headerless_extra_numbers.csv -k 1 {MAX} --skip-missing")
    assert "--columns 3,4 --metric geo" in message


def test_a_name_with_a_number_is_no_coordinate(run):
    result = run(f"solve tsv_name_with_number_noheader.tsv -k 1 {MAX} --json").json
    assert len(result["centers"][0]) == 2


def test_a_unit_on_unnamed_degrees_leads_to_the_metric(run):
    assert "--metric geo" in run.refused("fewest headerless_latlon.csv --radius 50mi")
    assert run("fewest headerless_latlon.csv --radius 50mi --metric geo --json").json["cost"] == 1


def test_a_stray_cell_is_named(run):
    assert "CV1048576" in run.refused("solve stray_far_cell.xlsx -k 2")


@pytest.mark.parametrize("file", ["mercator.geojson", "homes.shp"])
def test_a_radius_is_in_the_unit_of_the_file_unless_it_has_its_own(run, file):
    def count(radius):
        return run(f"fewest {file} --radius {radius} --json").json["cost"]

    assert count("1001") == count("1.001km") < count("499") == count("0.499km")


def test_the_first_line_says_when_no_coordinates_were_found(run):
    Path("sales.csv").write_text("Store,City,Sales,Staff\nA,Ulm,90,4\nB,Ulm,70,3\nC,Hof,20,9\n")
    assert "no coordinates were found" in run("solve sales.csv -k 2").out.splitlines()[0]
    assert "no coordinates" not in run("solve sales.csv -k 2 --columns Sales,Staff").out
