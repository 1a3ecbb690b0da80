"""Parquet folders in and out, on local threads."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("distributed")

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import ballcover
from ballcover import InputError
from ballcover.distributed import labels, read_parquet, write_labels
from ballcover.inputs.partitioned import parquet
from ballcover.inputs.partitioned.scope import partitioned_space
from ballcover.model.options import Options
from tests.command_line import Command

X = np.array([[0, 0], [0, 1], [10, 10], [10, 12], [11, 10], [80, 80]], float)


def write(path, rows, row_group_size=None, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = {"zip": pa.array(["007"] * len(rows), pa.string()), "y": rows[:, 1], "x": rows[:, 0]}
    pq.write_table(pa.table({**table, **columns}), path, row_group_size=row_group_size)


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "in/a/part.2.parquet", X[:1])
    write(tmp_path / "in/a/part.3.parquet", X[:0])
    write(tmp_path / "in/a/part.10.parquet", X[1:4], row_group_size=1)
    write(tmp_path / "in/b/part.2.parquet", X[4:])
    write(tmp_path / "in/_temporary/part.0.parquet", X)
    (tmp_path / "in/_SUCCESS").touch()
    return tmp_path / "in"


@pytest.fixture
def result():
    return ballcover.solve(X, 2, outliers=1, time_limit=None)


def coordinates(points):
    space = partitioned_space(points, Options(1, metric=None))[0]
    return space.site_coordinates(np.arange(space.n_sites))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_folder_a_pattern_or_a_file(folder, monkeypatch):
    monkeypatch.setattr(parquet, "PART_VALUES", 4)
    points = read_parquet(folder)
    assert (points.columns, points.metric, len(points)) == (("x", "y"), "euclidean", 6)
    assert np.array_equal(coordinates(points), X)
    assert np.array_equal(coordinates(read_parquet(folder / "a/*.parquet")), X[:4])
    one = read_parquet(folder / "b/part.2.parquet", columns=["y"], metric="l1")
    assert (coordinates(one).tolist(), one.metric) == ([[10], [80]], "manhattan")


def test_a_stored_pandas_index_is_no_coordinate(tmp_path):
    pd.DataFrame(X, columns=["u", "v"], index=[9, 3, 4, 1, 7, 0]).to_parquet(tmp_path / "a.parquet")
    assert read_parquet(tmp_path).columns == ("u", "v")


@pytest.mark.parametrize(
    ("values", "problem"),
    [([1, 2, 3, 4, None, 6], "is NaN"), (["1", "2", "3", "4", "five", "6"], "is 'five'")],
)
def test_a_bad_value_is_reported_with_its_file_and_row(folder, monkeypatch, values, problem):
    monkeypatch.setattr(parquet, "PART_VALUES", 4)
    write(folder / "bad.parquet", X, row_group_size=3, y=values)
    with pytest.raises(InputError, match=f"bad.parquet row 4, column 'y' {problem}"):
        coordinates(read_parquet(folder))


def test_unusable_files_are_named(folder):
    with pytest.raises(InputError, match="no Parquet files"):
        read_parquet(folder / "*.csv")
    pq.write_table(pa.table({"x": [1.0]}), folder / "c.parquet")
    with pytest.raises(InputError, match=r"c\.parquet has no column 'y'"):
        read_parquet(folder)
    write(folder / "c.parquet", X)
    points = read_parquet(folder)
    (folder / "c.parquet").write_bytes((folder / "c.parquet").read_bytes()[:-20])
    for read in (lambda: read_parquet(folder), lambda: coordinates(points)):
        with pytest.raises(InputError, match=r"cannot read .*c\.parquet"):
            read()


def test_labels_keep_every_row_and_column(folder, result):
    out = folder.with_name("out")
    for _ in range(2):  # the second replaces the first
        write_labels(read_parquet(folder), result, out)
    written = pa.concat_tables(
        map(pq.ParquetFile.read, map(pq.ParquetFile, read_parquet(out).files))
    )
    assert written.column_names == ["zip", "y", "x", "cluster", "distance"]
    assert written["zip"].to_pylist() == ["007"] * 6
    assert written["cluster"].to_pylist() == result.labels.tolist()
    away = np.linalg.norm(X - result.centers[result.labels], axis=1)
    assert written["distance"].to_pylist() == [*away[:5], None]
    assert sorted(path.name for path in folder.parent.iterdir()) == ["in", "out"]

    write_labels(read_parquet(out), result, folder.with_name("again"))
    names = pq.read_schema(folder.with_name("again") / "b/part.2.parquet").names
    assert names[-4:] == ["cluster", "distance", "cluster_2", "distance_2"]


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("in", "holds the input"),
        (".", "holds the input"),
        ("link", "holds the input"),
        ("in/labels", "inside the input"),
        ("other", "not an earlier folder of labels"),
        ("missing/out", "not a writable folder"),
    ],
)
def test_labels_overwrite_nothing_else(folder, result, target, message):
    write(folder.parent / "other/precious.parquet", X)
    (folder.parent / "link").symlink_to(folder)
    before = contents(folder.parent)
    with pytest.raises(InputError, match=message):
        write_labels(read_parquet(folder), result, folder.parent / target)
    assert contents(folder.parent) == before


def test_labels_are_written_whole_or_not_at_all(folder, result, monkeypatch):
    monkeypatch.setattr(labels, "BATCH_ROWS", 1)
    out = folder.with_name("out")
    write_labels(read_parquet(folder), result, out)
    for rows, message in [(X[4:] * [1, np.nan], "row 0, column 'y'"), (-X[4:], "not those of")]:
        write(folder / "b/part.2.parquet", rows)
        before = contents(folder.parent)
        with pytest.raises(InputError, match=message):
            write_labels(read_parquet(folder), result, out)
        assert contents(folder.parent) == before


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The command, on this process's threads."""
    monkeypatch.setattr("ballcover.cli.partitioned.joined", lambda *_, **__: nullcontext())
    return Command(tmp_path, monkeypatch, capsys)


def test_the_command_takes_weights_from_a_column(run):
    Path("in").mkdir()
    pd.DataFrame({"u": [0, 1, 9], "people": [1, 2, 7]}).to_parquet("in/0.parquet")
    first = run("most in -k 1 --radius 2 --weights people -o plan.json").out.splitlines()[0]
    assert "no coordinates were found" in first
    assert "cost 3" in run("verify in plan.json").out
    assert run("fewest in --radius 2 --weights people --serve 70% --json").json["cost"] == 1


def test_a_dask_frame_takes_weights_from_a_column():
    frame = pd.DataFrame({"x": [0, 1, 9], "y": 0, "people": [1, 2, 7]})
    assert ballcover.most(dd.from_pandas(frame, 2), 1, 2, weights="people").cost == 3


def test_the_command_reads_a_geoparquet_folder_by_its_shapes(run):
    sample = Path(__file__).parents[1] / "io/read/samples/geoparquet_folder"
    ran = run("solve -k 1 --objective max --json", str(sample))
    assert ran.json["cost"] == pytest.approx(681.620, rel=1e-6)


@pytest.mark.parametrize("system", [4326, 3857, 32632])
def test_a_geoparquet_folder_reads_like_one_frame(tmp_path, system):
    geopandas = pytest.importorskip("geopandas")
    xy = np.random.default_rng(0).uniform([8, 50], [10, 52], (30, 2))
    shapes = geopandas.points_from_xy(*xy.T)
    places = geopandas.GeoDataFrame({"people": range(30)}, geometry=shapes, crs=4326).to_crs(system)
    (tmp_path / "in").mkdir()
    places[:12].to_parquet(tmp_path / "in/0.parquet")
    places[12:].to_crs(32633).to_parquet(tmp_path / "in/1.parquet")
    points = read_parquet(tmp_path / "in")
    for metric in (None, "geo"):
        result = ballcover.solve(points, 2, "max", metric, sites=places[:9], weights="people")
        whole = ballcover.solve(places, 2, "max", metric, sites=places[:9])
        assert (result.cost, result.options.units) == (
            pytest.approx(whole.cost),
            whole.options.units,
        )
        assert result.loads.sum() == places.people.sum()
        ballcover.verify(points, result)
        write_labels(points, result, tmp_path / "out")
