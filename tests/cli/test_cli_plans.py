"""The planner's commands: `most`, `evaluate` and `assign`, with units and named columns."""

import json
import re
from argparse import Namespace
from pathlib import Path

import pytest

from ballcover.cli.wording import with_flags
from tests.command_line import Command

# On the equator, a degree is 111.2 km or 69.1 miles.
TOWNS = """name,lat,lon,people,built
Ash,0,0,10,
Birch,0,1,10,
Cedar,0,2,10,
Dale,0,10,65,
Elm,0,20,5,yes
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    command = Command(tmp_path, monkeypatch, capsys)
    Path("towns.csv").write_text(TOWNS)
    return command


def test_most_speaks_of_the_share_served(command):
    out = command("most towns.csv -k 2 --radius 120 --weights people -o plan.json").out
    assert "95% of the people" in out and re.search(r"Dale +1 +65 ", out)
    command("verify towns.csv plan.json")
    out = command("most towns.csv -k 2 --radius 120 --weights people --required built").out
    assert "70% of the people" in out


def test_a_sweep_shows_what_each_site_adds(command):
    line = "sweep towns.csv -k 1:3 --objective uncovered --radius 120 --weights people -o k.html"
    assert re.findall(r"\n\d +\d +(\d+).00% +\1.00%", command(line).out) == ["65", "95", "100"]


def test_a_report_lists_the_k_without_a_plan_in_one_line(command):
    command("sweep towns.csv -k 1:4 --objective max --radius 120 -o k.html")
    assert "No plan keeps the rules for k = 1, 2." in Path("k.html").read_text(encoding="utf-8")


def test_a_share_to_serve_and_a_capacity_count_weight(command):
    line = "fewest towns.csv --radius 120 --weights people --json"
    assert command(line, "--serve", "95%").json["cost"] == 2
    assert "Dale" in command(line, "--capacity", "50", status=1).err


def test_a_radius_in_miles_keeps_its_kilometres_but_says_so(command):
    assert "70mi is 112.6541 km" in command("fewest towns.csv --radius 70mi").out
    in_km = command("fewest towns.csv --json --radius", "70 miles").json
    in_miles = command("fewest towns.csv --json --units mi --radius 70").json
    assert (max(in_km["radii"]), max(in_miles["radii"])) == pytest.approx((111.195, 69.093), 1e-5)
    assert "radius (mi)" in command("fewest towns.csv --units miles --radius 120km").out


def test_no_cover_is_a_claim_that_verify_checks(command):
    ran = command("solve line.csv -k 1 --max-radius 5 --json", status=1)
    Path("none.json").write_text(ran.out)
    assert ran.json["status"] == "infeasible" and "-k" in ran.err
    assert "No cover exists" in command("verify line.csv none.json").out


@pytest.mark.parametrize(
    "plan",
    [
        "site\nDale\nAsh\n",
        "name,lon,lat\nDale,10,0\nAsh,0,0\n",
        "lat,lon,Range (m)\n0,0,222391\n0,10,1111951\n",
    ],
)
def test_a_plan_is_read_by_names_or_by_coordinates(command, plan):
    Path("today.csv").write_text(plan)
    found = command("evaluate towns.csv --plan today.csv --json -o best.json").json
    assert found["evaluation"]["cost"] == pytest.approx(12 * 111.195, 1e-5)
    assert (found["evaluation"]["missed"], found["cost"]) == ([], pytest.approx(8 * 111.195, 1e-5))
    command("verify towns.csv best.json")


def test_evaluate_names_what_a_plan_misses(command):
    Path("today.csv").write_text("name,lat,lon\nMast,0,0.5\n")
    line = "evaluate towns.csv --plan today.csv --plan-radius 40mi --weights people"
    out = command(line, "--objective", "uncovered", "-o", "better.html").out
    assert "It misses 3 places: Cedar, Dale, Elm" in out
    assert "Your plan serves 20% of the people. The best plan found serves 65%." in out


def test_the_best_plan_may_keep_a_centre_that_no_file_lists(command):
    Path("sites.csv").write_text("name,x,y\nWest,1,0\nEast,104,0\n")
    Path("today.csv").write_text("name,x,y\nOld,0,0\nMiddle,102,0\n")
    out = command("evaluate line.csv --plan today.csv --sites sites.csv -o b.json -o b.xlsx").out
    assert re.search(r"\d +West .*", out) and re.search(r"\d +Middle +3 +2 ", out)
    assert "saves 25% of that. None saves more." in out
    command("verify line.csv b.json")


def test_a_table_of_clusters_is_a_plan(command):
    command("solve towns.csv -k 2 -o plan.csv")
    out = command("evaluate towns.csv --plan plan.clusters.csv").out
    assert "a plain number is in km" in out and "No plan does better." in out
    assert "overwrite" in command.refused("evaluate towns.csv --plan plan.clusters.csv -o plan.csv")


def test_a_plan_with_an_unknown_name_is_refused(command):
    Path("today.csv").write_text("site\nOak\n")
    assert "'Oak', but no site has" in command.refused("evaluate towns.csv --plan today.csv")


def test_assign_labels_new_points(command):
    command("fewest towns.csv --radius 70 --units mi -o plan.json")
    Path("new.csv").write_text("name,lon,lat\nShop,1.5,0\nFarm,5,0\n")
    assert "Out of reach: Farm" in command("assign new.csv plan.json -o out.csv").out
    shop, farm = (line.split(",") for line in Path("out.csv").read_text().splitlines()[1:])
    assert (shop[4], float(shop[5]), farm[3]) == ("Birch", pytest.approx(34.5467, 1e-5), "-1")
    Path("towns.csv").unlink()
    assert command("assign new.csv plan.json --json").json["labels"] == [int(shop[3]), -1]
    assert "overwrite" in command.refused("assign new.csv plan.json -o plan.json")


def test_assign_matches_the_sites_of_a_table_by_name(command):
    Path("times.csv").write_text("name,near,mid,far\np,1,9,inf\nq,2,9,5\nr,inf,9,3\n")
    command("solve times.csv --sites-table -k 2 -o plan.json")
    Path("new.csv").write_text("name,far,near\ns,2,50\nt,4,3\n")
    command("assign new.csv plan.json -o out.json")
    found = json.loads(Path("out.json").read_text())
    assert (found["centers"][found["labels"][0]], found["labels"][1]) == ("far", -1)
    Path("times.csv").unlink()
    assert "gone or has changed" in command.refused("assign new.csv plan.json")


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("k must be a whole number; got 'k'.", "-k must be a whole number; got 'k'."),
        ("Raise k, max_radius or capacity.", "Raise -k, --radius or --capacity."),
        ("objective 'max' does not take penalty.", "--objective max does not take --penalty."),
        ("pass metric='geo'. Not polish=False.", "pass --metric geo. Not --no-polish."),
        ("X has 2; do not take centers='free'.", "the input has 2; do not take --centers free."),
        ("3 sites serve it, but k is 2.", "3 sites serve it, but -k is 2."),
        ("no column 'min_size' in min_size.csv", "no column 'min_size' in min_size.csv"),
        ("--penalty opening_cost: it is empty", "--penalty opening_cost: it is empty"),
    ],
)
def test_errors_name_flags(message, reworded):
    assert with_flags(message, Namespace(radius_flag="--radius")) == reworded
