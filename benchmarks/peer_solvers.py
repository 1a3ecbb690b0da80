"""The solvers that peers.py compares, and a child process that times one of them.

Each solver takes points, k, an objective and a time limit, which only some heed.
"""

import multiprocessing
import resource
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Answer(NamedTuple):
    labels: np.ndarray
    centers: np.ndarray | None = None
    bound: float | None = None


class Timed(NamedTuple):
    """`answer` is None if the solver had none within the cap."""

    answer: Answer | None
    seconds: float
    megabytes: float | None


def _ballcover(X, k, objective, limit, centers):
    import ballcover

    result = ballcover.solve(X, k, objective, time_limit=limit, centers=centers)
    return Answer(result.labels, result.centers, result.lower_bound)


def ballcover_at_points(X, k, objective, limit):
    return _ballcover(X, k, objective, limit, "points")


def ballcover_free(X, k, objective, limit):
    return _ballcover(X, k, objective, limit, "points" if objective == "diameters" else "free")


def integer_program(X, k, objective, limit):
    """A 0-1 variable per centre and radius, a row per point, and a row for k."""
    import highspy
    from scipy.spatial.distance import cdist

    table, n = cdist(X, X), len(X)
    balls = [(site, radius) for site in range(n) for radius in np.unique(table[site])]
    sites, radii = map(np.array, zip(*balls, strict=True))
    holds, count = table[sites] <= radii[:, None], len(balls)
    columns, rows = np.nonzero(np.column_stack([holds, np.ones(count, bool)]))
    starts = np.searchsorted(columns, np.arange(count))
    costs = radii ** (2 if objective == "squared" else 1)

    model = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 1e-6, "time_limit": limit}.items():
        model.setOptionValue(name, value)
    model.addRows(n + 1, np.r_[np.ones(n), 0], np.r_[np.full(n, np.inf), k], 0, [], [], [])
    ones = np.ones(len(rows))
    model.addCols(count, costs, np.zeros(count), np.ones(count), len(rows), starts, rows, ones)
    model.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    model.run()
    if not (solution := model.getSolution()).value_valid:
        return None
    chosen = np.array(solution.col_value) > 0.5
    labels = holds[chosen].argmax(axis=0)
    return Answer(labels, X[sites[chosen]], max(model.getInfo().mip_dual_bound, 0.0))


def kmsr(X, k, objective, limit):
    from kmsr import KMSR

    fitted = KMSR(n_clusters=k).fit(X)
    return Answer(np.asarray(fitted.labels_), np.asarray(fitted.cluster_centers_))


def k_means(X, k, objective, limit):
    from sklearn.cluster import KMeans

    return Answer(KMeans(k, random_state=0).fit_predict(X))


def complete_linkage(X, k, objective, limit):
    from sklearn.cluster import AgglomerativeClustering

    return Answer(AgglomerativeClustering(k, linkage="complete").fit_predict(X))


def _peak_megabytes():
    # On Linux, getrusage would count the parent's memory too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _serve(solver, X, pipe):
    warmed = set()
    while True:
        k, objective, limit = pipe.recv()
        if objective not in warmed:
            warmed.add(objective)
            solver(X[:: max(1, len(X) // 40)].copy(), k, objective, 0.3)
            if solver in (ballcover_at_points, ballcover_free):
                solver(X, k, objective, 0.3)  # a larger input may need kernels that it did not
        pipe.send("warm")
        began = time.perf_counter()
        answer = solver(X, k, objective, limit)
        pipe.send(Timed(answer, time.perf_counter() - began, _peak_megabytes()))


class Child:
    """A process that runs one solver on one set of points. Use it as a context manager."""

    def __init__(self, solver, X, cap):
        self._solver, self._X, self._cap = solver, X, cap
        self._process = self._pipe = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._end()

    def run(self, k, objective, limit):
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(self._solver, self._X, theirs))
            self._process.start()
            theirs.close()
        try:
            self._pipe.send((k, objective, min(limit, self._cap)))
            self._pipe.recv()
            # A solver that heeds the cap needs a moment to hand in what it has.
            if self._pipe.poll(1.1 * self._cap + 1):
                return self._pipe.recv()
        except EOFError:
            raise SystemExit(f"{self._solver.__name__} failed, or ran out of memory.") from None
        self._end()
        return Timed(None, self._cap, None)

    def _end(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None
