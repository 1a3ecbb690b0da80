"""The default method against every radii, squared and diameters row of optima.csv.

    python benchmarks/optima.py DATA_FOLDER [--only pr1002 ...] [--skip-open]

The exit status is 1 if a result is false: it fails `verify`, costs less than the row's `lower`, or
has a bound above its `upper`. A missed time or gap is only marked.
"""

import argparse
import sys
import time
from collections import defaultdict

from instances import false_claims, load, optima
from measure import print_header, print_row, warm_up

import ballcover

OBJECTIVES = ("radii", "squared", "diameters")
SMALL_POINTS, SMALL_SECONDS, LARGE_SECONDS = 200, 3.0, 10.0
OPEN_SECONDS, OPEN_GAP = 60.0, 0.015


def is_open(row):
    return row["lower"] != row["upper"]


def run_row(folder, row):
    """Print the row. Returns its seconds, whether it met its target, and whether it is true."""
    X, metric = load(folder, row["instance"])
    small = int(row["n"]) <= SMALL_POINTS
    limit = OPEN_SECONDS if is_open(row) else SMALL_SECONDS if small else LARGE_SECONDS
    began = time.perf_counter()
    result = ballcover.solve(X, int(row["k"]), row["objective"], metric, time_limit=limit)
    seconds = time.perf_counter() - began
    faults = list(false_claims(result, row))
    try:
        ballcover.verify(X, result)
    except ballcover.VerificationError as error:
        faults.append(str(error))
    met = result.gap <= OPEN_GAP if is_open(row) else result.status == "optimal"
    print_row(
        *(row[name] for name in ("instance", "n", "k", "objective")),
        f"{result.cost:.10g}",
        f"{result.lower_bound:.10g}",
        f"{result.gap:.2%}",
        f"{seconds:.2f}",
        "; ".join(faults) or ("ok" if met else "MISSED"),
    )
    return seconds, met, not faults


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", help="instances or objectives")
    parser.add_argument("--skip-open", action="store_true", help="leave out the unproven rows")
    asked = parser.parse_args()

    warm_up(OBJECTIVES)
    groups = defaultdict(list)
    print_header("Instance", "n", "k", "Objective", "Cost", "Bound", "Gap", "Seconds", "Check")
    for row in optima(asked.folder, OBJECTIVES):
        chosen = not asked.only or {row["instance"], row["objective"]} & set(asked.only)
        if chosen and not (asked.skip_open and is_open(row)):
            size = "up to 200 points" if int(row["n"]) <= SMALL_POINTS else "larger"
            group = row["objective"], "open" if is_open(row) else size
            groups[group].append(run_row(asked.folder, row))

    print_header("Objective", "Rows", "Count", "Target met", "Median s", "Slowest s")
    for group, outcomes in sorted(groups.items()):
        seconds = sorted(outcome[0] for outcome in outcomes)
        met, median = sum(outcome[1] for outcome in outcomes), seconds[len(seconds) // 2]
        print_row(*group, len(outcomes), met, f"{median:.2f}", f"{seconds[-1]:.2f}")
    return 0 if all(outcome[2] for outcomes in groups.values() for outcome in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
