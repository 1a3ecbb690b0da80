"""Programs written against version 0.1 keep working. first_release.json lists what it offered.

There, a star marks an argument that can be given only by keyword.
"""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest

from tests.command_line import Command

OFFERED = json.loads(Path(__file__).with_name("first_release.json").read_text())
STORED = json.loads((Path(__file__).parents[1] / "stored" / "v1-weights-geo.json").read_text())


def find(name):
    if name.startswith("distributed"):
        pytest.importorskip("distributed")
    return pkgutil.resolve_name(f"ballcover.{name}")


def spelled(parameter):
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return "*" * (parameter.kind == parameter.KEYWORD_ONLY) + parameter.name + default


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    return Command(tmp_path, monkeypatch, capsys)


@pytest.mark.parametrize(("name", "signature"), OFFERED["signatures"].items())
def test_arguments_keep_their_names_places_and_defaults(name, signature):
    then = signature.split(", ")
    now = [spelled(each) for each in inspect.signature(find(name)).parameters.values()]
    by_place = [each for each in then if not each.startswith("*") and each != "options"]
    assert now[: len(by_place)] == by_place
    assert set(then) <= set(now)
    assert [each for each in now if each not in then and "=" not in each] == []


@pytest.mark.parametrize(("name", "attributes"), OFFERED["attributes"].items())
def test_classes_keep_their_attributes(name, attributes):
    kind = find(name)
    assert {*attributes.split()} <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}


@pytest.mark.parametrize(
    ("name", "bases"),
    [
        ("InputError", (ValueError,)),
        ("InfeasibleError", (ValueError,)),
        ("NoCoverFoundError", (RuntimeError,)),
        ("VerificationError", (ValueError,)),
    ],
)
def test_errors_are_caught_as_before(name, bases):
    assert all(issubclass(find(name), base) for base in (*bases, find("BallcoverError")))


@pytest.mark.parametrize(("name", "flags"), OFFERED["flags"].items())
def test_commands_keep_their_flags(command, name, flags):
    listed = re.findall(r"(?<![\w-])--?[a-z][\w-]*", command(f"{name} --help").out)
    hidden = {flag for flag in flags.split() if flag not in listed}
    # The help describes the twins for the sites file in one sentence.
    assert [flag for flag in hidden if "sites-" not in flag] == []
    for flag in hidden:
        assert "unrecognized" not in command.refused(f"{name} {flag}=?")


def test_json_keeps_its_keys_and_version(command):
    result = command("solve line.csv -k 2 --penalty price --json -o result.json").json
    assert result.keys() >= STORED.keys() and result["format_version"] == 1
    for part in ("options", "certificate"):
        assert result[part].keys() >= STORED[part].keys()
    assert result["source"].items() >= {"file": "line.csv", "columns": {"penalty": "price"}}.items()
    verdict = command("verify line.csv result.json --json").json
    assert verdict.keys() >= {"verified", "cost", "lower_bound", "optimal", "checked", "unchecked"}
    sweep = command("sweep line.csv -k 1:2 --max-radius 2 --json").json
    assert sweep.keys() == {"format_version", "source", "sweep"}
    assert sweep["sweep"][0].keys() >= {"k", "status", "message"}


def test_tables_keep_their_columns(command):
    command("solve line.csv -k 2 -o plan.csv")
    assert Path("plan.csv").read_text().startswith("name,x,y,price,cluster,center,distance\n")
    assert Path("plan.clusters.csv").read_text().startswith("cluster,center,radius,points,x,y\n")


def test_exit_statuses_keep_their_meaning(command):
    command("solve line.csv -k 2 -o result.json", status=0)
    command("solve line.csv -k 1 --max-radius 1", status=1)
    command("verify texas.csv result.json", status=1)
    command("solve line.csv -k 0", status=2)
    command("solve absent.csv -k 2", status=2)
