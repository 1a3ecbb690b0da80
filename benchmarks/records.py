"""The published records for k-centre and maximal covering, with spopt's MCLP beside the latter.

    python benchmarks/records.py DATA_FOLDER max [--seconds 10] [--only u1060 u1817:50 ...]
    python benchmarks/records.py DATA_FOLDER most [--seconds 10] [--spopt 60] [--only NewYork:50]

A run stops once it has met its record, and for `most` has a bound within 1.5%; `--go-on` lets it
try to beat the record. The exit status is 1 on a false claim; a missed record is only marked.
"""

import argparse
import csv
import signal
import time
from pathlib import Path

import numpy as np
from kcenter import apart
from measure import print_header, print_row, seconds_until
from scipy.spatial.distance import cdist

import ballcover
from ballcover.io.read import read_input
from ballcover.model.names import EARTH_RADIUS_KM

# The k-centre records have two decimals.
ROUNDING = 0.005
NEAR, TIGHT = 0.002, 0.015
RECORDS_EARTH_KM = 6378.1


def solve_until(is_enough, X, arguments, **asked):
    """The verified result, which Ctrl-C ends once `is_enough(cost, bound)`."""
    has_asked = arguments.go_on

    def progress(state):
        nonlocal has_asked
        if not has_asked and is_enough(state.cost, state.lower_bound):
            has_asked = True
            signal.raise_signal(signal.SIGINT)

    try:
        result = ballcover.solve(
            X, time_limit=arguments.seconds, seed=arguments.seed, progress=progress, **asked
        )
    except ballcover.Interrupted as stop:
        if not has_asked or arguments.go_on:
            raise
        result = stop.result
    ballcover.verify(X, result, strict=True)
    return result


def first_time(result, cost):
    """When the cost first fell this far, for a table."""
    seconds = seconds_until(result, lambda costs, _: costs <= cost)
    return f"{seconds:.2f}" if result.cost <= cost else "MISSED"


def k_center(row, arguments):
    """The cells of the table, and whether the record was met."""
    X, record = read_input(arguments.data / row["file"]).X, float(row["value"])
    enough = record + ROUNDING
    result = solve_until(
        lambda cost, _: cost <= enough, X, arguments, k=int(row["k"]), objective="max"
    )
    assert np.isclose(cdist(X, X[result.center_indices]).min(axis=1).max(), result.cost)
    assert result.lower_bound <= enough, "the bound is above a published cover"
    cost = f"{result.cost:.2f}" + ", BEATEN" * (result.cost < record - ROUNDING)
    cells = row["value"], cost, f"{result.lower_bound:.2f}", first_time(result, enough)
    return cells, result.cost <= enough


def read_blocks(path):
    """The latitudes and longitudes of a city's census blocks, and their populations."""
    places, people = path.read_text().split("NODE_COORD_SECTION")[1].split("DEMAND_SECTION")
    people = people.replace("EOF", "")
    return np.array(places.split(), float).reshape(-1, 2), np.array(people.split(), float)


def spopt_mclp(solver, X, weights, k, radius):
    """The weight that spopt's plan covers, and its seconds, from the table of distances on."""
    from sklearn.metrics.pairwise import haversine_distances
    from spopt.locate import MCLP

    table = EARTH_RADIUS_KM * haversine_distances(np.radians(X))
    began = time.perf_counter()
    model = MCLP.from_cost_matrix(table, weights, radius, k).solve(solver, results=False)
    seconds = time.perf_counter() - began
    chosen = [(used.value() or 0) > 0.5 for used in model.fac_vars]
    assert sum(chosen) <= k
    return weights[(table[:, chosen] <= radius).any(axis=1)].sum(), seconds


def maximal_covering(row, arguments):
    X, weights = read_blocks(arguments.data / row["file"])
    k, record, total = int(row["k"]), float(row["value"]), weights.sum()
    radius = float(row["radius_m"]) / 1000 * EARTH_RADIUS_KM / RECORDS_EARTH_KM

    def is_enough(cost, bound):
        return total - cost >= record and cost - bound <= TIGHT * (total - cost)

    asked = {"objective": "uncovered", "metric": "geo", "max_radius": radius, "weights": weights}
    result = solve_until(is_enough, X, arguments, k=k, **asked)
    covered, most = total - result.cost, total - result.lower_bound
    assert most >= record, "the bound rules out a published cover"
    assert covered <= record or row["proven"] == "no", "the cover beats a proven optimum"
    peer = "not run", ""
    if arguments.spopt:
        found = apart(spopt_mclp, (X, weights, k, radius), arguments.spopt)
        peer = (f"{found[0]:.0f}", f"{found[1]:.1f}") if found else ("unfinished", "")
    cells = (
        row["value"],
        f"{covered:.0f}" + ", BEATEN" * bool(covered > record),
        f"{1 - covered / record:.3%}",
        f"{most / covered - 1:.2%}",
        first_time(result, total - (1 - NEAR) * record),
        first_time(result, total - record),
    )
    return (*cells, *peer), covered >= record


PROBLEMS = {
    "max": (k_center, "cost | bound | seconds to meet"),
    "most": (
        maximal_covering,
        "covered | short by | bound above | s to 0.2% | s to meet | spopt | its seconds",
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with records.csv, tsplib/ and mclp/")
    parser.add_argument("problem", choices=PROBLEMS)
    parser.add_argument("--seconds", type=float, default=10.0, help="the time limit of each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--go-on", action="store_true", help="do not stop at the record")
    parser.add_argument("--spopt", type=float, metavar="SECONDS", help="run spopt's MCLP so long")
    parser.add_argument("--only", nargs="+", metavar="NAME[:K]", help="run just these rows")
    arguments = parser.parse_args()
    with (arguments.data / "records.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == arguments.problem]

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    run_row, columns = PROBLEMS[arguments.problem]
    print_header("instance", "k", "record", *columns.split(" | "))
    met = []
    for row in rows:
        name = Path(row["file"]).stem
        if not arguments.only or {name, f"{name}:{row['k']}"} & set(arguments.only):
            cells, is_met = run_row(row, arguments)
            print_row(name, row["k"], *cells)
            met.append(is_met)
    print(f"\nMet {sum(met)} of {len(met)} records within {arguments.seconds:g} s.")


if __name__ == "__main__":
    main()
