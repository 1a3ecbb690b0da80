"""Capacities and least sizes: the `capacity` rows of records.csv, and then real places.

    python benchmarks/capacity.py FOLDER [--only p550 US] [--seconds 60]

A record's run ends when its optimum is proven, and a run on places at its target gap. Every result
is verified. All of it takes half an hour; `--only cpcp --seconds 10` and `--only US` take under
four minutes each.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from instances import places
from measure import print_header, print_row, seconds_until

import ballcover

# A country, an objective, its options, and the target gap, if there is one.
JOBS = [
    ("US", "squared", {"k": 100, "capacity": 300}, 0.15),
    ("US", "squared", {"k": 25, "min_size": 400}, 0.25),
    ("DE", "squared", {"k": 60, "capacity": 250}, None),
    ("DE", "radii", {"k": 30, "min_size": 100}, None),
    ("GB", "squared", {"k": 40, "capacity": 200}, None),
    ("GB", "max", {"k": 60, "capacity": 120}, None),
    ("GB", "count", {"max_radius": 50, "capacity": 100}, None),
    ("GB", "uncovered", {"k": 20, "max_radius": 40, "capacity": 200}, None),
]


def read_cpcp(path):
    """The table of distances, the demands and the capacities."""
    numbers = np.array(path.read_text().split(), float)
    n = int(numbers[0])
    rows = numbers[2:].reshape(n + 2, n)
    return rows[:n], rows[n], rows[n + 1]


def verified(X, result):
    """Whether the bound is confirmed, and how long that took."""
    began = time.perf_counter()
    confirmed = ballcover.verify(X, result).confirmed
    return "yes" if confirmed else "no", f"{time.perf_counter() - began:.1f}"


def run_records(folder, rows, seconds):
    columns = "Instance", "Record", "Proven", "Cost", "Bound", "Seconds to the record", "Seconds"
    print_header(*columns, "Confirmed", "Seconds to verify")
    found, proofs = [], []
    for row in rows:
        table, weights, capacity = read_cpcp(folder / row["file"])
        options = {"weights": weights, "capacity": capacity, "time_limit": seconds}
        result = ballcover.solve(table, int(row["k"]), "max", metric="precomputed", **options)
        record = float(row["value"])
        assert result.lower_bound <= record and (row["proven"] == "no" or result.cost >= record)
        reached = seconds_until(result, lambda costs, _, record=record: costs <= record)
        found += [reached] * (row["proven"] == "yes")
        proofs.append(result.status == "optimal")
        figures = f"{result.cost:g}", f"{result.lower_bound:g}", f"{reached:.1f}"
        known = Path(row["file"]).stem, row["value"], row["proven"]
        print_row(*known, *figures, f"{result.seconds:.1f}", *verified(table, result))
    print(f"\nFound in 10 s: {sum(each <= 10 for each in found)} of {len(found)} proven optima.")
    print(f"Proven in {seconds:g} s: {sum(proofs)} of {len(proofs)}.\n")


def run_places(jobs, seconds):
    columns = "Places", "Job", "Target", "Cost", "Bound", "Gap", "Seconds to a plan", "Seconds"
    print_header(*columns, "Confirmed", "Seconds to verify")
    for country, objective, options, target in jobs:
        X, limits = places(country)[:, :2], {"time_limit": seconds, "gap": target or 0.0}
        result = ballcover.solve(X, objective=objective, metric="geo", **options, **limits)
        job = ", ".join([objective, *(f"{name} {value}" for name, value in options.items())])
        first = seconds_until(result, lambda costs, _: costs < np.inf)
        figures = f"{result.cost:.4g}", f"{result.lower_bound:.4g}", f"{result.gap:.1%}"
        times = f"{first:.1f}", f"{result.seconds:.1f}"
        goal = f"{target:.0%}" if target else ""
        print_row(country, job, goal, *figures, *times, *verified(X, result))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds records.csv and cpcp/")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of names")
    parser.add_argument("--seconds", type=float, default=60.0)
    args = parser.parse_args()

    def is_wanted(name):
        return any(part in name for part in args.only)

    with (args.folder / "records.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == "capacity"]
    if rows := [row for row in rows if is_wanted(row["file"])]:
        run_records(args.folder, rows, args.seconds)
    if jobs := [job for job in JOBS if is_wanted(job[0])]:
        run_places(jobs, args.seconds)


if __name__ == "__main__":
    main()
