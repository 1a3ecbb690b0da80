"""Many answers from one command: `sweep`, `--group-by`, and Parquet files on Dask workers."""

import json
from pathlib import Path

import polars as pl
import pytest

from ballcover import api
from ballcover.groups import answers
from tests.command_line import Command

TEAMS = "name,team,x,y\na,07,0,0\nb,s,5,0\nc,07,1,0\nd,s,9,0\ne,07,2,0\nf,t,50,0\n"
BY_TEAM = "solve teams.csv -k 1 --objective max --group-by team --n-jobs 1"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    (tmp_path / "teams.csv").write_text(TEAMS)
    return Command(tmp_path, monkeypatch, capsys)


def interrupt_call(monkeypatch, module, name, number):
    """Press Ctrl-C as the function is called for the `number`th time. Returns the calls."""
    function, calls = getattr(module, name), []

    def counting(*args, **options):
        calls.append(args)
        if len(calls) == number:
            raise KeyboardInterrupt
        return function(*args, **options)

    monkeypatch.setattr(module, name, counting)
    return calls


def test_a_sweep_of_most_shows_what_each_site_adds(command):
    out = command("sweep line.csv -k 1:2 --objective uncovered --radius 1 -o k.csv").out
    assert out.splitlines()[4].split()[:5] == ["2", "2", "66.66%", "66.66%", "16.67%"]
    assert pl.read_csv("k.csv")["served"].to_list() == pytest.approx([3 / 6, 4 / 6])


def test_a_sweep_has_the_format_version_of_its_results(command):
    sweep = "sweep line.csv -k 1:2 --objective max --json"
    assert command(sweep).json["format_version"] == 1
    assert command(f"{sweep} --weights price").json["format_version"] == 2


def test_sweep_lists_each_k_and_why_one_has_no_cover(command):
    ran = command("sweep line.csv -k 1:3,6 --objective max --max-radius 50 -o k.csv -o k.svg")
    table = pl.read_csv("k.csv")
    assert table["k"].to_list() == [1, 2, 3, 6]
    assert table["cost"].to_list() == [None, 2, 2, 0]
    assert table["status"].to_list() == ["infeasible", "optimal", "optimal", "optimal"]
    assert f"k 1: {table['message'][0]}" in ran.out
    assert "<svg" in Path("k.svg").read_text()
    command("sweep line.csv -k 1:2 --objective max --max-radius 1", status=1)


def test_an_interrupted_sweep_keeps_what_it_finished(command, monkeypatch):
    interrupt_call(monkeypatch, api.answering, "assemble", 3)
    entries = command("sweep line.csv -k 1:4 --objective max --json", status=130).json["sweep"]
    assert [entry["status"] for entry in entries] == ["optimal"] * 2 + ["interrupted"] * 2


def test_groups_share_one_output(command):
    command(f"{BY_TEAM} -o out.csv")
    rows = pl.read_csv("out.csv", schema_overrides={"team": pl.String})
    assert rows["team"].to_list() == ["07", "s", "07", "s", "07", "t"]
    assert rows["cluster"].to_list() == [0, 1, 0, 1, 0, 2]
    assert rows.filter(team="07").select("center", "distance").rows() == [
        ("c", distance) for distance in (1, 0, 1)
    ]
    assert pl.read_csv("out.groups.csv").select("group", "cost").rows() == [
        *{"07": 1, "s": 4, "t": 0}.items()
    ]
    assert pl.read_csv("out.clusters.csv")["group"].to_list() == ["07", "s", "t"]
    assert not list(Path().glob("*.checkpoint"))


def test_a_groups_point_out_of_reach_is_called_by_its_name(command):
    Path("sites.csv").write_text("x,y\n1,0\n")
    flags = "--sites sites.csv --max-radius 5 --objective radii"
    assert " d (" in command(f"{BY_TEAM} {flags} --json", status=1).json["groups"][1]["message"]


def test_a_failed_group_loses_no_other(command):
    entries = command(f"{BY_TEAM} --max-radius 2 --json", status=1).json["groups"]
    assert [entry["status"] for entry in entries] == ["optimal", "infeasible", "optimal"]

    Path("teams.csv").write_text(TEAMS.replace("d,s,9", "d,s,nine"))
    ran = command(f"{BY_TEAM} -o out.csv", status=2)
    assert "group s: " in ran.out and "line 5" in ran.out and "nine" in ran.out
    assert pl.read_csv("out.csv")["cluster"].to_list() == [0, None, 0, None, 0, 1]


@pytest.mark.parametrize("output", ["-o out.json", "", "--checkpoint kept"])
def test_an_interrupted_batch_resumes(command, monkeypatch, output):
    calls = interrupt_call(monkeypatch, answers, "solve", 3)
    assert "after 2 of 3 groups" in command(f"{BY_TEAM} {output}", status=130).err
    assert "Resumed 2 groups" in command(f"{BY_TEAM} {output}").out
    assert len(calls) == 4
    assert not list(Path().glob("*.checkpoint"))


def test_a_checkpoint_is_not_used_for_other_options(command):
    command(f"{BY_TEAM} --checkpoint kept")
    assert "Resumed" not in command(f"{BY_TEAM} --checkpoint kept --metric manhattan").out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("-o out.png", "--group-by takes"), ("--exponent 2", "exponent")],
)
def test_groups_refuse_by_name(command, flags, cause):
    assert cause in command.refused(f"{BY_TEAM} {flags}")
    assert not list(Path().glob("*.checkpoint"))


@pytest.fixture
def parts(command):
    pytest.importorskip("distributed")
    Path("parts").mkdir()
    for number, part in enumerate(pl.read_csv("line.csv").iter_slices(4)):
        part.write_parquet(f"parts/{number}.parquet")


def test_workers_need_parquet_or_groups(command, parts):
    assert "take Parquet files" in command.refused("solve line.csv -k 2 --workers 1")


def test_a_folder_is_solved_and_verified_on_workers(command, parts):
    flags = "-k 2 --objective max --workers 1 --time-limit 120"
    command(f"solve parts {flags} -o out.json -o out.parquet")
    assert json.loads(Path("out.json").read_text())["cost"] == 2
    rows = pl.read_parquet("out.parquet/*.parquet")
    assert rows["name"].to_list() == list("abcdef")
    assert rows["cluster"].rle_id().to_list() == [0, 0, 0, 1, 1, 1]
    assert pl.read_parquet("out.clusters.parquet")["points"].to_list() == [3, 3]
    assert (
        "Optimal, confirmed: cost 2" in command("verify parts/*.parquet out.json --workers 1").out
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o out.xlsx", "Dask input takes"),
        ("-o parts/0.parquet", "input"),
        ("--penalty price", "--penalty"),
        ("--skip-missing", "--skip-missing"),
        ("--group-by name", "one file"),
    ],
)
def test_a_folder_refuses_by_name(command, parts, flags, cause):
    assert cause in command.refused(f"solve parts -k 2 {flags}")
