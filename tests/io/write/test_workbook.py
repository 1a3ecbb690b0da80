"""The workbook, as a planner would hand it on."""

from pathlib import Path

import pytest

from tests.command_line import Command

openpyxl = pytest.importorskip("openpyxl")

# Along the equator, where a degree is 69.093 miles.
TOWNS = (
    "name,lat,lon,people,area\na,0,0,1000,n\nb,0,1,200,n\nc,0,10,30,s\nd,0,10.5,4,s\n=e,0,14,5,s\n"
)
SITES = "name,lat,lon,owner,rent,zip\nWest,0,0.25,=x,1200.5,00501\nEast,0,10,y,90,10001\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    (tmp_path / "towns.csv").write_text(TOWNS)
    (tmp_path / "sites.csv").write_text(SITES)
    return Command(tmp_path, monkeypatch, capsys)


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_it_has_a_summary_the_sites_own_columns_and_the_places_left_out(command):
    command(
        "solve towns.csv --sites sites.csv -k 2 --objective squared --outliers 1 "
        "--weights people --units mi -o plan.xlsx"
    )
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["points", "clusters", "left out", "summary"]
    assert book.active.title == "summary"
    summary = {label: rest for label, *rest in book["summary"].values}
    assert next(iter(summary)).startswith("2 sites reach 4 of 5 places")
    assert summary["Sum of squared ranges"] == [pytest.approx(0.8125 * 69.093**2, 1e-4), "mi²"]
    assert summary["Most places left out"][0] == "1"

    west = next(row for row in records(book["clusters"]) if row["center"] == "West")
    assert west == {
        "cluster": west["cluster"],
        "center": "West",
        "radius (mi)": pytest.approx(0.75 * 69.093, 1e-4),
        "points": 2,
        "load (people)": 1200,
        "cost (mi²)": pytest.approx((0.75 * 69.093) ** 2, 1e-4),
        **{"latitude": 0, "longitude": 0.25, "owner": "=x", "rent": 1200.5, "zip": "00501"},
    }
    formats = [cell.number_format for cell in book["clusters"][2][2:6]]
    assert formats == ["#,##0.0", "#,##0", "#,##0", "#,##0"]
    (left_out,) = records(book["left out"])
    assert (left_out["name"], left_out["nearest center"]) == ("=e", "East")
    assert left_out["distance (mi)"] == pytest.approx(4 * 69.093, 1e-4)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_a_centre_among_the_points_brings_its_own_row(command):
    command("solve towns.csv -k 1 --objective max -o plan.xlsx")
    (center,) = records(openpyxl.load_workbook("plan.xlsx")["clusters"])
    assert (center["center"], center["people"], center["area"]) == ("c", 30, "s")


def test_diameters_have_no_nearest_centre(command):
    command("solve towns.csv -k 2 --objective diameters --outliers 1 -o plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert [row["name"] for row in records(book["left out"])] == ["=e"]
    assert "diameter (km)" in records(book["clusters"])[0]


def test_a_sweep_and_groups_have_their_shared_rules_in_the_summary(command):
    command("sweep towns.csv -k 1:2 --objective max --outliers 1 -o sweep.xlsx")
    book = openpyxl.load_workbook("sweep.xlsx")
    labels = [row[0] for row in book["summary"].values]
    assert labels[0] == "Within what distance can k sites reach all but 1 place?"
    assert "Most places left out" in labels and "Most sites allowed" not in labels
    assert "lower_bound (km)" in records(book["sweep"])[0]

    command("solve towns.csv -k 1 --objective max --outliers 1 --group-by area -o groups.xlsx")
    book = openpyxl.load_workbook(Path("groups.xlsx"))
    assert book["summary"]["A2"].value == "A plan was found for 2 of 2 groups."
    assert [row["nearest cluster"] for row in records(book["left out"])] == [0, 1]
