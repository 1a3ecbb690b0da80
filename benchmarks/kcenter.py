"""k-centre beside spopt's p-centre model on the same matrices, and on usa13509.

    python benchmarks/kcenter.py DATA_FOLDER [--cap SECONDS] [--only pmed1 usa13509 ...]

Both solvers are warm and start from the matrix of shortest paths. spopt's time is that of
building its model and solving it with CBC, as its manual does. The exit status is 1 if ballcover
makes a false claim; a missed target is only marked.
"""

import argparse
import csv
import multiprocessing
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import ballcover
from ballcover.io.read import read_input

TOLERANCE = 1e-7
PUBLISHED_SECONDS = 10.0
LEAST_RATIO = 100
LARGE_NAME, LARGE_K, LARGE_SECONDS = "usa13509", 10, 60.0


def spopt_p_center(solver, matrix, k):
    """Seconds and centres."""
    from spopt.locate import PCenter

    began = time.perf_counter()
    model = PCenter.from_cost_matrix(matrix, p_facilities=k).solve(solver, results=False)
    seconds = time.perf_counter() - began
    return seconds, [site for site, used in enumerate(model.fac_vars) if used.value() > 0.5]


def with_cbc(job, arguments, folder, pipe):
    import pulp
    import spopt.locate  # noqa: F401  # loaded before the clock starts

    solver = pulp.PULP_CBC_CMD(msg=False)
    solver.tmpDir = folder
    pipe.send("ready")
    pipe.send(job(solver, *arguments))


def apart(job, arguments, cap):
    """What `job(solver, *arguments)` returns, or None after `cap` seconds.

    It runs in a process of its own, since CBC's time limit leaves out building the model.
    """
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    with TemporaryDirectory() as folder:
        worker = context.Process(target=with_cbc, args=(job, arguments, folder, writer))
        worker.start()
        writer.close()  # so that a crash ends the wait, with an error
        try:
            reader.recv()
            return reader.recv() if reader.poll(cap) else None
        finally:
            end_with_children(worker)


def end_with_children(worker):
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(worker.pid)
        parent.suspend()  # or it might start CBC after its children are listed
        for child in parent.children(recursive=True):
            child.kill()
    worker.kill()
    worker.join()


def timed_solve(X, k, metric, time_limit):
    began = time.perf_counter()
    result = ballcover.solve(X, k, "max", metric, time_limit=time_limit)
    return time.perf_counter() - began, result


def false_claims(X, k, result, to_centers, lower=0.0, upper=np.inf):
    """What is wrong with `result`, whose centres are `to_centers` away from the points."""
    claims = {
        "more than k centres": to_centers.shape[1] > k,
        "the cost does not recompute": not np.isclose(
            to_centers.min(axis=1).max(), result.cost, rtol=TOLERANCE, atol=0
        ),
        "a cost below the optimum": result.cost < lower * (1 - TOLERANCE),
        "a bound above the optimum": result.lower_bound > upper * (1 + TOLERANCE),
    }
    faults = [claim for claim, made in claims.items() if made]
    try:
        ballcover.verify(X, result)
    except ballcover.VerificationError as error:
        faults.append(str(error))
    return faults


def show(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def show_run(name, result, seconds, peer_cells, verdict):
    figures = (f"{figure:.8g}" for figure in (result.cost, result.lower_bound))
    verdict = verdict if result.status == "optimal" else "MISSED"
    size = result.n_points, result.options.k
    show(name, *size, *figures, f"{seconds:.3f}", *peer_cells, verdict)


def published(folder, row, cap):
    name, k = row["instance"], int(row["k"])
    matrix = shortest_path(read_input(folder / "orlib" / f"{name}.txt").X, directed=False)
    seconds, result = timed_solve(matrix, k, "precomputed", PUBLISHED_SECONDS)
    upper = float(row["upper"])
    if peer := apart(spopt_p_center, (matrix, k), cap):
        peer_seconds, peer_cost = peer[0], matrix[:, peer[1]].min(axis=1).max()
        cells = f"{peer_cost:.8g}", f"{peer_seconds:.1f}", f"{peer_seconds / seconds:,.0f}"
        upper = min(upper, peer_cost)
    else:
        peer_seconds = cap
        cells = "unfinished", f"> {cap:g}", f"> {cap / seconds:,.0f}"
    short = "MISSED" if peer else "undecided: raise --cap"
    verdict = "met" if peer_seconds >= LEAST_RATIO * seconds else short
    show_run(name, result, seconds, cells, verdict)
    to_centers = matrix[:, result.center_indices]
    faults = false_claims(matrix, k, result, to_centers, float(row["lower"]), upper)
    return [f"{name}: {fault}" for fault in faults]


def large(folder):
    X = read_input(folder / "tsplib" / f"{LARGE_NAME}.tsp").X
    seconds, result = timed_solve(X, LARGE_K, "euclidean", LARGE_SECONDS)
    verdict = "met" if seconds <= LARGE_SECONDS else "MISSED"
    show_run(LARGE_NAME, result, seconds, ("not run", "", ""), verdict)
    faults = false_claims(X, LARGE_K, result, cdist(X, X[result.center_indices]))
    return [f"{LARGE_NAME}: {fault}" for fault in faults]


def warm_up():
    X = np.random.default_rng(0).random((200, 2))
    timed_solve(X, 8, "euclidean", PUBLISHED_SECONDS)
    timed_solve(cdist(X, X), 8, "precomputed", PUBLISHED_SECONDS)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with optima.csv, orlib/ and tsplib/")
    parser.add_argument("--cap", type=float, default=60.0, help="seconds for each run of spopt")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="run just these instances")
    arguments = parser.parse_args()
    with (arguments.data / "optima.csv").open(newline="") as file:
        rows = {row["instance"]: row for row in csv.DictReader(file) if row["objective"] == "max"}
    known = [*rows, LARGE_NAME]
    names = arguments.only or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"unknown instance {unknown[0]!r}; choose from {', '.join(known)}")

    warm_up()
    peer_columns = "spopt's cost", "spopt's seconds", "ratio"
    columns = "instance", "n", "k", "cost", "bound", "seconds", *peer_columns, "target"
    show(*columns)
    show(*["---"] * len(columns))
    faults = []
    for name in names:
        if name in rows:
            faults += published(arguments.data, rows[name], arguments.cap)
        else:
            faults += large(arguments.data)
    for fault in faults:
        print(f"false claim on {fault}", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
