"""Ordinary jobs on real places, beside the scripts that a user would write instead.

    python benchmarks/jobs.py [--seconds 60] [--only "US squared" ...] [--places DE] [--next-door]

With --seconds 60, the jobs are those with a target for that long, and each stops at its target.
--places runs the jobs of the United States on another country. Every result is verified.
"""

import argparse
import re
import time
from typing import NamedTuple

import numpy as np
from instances import GENERATED, blobs, driving, load, places
from measure import measure, print_header, print_row

import scripts

MILES_50 = 80.4672
# With more, k-means takes minutes on the world.
MOST_MEANS = 1000


class Job(NamedTuple):
    """The targets are proven gaps in percent. `penalty` and `weights` add to the population.

    With `sites`, one in so many places or nodes is a candidate.
    """

    places: str
    objective: str
    options: dict
    target: float | None
    target_in_60: float | None = None

    @property
    def name(self):
        options = (f"{name}={value}" for name, value in self.options.items())
        return " ".join([self.places, self.objective, *options])


JOBS = [
    Job("GB", "count", {"max_radius": 10}, 3),
    Job("US", "count", {"max_radius": 25}, 2),
    Job("US", "count", {"max_radius": MILES_50}, 10),
    Job("US", "count", {"max_radius": MILES_50, "outliers": 1089}, 12),
    Job("world", "count", {"max_radius": 25}, 10, 5),
    Job("world", "count", {"max_radius": 100}, 20, 12),
    Job("US", "radii", {"k": 50, "max_radius": 50, "penalty": 1}, 2),
    Job("US", "squared", {"max_radius": 30, "opening_cost": 400}, 3),
    Job("US", "squared", {"k": 50}, 6),
    Job("US", "squared", {"k": 200}, 8, 4),
    Job("US", "squared", {"k": 1000}, 8, 3),
    Job("world", "squared", {"k": 100}, 20, 10),
    Job("world", "squared", {"k": 1000}, 30, 12),
    Job("US", "radii", {"k": 200}, 3),
    Job("US", "max", {"k": 500}, 6),
    Job("world", "max", {"k": 100}, 8),
    Job("US", "max", {"k": 25, "outliers": 218}, 6),
    Job("US", "squared", {"k": 25, "outliers": 218}, 15, 8),
    Job("US", "squared", {"k": 25, "outliers": 1089}, 15, 8),
    Job("world", "squared", {"k": 25, "outliers": 2349}, 25, 12),
    Job("US", "squared", {"k": 25, "min_size": 400}, 25),
    Job("blobs", "squared", {"k": 10}, 8, 2),
    Job("blobs", "squared", {"k": 30}, 20, 8),
    Job("US", "squared", {"k": 100, "capacity": 300}, None, 15),
]

# Other places, sizes and options, which have no target.
NEXT_DOOR = [
    Job("DE", "squared", {"k": 3000}, None),
    Job("MX", "squared", {"k": 300, "outliers": 500}, None),
    Job("US", "squared", {"k": 500, "max_radius": 100}, None),
    Job("world", "squared", {"k": 10_000}, None),
    Job("world", "squared", {"k": 1000, "sites": 5}, None),
    Job("world", "radii", {"k": 3000}, None),
    Job("world", "radii", {"max_radius": 50, "opening_cost": 20}, None),
    Job("world", "squared", {"k": 500, "weights": 0, "serve": 0.9}, None),
    Job("world", "squared", {"k": 3000, "weights": 0, "serve": 0.95}, None),
    Job("world", "squared", {"k": 100, "outliers": 20_000}, None),
    Job("world", "max", {"k": 300, "weights": 0, "serve": 0.9}, None),
    Job("world", "count", {"max_radius": 100, "outliers": 20_000}, None),
    Job("world", "uncovered", {"k": 300, "max_radius": 100, "weights": 0}, None),
    Job("world", "radii", {"k": 1000, "max_radius": 50, "penalty": 1}, None),
    Job("US", "squared", {"k": 200, "centers": "free"}, None),
    Job("world", "squared", {"k": 1000, "centers": "free"}, None),
    Job("world", "count", {"max_radius": 100, "capacity": 100}, None),
    Job("world", "squared", {"k": 1000, "capacity": 400}, None),
    Job("world", "max", {"k": 500, "capacity": 600}, None),
    Job("world", "squared", {"k": 200, "min_size": 500}, None),
    Job("world", "squared", {"k": 1000, "min_size": 50, "sites": 5}, None),
    Job("world", "uncovered", {"k": 500, "max_radius": 100, "min_size": 300}, None),
    Job("world", "max", {"k": 300, "min_size": 300, "outliers": 2000}, None),
    Job("US", "radii", {"k": 50, "capacity": 500}, None),
    Job("US", "squared", {"k": 100, "capacity": 218}, None),
    Job("US", "squared", {"k": 100, "capacity": 300, "outliers": 1089}, None),
    Job("US", "squared", {"k": 100, "capacity": 300, "coverage": 2}, None),
    Job("US", "squared", {"k": 50, "weights": 0, "capacity": 1e7, "serve": 0.95}, None),
    Job("US", "squared", {"k": 60, "weights": 0, "capacity": 1e6, "outliers": 7261}, None),
    Job("world", "uncovered", {"k": 2000, "max_radius": 50, "weights": 0, "capacity": 2e6}, None),
    Job("world", "count", {"max_radius": 50, "capacity": 100, "serve": 0.8}, None),
    Job("world", "squared", {"k": 30, "capacity": 12_000, "outliers": 3000}, None),
    Job("world", "squared", {"k": 300, "capacity": 1500, "outliers": 20_000}, None),
    Job("world", "squared", {"k": 300, "min_size": 100, "weights": 0, "serve": 0.9}, None),
    Job("world", "squared", {"k": 2000, "capacity": 152}, None),
    Job("blobs", "squared", {"k": 100, "capacity": 12_000}, None),
    Job("blobs", "radii", {"k": 100, "capacity": 12_000}, None),
    Job("blobs", "squared", {"k": 20, "capacity": 50_000}, None),
    Job("world", "squared", {"k": 100, "capacity": 2350}, None),
    Job("world", "max", {"k": 100, "capacity": 2350}, None),
    Job("world", "radii", {"k": 30, "capacity": 12_000}, None),
    Job("DE", "max", {"k": 30, "min_size": 350}, None),
    Job("GB", "count", {"max_radius": 50, "capacity": 100}, None),
    Job("GB", "max", {"k": 60, "capacity": 120}, None),
    Job("US-driving", "max", {"k": 100}, None),
    Job("US-driving", "squared", {"k": 200}, None),
    Job("US-driving", "squared", {"k": 25, "outliers": 400}, None),
    Job("US-driving", "squared", {"k": 100, "capacity": 120}, None),
    Job("US-driving", "max", {"k": 100, "capacity": 120}, None),
    Job("US-driving", "radii", {"k": 200, "capacity": 61}, None),
    Job("GB-driving", "squared", {"k": 600}, None),
    Job("roads-8000", "squared", {"k": 100}, None),
    Job("roads-50000", "squared", {"k": 200}, None),
    Job("roads-50000", "squared", {"k": 2000}, None),
    Job("roads-50000", "squared", {"k": 700, "max_radius": 4.5}, None),
    Job("roads-50000", "squared", {"k": 100, "serve": 0.9}, None),
    Job("roads-50000", "max", {"k": 20, "outliers": 1000}, None),
    Job("roads-50000", "uncovered", {"k": 20, "max_radius": 12}, None),
    Job("roads-50000", "count", {"max_radius": 10, "serve": 0.9}, None),
    Job("roads-50000", "count", {"max_radius": 8, "capacity": 400}, None),
    Job("roads-50000", "squared", {"k": 500, "capacity": 130}, None),
    Job("roads-50000", "radii", {"k": 600, "capacity": 251}, None),
    Job("roads-50000", "squared", {"k": 600, "sites": 5}, None),
    Job("roads-50000", "max", {"k": 600, "capacity": 96, "sites": 5}, None),
    Job("roads-50000", "radii", {"k": 60, "capacity": 2501}, None),
    Job("roads-200000", "squared", {"k": 100}, None),
    Job("roads-200000", "squared", {"k": 1000}, None),
    Job("roads-200000", "squared", {"k": 10_000}, None),
    Job("roads-200000", "squared", {"k": 3000, "outliers": 4000}, None),
    Job("roads-200000", "squared", {"k": 100, "serve": 0.9}, None),
    Job("roads-200000", "squared", {"k": 1000, "coverage": 2}, None),
    Job("roads-200000", "uncovered", {"k": 50, "max_radius": 8}, None),
    Job("roads-200000", "squared", {"k": 1000, "capacity": 250}, None),
    Job("roads-200000", "squared", {"k": 3000, "capacity": 80}, None),
    Job("roads-200000", "squared", {"k": 1000, "capacity": 250, "coverage": 2}, None),
    Job("roads-200000", "squared", {"k": 2000, "min_size": 50}, None),
    Job("roads-200000", "radii", {"k": 100, "capacity": 2500}, None),
    Job("clouds-100000", "count", {"max_radius": 1.5}, None),
    Job("clouds-100000", "uncovered", {"k": 100, "max_radius": 1.5}, None),
    Job("clouds-100000", "max", {"k": 50}, None),
    Job("embeddings-50000", "uncovered", {"k": 20, "max_radius": 1.0}, None),
    Job("embeddings-50000", "uncovered", {"k": 10, "max_radius": 1.1}, None),
    Job("embeddings-50000", "count", {"max_radius": 1.0, "serve": 0.6}, None),
    Job("embeddings-50000", "max", {"k": 20, "outliers": 5000}, None),
    Job("embeddings-50000", "max", {"k": 10, "serve": 0.3}, None),
    Job("embeddings-50000", "squared", {"k": 50, "capacity": 1200}, None),
    Job("embeddings-20000", "squared", {"k": 50, "capacity": 480}, None),
]


def inputs(job, draws):
    """The job's data, metric and options, once for each draw."""
    options = {"objective": job.objective, **job.options}
    if job.places == "blobs":
        for draw in range(draws):
            yield *blobs(10**6, np.random.default_rng(draw)), options
        return
    if job.places.partition("-")[0] in GENERATED:
        X, metric = load(None, job.places)
        if "sites" in options:
            options["sites"] = np.arange(0, X.shape[0], options["sites"])
        yield X, metric, options
        return
    if job.places.endswith("driving"):
        yield *driving(places(job.places[:2]), np.random.default_rng(0)), options
        return
    table = places(None if job.places == "world" else job.places)
    for name in {"penalty", "weights"} & set(options):
        options[name] = table[:, 2] + options[name]
    if "sites" in options:
        options["sites"] = table[:: options["sites"], :2]
    yield table[:, :2], "geo", options


def rivals(job, with_highs):
    """The scripts need coordinates. Only one of them can meet a `min_size`."""
    if re.search("driving|roads|embeddings", job.places):
        return
    if set(job.options) in ({"k", "capacity"}, {"k", "min_size"}):
        yield scripts.equal_parts
    elif "min_size" in job.options:
        return
    elif "capacity" in job.options and job.objective in ("count", "uncovered"):
        yield scripts.greedy_with_capacity
    elif job.objective == "count":
        yield scripts.greedy_set_cover
        if with_highs and "outliers" not in job.options:
            yield scripts.integer_program
    elif "penalty" in job.options or job.objective == "uncovered":
        yield scripts.greedy_maximal_covering
    elif set(job.options) <= {"k", "outliers"} and job.options["k"] <= MOST_MEANS:
        yield scripts.k_means


def figure(value):
    return "" if value is None else f"{value:.5g}"


def script_cell(script, X, metric, options):
    began = time.perf_counter()
    figures = ", ".join(filter(None, map(figure, script(X, metric, **options))))
    return f"{figures} in {time.perf_counter() - began:.1f} s" if figures else "nothing"


def given(X, metric):
    return X, metric


def run_job(job, asked):
    """Print the draw with the widest gap."""
    target = {10: job.target, 60: job.target_in_60}.get(asked.seconds)
    limits = {"time_limit": asked.seconds, "gap": 0.0}
    if target and asked.seconds == 60:
        limits["gap"] = target / 100
    runs = [
        (measure(given, X, metric, **limits, **options), X, metric, options)
        for X, metric, options in inputs(job, asked.draws)
    ]
    run, *question = max(runs, key=lambda run: run[0].result.gap)
    result = run.result
    missed = " MISSED" if target and 100 * result.gap > target else ""
    early = result.history[result.history[:, 0] <= 2.0]
    print_row(
        *(job.name, figure(result.cost), figure(result.lower_bound), f"{result.gap:.1%}"),
        f"{target}%{missed}" if target else "",
        ", ".join(map(figure, early[-1, 1:])) if len(early) else "nothing",
        "; ".join(script_cell(script, *question) for script in rivals(job, asked.highs)),
        *(f"{run.seconds:.1f}", f"{run.verify_seconds:.1f}", f"{run.megabytes:.0f}"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the jobs' names")
    parser.add_argument("--places", help="a country's code, such as DE")
    parser.add_argument("--draws", type=int, default=5, help="of the million points in blobs")
    parser.add_argument("--next-door", action="store_true", help="other jobs, without targets")
    parser.add_argument("--highs", action="store_true", help="also the set cover on HiGHS")
    asked = parser.parse_args()

    jobs = [job for job in JOBS if job.target_in_60 or asked.seconds != 60]
    jobs = NEXT_DOOR if asked.next_door else jobs
    if asked.places:
        jobs = [Job(asked.places, *job[1:3], None) for job in jobs if job.places == "US"]
    print_header(
        *("Job", "Cost", "Bound", "Gap", "Target", "After 2 s", "Script"),
        *("Run s", "Verify s", "Peak MB"),
    )
    for job in jobs:
        if any(part in job.name for part in asked.only):
            run_job(job, asked)


if __name__ == "__main__":
    main()
