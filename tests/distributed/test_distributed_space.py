"""The passes over partitioned data against the same passes in memory, on local threads."""

import logging
import pickle
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("distributed")

import dask
import dask.array as da
import dask.dataframe as dd
import pandas as pd

import ballcover
from ballcover import InputError
from ballcover.distributed import read_parquet
from ballcover.inputs.partitioned.scope import partitioned_space
from ballcover.inputs.problem import build_problem
from ballcover.model.balls import BallCost, Balls
from ballcover.model.options import Options
from ballcover.model.proof import Leaf, Proof
from ballcover.model.space import Query
from ballcover.runtime.run import Run
from ballcover.spaces import vectors
from ballcover.spaces.labelling import tally
from ballcover.spaces.near import NearTask
from ballcover.spaces.partitioned import loading, rounds, workers
from ballcover.spaces.partitioned import space as space_module
from ballcover.spaces.vectors import NORMS, VectorSpace

UNEVEN = ((0, 1, 250, 0, 49, 1, 599, 0), (1, 1))


@pytest.fixture(autouse=True)
def many_blocks(monkeypatch):
    """Small inputs take the paths of large ones: many blocks, cells, and a tree of merges."""
    monkeypatch.setattr(space_module, "MAX_KNOWN_VALUES", 300)
    monkeypatch.setattr(loading, "BLOCK_GRAIN", 1)
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 4000)
    monkeypatch.setattr(rounds, "FAN_IN", 3)
    monkeypatch.setattr("ballcover.inputs.problem.MAX_GATHERED_VALUES", 0)
    monkeypatch.setattr(vectors, "MIN_SITES_FOR_CELLS", 10)


def points(count=900, seed=0):
    return np.random.default_rng(seed).uniform(-1.5, 1.5, (count, 2))


def both(X, metric="euclidean", sites=None, chunks=UNEVEN):
    space = partitioned_space(da.from_array(X, chunks), Options(1, metric=metric, sites=sites))[0]
    return space, VectorSpace(X, metric, sites)


def farthest(distances, numbers):
    nearest = distances.min(axis=0)
    return nearest.max(keepdims=True), numbers[[nearest.argmax()]]


def farthest_of(summaries):
    return max(summaries, key=lambda summary: summary[0][0])


@pytest.mark.parametrize("metric", NORMS)
@pytest.mark.parametrize("sites", [None, points(70, seed=1)], ids=["points", "sites"])
def test_passes_match_those_in_memory(metric, sites):
    spread, whole = both(points(), metric, sites)
    run, rng = Run(), np.random.default_rng(2)
    centres, rows = np.array([69, 0, 3, 3]), rng.choice(900, 200)

    assert (spread.n_points, spread.n_sites) == (whole.n_points, whole.n_sites)
    assert np.array_equal(spread.distances(centres, rows), whole.distances(centres, rows))
    assert np.array_equal(spread.table(centres, rows, run), whole.table(centres, rows, run))
    assert np.array_equal(spread.site_coordinates(centres), whole.site_coordinates(centres))
    assert spread.scan(centres, farthest, farthest_of, run) == whole.scan(
        centres, farthest, farthest_of, run
    )

    def label(distances, numbers):
        return distances.argmin(axis=0) + 10 * numbers

    lazy = spread.per_point(centres, label, run)
    assert lazy.chunks == UNEVEN[:1]
    assert np.array_equal(lazy.compute(), whole.per_point(centres, label, run))


@pytest.mark.parametrize("metric", ["euclidean", "geo"])
@pytest.mark.parametrize("sites", [None, points(70, seed=1)], ids=["points", "sites"])
def test_prices_are_the_best_of_all_sites(metric, sites):
    spread, whole = both(points(), metric, sites)
    rng = np.random.default_rng(3)
    scale = 111.0 if metric == "geo" else 1.0
    ball_cost = BallCost(1.0, opening=rng.uniform(0, 0.1, whole.n_sites), max_radius=1.2 * scale)
    queries = [
        Query(rng.choice(900, 40, replace=False), rng.uniform(0, 0.3 * scale, 40), *rest)
        for rest in [(1,), (25,), (5, 0.0, True), (5, -1e9), (2000, np.inf)]
    ]
    for query, offers in zip(queries, spread.price(queries, ball_cost, Run()), strict=True):
        table = whole.distances(np.arange(whole.n_sites), query.points)
        radii = np.c_[np.zeros(len(table)), table]
        inside = (table[:, None, :] <= radii[:, :, None]) @ query.weights
        best = (
            np.where(radii <= ball_cost.max_radius, radii - inside, np.inf).min(1)
            + ball_cost.opening
        )
        expected = np.sort(best[best < query.below])[: query.keep]
        assert offers.values[: query.keep] == pytest.approx(expected)
        assert offers.values == pytest.approx(best[offers.sites])
        assert len(set(offers.sites)) == len(offers.sites)
        assert (len(offers.sites) > query.keep) == query.varied


@pytest.mark.parametrize("width", [2, 9])
def test_a_net_reaches_every_part_of_sorted_data(width):
    X = np.sort(np.random.default_rng(0).uniform(size=(900, width)), axis=0)
    space = both(X, chunks=100)[0]
    chosen = space.net(60, Run())
    assert len(set(chosen)) == len(chosen) <= 60
    assert set(chosen // 300) == {0, 1, 2}
    assert np.array_equal(space.site_net(900, Run()), np.arange(900))


@pytest.mark.parametrize("width", [2, 9])
def test_a_net_never_brings_many_points_to_the_client(width, monkeypatch):
    monkeypatch.setattr(space_module, "LARGEST_NET", 40)
    space = both(np.random.default_rng(0).uniform(size=(900, width)), chunks=100)[0]
    assert 10 <= len(space.net(899, Run())) <= 40


def test_site_blocks_hold_every_site_once():
    spread, whole = both(points(), "geo")
    rows = np.array([5, 899, 2])
    tables = spread.map_site_blocks(
        lambda block: block.distances(np.arange(block.n_sites), np.arange(3)), rows, Run()
    )
    assert len(tables) > 3
    assert np.array_equal(np.vstack(tables), whole.distances(np.arange(900), rows))


def test_named_points_ride_back_with_their_pass(caplog):
    space = both(points())[0]
    with caplog.at_level(logging.DEBUG, "ballcover.rounds"):
        _, named = space.scan(np.array([0]), farthest, farthest_of, Run())
        space.distances(named, named)
    assert [record.traffic.name for record in caplog.records] == ["fetch", "scan"]
    assert caplog.records[-1].traffic.received < points().nbytes / 4


def test_fingerprint_ignores_the_split_but_not_the_data(monkeypatch):
    X = points(9000)
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 50_000)
    first = both(X, chunks=1000)[0].fingerprint()
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 1 << 30)
    assert both(X, chunks=(4097, 1))[0].fingerprint() == first
    assert both(X[::-1], chunks=1000)[0].fingerprint() != first
    assert both(X, sites=X[:3], chunks=1000)[0].fingerprint() != first


def test_every_form_of_input_gives_the_same_points():
    X = np.round(points(40) * 10)
    padded = da.from_array(np.vstack([np.full((9, 2), 99.0), X]), 7)
    frame = pd.DataFrame({"name": "a", "x": X[:, 0].astype(int), "y": X[:, 1], "id": 7})
    forms = [
        padded[padded[:, 0] < 99],
        dd.from_pandas(frame, npartitions=6),
        dd.from_pandas(frame.convert_dtypes(), npartitions=3),
        dd.from_pandas(pd.DataFrame(X), npartitions=2),
    ]
    for form in forms:
        space, options = partitioned_space(form, Options(1, metric=None))
        assert options.metric == "euclidean"
        assert np.array_equal(space.site_coordinates(np.arange(space.n_sites)), X)
    line = partitioned_space(da.arange(5, chunks=2), Options(1, metric=None))[0]
    assert line.site_coordinates(np.array([4, 1])).tolist() == [[4], [1]]


def test_latitude_and_longitude_select_geo():
    frame = dd.from_pandas(pd.DataFrame({"lon": [100.0, 120.0], "lat": [1.0, 2.0]}), 2)
    space, options = partitioned_space(frame, Options(1, metric=None))
    assert (options.metric, space.site_coordinates(np.array([1])).tolist()) == (
        "geo",
        [[2.0, 120.0]],
    )


def test_a_frame_of_sites_is_read_by_the_names_of_its_columns():
    frame = dd.from_pandas(pd.DataFrame({"u": [1.0, 2.0], "v": [3.0, 4.0]}), 2)
    sites = pd.DataFrame({"rent": [9.0], "v": [6.0], "u": [5.0]})
    assert partitioned_space(frame, Options(1, metric=None, sites=sites))[1].sites.tolist() == [
        [5.0, 6.0]
    ]


def test_data_beyond_the_memory_is_read_again(monkeypatch):
    monkeypatch.setattr(workers, "memory_bytes", lambda: 60_000)
    monkeypatch.setattr(loading, "BLOCKS_PER_THREAD_MEMORY", 2)
    spread, whole = both(points())
    kept = [block.value is not None for block in spread._loaded.blocks]
    assert not all(kept)
    asked = np.array([1]), farthest, farthest_of, Run()
    assert spread.scan(*asked) == whole.scan(*asked)


def test_a_spilled_block_keeps_its_cells():
    block = both(points())[0]._loaded.blocks[0].value
    run = Run()
    assert pickle.loads(pickle.dumps(block)).cells(run)
    assert run.work == 0


def with_value(row, column, value):
    X = points()
    X[row, column], X[-1] = value, np.nan
    return da.from_array(X, UNEVEN)


@pytest.mark.parametrize(
    ("X", "metric", "message"),
    [
        (with_value(253, 1, np.nan), None, "X block 4, row 2, column 1 is NaN"),
        (with_value(0, 0, 91), "geo", "X block 1, row 0, column 0 is 91.*swapped"),
        (da.zeros((4, 2), chunks=2), "angular", "X block 0, row 0 is all zeros"),
        (da.ma.masked_equal(da.eye(2), 0), None, "row 0, column 1 is NaN"),
        (da.zeros((0, 2)), None, "no points"),
        (da.zeros((2, 2, 2)), None, "one row per point"),
        (da.ones((3, 2), dtype=complex), None, "real numbers"),
        (
            dd.from_pandas(pd.DataFrame({"x": [1, 2, 3, 4], "y": ["1", "2", "3", "n/a"]}), 2),
            None,
            "X partition 1, row 1, column 'y' is 'n/a'",
        ),
    ],
)
def test_a_bad_value_is_reported_with_its_place(X, metric, message):
    with pytest.raises(InputError, match=message):
        ballcover.solve(X, 2, metric=metric)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "greedy"}, "method 'greedy'"),
        ({"objective": "diameters"}, "objective 'diameters'"),
        ({"centers": "free"}, "centers='free'"),
        ({"penalty": 1}, "penalty"),
        ({"min_size": 2}, "min_size"),
        ({"coverage": 2}, "coverage"),
        ({"max_radius": np.ones(20_000)}, "max_radius per point"),
        ({"outliers": 15_000}, "outliers=15000"),
        ({"metric": "cosine"}, "metric 'cosine'"),
        ({"metric": "precomputed"}, "metric 'precomputed'"),
        ({"metric": np.dot}, "a callable metric"),
        ({"sites": da.ones((3, 2))}, "sites must be in memory"),
        ({"capacity": 5}, "capacity"),
        ({"guesses": 1}, "guesses"),
        ({"serve": 95}, "serve must be"),
        ({"units": "mi"}, "units goes only"),
    ],
)
def test_the_rest_is_refused_by_name_before_loading(options, named, monkeypatch):
    monkeypatch.setattr(space_module, "load", lambda *_: pytest.fail("it began to load"))
    with pytest.raises(InputError, match=named):
        ballcover.solve(da.ones((20_000, 2)), 2, **options)


def test_sites_of_another_width_are_refused():
    with pytest.raises(InputError, match="sites has 3 columns"):
        ballcover.solve(da.ones((20, 2)), 2, sites=np.ones((3, 3)))


@pytest.mark.parametrize(
    "setting", [{"delayed_pure": True}, {"tokenize.ensure-deterministic": True}]
)
def test_no_setting_of_dask_confuses_the_parts(setting, tmp_path):
    X = points(60) + 100 * (np.arange(60) // 20)[:, None]
    for number, part in enumerate(np.split(X, 3)):
        pd.DataFrame(part, columns=["x", "y"]).to_parquet(tmp_path / f"{number}.parquet")
    with dask.config.set(setting):
        lazy = read_parquet(tmp_path).parts()
        assert np.array_equal(np.vstack(dask.compute(*(part.rows for part in lazy))), X)
        results = [ballcover.solve(read_parquet(tmp_path), k, "max") for k in (1, 3)]
        labels = dask.compute(*(result.labels for result in results))
    assert [np.bincount(each).tolist() for each in labels] == [[60], [20, 20, 20]]


def test_distances_come_in_the_units_asked_for():
    X = points(80) * 10
    result = ballcover.solve(da.from_array(X, 30), 2, "max", "geo", units="mi")
    assert result.cost == pytest.approx(ballcover.solve(X, 2, "max", "geo").cost / 1.609344)
    assert result.labels.compute().tolist() == result.assign(X).tolist()


def test_weights_stay_with_the_blocks(caplog):
    X, weights = points(), np.arange(900.0)
    asked = Options(2, "uncovered", max_radius=1, weights=da.from_array(weights, 200))
    problem = build_problem(da.from_array(X, UNEVEN), asked)
    with caplog.at_level(logging.DEBUG, "ballcover.rounds"):
        counted = tally(problem, Balls(np.array([5]), np.ones(1)), Run())
    assert counted.weight == weights[np.linalg.norm(X - X[5], axis=1) > 1].sum()
    traffic = caplog.records[-1].traffic
    assert traffic.sent / traffic.blocks < weights.nbytes / 2


@pytest.mark.parametrize(
    "options",
    [
        {"k": 2, "exponent": 1.5, "opening_cost": 2.0, "outliers": 1, "metric": "chebyshev"},
        {"k": 2, "metric": "angular", "outliers": 3, "penalty": 0.005},
        {"k": 3, "objective": "uncovered", "max_radius": 0.7, "required": [5], "min_radius": 0.7},
        {"objective": "count", "max_radius": 0.9, "serve": "90%"},
        {"k": 2, "objective": "max", "serve": 0.8, "required": [7]},
        {"k": 2, "objective": "squared", "serve": 0.8, "min_radius": 0.5, "required": [7]},
    ],
)
def test_planning_options_give_the_optimum_found_in_memory(options, monkeypatch):
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 1000)
    X, weights = points(60), np.random.default_rng(1).integers(1, 100, 60)
    lazy = da.from_array(X, 25)
    result = ballcover.solve(lazy, weights=da.from_array(weights, 40), **options)
    expected = ballcover.solve(X, weights=weights, **options)
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected.cost))
    assert result.loads.sum() == weights[result.labels.compute() >= 0].sum()
    ballcover.verify(lazy, result)


def test_a_small_input_is_solved_and_proven_on_the_client(monkeypatch, caplog):
    lazy, asked = da.from_array(points(60), 25), {"objective": "count", "max_radius": 0.6}
    with monkeypatch.context() as patched, caplog.at_level(logging.DEBUG, "ballcover.rounds"):
        patched.setattr("ballcover.inputs.problem.MAX_GATHERED_VALUES", 120)
        result = ballcover.solve(lazy, checkable=True, **asked)
        assert "price" not in {record.traffic.name for record in caplog.records}
        assert ballcover.verify(lazy, result).lower_bound == pytest.approx(result.cost)
    assert result.cost == ballcover.solve(points(60), **asked).cost
    assert np.array_equal(np.bincount(result.labels.compute()), result.sizes)
    proof = result.certificate.proof or Proof(0.0, (Leaf(),))
    stored = replace(result, certificate=replace(result.certificate, proof=proof))
    assert any("only in memory" in doubt for doubt in ballcover.verify(lazy, stored).unchecked)


@pytest.mark.parametrize(
    "options",
    [
        {"k": 30, "objective": "squared"},
        {"k": 30, "required": [3, 1999], "min_radius": 0.05},
        {"k": 30, "sites": points(300, seed=1), "opening_cost": np.linspace(0, 0.1, 300)},
        {"k": 5, "objective": "squared", "serve": 0.9},
        {"k": 30, "objective": "uncovered", "max_radius": 0.15, "required": [1999]},
        {"objective": "count", "max_radius": 0.2, "serve": 0.9},
    ],
)
def test_many_balls_or_many_left_out_get_a_cover_and_a_bound(options, monkeypatch):
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 50_000)
    monkeypatch.setattr("ballcover.search.partitioned.search.FIRST_POINTS", 600)
    monkeypatch.setattr("ballcover.search.partitioned.search.FIRST_STEPS", 5e7)
    X, weights = points(2000), np.random.default_rng(1).pareto(2, 2000)
    lazy = da.from_array(X, 700)
    result = ballcover.solve(lazy, weights=weights, time_limit=None, work_limit=500, **options)
    by_blocks = ballcover.verify(lazy, result)
    assert result.cost / 10 < result.certificate.bound <= by_blocks.lower_bound * (1 + 1e-9)
    assert by_blocks.lower_bound <= ballcover.verify(X, result).lower_bound * (1 + 1e-9)


def test_a_block_looks_only_at_the_balls_near_its_points(monkeypatch):
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 1 << 30)
    space = both(points(40_000), chunks=9000)[0]
    task = NearTask(np.full(400, 0.05), lambda near, distances, numbers: distances.size)
    assert 40_000 <= space.scan(np.arange(400), task, sum, Run()) < 400 * 40_000 / 4
