"""Solving on real worker processes, which these tests start on loopback."""

import gc
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

pytest.importorskip("distributed")

import dask.array as da
import pandas as pd
import psutil
from distributed import Client, Event, LocalCluster

import ballcover
from ballcover import InfeasibleError, InputError, Interrupted, NoCoverFoundError
from ballcover.distributed import (
    ClusterError,
    connect,
    read_parquet,
    readiness,
    write_labels,
)
from ballcover.inputs.partitioned.scope import partitioned_space
from ballcover.model.balls import BallCost
from ballcover.model.options import Options
from ballcover.model.space import Query
from ballcover.runtime.run import Run, Stop
from ballcover.spaces.partitioned import futures, link, loading, rounds

# Generous: it only ends a test that would otherwise hang.
PATIENCE = 120


@pytest.fixture(scope="module")
def client():
    with connect(workers=2) as client:
        yield client


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(loading, "BLOCK_GRAIN", 1)
    monkeypatch.setattr("ballcover.inputs.problem.MAX_GATHERED_VALUES", 0)


def blobs(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(-40, 40, (4, 2))[rng.integers(4, size=count)] + rng.normal(size=(count, 2))


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def unfinished(client):
    """Tasks that the scheduler still wants, and those that a worker is still running."""

    def wanted(dask_scheduler):
        return sum(t.state not in ("memory", "released") for t in dask_scheduler.tasks.values())

    running = client.run(lambda dask_worker: len(dask_worker.state.executing))
    return client.run_on_scheduler(wanted) + sum(running.values())


@pytest.mark.parametrize(
    ("chunks", "options"),
    [
        (((0, 1, 40, 0, 18, 1), (1, 1)), {"objective": "squared", "metric": "geo"}),
        (7, {"objective": "max", "metric": "manhattan", "outliers": 2}),
        (31, {"objective": "count", "k": None, "max_radius": 6.0}),
        (25, {"objective": "uncovered", "max_radius": 1.5, "weights": np.arange(60.0)}),
        (13, {"sites": blobs(80)[60:], "opening_cost": np.arange(20.0), "max_radius": 50}),
    ],
)
def test_the_optimum_is_the_one_found_in_memory(client, chunks, options):
    X, options = blobs(60), {"k": 4, "time_limit": None, **options}
    spread = da.from_array(X, chunks)
    expected, result = ballcover.solve(X, **options), ballcover.solve(spread, **options)
    assert result.status == expected.status == "optimal"
    assert result.cost == pytest.approx(expected.cost, rel=1e-7)
    assert ballcover.verify(spread, result).cost == pytest.approx(result.cost)
    assert ballcover.verify(X, result).cost == pytest.approx(result.cost)
    labels = result.labels.compute()
    assert np.array_equal(np.bincount(labels[labels >= 0]), result.sizes)


@pytest.mark.parametrize("gathered", [0, 100])
def test_the_workers_hold_nothing_afterwards(client, monkeypatch, gathered):
    monkeypatch.setattr("ballcover.inputs.problem.MAX_GATHERED_VALUES", gathered)
    gc.collect()
    gc.disable()
    try:
        X = da.from_array(blobs(30), 10)
        ballcover.verify(X, ballcover.solve(X, 4, "max", time_limit=None))
        eventually(lambda: not any(client.has_what().values()))
    finally:
        gc.enable()


def test_blocks_stay_where_they_are(client):
    def moved():
        sent = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
        return sum(sent.values())

    X = blobs(100_000)
    space = partitioned_space(da.from_array(X, 50_000), Options(1, metric=None))[0]
    before = moved()
    for _ in range(8):
        space.scan(np.arange(2), lambda distances, _: distances.max(), max, Run())
    assert moved() - before < X.nbytes / 10


def test_blocks_that_went_to_disk_give_the_same_pass(client):
    def spill(dask_worker):
        while dask_worker.data.fast:
            dask_worker.data.evict()
        return len(dask_worker.data.slow)

    space = partitioned_space(da.from_array(blobs(6000), 1000), Options(1, metric="geo"))[0]
    asked = [Query(np.arange(50), np.full(50, 30.0), 5)], BallCost(), Run()
    (before,) = space.price(*asked)
    assert sum(client.run(spill).values()) >= 2
    (after,) = space.price(*asked)
    assert len(before.sites) == 5 and all(map(np.array_equal, before, after))


def test_infeasibility_is_proven_on_a_cluster(client):
    with pytest.raises(InfeasibleError):
        ballcover.solve(da.from_array(blobs(60), 20), 2, max_radius=5, time_limit=None)


def test_from_parquet_to_parquet(client, tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "MAX_BLOCK_BYTES", 25_000)
    monkeypatch.setattr(rounds, "FAN_IN", 3)
    frame = pd.DataFrame(blobs(2000), columns=["lon", "lat"])
    (tmp_path / "in").mkdir()
    for number, rows in enumerate(np.split(frame.index, [1, 1, 1200])):
        frame.loc[rows].to_parquet(tmp_path / "in" / f"{number}.parquet", index=False)
    points = read_parquet(tmp_path / "in")
    result = ballcover.solve(points, 4, "max", time_limit=None, gap=0.05)
    assert result.metric == "geo" and result.gap <= 0.05
    assert ballcover.verify(points, result).cost == pytest.approx(result.cost)
    write_labels(points, result, tmp_path / "out")
    written = pd.read_parquet(tmp_path / "out")
    assert np.array_equal(written["cluster"], result.labels.compute())
    assert written.groupby("cluster")["distance"].max().to_numpy() == pytest.approx(result.radii)


def test_everything_listens_on_loopback_only(client):
    for pid in [os.getpid(), *client.run(os.getpid).values()]:
        sockets = psutil.Process(pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def endless(name):
    """A scan's task that takes minutes on each block, in short steps."""

    def task(distances, points):
        Event(name).set()
        time.sleep(0.5)

    return task


@pytest.mark.parametrize("reason", ["time_limit", "interrupted"])
def test_a_stop_cancels_the_outstanding_tasks(client, reason):
    space = partitioned_space(da.from_array(blobs(200_000), 50_000), Options(1, metric=None))[0]
    sites = np.arange(1000)
    space.prepare(Run(), sites)

    def stop():
        Event(reason, client).wait(PATIENCE)
        if reason == "time_limit":
            run.reserve(1e6)
        else:
            signal.raise_signal(signal.SIGINT)

    with Run(time_limit=1e6) as run, pytest.raises(Stop):
        threading.Thread(target=stop).start()
        space.scan(sites, endless(reason), list, run)
    assert run.stop_reason == reason
    eventually(lambda: not unfinished(client))


def test_the_time_limit_cancels_the_reading_too(client):
    slow = da.ones((600, 2), chunks=(10, 2)).map_blocks(
        lambda block: time.sleep(0.3) or block, meta=np.empty((0, 0))
    )
    with pytest.raises(NoCoverFoundError, match="reading the data"):
        ballcover.solve(slow, 2, time_limit=0.5)
    eventually(lambda: not unfinished(client))


def test_ctrl_c_leaves_a_cover_that_verifies(client):
    X = da.from_array(np.random.default_rng(0).uniform(size=(3000, 2)), 1000)
    pressed = []

    def press_once(progress):
        if np.isfinite(progress.cost) and not pressed:
            pressed.extend([*client.run(os.getpid).values(), os.getpid()])
            for pid in pressed:  # as a terminal does
                os.kill(pid, signal.SIGINT)

    with pytest.raises(Interrupted) as caught:
        ballcover.solve(X, 9, "squared", time_limit=None, progress=press_once)
    assert caught.value.result.stop_reason == "interrupted"
    assert ballcover.verify(X, caught.value.result).cost == caught.value.result.cost
    assert set(client.run(os.getpid).values()) == set(pressed[:-1])


def test_groups_on_the_cluster_match_local_ones(client, tmp_path, monkeypatch):
    monkeypatch.setattr(futures, "JOBS_AHEAD", 2)
    X, keys = blobs(30), np.arange(30) % 10
    X[3, 0] = np.nan
    found = ballcover.solve_groups(X, keys, 2, time_limit=None, client=client, checkpoint=tmp_path)
    local = ballcover.solve_groups(X, keys, 2, time_limit=None, n_jobs=1)
    assert found.errors == local.errors and list(found.errors) == [3]
    assert np.array_equal(found.labels, local.labels)
    assert len(list(tmp_path.iterdir())) == 9


def test_an_interrupted_batch_cancels_its_groups(client):
    def interrupt(group):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted):
        ballcover.solve_groups(blobs(90), np.arange(90) % 30, 2, client=client, on_group=interrupt)
    eventually(lambda: not unfinished(client))


def test_a_killed_worker_does_not_spoil_the_answer(client):
    X = da.from_array(blobs(1000), 300)
    killed = []

    def kill_once(progress):
        if not killed:
            address, pid = min(client.run(os.getpid).items())
            killed.extend(client.has_what()[address])
            os.kill(pid, signal.SIGKILL)

    result = ballcover.solve(X, 4, "max", time_limit=None, gap=0.01, progress=kill_once)
    assert any("block" in str(key) for key in killed)
    assert result.gap <= 0.01
    assert ballcover.verify(X, result).cost == pytest.approx(result.cost)


@pytest.fixture
def cluster():
    """A cluster to join and to break. Its scheduler has an event loop of its own."""
    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def test_a_scheduler_that_is_gone_gives_an_error(cluster, monkeypatch):
    address = cluster.scheduler_address
    with connect(address) as client, ThreadPoolExecutor(1) as background:
        assert Client.current() is client
        space = partitioned_space(da.ones((10, 2)), Options(1, metric=None))[0]
        cluster.scale(0)
        eventually(lambda: not cluster.scheduler.workers)
        waiting = background.submit(space.net, 2, Run(time_limit=PATIENCE))
        eventually(lambda: any("net" in str(key) for key in list(cluster.scheduler.tasks)))
        cluster.close()
        with pytest.raises(ClusterError, match="lost the Dask scheduler"):
            waiting.result()
        with pytest.raises(ClusterError, match="lost the Dask scheduler"):
            space.net(2, Run(time_limit=PATIENCE))
    monkeypatch.setattr("ballcover.distributed.cluster.CONNECT_SECONDS", 1)
    with pytest.raises(ClusterError, match="no Dask scheduler answered"), connect(address):
        pass


def test_a_scheduler_that_falls_silent_gives_an_error(cluster, monkeypatch):
    thawed = threading.Event()
    with connect(cluster.scheduler_address):
        space = partitioned_space(da.ones((10, 2)), Options(1, metric=None))[0]
        monkeypatch.setattr(link, "SILENCE_SECONDS", 0.2)
        cluster.loop.add_callback(thawed.wait, PATIENCE)
        try:
            with pytest.raises(ClusterError, match="lost the Dask scheduler"):
                space.net(2, Run(time_limit=PATIENCE))
        finally:
            thawed.set()


def lack_ballcover(*_):
    raise ModuleNotFoundError("No module named 'ballcover'")


@pytest.mark.parametrize(
    ("rehearse", "message"),
    [(lambda *_: "0.0.1", r"have ballcover 0\.0\.1"), (lack_ballcover, "No module named")],
)
def test_workers_without_this_version_are_named(cluster, monkeypatch, rehearse, message):
    monkeypatch.setattr(readiness, "_rehearse", rehearse)
    with pytest.raises(ClusterError, match=message), connect(cluster.scheduler_address):
        pass


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"memory_limit": "100MB"}, "at least 600MB"),
        ({"memory_limit": "lots"}, "at least 600MB"),
        ({"scheduler": "nonsense://"}, "tcp://HOST:PORT"),
    ],
)
def test_bad_arguments_to_connect(arguments, message):
    with pytest.raises(InputError, match=message), connect(**arguments):
        pass
    assert partitioned_space(da.ones((3, 2)), Options(1, metric=None))[0].n_points == 3
