"""Limits, Ctrl-C, threads and forks."""

import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ballcover
from ballcover.runtime import run as runs


def points(n):
    return np.random.default_rng(n).random((n, 2))


def essence(result):
    return result.cost, result.lower_bound, result.stop_reason, result.labels.tolist()


def short_solve(seed):
    return essence(
        ballcover.solve(points(300), 6, "squared", None, "auto", None, seed=seed, work_limit=60)
    )


@pytest.mark.parametrize(
    ("n", "k", "planning"),
    [(700, 12, {}), (9000, 12, {}), (900, 150, {}), (500, 12, {"outliers": 5, "coverage": 2})],
)
def test_a_work_limit_gives_one_result_on_any_number_of_threads(n, k, planning, monkeypatch):
    monkeypatch.setattr(runs, "available_cores", lambda: 4)
    asked = {"time_limit": None, "work_limit": 300, **planning}
    results = [ballcover.solve(points(n), k, "squared", n_jobs=jobs, **asked) for jobs in (1, 4)]
    assert results[0].stop_reason == "work_limit"
    assert results[0].lower_bound > 0
    assert essence(results[0]) == essence(results[1])


def test_one_job_starts_no_thread():
    before, seen = set(threading.enumerate()), set()
    asked = {"work_limit": 200, "progress": lambda _: seen.update(threading.enumerate())}
    ballcover.solve(points(9000), 5, "squared", n_jobs=1, **asked)
    assert seen == before


def test_threads_may_solve_at_once():
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(short_solve, range(3))) == list(map(short_solve, range(3)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_forked_workers_may_solve_after_their_parent():
    expected = list(map(short_solve, range(2)))
    with multiprocessing.get_context("fork").Pool(2) as workers:
        assert workers.map_async(short_solve, range(2)).get(timeout=120) == expected


def test_ctrl_c_gives_the_best_cover_so_far():
    def press_once_there_is_a_bound(progress, pressed=[]):  # noqa: B006
        if progress.lower_bound > 0 and not pressed:
            pressed.append(progress)
            signal.raise_signal(signal.SIGINT)

    X, handler = points(2000), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(ballcover.Interrupted) as caught:
            ballcover.solve(X, 20, "squared", time_limit=60, progress=press_once_there_is_a_bound)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert caught.value.result.stop_reason == "interrupted"
    assert ballcover.verify(X, caught.value.result).lower_bound > 0


def test_the_search_stops_at_the_gap_that_was_asked_for():
    result = ballcover.solve(points(1500), 10, "squared", time_limit=None, gap=0.25)
    assert result.stop_reason == "gap"
    assert 0 < result.gap <= 0.25


def test_no_time_at_all_still_gives_a_cover():
    X = points(20_000)
    result = ballcover.solve(X, 10, "squared", time_limit=1e-9)
    assert result.stop_reason == "time_limit"
    assert ballcover.verify(X, result).cost == pytest.approx(result.cost)


def test_progress_only_ever_improves():
    seen = []
    result = ballcover.solve(points(200), 7, "squared", time_limit=None, progress=seen.append)
    _, costs, bounds = np.array(seen).T
    assert np.all(np.diff(costs) <= 0) and np.all(np.diff(bounds) >= -1e-12)
    assert (costs[-1], bounds[-1]) == pytest.approx((result.cost, result.lower_bound))
