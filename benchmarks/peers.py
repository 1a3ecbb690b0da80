"""ballcover beside the full integer program, kmsr and scikit-learn, on the same instances.

    python benchmarks/peers.py DATA_FOLDER [--peers ip kmsr sklearn] [--only ch150 ...] [--cap S]

Each solver runs warm, in a process of its own per instance; memory is that process's peak so far.
Every cost, ballcover's too, is recomputed here from the labels and centres. scikit-learn's
clusters get their smallest enclosing balls, which is the best case for them. The exit status is 1
if a bound exceeds a cost; a missed target is only marked.
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np
import peer_solvers as solvers
from peer_solvers import Child

TOLERANCE = 1e-9
INSTANCES = ("kroA100", "ch150", "pr439", "pr1002", "pcb3038", "usa13509", "iris", "wine")
KS = (3, 5, 10)

IP_INSTANCES, IP_K = ("ch150", "iris"), 10
IP_LEAST_RATIO = {"ch150": 100}
# ballcover gets this share of kmsr's time as its limit, and must return within the second share.
KMSR_LIMIT, KMSR_TARGET, KMSR_TARGET_FROM = 1 / 12, 1 / 10, 1000
SKLEARN_LIMIT = 0.5

COLUMNS = ("cost", "bound", "seconds", "MB")


def load(folder, name):
    from sklearn import datasets

    from ballcover.io.read import read_input

    if name in ("iris", "wine"):
        return getattr(datasets, f"load_{name}")().data
    return read_input(folder / "tsplib" / f"{name}.tsp").X


def diameter(points):
    from scipy.spatial.distance import cdist

    return max(cdist(points[at : at + 500], points[at:]).max() for at in range(0, len(points), 500))


def best_center(points):
    from ballcover.runtime.run import Run
    from ballcover.search.free.balls import Encloser

    return Encloser(points, Run()).around(np.arange(len(points))).center


def cost_of(X, k, objective, timed):
    """Infinite if there is no answer."""
    if timed.answer is None:
        return math.inf
    labels, centers, _ = timed.answer
    used = np.unique(labels)
    if len(labels) != len(X) or used[0] < 0 or len(used) > k:
        raise SystemExit(f"an answer is not a partition into at most {k} clusters.")
    total = 0.0
    for label in used:
        points = X[labels == label]
        if objective == "diameters":
            total += diameter(points)
        else:
            center = best_center(points) if centers is None else centers[label]
            radius = np.linalg.norm(points - center, axis=1).max()
            total += radius**2 if objective == "squared" else radius
    return total


def show(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title, *columns):
    print(f"\n### {title}\n")
    show(*columns)
    show(*["---"] * len(columns))


def cells(cost, timed):
    """The four `COLUMNS`."""
    if timed.answer is None:
        return "none", "", f"over {timed.seconds:.3g}", ""
    bound = "" if timed.answer.bound is None else f"{timed.answer.bound:.7g}"
    return f"{cost:.7g}", bound, f"{timed.seconds:.3g}", f"{timed.megabytes:.0f}"


def unbounded_cells(cost, timed):
    cost, _, seconds, megabytes = cells(cost, timed)
    return cost, seconds, megabytes


def bound_of(timed):
    return 0.0 if timed.answer is None else timed.answer.bound


def at_most(one, other):
    return one < math.inf and one <= other * (1 + TOLERANCE)


def verdict(met):
    return "met" if met else "MISSED"


def against_integer_program(instances, cap):
    """Yields, like the other comparisons, each of ballcover's bounds and the least cost seen."""
    theirs = [f"IP {column}" for column in COLUMNS]
    title = f"The full integer program on HiGHS, k = {IP_K}"
    heading(title, "instance", "objective", *COLUMNS, *theirs, "times sooner", "target")
    for name, X in instances.items():
        if name not in IP_INSTANCES:
            continue
        for objective in ("radii", "squared"):
            with Child(solvers.ballcover_at_points, X, cap) as child:
                ours = child.run(IP_K, objective, cap)
            with Child(solvers.integer_program, X, cap) as child:
                peer = child.run(IP_K, objective, cap)
            cost, peer_cost = (cost_of(X, IP_K, objective, timed) for timed in (ours, peer))
            proven, peer_proven = (
                bound_of(timed) >= (1 - 2e-6) * spent
                for timed, spent in ((ours, cost), (peer, peer_cost))
            )
            ratio = peer.seconds / ours.seconds
            met = proven and cost <= peer_cost * (1 + 1e-6) and ratio >= IP_LEAST_RATIO.get(name, 0)
            sooner = f"{ratio:.0f}" if peer_proven else f"over {ratio:.0f}"
            show(name, objective, *cells(cost, ours), *cells(peer_cost, peer), sooner, verdict(met))
            yield bound_of(ours), min(cost, peer_cost)


def against_kmsr(instances, cap):
    theirs = "kmsr cost", "kmsr seconds", "kmsr MB"
    title = f"kmsr on radii, with free centres and 1/{1 / KMSR_LIMIT:.0f} of its time as the limit"
    heading(title, "instance", "k", *COLUMNS, *theirs, "cost ratio", "times sooner", "target")
    for name, X in instances.items():
        with Child(solvers.kmsr, X, cap) as child:
            peers = [child.run(k, "radii", cap) for k in KS]
        with Child(solvers.ballcover_free, X, cap) as child:
            for k, peer in zip(KS, peers, strict=True):
                ours = child.run(k, "radii", KMSR_LIMIT * peer.seconds)
                cost, peer_cost = (cost_of(X, k, "radii", timed) for timed in (ours, peer))
                soon = len(X) < KMSR_TARGET_FROM or ours.seconds <= KMSR_TARGET * peer.seconds
                ratios = f"{cost / peer_cost:.4f}", f"{peer.seconds / ours.seconds:.1f}"
                both = *cells(cost, ours), *unbounded_cells(peer_cost, peer)
                show(name, k, *both, *ratios, verdict(at_most(cost, peer_cost) and soon))
                yield bound_of(ours), min(cost, peer_cost)


def against_sklearn(instances, cap):
    peers = {"k-means": solvers.k_means, "linkage": solvers.complete_linkage}
    theirs = [f"{peer} {what}" for peer in peers for what in ("cost ÷ ours", "seconds", "MB")]
    title = f"scikit-learn, with free centres and a limit of {SKLEARN_LIMIT} s"
    heading(title, "instance", "k", "objective", *COLUMNS, *theirs, "target")
    for name, X in instances.items():
        answers = {k: [] for k in KS}
        for solver in peers.values():
            with Child(solver, X, cap) as child:
                for k in KS:
                    answers[k].append(child.run(k, None, cap))
        with Child(solvers.ballcover_free, X, cap) as child:
            for k in KS:
                for objective in ("radii", "squared", "diameters"):
                    ours = child.run(k, objective, SKLEARN_LIMIT)
                    cost, *costs = (cost_of(X, k, objective, one) for one in (ours, *answers[k]))
                    row = [name, k, objective, *cells(cost, ours)]
                    for peer_cost, peer in zip(costs, answers[k], strict=True):
                        row += f"{peer_cost / cost:.3f}", *unbounded_cells(peer_cost, peer)[1:]
                    show(*row, verdict(at_most(cost, min(costs))))
                    yield bound_of(ours), min(cost, *costs)


COMPARISONS = {"ip": against_integer_program, "kmsr": against_kmsr, "sklearn": against_sklearn}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with tsplib/")
    parser.add_argument("--peers", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument(
        "--only", nargs="+", metavar="NAME", default=INSTANCES, help="iris, wine or TSPLIB names"
    )
    parser.add_argument("--cap", type=float, default=90.0, help="seconds for each run")
    arguments = parser.parse_args()
    try:
        instances = {name: load(arguments.data, name) for name in arguments.only}
    except (OSError, ValueError) as error:
        parser.error(str(error))

    false_bounds = [
        f"the bound {bound} exceeds the cost {cost}"
        for peer in arguments.peers
        for bound, cost in COMPARISONS[peer](instances, arguments.cap)
        if not at_most(bound, cost)
    ]
    sys.exit("\n".join(false_bounds) or 0)


if __name__ == "__main__":
    main()
