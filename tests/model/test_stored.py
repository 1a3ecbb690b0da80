"""Results survive JSON, and files that were written once open for ever."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

import ballcover
from ballcover import InputError, Result
from ballcover.model.proof import Step
from ballcover.model.stored import FORMAT_VERSION, KINDS_OF_VERSION_1, OPTIONS_OF_VERSION_2
from ballcover.model.stored_proof import beside
from tests import brute_force
from tests.small_instances import solved, through_json, uphill

X = np.random.default_rng(0).random((9, 2))
TABLE = brute_force.distance_table(X)
PER_POINT = np.arange(1.0, 10)
PROBLEMS = {
    "plain": (X, {}),
    "diameters": (X, {"objective": "diameters", "outliers": 1}),
    "max": (X, {"objective": "max", "metric": "geo"}),
    "thesis": (X, {"method": "bipoint", "polish": False}),
    "free": (X, {"centers": "free", "exponent": 1.5}),
    "no k and no range": (X, {"k": None, "max_radius": np.inf}),
    "per site": (X, {"sites": X[:2], "opening_cost": [0, 1], "max_radius": [0.1, np.inf]}),
    "per point": (X, {"penalty": PER_POINT, "coverage": 1 + PER_POINT % 2, "min_size": 2}),
    "demand": (X, {"weights": PER_POINT, "serve": 0.9, "required": [2], "min_radius": 0.1}),
    "nodes": (csr_array(TABLE), {"metric": "graph", "sites": [4, 1]}),
    "columns": (TABLE, {"metric": "precomputed", "sites": [4, 1]}),
    "table": (TABLE[:, :4], {"metric": "precomputed", "sites": True}),
}
NEW_OPTIONS = {
    "weights": PER_POINT,
    "serve": 0.9,
    "required": np.array([2]),
    "min_radius": 0.1,
    "capacity": 30.0,
    "units": "mi",
}

# Never edit or remove these files. A new format version adds its own.
ARCHIVE = Path(__file__).parents[1] / "stored"


def example():
    return solved(X, k=3, method="greedy")


def assert_same(one, other):
    for field in dataclasses.fields(one):
        mine, theirs = getattr(one, field.name), getattr(other, field.name)
        if dataclasses.is_dataclass(mine):
            assert_same(mine, theirs)
        elif isinstance(mine, np.ndarray):
            np.testing.assert_array_equal(mine, theirs, strict=not isinstance(one, Step))
        elif field.name in ("steps", "cuts"):
            for pair in zip(mine, theirs, strict=True):
                assert_same(*pair)
        elif field.name != "trace":
            assert mine == theirs, field.name


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_round_trip_changes_nothing(name):
    data, asked = PROBLEMS[name]
    result = solved(data, **{"k": 3} | asked)
    restored = Result.from_dict(through_json(result))
    assert_same(result, restored)
    assert restored.to_dict() == result.to_dict() == through_json(result)
    assert ballcover.verify(data, restored) == ballcover.verify(data, result)


def test_the_object_has_the_fields_of_a_result():
    fields = {field.name for field in dataclasses.fields(Result)}
    extras = {"format_version", "k", "objective", "metric", "n_clusters"}
    assert set(example().to_dict()) == fields | extras


def test_every_option_is_stored():
    result = example()
    asked = dataclasses.replace(result.options, **NEW_OPTIONS)
    stored = dataclasses.replace(result, options=asked).to_dict()
    options = {field.name for field in dataclasses.fields(asked)}
    assert options == {"k", "objective", "metric", *stored["options"]}


@pytest.mark.parametrize(
    "asked",
    [
        *({name: value} for name, value in NEW_OPTIONS.items()),
        {"objective": "uncovered"},
        {"centers": "free", "metric": "geo"},
        {"centers": "free", "objective": "max"},
    ],
    ids=str,
)
def test_only_what_an_older_reader_would_misjudge_is_version_2(asked):
    result = example()
    assert result.to_dict()["format_version"] == 1
    newer = dataclasses.replace(result, options=dataclasses.replace(result.options, **asked))
    assert newer.to_dict()["format_version"] == 2


@pytest.mark.parametrize(("objective", "version"), [("radii", 1), ("max", 2)])
def test_min_size_is_version_2_only_under_max(objective, version):
    result = ballcover.solve(np.arange(6.0)[:, None], 2, objective=objective, min_size=3)
    assert result.to_dict()["format_version"] == version


def test_a_cover_with_no_clusters():
    result = solved(X, k=2, opening_cost=5, penalty=0.1)
    assert ballcover.verify(X, through_json(result)).cost == pytest.approx(0.9)


def test_what_belongs_to_the_input_is_not_copied():
    assert solved(X, k=2, metric=uphill).to_dict()["metric"] == "callable"
    result = solved(X, k=2, metric="precomputed", sites=TABLE[:, :4])
    assert result.to_dict()["options"]["sites"] is True


def test_lazy_labels_are_not_computed():
    lazy = pytest.importorskip("dask.array").zeros(10**12, dtype=int)
    stored = through_json(dataclasses.replace(example(), labels=lazy))
    assert stored["labels"] is None and Result.from_dict(stored).labels is None


def test_a_trace_and_a_source_become_strict_json():
    trace = {"radii": np.array([1, np.inf]), "groups": [(np.int64(1), np.True_)], "λ": np.nan}
    stored = through_json(dataclasses.replace(example(), trace=trace, source={"columns": ["é"]}))
    assert stored["trace"] == {"radii": [1, "inf"], "groups": [[1, True]], "λ": "nan"}
    assert Result.from_dict(stored).source == {"columns": ["é"]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": FORMAT_VERSION + 1}, f"format_version {FORMAT_VERSION + 1}.*Upgrade"),
        ({"format_version": "1"}, "format_version must be"),
        ({"cost": "low"}, "cost must be a finite number; got 'low'"),
        ({"cost": None}, "cost must be a finite number"),
        ({"cost": 10**400}, "cost must be a finite number"),
        ({"k": 2.5}, "k must be a whole number"),
        ({"labels": [0, 0.5]}, "labels must be a list of whole numbers"),
        ({"labels": [0, True]}, "labels must be a list of whole numbers"),
        ({"labels": [2**70]}, "labels must be a list of whole numbers"),
        ({"centers": [[0, 0], [1]]}, "centers must be a list of equally long lists"),
        ({"memberships": [0]}, "memberships must be a list of lists"),
        ({"certificate": []}, "certificate must be an object"),
        ({"certificate": {"kind": "weights"}}, "no certificate.bound"),
        ({"options": {"centers": 1}}, "options.centers must be text"),
        ({"n_clusters": 7}, "n_clusters is 7"),
    ],
)
def test_a_wrong_form_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        Result.from_dict(example().to_dict() | changes)


def test_a_missing_field_is_named():
    stored = example().to_dict()
    for name in stored:
        with pytest.raises(InputError, match=f"no {name}"):
            Result.from_dict({key: value for key, value in stored.items() if key != name})


def test_fields_from_other_programs_are_ignored():
    result = example()
    assert_same(result, Result.from_dict(result.to_dict() | {"comment": "for Monday"}))


@pytest.mark.parametrize("path", sorted(ARCHIVE.glob("v*.json")), ids=lambda path: path.stem)
def test_an_archived_file_opens_and_verifies(path):
    stored = json.loads(path.read_text(encoding="utf-8"))
    name = "points-4d.csv" if stored["certificate"]["kind"] == "halved" else "points.csv"
    points = np.loadtxt(ARCHIVE / name, delimiter=",", skiprows=1)
    is_strict = stored["format_version"] > 1
    report = ballcover.verify(points, stored, strict=is_strict, proof=beside(path))
    assert report.cost == pytest.approx(stored["cost"])
    bound = stored["lower_bound"] if is_strict else stored["certificate"]["bound"]
    assert report.lower_bound >= bound * (1 - 1e-8) > 0


def test_an_archived_claim_of_no_cover_verifies():
    stored = json.loads((ARCHIVE / "no-cover-v2.json").read_bytes())
    points = np.loadtxt(ARCHIVE / "points.csv", delimiter=",", skiprows=1)
    assert ballcover.verify(points, stored, strict=True).verdict == "No cover exists, confirmed."


def test_the_archive_has_each_certificate_and_each_option_of_version_2():
    files = [json.loads(path.read_bytes()) for path in ARCHIVE.glob("v*.json")]
    kinds = {stored["certificate"]["kind"] for stored in files}
    assert kinds == {*KINDS_OF_VERSION_1, "discs", "line", "cliques", "net"}
    for name in OPTIONS_OF_VERSION_2:
        assert {stored["format_version"] for stored in files if name in stored["options"]} == {2}


@pytest.mark.parametrize(
    ("data", "metric", "start"),
    [
        (np.arange(300_000.0), "euclidean", "sha256:5a5ebc2905b3d63c"),
        ([[0, 1], [2, 0]], "precomputed", "sha256:498b8bf369b618f8"),
        (csr_array([[0, 1], [0, 0]]), "graph", "sha256:bf49fd2a0ccbe569"),
    ],
)
def test_fingerprints_stay_as_stored_results_have_them(data, metric, start):
    result = ballcover.solve(data, 1, metric=metric, method="greedy", polish=False)
    assert result.fingerprint.startswith(start)
