"""Capacities and least sizes: the `capacity` rows of records.csv, and then real places.

    python benchmarks/capacity.py FOLDER [--only p550 US] [--seconds 60]

A record's run ends when its optimum is proven, and a run on places at its target gap. Every result
is verified.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from instances import places
from measure import print_header, print_row

import ballcover

# Per job on the places of the United States: its options, and the target gap.
JOBS = {
    "US, k = 100, capacity 300": ({"k": 100, "capacity": 300}, 0.15),
    "US, k = 25, min_size 400": ({"k": 25, "min_size": 400}, 0.25),
}


def read_cpcp(path):
    """The table of distances, the demands and the capacities."""
    numbers = np.array(path.read_text().split(), float)
    n = int(numbers[0])
    rows = numbers[2:].reshape(n + 2, n)
    return rows[:n], rows[n], rows[n + 1]


def seconds_until(result, is_reached):
    seconds, costs, bounds = result.history.T
    reached = is_reached(costs, bounds)
    return seconds[reached.argmax()] if reached.any() else np.inf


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
    print(f"Proven in {seconds:g} s: {sum(proofs)} of {len(proofs)}.")


def run_places(names, seconds):
    X = places("US")[:, :2]
    columns = "Job", "Target", "Cost", "Bound", "Gap", "Seconds to a plan", "Seconds"
    print_header(*columns, "Confirmed", "Seconds to verify")
    for name in names:
        options, target = JOBS[name]
        limits = {"time_limit": seconds, "gap": target}
        result = ballcover.solve(X, objective="squared", metric="geo", **options, **limits)
        first = seconds_until(result, lambda costs, _: costs < np.inf)
        figures = f"{result.cost:.4g}", f"{result.lower_bound:.4g}", f"{result.gap:.1%}"
        times = f"{first:.1f}", f"{result.seconds:.1f}"
        print_row(name, f"{target:.0%}", *figures, *times, *verified(X, result))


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
    if names := list(filter(is_wanted, JOBS)):
        run_places(names, args.seconds)


if __name__ == "__main__":
    main()
