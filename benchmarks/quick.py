"""A few fixed jobs per search, to tell what a change to a heuristic is worth.

    python benchmarks/quick.py DATA_FOLDER [--only cover free ...] [--seeds 3]

Each job runs on one thread up to a `work_limit`, so its cost and bound repeat exactly, whatever the
machine's load. Some work is counted only roughly, so compare the CPU seconds too. They include any
compiling. A change is real once it exceeds the differences between seeds.
"""

import argparse
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from capacity import read_cpcp
from instances import load, places
from measure import print_header, print_row
from records import read_blocks

import ballcover


class Job(NamedTuple):
    """`data` is a name that `load` knows, a country's code, or a file of mclp/ or cpcp/."""

    data: str
    objective: str
    work_limit: float
    options: dict

    @property
    def name(self):
        options = (f"{name}={value}" for name, value in self.options.items())
        return " ".join([self.data, self.objective, *options])


def job(data, objective, work_limit, **options):
    return Job(data, objective, work_limit, options)


GROUPS = {
    # These end with a proof, so the figure is the time.
    "sums-small": [
        job("kroA100", "radii", 20_000, k=25),
        job("ch150", "squared", 20_000, k=10),
        job("kroA200", "radii", 20_000, k=10),
        job("kroA200", "squared", 20_000, k=25),
        job("pr439", "radii", 20_000, k=10),
        job("pr439", "squared", 20_000, k=10),
        job("rat575", "squared", 20_000, k=5),
        job("pr1002", "radii", 20_000, k=10),
        job("pmed13", "squared", 20_000, k=30),
        job("kroA200", "squared", 20_000, k=60),
        job("kroA100", "squared", 20_000, k=8, outliers=5),
        job("ch150", "squared", 20_000, k=10, penalty=3000),
        job("kroA100", "squared", 20_000, k=10, coverage=2),
        job("ch150", "radii", 20_000, max_radius=150, opening_cost=40),
        job("pmed30", "squared", 20_000, k=200),
        job("uniform-400", "squared", 20_000, k=25),
    ],
    "sums-large": [
        job("pr1002", "squared", 4000, k=25),
        job("pcb3038", "squared", 4000, k=10),
        job("u1060", "squared", 3000, k=15, outliers=30),
        job("digits", "squared", 3000, k=10),
        job("embeddings-10000", "squared", 4000, k=10),
        job("roads-10000", "squared", 5000, k=10),
        job("roads-10000", "squared", 2000, max_radius=4, opening_cost=5),
        job("roads-5000", "squared", 2000, k=500),
        job("roads-10000", "squared", 5000, k=10, outliers=300),
        job("uniform-600", "squared", 1000, k=30, max_radius=12),
    ],
    "sums-spatial": [
        job("usa13509", "squared", 5000, k=10),
        job("US", "squared", 5000, k=200),
        job("GB", "radii", 3000, k=100),
        job("DE", "squared", 5000, k=25, outliers=100),
        job("gaussians-100000", "squared", 5000, k=10),
    ],
    "cover": [
        job("GB", "count", 3000, max_radius=10),
        job("US", "count", 4000, max_radius=80),
        job("DE", "count", 3000, max_radius=25, outliers=500),
        job("pr1002", "count", 3000, max_radius=1000),
        job("roads-10000", "count", 3000, max_radius=6),
        job("gaussians-100000", "count", 4000, max_radius=5),
        job("NewYork", "uncovered", 3000, k=70, max_radius=0.4),
        job("SanFrancisco", "uncovered", 3000, k=80, max_radius=0.6),
    ],
    "kcenter": [
        job("pmed40", "max", 3000, k=90),
        job("u1060", "max", 3000, k=50),
        job("u1817", "max", 4000, k=80),
        job("pcb3038", "max", 4000, k=30),
        job("US", "max", 4000, k=500),
        job("US", "max", 4000, k=25, outliers=218),
        job("embeddings-5000", "max", 3000, k=30),
    ],
    "assignment": [
        job("p10100-11", "max", 4000, k=10),
        job("p37150-21", "max", 4000, k=37),
        job("kroA100", "squared", 4000, k=8, capacity=15),
        job("GB", "squared", 5000, k=40, capacity=200),
        job("DE", "radii", 5000, k=30, min_size=100),
        job("GB", "count", 4000, max_radius=50, capacity=100),
    ],
    "free": [
        job("berlin52", "radii", 3000, k=5, centers="free"),
        job("kroA200", "squared", 3000, k=10, centers="free"),
        job("pcb3038", "squared", 4000, k=50, centers="free"),
        job("wine", "squared", 3000, k=5, centers="free"),
        job("kroA100", "count", 3000, max_radius=400, centers="free"),
        job("GB", "count", 4000, max_radius=30, centers="free"),
        job("GB", "uncovered", 3000, k=20, max_radius=30, centers="free"),
        job("u1060", "max", 4000, k=20, centers="free"),
    ],
    "diameters": [
        job("kroA100", "diameters", 4000, k=10),
        job("rat575", "diameters", 4000, k=7),
        job("kroA200", "diameters", 4000, k=30),
        job("ch150", "diameters", 3000, k=5, outliers=5),
        job("ch150", "diameters", 3000, k=8, penalty=15),
        job("digits", "diameters", 3000, k=10),
        job("gaussians-100000", "diameters", 4000, k=10),
    ],
}


@cache
def inputs(folder, name):
    """The data, and the options that come with it."""
    if len(name) == 2:
        return places(name)[:, :2], {"metric": "geo"}
    if (path := folder / "mclp" / f"{name}.txt").exists():
        X, weights = read_blocks(path)
        return X, {"metric": "geo", "weights": weights}
    if (path := folder / "cpcp" / f"{name}.txt").exists():
        X, weights, capacity = read_cpcp(path)
        return X, {"metric": "precomputed", "weights": weights, "capacity": capacity}
    X, metric = load(folder, name)
    return X, {"metric": metric}


def run_job(folder, job, seed):
    """The result, and its CPU seconds."""
    X, given = inputs(folder, job.data)
    effort = {"time_limit": None, "work_limit": job.work_limit, "n_jobs": 1, "seed": seed}
    began = time.process_time()
    result = ballcover.solve(X, objective=job.objective, **given, **job.options, **effort)
    return result, time.process_time() - began


def run_group(folder, group, seeds):
    print_header(group, "Seed", "Cost", "Bound", "Gap", "CPU s")
    gaps, times = [], []
    for job in GROUPS[group]:
        for seed in range(seeds):
            result, seconds = run_job(folder, job, seed)
            figures = f"{result.cost:.7g}", f"{result.lower_bound:.7g}", f"{result.gap:.2%}"
            print_row(job.name, seed, *figures, f"{seconds:.2f}")
            gaps.append(result.gap)
            times.append(seconds)
    print(
        f"\n{group}: mean gap {np.mean(gaps):.3%}, {np.sum(np.less(gaps, 1e-6))} of {len(gaps)}"
        f" closed, {sum(times):.1f} CPU s, geometric mean {np.exp(np.log(times).mean()):.2f} s"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS, metavar="GROUP")
    parser.add_argument("--seeds", type=int, default=1, help="how many to run")
    asked = parser.parse_args()
    for group in asked.only:
        run_group(asked.folder, group, asked.seeds)


if __name__ == "__main__":
    main()
