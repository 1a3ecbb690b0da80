"""`ballcover verify` reads the input as the solve did, and believes nothing else."""

import json
from pathlib import Path

import numpy as np
import pytest

import ballcover
from ballcover.model import stored_proof
from tests.command_line import LINE, Command


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    return Command(tmp_path, monkeypatch, capsys)


def edit(change, file="out.json"):
    document = json.loads(Path(file).read_text())
    change(document)
    Path(file).write_text(json.dumps(document))


def test_it_reads_the_file_the_same_way(command):
    Path("odd.txt").write_text("title\nu|v|w\n0|5|0\n|5|1\n1|7|0\n9|1|0\n")
    flags = "--skip-lines 1 --delimiter | --columns u,w --skip-missing --metric manhattan"
    command(f"solve odd.txt -k 2 {flags} -o out.json")
    out = command("verify odd.txt out.json").out
    assert "columns u, w; metric manhattan" in out and "Optimal, confirmed: cost 1." in out
    assert command("verify odd.txt out.json --json").json["verified"] is True
    command("verify odd.txt out.json --columns u,v", status=1)
    command("verify odd.txt out.json --metric euclidean", status=1)
    command.refused("verify odd.txt out.json --columns nope")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda result: result.update(cost=2.5), "cost"),
        (lambda result: result.update(radii=[0.5, 0.5]), "radius"),
        (lambda result: result["labels"].reverse(), "point"),
        (lambda result: result.update(labels="all"), "labels"),
        (lambda result: result.update(metric="manhattan"), "metric"),
        (lambda result: result["source"].update(read={"sheet": 3}), "source"),
        (lambda result: result["source"].update(group_by="name"), "source"),
        (lambda result: result["source"].update(skipped_rows=[1]), "skipped"),
    ],
)
def test_a_changed_result_exits_1(command, change, fault):
    command("solve line.csv -k 2 -o out.json")
    edit(change)
    ran = command("verify line.csv out.json --json", status=1)
    assert fault in ran.err and ran.json["verified"] is False


def test_a_different_input_exits_1(command):
    command("solve line.csv -k 2 --columns x,y -o out.json")
    Path("moved.csv").write_text(LINE.replace("a,0,0", "a,0.5,0"))
    assert "different input" in command("verify moved.csv out.json", status=1).err
    assert "no column 'x'" in command("verify texas.csv out.json", status=1).err


def test_columns_and_sites_are_compared_with_their_files(command):
    sites = "x,y,rent\n1,0,1\n102,0,2\n"
    Path("sites.csv").write_text(sites)
    command("solve line.csv -k 2 --sites sites.csv --opening-cost rent -o out.json")
    assert "--opening-cost are those" in command("verify line.csv out.json").out
    Path("sites.csv").write_text(sites.replace("0,2", "0,3"))
    assert "--opening-cost differ" in command("verify line.csv out.json", status=1).err
    Path("sites.csv").write_text(sites.replace("102", "103"))
    assert "--sites differ" in command("verify line.csv out.json", status=1).err
    Path("sites.csv").unlink()
    assert "--sites" in command.refused("verify line.csv out.json")
    Path("renamed.csv").write_text(sites)
    command("verify line.csv out.json --sites renamed.csv")


def test_sites_are_found_beside_the_input(command, monkeypatch):
    Path("sites.csv").write_text("x,y\n1,0\n102,0\n")
    command("solve line.csv -k 2 --objective max --sites sites.csv -o out.json")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    command("verify ../line.csv ../out.json")


def test_a_result_from_python_verifies(command):
    X = [[x, 0] for x in (0, 1, 2, 100, 102, 104)]
    result = ballcover.solve(X, 2, "max", "chebyshev")
    Path("out.json").write_text(json.dumps(result.to_dict()))
    assert "confirmed: cost 2" in command("verify line.csv out.json").out


@pytest.mark.parametrize(
    "text", ["", '{"format_version": 1, "co', "[]", "[" * 100_000, LINE], ids=len
)
def test_what_is_no_result_exits_2(command, text):
    Path("out.json").write_text(text)
    assert "out.json is not" in command.refused("verify line.csv out.json")


def test_each_k_of_a_sweep_is_checked(command):
    command("sweep line.csv -k 1:3 --objective max -o out.json")
    assert command("verify line.csv out.json").out.count("Optimal, confirmed") == 3
    edit(lambda document: document["sweep"][1].update(cost=1))
    assert "k 2: " in command("verify line.csv out.json", status=1).err


def test_each_group_is_checked(command):
    table = "team,x,y,range\nr,0,0,9\ns,5,0,9\nr,2,0,8\ns,9,0,7\n"
    Path("teams.csv").write_text(table)
    flags = "--objective max --max-radius range --n-jobs 1"
    command(f"solve teams.csv -k 1 --group-by team {flags} -o out.json")
    assert command("verify teams.csv out.json").out.count("Optimal, confirmed") == 2
    Path("other.csv").write_text(table.replace("s,9,0", "s,8,0"))
    assert "group s: " in command("verify other.csv out.json", status=1).err
    edit(lambda document: document["groups"].pop())
    assert "groups differ" in command("verify teams.csv out.json", status=1).err


def test_strict_fails_on_a_bound_that_is_only_claimed(command):
    command("solve line.csv -k 2 -o out.json")
    assert command("verify line.csv out.json --strict --json").json["confirmed"] is True
    unproven = {"kind": "weights", "bound": 0, "points": [], "weights": []}
    edit(lambda result: result.update(certificate=unproven))
    assert "claimed bound is not confirmed" in command("verify line.csv out.json").out
    assert "not confirmed" in command("verify line.csv out.json --strict", status=1).err


def test_a_large_proof_is_found_beside_the_result(command, monkeypatch):
    monkeypatch.setattr(stored_proof, "MAX_INLINE_BYTES", 0)
    np.savetxt("cloud.csv", np.random.default_rng(0).random((12, 2)), delimiter=",")
    command("solve cloud.csv -k 3 --objective diameters -o out.json")
    assert "Optimal, confirmed" in command("verify cloud.csv out.json --strict").out
    Path("out.proof.zip").unlink()
    assert "missing out.proof.zip" in command("verify cloud.csv out.json --strict", status=1).err


def test_a_sweep_proves_the_k_that_have_no_cover(command):
    command("sweep line.csv -k 1:3 --max-radius 2 -o out.json")
    assert "k 1: No cover exists, confirmed" in command("verify line.csv out.json --strict").out
