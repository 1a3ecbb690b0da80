"""`ballcover solve` and `fewest`: flags, the summary, and refusals."""

import inspect
import json
import re
from dataclasses import fields
from pathlib import Path

import pytest

import ballcover
from ballcover.cli import file_flags, quantities
from ballcover.io.dataset import ReadOptions
from tests.command_line import LINE, Command


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    return Command(tmp_path, monkeypatch, capsys)


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr("ballcover.api.solve", lambda *_, **__: pytest.fail("it began to solve"))


def test_every_argument_and_reading_option_is_a_flag(command):
    text = command("solve --help").out
    names = {*inspect.signature(ballcover.solve).parameters} - {"X", "progress"}
    reading = {field.name for field in fields(ReadOptions)} - {"edition"}
    for name in names | reading:
        assert re.search(rf"--{name.replace('_', '-')}\b", text), name
    assert {name.replace("-", "_") for name in file_flags.READING} == reading - {"metric"}


def test_flags_reach_solve(command, monkeypatch):
    seen = {}

    def spy(X, k, progress, **options):
        seen.update(options, k=k)
        raise ballcover.NoCoverFoundError("nothing yet")

    monkeypatch.setattr("ballcover.api.solve", spy)
    command(
        "solve texas.csv -k 3 --objective squared --method bipoint --guesses 1 --no-polish "
        "--time-limit 2.5 --gap 5% --seed 7 --work-limit 9 --n-jobs 1 --exponent 2 --outliers 1% "
        "--centers free --max-radius 30mi --opening-cost 4 --penalty 5 --min-size 6 --coverage 2",
        status=1,
    )
    assert seen == {
        **{"k": 3, "objective": "squared", "metric": "geo", "method": "bipoint", "guesses": 1},
        **{"polish": False, "time_limit": 2.5, "gap": "5%", "seed": 7, "work_limit": 9},
        **{"n_jobs": 1, "exponent": 2, "outliers": "1%", "centers": "free", "max_radius": 48.28032},
        **{"opening_cost": 4, "penalty": 5, "min_size": 6, "coverage": 2, "sites": None},
    }


def test_summary_names_the_columns_the_metric_and_each_cluster(command):
    out = command("solve line.csv -k 2").out
    assert "6 points from line.csv; columns x, y; metric euclidean" in out
    assert re.search(r"\d +b +3 +1 +1 +0\n", out) and re.search(r"\d +e +3 +2 +102 +0\n", out)
    assert "Cost 3 " in out and "optimal" in out
    assert "One cluster holds" not in out


def test_summary_hints_at_one_big_cluster(command):
    Path("strays.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in [*range(21), 90, 200]))
    assert "One cluster holds 21 of 23 points" in command("solve strays.csv -k 3").out
    assert "One cluster" not in command("solve strays.csv -k 1").out


def test_json_stands_alone_and_equals_the_file(command):
    ran = command("solve line.csv -k 2 --json -o out.json")
    assert ran.json == json.loads(Path("out.json").read_text())
    assert {field.name for field in fields(ballcover.Result)} < set(ran.json)
    assert (ran.json["format_version"], ran.json["cost"]) == (1, 3)


def test_quiet_prints_nothing(command):
    assert command("solve line.csv -k 2 -q").out == ""


def test_skipped_rows_are_told_and_recorded_with_json(command):
    Path("gap.csv").write_text(LINE.replace("c,2,0", "c,,0"))
    assert "line 4" in command.refused("solve gap.csv -k 2")
    ran = command("solve gap.csv -k 2 --skip-missing --json")
    assert ran.json["source"]["skipped_rows"] == [2]
    assert "4" in ran.err


def test_a_graph_file_gives_its_own_k(command):
    Path("path.txt").write_text("4 3 2\n1 2 1\n2 3 10\n3 4 2\n")
    assert command("solve path.txt --objective max --json").json["cost"] == 2
    Path("nodes.csv").write_text("node\n2\n1\n")
    result = command("solve path.txt -k 1 --objective max --sites nodes.csv --json").json
    assert (result["cost"], result["options"]["sites"]) == (12, [1, 0])
    Path("nodes.csv").write_text("node\n5\n")
    assert "node 5" in command.refused("solve path.txt --sites nodes.csv")


def test_a_value_may_name_a_column(command):
    result = command("solve line.csv -k 2 --penalty Price --json").json
    assert result["options"]["penalty"] == [9, 9, 9, 9, 9, 0.5]
    assert "no column 'cost'" in command.refused("solve line.csv -k 2 --penalty cost")


def test_a_named_column_is_not_taken_for_a_coordinate(command):
    Path("plain.csv").write_text("a,b,price\n0,0,1\n1,0,500\n2,0,900\n")
    assert "columns a, b; " in command("solve plain.csv -k 1 --penalty price").out


def test_a_column_of_radii_may_carry_units(command):
    Path("towns.csv").write_text("lat,lon,range\n0,0,800m\n0,1,30 mi\n0,2,500\n")
    result = command("solve towns.csv -k 1 --objective max --max-radius range --json").json
    assert result["options"]["max_radius"] == [0.8, 48.28032, 500]


def test_sites_are_read_by_the_points_columns(command):
    Path("points.csv").write_text("a,b\n0,0\n4,0\n")
    Path("sites.csv").write_text("name,b,rent,a\nfar,9,1,2\nmiddle,0,3,2\n")
    out = command("solve points.csv -k 1 --sites sites.csv --opening-cost rent").out
    assert "middle" in out and "Cost 5 (sum of radii 2 + opening 3" in out


def test_sites_on_the_globe_are_refused_for_points_in_the_plane(command):
    assert "reads as geo" in command.refused("solve line.csv -k 1 --sites texas.csv")


@pytest.mark.parametrize(
    "how",
    [
        "times.csv --sites-table",
        "times.csv --metric precomputed --sites times.csv",
        "homes.csv --metric precomputed --sites times.csv",
    ],
)
def test_a_table_of_times_is_matched_by_name(command, how):
    Path("times.csv").write_text("name,near,far\np,1,inf\nq,2,5\nr,inf,3\n")
    Path("homes.csv").write_text("name,lat,lon\nr,0,0\np,0,1\nq,0,2\n")
    Path("rents.csv").write_text("name,rent\nfar,20\nnear,10\n")
    command(f"solve {how} -k 2 --opening-cost rents.csv:rent -o out.csv -o out.json")
    result = json.loads(Path("out.json").read_text())
    assert (result["cost"], result["options"]["opening_cost"]) == (35, [10, 20])
    rows = [line.split(",") for line in Path("out.csv").read_text().splitlines()[1:]]
    assert {row[0]: row[-2] for row in rows} == {"p": "near", "q": "near", "r": "far"}
    command(f"verify {how.split()[0]} out.json")


def test_fewest_counts_circles(command):
    Path("equator.csv").write_text("lat,lon\n0,0\n0,1\n0,2\n0,3\n")  # 111.2 km apart
    assert command("fewest equator.csv --radius 112km --json").json["cost"] == 2
    assert command("fewest equator.csv --radius 69mi --json").json["cost"] == 4


def test_infeasible_exits_1(command):
    ran = command("solve line.csv -k 1 --max-radius 5 -o out.json", status=1)
    assert "infeasible" in ran.err and not Path("out.json").exists()


def test_a_point_out_of_reach_is_called_by_its_name(command):
    Path("sites.csv").write_text("x,y\n1,0\n101,0\n")
    ran = command("solve line.csv --sites sites.csv --max-radius 2", status=1)
    assert " f (" in ran.err and " 3 away" in ran.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("solve line.csv", "-k is required"),
        ("solve line.csv -k 0", "1 or more"),
        ("solve line.csv -k 2.5", "whole number"),
        ("solve line.csv -k two", "'two'"),
        ("solve absent.csv -k 2", "absent.csv"),
        ("solve line.csv -k 2 --objective sum", "Known: radii"),
        ("solve line.csv -k 2 --metric nope", "Known: euclidean"),
        ("solve line.csv -k 2 --max-radius 5km", "only the metric geo"),
        ("solve texas.csv -k 2 --max-radius 5leagues", "unknown unit"),
        ("solve line.csv -k 2 --gap 5", "5% or 0.05"),
        ("solve line.csv -k 2 --outliers -1", "whole number"),
        ("solve line.csv -k 2 --method greedy --outliers 1", "does not take --outliers"),
        ("solve line.csv -k 2 --sites-sheet 2", "needs --sites"),
        ("solve line.csv -k 2 --checkpoint here", "needs --group-by"),
        ("solve line.csv -k 2 --plot-steps steps.png", "needs --method bipoint"),
        ("solve - -k 2 --sites -", "not both"),
        ("sweep line.csv -k 5:1", "must rise"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(command, line, cause):
    assert cause in command.refused(line)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("line.csv", "overwrite the input"),
        ("link.csv", "overwrite the input"),
        ("sites.csv", "overwrite the input sites.clusters.csv"),
        ("out.json -o ./out.json", "twice"),
        ("absent/out.json", "no folder"),
        ("folder.json", "is a folder"),
        ("out.docx", ".xlsx"),
        ("out.geojson", "latitudes and longitudes"),
    ],
)
def test_a_bad_output_is_refused_before_the_solve(command, no_solving, output, cause):
    Path("link.csv").symlink_to("line.csv")
    Path("folder.json").mkdir()
    Path("sites.clusters.csv").write_text(LINE)
    assert cause in command.refused(f"solve line.csv -k 2 --sites sites.clusters.csv -o {output}")
    assert Path("line.csv").read_text() == LINE


def test_a_bug_is_no_traceback_and_no_verdict(command, monkeypatch):
    monkeypatch.setattr("ballcover.api.solve", lambda *_, **__: 1 / 0)
    assert "internal error: ZeroDivisionError" in command("solve line.csv -k 2", status=70).err


def test_names_cannot_drive_the_terminal(command):
    name = "\x1b]0;title\x07\x9b2J\u202e[red]"
    Path("odd.csv").write_text(f'name,x,y\n"{name}",0,0\n', encoding="utf-8")
    shown = command("solve odd.csv -k 1").out
    assert r"\x1b]0;title\x07\x9b2J\u202e[red]" in shown
    shown += command.refused("solve", f"{name}.csv", "-k", "1")
    assert shown.replace("\n", "").isprintable()


def test_values_of_k():
    assert quantities.ks("3,5,10:20:5,4:5") == [3, 4, 5, 10, 15, 20]


def test_an_error_speaks_of_what_was_typed(command):
    assert "`most` needs -k" in command.refused("most line.csv --radius 5")
    advice = "pass --objective uncovered with --max-radius"
    assert advice in command.refused("sweep line.csv -k 1:2 --objective most")
    assert "as in 60miles" in command.refused("fewest texas.csv --radius 60 miles")
