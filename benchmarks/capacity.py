"""The `capacity` rows of records.csv: capacitated k-centre.

    python benchmarks/capacity.py FOLDER [--only p550 p1650] [--seconds 60]

A run ends when its optimum is proven, and every result is verified. With `--seconds 10`, all of it
takes under three minutes. jobs.py has capacities on real places.
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from measure import print_header, print_row, seconds_until

import ballcover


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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds records.csv and cpcp/")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of names")
    parser.add_argument("--seconds", type=float, default=60.0)
    args = parser.parse_args()

    with (args.folder / "records.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == "capacity"]
    rows = [row for row in rows if any(part in row["file"] for part in args.only)]
    run_records(args.folder, rows, args.seconds)


if __name__ == "__main__":
    main()
