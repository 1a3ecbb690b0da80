"""Whether `verify --strict` confirms what the default method proves, and what that costs.

    python benchmarks/proofs.py DATA_FOLDER [--only pr1002 max demo random ...] [--random 200]

It solves each row of optima.csv, the question of `make demo`, and random small inputs with
planning options. The exit status is 1 if a result makes a false claim. A miss is only marked.

Recording is the time spent filing steps in trees, writing the trees out, and storing the proof.
The steps themselves are arrays that the search has anyway.
"""

import argparse
import json
import sys
import time
from functools import wraps
from pathlib import Path
from typing import NamedTuple

import numpy as np
from instances import false_claims, load, optima
from measure import print_header, print_row, warm_up

import ballcover
from ballcover.io.read import read_input
from ballcover.model.stored_proof import archive, encode_proof
from ballcover.search.incumbent import Incumbent
from ballcover.search.tree import Tree

OBJECTIVES = ("radii", "squared", "diameters", "max")
DEMO = Path(__file__).parents[1] / "examples" / "texas.csv"
ALWAYS_ALLOWED_SECONDS = 1.0
recording = []


class Trial(NamedTuple):
    status: str
    verdict: str
    solving: float
    recording: float = 0.0
    checking: float = 0.0
    json_bytes: int = 0
    file_bytes: int = 0


def counted_as_recording(function):
    @wraps(function)
    def wrapper(*arguments):
        began = time.perf_counter()
        answer = function(*arguments)
        recording.append(time.perf_counter() - began)
        return answer

    return wrapper


@counted_as_recording
def stored_sizes(proof):
    return (len(json.dumps(encode_proof(proof))), len(archive([proof]) or b"")) if proof else (0, 0)


def timed(function, *arguments, **options):
    """An error of ballcover's own is returned, and not raised."""
    began = time.perf_counter()
    try:
        answer = function(*arguments, **options)
    except ballcover.BallcoverError as error:
        answer = error
    return answer, time.perf_counter() - began


def trial(name, X, asked, row=None):
    """Solve and verify. A row of optima.csv is printed, and any other input only if it misses."""
    recording.clear()
    answer, solving = timed(ballcover.solve, X, **asked)
    if isinstance(answer, ballcover.Result | ballcover.InfeasibleError):
        sizes = stored_sizes(getattr(answer, "certificate", answer).proof)
        report, checking = timed(ballcover.verify, X, answer)
        faults = [report] if isinstance(report, Exception) else []
        faults += false_claims(answer, row) if row else []
        verdict = f"FAULT: {faults[0]}" if faults else "confirmed" if report.confirmed else "NO"
        status = getattr(answer, "status", "infeasible")
        found = Trial(status, verdict, solving, sum(recording), checking, *sizes)
    else:
        found = Trial(type(answer).__name__, "NO", solving)
    if row or found.verdict != "confirmed" or is_slow(found):
        seconds = (f"{each:.3f}" for each in (found.solving, found.recording, found.checking))
        sizes = (f"{size / 1000:.0f}" for size in (found.json_bytes, found.file_bytes))
        print_row(name, asked["k"], asked["objective"], *found[:2], *seconds, *sizes)
    return found


def is_slow(found):
    return found.checking > max(found.solving, ALWAYS_ALLOWED_SECONDS)


def demo_question():
    places = read_input(DEMO)
    weights = places.table["population"].cast(float).to_numpy()
    asked = {"k": None, "objective": "count", "metric": "geo", "max_radius": "60mi"}
    return places.X, asked | {"weights": weights, "serve": 0.98}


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


def summarise(groups):
    """The targets: all proven rows and 95% of random inputs confirmed, 10%, and none slow."""
    counts = ("Runs", "Proven", "Proven, confirmed", "Gap left, confirmed")
    print_header("Inputs", *counts, "Recording / solving", "Checks slower than solving and 1 s")
    for name, trials in groups.items():
        proven = [each for each in trials if each.status in ("optimal", "infeasible")]
        confirmed = [each for each in trials if each.verdict == "confirmed"]
        both = sum(each in proven for each in confirmed)
        share = sum(each.recording for each in trials) / sum(each.solving for each in trials)
        figures = len(trials), len(proven), both, len(confirmed) - both, f"{share:.1%}"
        print_row(name, *figures, sum(map(is_slow, trials)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", help="instances, objectives, demo or random")
    parser.add_argument("--random", type=int, default=200, help="how many random inputs")
    asked = parser.parse_args()

    def is_chosen(*names):
        return not asked.only or set(names) & set(asked.only)

    Tree._record = counted_as_recording(Tree._record)
    Incumbent.evidence = counted_as_recording(Incumbent.evidence)
    warm_up(OBJECTIVES)
    for X, question in map(random_question, range(1000, 1020)):
        timed(ballcover.verify, X, timed(ballcover.solve, X, **question, work_limit=300)[0])

    times, groups = ("Solve s", "Record s", "Check s"), {}
    print_header("Input", "k", "Objective", "Status", "Strict", *times, "JSON kB", "File kB")
    for row in optima(asked.folder, OBJECTIVES):
        if is_chosen(name := row["instance"], objective := row["objective"]):
            X, metric = load(asked.folder, name)
            question = {"k": int(row["k"]), "objective": objective, "metric": metric}
            groups.setdefault(objective, []).append(trial(name, X, question, row))
    if is_chosen("demo"):
        groups["demo"] = [trial("demo", *demo_question())]
    if is_chosen("random"):
        groups["random"] = [trial(f"seed {n}", *random_question(n)) for n in range(asked.random)]
    summarise(groups)
    return int(any("FAULT" in each.verdict for trials in groups.values() for each in trials))


if __name__ == "__main__":
    sys.exit(main())
