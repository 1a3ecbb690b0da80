"""Start-up, time limits, Ctrl-C, and the speed of the passes over the data.

python benchmarks/control.py DATA_FOLDER [--only startup limits passes]
"""

import argparse
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from instances import load
from measure import print_header, print_row, warm_up

import ballcover
from ballcover.io.read import read_input
from ballcover.model.balls import BallCost, Balls
from ballcover.model.space import Query
from ballcover.runtime.run import Run
from ballcover.spaces.shortfalls import shortfalls
from ballcover.spaces.vectors import VectorSpace

LIMITS = (0.5, 3.0)
INTERRUPT_AFTER = 2.0
LIMITED = [
    ("pr1002", 25, "squared", {}),
    ("pr1002", 25, "squared", {"method": "bipoint"}),
    ("usa13509", 1000, "squared", {}),
    ("usa13509", 10, "squared", {"centers": "free"}),
    ("usa13509", None, "count", {"max_radius": 8000}),
    ("usa13509", 50, "max", {}),
    ("gaussians-1000000", 10, "squared", {}),
    ("gaussians-1000000", 10, "diameters", {}),
    ("embeddings-50000", 10, "squared", {}),
    ("roads-50000", 10, "squared", {}),
]


def best_seconds(job, repeats=5):
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def startup(folder):
    def command(*words, **environment):
        line = [sys.executable, "-m", "ballcover", *map(str, words)]
        return lambda: subprocess.run(
            line, check=True, capture_output=True, env=os.environ | environment
        )

    def solve(name, **environment):
        return command("solve", Path(folder, "tsplib", f"{name}.tsp"), "-k", 10, **environment)

    print_header("Job", "Seconds")
    print_row("`ballcover --help`", f"{best_seconds(command('--help')):.2f}")
    print_row("berlin52, the whole process", f"{best_seconds(solve('berlin52')):.2f}")
    with TemporaryDirectory() as scratch:
        cold = best_seconds(solve("pr1002", NUMBA_CACHE_DIR=scratch), repeats=1)
        print_row("pr1002, the whole first process, with compiling", f"{cold:.1f}")
        path, rng = Path(scratch, "places.csv"), np.random.default_rng(0)
        rows = np.c_[np.arange(10**6), rng.uniform(-80, 80, (10**6, 2))]
        np.savetxt(path, rows, "place %d,%.6f,%.6f", header="name,lat,lon", comments="")
        print_row(
            "Reading a CSV of a million rows", f"{best_seconds(lambda: read_input(path)):.2f}"
        )


def seconds_after_interrupt(job):
    timer = threading.Timer(INTERRUPT_AFTER, signal.raise_signal, [signal.SIGINT])
    began = time.perf_counter()
    timer.start()
    try:
        job()
    except KeyboardInterrupt:
        return f"{time.perf_counter() - began - INTERRUPT_AFTER:.2f}"
    timer.cancel()
    return "done before"


def limits(folder):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    warm_up(("squared", "diameters", "max"))
    print_header("Input", "k", "Problem", *(f"Limit {s:g} s" for s in LIMITS), "After Ctrl-C")
    for name, k, objective, options in LIMITED:
        X, metric = load(folder, name)

        def job(limit, asked=(X, k, objective, metric), options=options):
            return lambda: ballcover.solve(*asked, time_limit=limit, **options)

        job(1.0)()
        taken = [f"{best_seconds(job(limit), repeats=1):.2f}" for limit in LIMITS]
        problem = ", ".join([objective, *map(str, options.values())])
        print_row(name, k or "", problem, *taken, seconds_after_interrupt(job(60)))


def passes(folder):
    X, _ = load(folder, "gaussians-1000000")
    space, copy = VectorSpace(X, "euclidean"), np.empty_like(X)
    weighted = Query(np.arange(1000), np.full(1000, 3.0), 100)
    jobs = {
        "Points that 1 ball misses": lambda run: missed(1, run),
        "Points that 10 balls miss": lambda run: missed(10, run),
        "Best balls for 1,000 weights": lambda run: space.price([weighted], BallCost(2.0), run),
    }

    def missed(count, run):
        return shortfalls(space, Balls(np.arange(count), np.full(count, 200.0)), run, deepest=32)

    print_header(
        "Pass over a million points", "Million points/s, 1 thread", "2 threads", "Speed-up"
    )
    print_row(
        "`numpy.copyto`, the limit", f"{1 / best_seconds(lambda: np.copyto(copy, X)):.0f}", "", ""
    )
    for name, job in jobs.items():
        rates = []
        for threads in (1, 2):
            with Run(n_jobs=threads) as run:
                rates.append(1 / best_seconds(lambda job=job, run=run: job(run), repeats=9))
        print_row(name, f"{rates[0]:.1f}", f"{rates[1]:.1f}", f"{rates[1] / rates[0]:.2f}")


def main():
    parts = {"startup": startup, "limits": limits, "passes": passes}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    asked = parser.parse_args()
    for name in asked.only:
        parts[name](asked.folder)


if __name__ == "__main__":
    main()
