"""The thesis's raw output against every radii, diameters and squared row of optima.csv.

    python benchmarks/thesis.py DATA_FOLDER [--method charikar-panigrahy] [--only pr1002 ...]

Ratios are to the row's `lower`, so on a row that is still open they err on the high side. The exit
status is 1 if a result makes a false claim or breaks the factor; a missed time is only marked.
"""

import argparse
import csv
import statistics
import sys
import time
from pathlib import Path

from instances import TOLERANCE, false_claims, load

import ballcover
from ballcover.thesis.search import CHARIKAR_PANIGRAHY_FACTORS, THESIS_FACTORS

FACTORS = {"bipoint": THESIS_FACTORS, "charikar-panigrahy": CHARIKAR_PANIGRAHY_FACTORS}
OBJECTIVES = tuple(FACTORS["bipoint"])
TIMED_NAME, TIMED_SECONDS = "pr1002", 30.0


def faults(X, result, row, factor):
    """What is false in `result`, or beyond the published `factor`."""
    upper = float(row["upper"])
    try:
        ballcover.verify(X, result)
    except ballcover.VerificationError as error:
        yield str(error)
    yield from false_claims(result, row)
    if result.factor is None:
        yield "no factor is proven"
    elif result.cost > min(result.factor, factor or result.factor) * upper * (1 + TOLERANCE):
        yield "the cost is beyond the factor"


def run_row(X, metric, row, method):
    """Print the row. Returns its raw ratio, its seconds and whether it holds."""
    asked = {"objective": row["objective"], "metric": metric, "method": method, "time_limit": None}
    began = time.perf_counter()
    result = ballcover.solve(X, int(row["k"]), polish=False, **asked)
    seconds = time.perf_counter() - began
    found = list(faults(X, result, row, FACTORS[method].get(row["objective"])))
    slow = row["instance"] == TIMED_NAME and seconds >= TIMED_SECONDS
    lower = float(row["lower"])
    print(
        f"| {row['instance']} | {row['k']} | {row['objective']} | {result.cost / lower:.3f} "
        f"| {result.lower_bound / lower:.3f} | {result.factor or float('nan'):.3f} "
        f"| {len((result.trace or {}).get('guessed', []))} | {seconds:.2f} "
        f"| {'; '.join(found) or ('slow' if slow else 'ok')} |",
        flush=True,
    )
    return result.cost / lower, seconds, not found


def summarise(rows, ratios, seconds, method):
    print(f"\n| Objective | Rows | Median | Worst | Factor | Slowest on {TIMED_NAME} (s) |")
    print("| --- " * 6 + "|")
    for objective in OBJECTIVES:
        if places := [place for place, row in enumerate(rows) if row["objective"] == objective]:
            own = [ratios[place] for place in places]
            timed = [seconds[place] for place in places if rows[place]["instance"] == TIMED_NAME]
            print(
                f"| {objective} | {len(own)} | {statistics.median(own):.2f} | {max(own):.2f} "
                f"| {FACTORS[method].get(objective, '')} | {f'{max(timed):.1f}' if timed else ''} |"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder that holds optima.csv")
    parser.add_argument("--method", choices=FACTORS, default="bipoint")
    parser.add_argument("--only", nargs="+", metavar="INSTANCE")
    arguments = parser.parse_args()
    if not (optima := arguments.folder / "optima.csv").is_file():
        parser.error(f"{optima} is not a file")
    with optima.open() as file:
        rows = [row for row in csv.DictReader(file) if row["objective"] in OBJECTIVES]
    rows = [row for row in rows if not arguments.only or row["instance"] in arguments.only]
    if not rows:
        parser.error("no row of optima.csv matches")

    ballcover.solve(load(arguments.folder, "iris")[0], 3, method=arguments.method)  # loads kernels
    print("| Instance | k | Objective | Raw / optimum | Bound / optimum | Factor ", end="")
    print("| Guesses | Seconds | Check |\n" + "| --- " * 9 + "|")
    outcomes = [
        run_row(*load(arguments.folder, row["instance"]), row, arguments.method) for row in rows
    ]
    ratios, seconds, held = zip(*outcomes, strict=True)
    summarise(rows, ratios, seconds, arguments.method)
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
