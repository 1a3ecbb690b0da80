import json
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.spatial.distance import cdist

import ballcover
from ballcover import InputError, Interrupted
from ballcover.groups import answers, checkpoint

RNG = np.random.default_rng(0)
X = RNG.uniform(0, 10, (36, 2))
KEYS = RNG.permutation(np.repeat(["b", "a", "c"], 12))
PER_ROW = RNG.uniform(0.5, 3, 36)


def solve_groups(X=X, groups=KEYS, k=2, **options):
    return ballcover.solve_groups(X, groups, k, **{"n_jobs": 1, "time_limit": None, **options})


def resumed(found):
    return {key for key, group in found.items() if group.resumed}


def test_each_group_is_solved_as_if_alone():
    seen = []
    found = solve_groups(penalty=PER_ROW / 4, opening_cost=PER_ROW, on_group=seen.append)
    assert list(found) == list(dict.fromkeys(KEYS))
    assert sorted(group.key for group in seen) == ["a", "b", "c"]
    for key, line in zip(found, found.summary(), strict=True):
        rows = np.flatnonzero(key == KEYS)
        alone = ballcover.solve(
            X[rows], 2, penalty=PER_ROW[rows] / 4, opening_cost=PER_ROW[rows], time_limit=None
        )
        assert np.array_equal(found[key].rows, rows)
        assert (line["group"], line["n_points"], line["status"]) == (key, 12, "optimal")
        assert line["cost"] == alone.cost


def test_labels_are_in_input_order_and_differ_between_groups():
    found = solve_groups(outliers=1)
    for number, group in enumerate(found.values()):
        own = group.result.labels
        assert np.array_equal(found.labels[group.rows], np.where(own < 0, -1, own + 2 * number))


@pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])
def test_a_column_names_the_groups_and_is_no_coordinate(Frame):
    zones = np.unique(KEYS, return_inverse=True)[1]
    found = solve_groups(Frame({"u": X[:, 0], "zone": zones, "v": X[:, 1]}), "zone")
    assert np.array_equal(found.labels, solve_groups().labels)
    assert found[0].result.centers.shape[1] == 2
    places = Frame({"lon": X[:, 0], "lat": X[:, 1], "zone": KEYS})
    assert solve_groups(places, "zone")["a"].result.metric == "geo"


@pytest.mark.parametrize("Frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("column", [[0.0, 1.0, 2.0, None], ["0", "1", "2", "three"]])
def test_a_bad_cell_of_a_frame_spoils_only_its_group(Frame, column):
    found = solve_groups(Frame({"x": column, "y": [0.0] * 4, "g": list("abab")}), "g", 1)
    assert found["a"].result.cost == 2
    assert "row 3" in found["b"].error


def test_rows_without_a_key_form_one_group():
    keys = pd.Series([1, None, np.nan, pd.NA, pd.NaT, 1], dtype=object)
    found = solve_groups(X[:6], keys)
    assert {key: group.rows.tolist() for key, group in found.items()} == {
        1: [0, 5],
        None: [1, 2, 3, 4],
    }


def test_sites_and_matrices():
    def costs(*arguments, **options):
        return [line["cost"] for line in solve_groups(*arguments, **options).summary()]

    assert costs(cdist(X, X), metric="precomputed") == pytest.approx(costs())
    fees, table = PER_ROW[:5], cdist(X, X[:5])
    expected = pytest.approx(costs(sites=X[:5], opening_cost=fees))
    assert costs(table, metric="precomputed", sites=True, opening_cost=fees) == expected
    assert costs(None, metric="precomputed", sites=table, opening_cost=fees) == expected


def test_a_frame_of_sites_is_read_by_the_names_of_its_columns():
    points = pd.DataFrame(X, columns=["u", "v"])
    found = solve_groups(points, sites=points[["v", "u"]][:5])
    assert found["a"].result.cost == solve_groups(sites=X[:5])["a"].result.cost


def test_bad_and_infeasible_groups_lose_no_other():
    rows = [[0, 0], [0, 0], [1, 0], [5, "x"], [0, 0], [9, 9], [1, np.nan], [1], [1, 1]]
    keys = ["good", "text", "good", "text", "far", "far", "nan", "ragged", "ragged"]
    found = solve_groups(rows, keys, 1, max_radius=2)
    assert [group.status for group in found.values()] == [
        *("optimal", "failed", "infeasible", "failed", "failed")
    ]
    assert found.labels.tolist() == [0, -1, 0, *[-1] * 6]
    assert found.errors["text"].startswith("X row 3, column 1 is 'x'")
    assert found.errors["nan"].startswith("X row 6, column 1 is NaN")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 0}, "k must be"),
        ({"objective": "sum"}, "unknown objective"),
        ({"metric": "graph"}, "metric 'graph'"),
        ({"metric": "precomputed"}, "square"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"penalty": [1, 2]}, r"one per point \(36\)"),
        ({"groups": [1, 2]}, r"one key per row \(36\)"),
        ({"groups": "zone"}, "not a data frame"),
        ({"groups": "zone", "X": pd.DataFrame(X)}, "no column 'zone'"),
        ({"groups": [], "X": []}, "no points"),
        ({"progress": print}, "on_group"),
        ({"client": "an address"}, "Dask client"),
    ],
)
def test_what_is_wrong_for_every_group_is_raised(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_groups(**arguments)


def test_an_interrupted_batch_resumes(tmp_path, monkeypatch):
    solved = []

    def interrupt_the_second(**arguments):
        solved.append(ballcover.solve(**arguments))
        if len(solved) == 2:
            raise Interrupted(solved[-1])
        return solved[-1]

    monkeypatch.setattr(answers, "solve", interrupt_the_second)
    with pytest.raises(Interrupted):
        solve_groups(checkpoint=tmp_path)
    found = solve_groups(checkpoint=tmp_path)
    assert (len(resumed(found)), len(solved)) == (1, 4)
    again = solve_groups(checkpoint=tmp_path, objective="radii", n_jobs=2)
    assert (len(resumed(again)), len(solved)) == (3, 4)
    assert again.summary() == found.summary()
    assert np.array_equal(again.labels, found.labels)
    for group in again.values():
        ballcover.verify(X[group.rows], group.result)


def test_other_data_options_or_versions_are_not_reused(tmp_path, monkeypatch):
    def reused(**changes):
        return resumed(solve_groups(checkpoint=tmp_path, **{"penalty": PER_ROW, **changes}))

    assert reused() == set()
    moved, dearer = X.copy(), PER_ROW.copy()
    moved[np.argmax(KEYS == "a"), 1] += 1e-12
    dearer[np.argmax(KEYS == "b")] += 1
    assert reused(X=moved) == {"b", "c"}
    assert reused(penalty=dearer) == {"a", "c"}
    for change in [{"k": 3}, {"seed": 1}, {"gap": 0.1}, {"metric": "l1"}, {"sites": X[:4]}]:
        assert reused(**change) == set()
    monkeypatch.setattr(checkpoint, "__version__", "next")
    assert reused() == set()
    with pytest.raises(InputError, match="callable metric"):
        reused(metric=lambda a, b: abs(a - b).sum())


def test_damaged_files_are_solved_again(tmp_path):
    expected = solve_groups(checkpoint=tmp_path)
    cut, edited, swapped = tmp_path.iterdir()
    swapped.write_bytes(cut.read_bytes())
    cut.write_bytes(cut.read_bytes()[:100])
    stored = json.loads(edited.read_text())
    stored["answer"][1]["cost"] /= 2
    edited.write_text(json.dumps(stored))
    found = solve_groups(checkpoint=tmp_path)
    assert not resumed(found)
    assert np.array_equal(found.labels, expected.labels)
    with pytest.raises(InputError, match="checkpoint folder"):
        solve_groups(checkpoint=cut)


SCRIPT = """
import sys
sys.modules["dask"] = sys.modules["distributed"] = None
import ballcover

found = ballcover.solve_groups([[0], [1], [5], [8]], [1, 1, 2, 2], 1, time_limit=None, n_jobs=2)
print([line["cost"] for line in found.summary()])
try:
    import ballcover.distributed
except ballcover.InputError as error:
    print(error)
"""


def test_a_plain_script_uses_processes_without_dask(tmp_path):
    (tmp_path / "plan.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, tmp_path / "plan.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    costs, advice = done.stdout.splitlines()
    assert costs == "[1.0, 3.0]"
    assert "ballcover[dask]" in advice
