"""Whether `verify --strict` confirms what the default method proves, and what that costs.

    python benchmarks/proofs.py DATA_FOLDER [--only pr1002 max ...] [--random 300]

It solves each row of optima.csv that has a known optimum, and then random small inputs with
planning options. The exit status is 1 if `verify` finds a fault. A miss is only marked.
"""

import argparse
import json
import sys
import time
from collections import Counter

import numpy as np
from instances import load, optima
from measure import print_header, print_row, warm_up

import ballcover
from ballcover.model.stored_proof import archive

OBJECTIVES = ("radii", "squared", "diameters", "max")
ALWAYS_ALLOWED_SECONDS = 1.0


def timed(function, *arguments, **options):
    """An error of ballcover's own is returned, and not raised."""
    began = time.perf_counter()
    try:
        answer = function(*arguments, **options)
    except ballcover.BallcoverError as error:
        answer = error
    return answer, time.perf_counter() - began


def checked(X, answer, solving):
    """What `verify` makes of a result or an `InfeasibleError`, and the seconds that it took."""
    report, seconds = timed(ballcover.verify, X, answer)
    if isinstance(report, Exception):
        return f"FAULT: {report}", seconds
    if not report.confirmed:
        return "UNCONFIRMED", seconds
    return "confirmed" if seconds <= max(solving, ALWAYS_ALLOWED_SECONDS) else "SLOW", seconds


def run_row(folder, row):
    X, metric = load(folder, row["instance"])
    result, solving = timed(ballcover.solve, X, int(row["k"]), row["objective"], metric)
    verdict, checking = checked(X, result, solving)
    proof = result.certificate.proof
    inline = len(json.dumps(result.to_dict()["certificate"]))
    file, writing = timed(archive, [proof])
    print_row(
        *(row[name] for name in ("instance", "k", "objective")),
        result.status,
        len(proof.steps) if proof else 0,
        *(f"{size / 1000:.0f}" for size in (inline, len(file or b""))),
        *(f"{seconds:.2f}" for seconds in (solving, writing, checking)),
        verdict,
    )
    return row["objective"], result.status, verdict


def random_question(seed):
    """Up to 60 points in the plane, with each option that the objective takes drawn at random."""
    rng = np.random.default_rng(seed)
    n, k = int(rng.integers(10, 61)), int(rng.integers(2, 9))
    objective = ("radii", "squared", "max", "count", "uncovered")[seed % 5]
    weights = rng.integers(1, 20, n)
    optional = {
        "max_radius": rng.uniform(0.2, 0.6),
        "min_radius": rng.uniform(0, 0.15),
        "outliers": int(rng.integers(1, 5)),
        "coverage": rng.integers(1, 3, n),
        "serve": rng.uniform(0.7, 0.95),
        "required": rng.permutation(n)[:2],
        "capacity": rng.uniform(1.1, 2) * weights.sum() / k,
    }
    if objective != "max":
        optional["min_size"] = int(rng.integers(2, 6))
    if objective in ("radii", "squared"):
        optional |= {"opening_cost": rng.uniform(0, 0.1, n), "penalty": rng.uniform(0, 0.1, n)}
    asked = {name: value for name, value in optional.items() if rng.random() < 0.25}
    if objective in ("count", "uncovered"):
        asked["max_radius"] = optional["max_radius"]
    return rng.random((n, 2)), {"k": k, "objective": objective, "weights": weights, **asked}


def run_random(seed):
    X, asked = random_question(seed)
    answer, solving = timed(ballcover.solve, X, **asked)
    if isinstance(answer, ballcover.NoCoverFoundError):
        return "random", "no cover found", "UNCONFIRMED"
    status, verdict = getattr(answer, "status", "infeasible"), checked(X, answer, solving)[0]
    if verdict != "confirmed":
        print(f"seed {seed}, {asked['objective']} with {', '.join(list(asked)[2:])}: {verdict}")
    return "random", status, verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", help="instances or objectives, or random")
    parser.add_argument("--random", type=int, default=300, help="how many random inputs")
    asked = parser.parse_args()

    warm_up(OBJECTIVES)
    for seed in range(10):
        run_random(seed)
    outcomes = Counter()
    sizes, times = ("Steps", "JSON kB", "File kB"), ("Solve s", "Write s", "Check s")
    print_header("Instance", "k", "Objective", "Status", *sizes, *times, "Verdict")
    for row in optima(asked.folder, OBJECTIVES):
        chosen = not asked.only or {row["instance"], row["objective"]} & set(asked.only)
        if chosen and row["lower"] == row["upper"]:
            outcomes[run_row(asked.folder, row)] += 1
    if not asked.only or "random" in asked.only:
        outcomes.update(map(run_random, range(asked.random)))

    print_header("Inputs", "Status", "Verdict", "Count")
    for outcome, count in sorted(outcomes.items()):
        print_row(*outcome, count)
    return int(any(verdict.startswith("FAULT") for *_, verdict in outcomes))


if __name__ == "__main__":
    sys.exit(main())
