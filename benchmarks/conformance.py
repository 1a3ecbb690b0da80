"""Random small problems against brute force or the independent integer program.

    PYTHONPATH=. python benchmarks/conformance.py [--seeds 0:300] [--tiny] [--always capacity]

Each cover is checked by the tests' own rules, the program looks for a plan below each bound, and
`verify` checks each proof. With --race, the program solves each problem unaided, so that times can
be compared. Whatever is not confirmed is listed with its seed.
"""

import argparse
import math
import statistics
import time
import traceback
from collections import Counter, defaultdict

from measure import print_header, print_row

import ballcover
from tests import brute_force, integer_program
from tests.small_instances import KINDS, TAKES, instance, medium_instance, random_options

VERDICTS = ("confirmed", "unconfirmed", "undecided", "disagreement", "crash")


def timed(function, *args, **options):
    began = time.process_time()
    return function(*args, **options), time.process_time() - began


def answer_to(X, asked, work_limit):
    try:
        return ballcover.solve(X, **asked, time_limit=None, work_limit=work_limit, n_jobs=1)
    except (ballcover.InfeasibleError, ballcover.NoCoverFoundError) as error:
        return error


def claims_of(answer):
    """The cost and the lower bound."""
    if isinstance(answer, ballcover.Result):
        return answer.cost, answer.lower_bound
    return math.inf, math.inf if isinstance(answer, ballcover.InfeasibleError) else 0.0


def rival(X, asked, bound, args):
    """The least cost that the reference finds, and whether it finished its search."""
    try:
        if args.tiny or args.race:
            return (brute_force if args.tiny else integer_program).optimum(X, **asked), True
        cost = integer_program.cheaper_than(bound, X, **asked)
        return math.inf if cost is None else cost, True
    except integer_program.Undecided as undecided:
        return undecided.cost, False


def judged(X, asked, answer, rival_cost):
    """The verdict, and the details."""
    cost, bound = claims_of(answer)
    figures = f"cost {cost:.10g}, bound {bound:.10g}, the reference {rival_cost:.10g}"
    if isinstance(answer, ballcover.NoCoverFoundError):
        return "undecided", figures
    if bound > rival_cost * (1 + 1e-9):
        return "disagreement", figures
    try:
        if cost < math.inf and asked["objective"] != "diameters":
            recomputed = brute_force.cost_of_result(answer, X, **asked)
            assert math.isclose(recomputed, cost, rel_tol=1e-7), f"it costs {recomputed:.10g}"
        report = ballcover.verify(X, answer)
    except (AssertionError, ballcover.VerificationError) as error:
        return "disagreement", f"{figures}; {error}"
    if cost < math.inf and answer.status != "optimal":
        return "undecided", figures
    return ("confirmed", "") if report.confirmed else ("unconfirmed", report.doubts)


def trial(seed, args):
    """The objective, the verdict, whether the reference finished, and both CPU times."""
    objective, planning = random_options(seed, args.objectives, args.always, args.never)
    if args.tiny:
        X, asked = instance(seed, list(KINDS)[seed % len(KINDS)], objective, planning)
    else:
        X, asked = medium_instance(seed, objective, planning)
    ours, theirs, finished = 0.0, 0.0, False
    try:
        answer, ours = timed(answer_to, X, asked, args.work_limit)
        if isinstance(answer, ballcover.Result) and ours > answer.seconds:  # it loaded code
            ours = answer.seconds
        (rival_cost, finished), theirs = timed(rival, X, asked, claims_of(answer)[1], args)
        verdict, details = judged(X, asked, answer, rival_cost)
    except Exception:
        verdict, details = "crash", traceback.format_exc(limit=-3)
    if verdict != "confirmed" or ours > args.slow:
        times = f"{ours:.2f} s, the reference {theirs:.2f} s"
        print(f"{verdict}: seed {seed}, {objective} {sorted(planning)}, {times}: {details}")
    return objective, verdict, finished, ours, theirs


def print_totals(trials):
    groups = defaultdict(list)
    for objective, *figures in trials:
        groups[objective].append(figures)
    groups["all"] = [figures for _, *figures in trials]
    times = "CPU s: median, slowest"
    verdicts = map(str.capitalize, VERDICTS)
    print_header("Objective", *verdicts, "Reference gave up", times, f"Reference's {times}")
    for name, rows in groups.items():
        verdicts, finished, *seconds = zip(*rows, strict=True)
        counts = Counter(verdicts)
        times = (f"{statistics.median(each):.3f}, {max(each):.2f}" for each in seconds)
        print_row(name, *(counts[each] for each in VERDICTS), finished.count(False), *times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", default="0:300", help="first:last")
    parser.add_argument("--tiny", action="store_true", help="up to 8 points, by brute force")
    parser.add_argument("--race", action="store_true", help="the program gets no bound to beat")
    parser.add_argument("--objectives", nargs="+", help="by default, all that the reference takes")
    parser.add_argument("--always", nargs="+", default=[], help="options that every problem has")
    parser.add_argument("--never", nargs="+", default=[], help="options that none has")
    parser.add_argument("--work-limit", type=float, default=2000)
    parser.add_argument("--slow", type=float, default=1.0, help="list solves of more CPU seconds")
    parser.add_argument("--patience", type=float, default=5.0, help="seconds for the program")
    args = parser.parse_args()
    args.objectives = args.objectives or [o for o in TAKES if args.tiny or o != "diameters"]
    integer_program.SECONDS = args.patience

    trials = [trial(seed, args) for seed in range(*map(int, args.seeds.split(":")))]
    print_totals(trials)
    raise SystemExit(any(verdict in ("disagreement", "crash") for _, verdict, *_ in trials))


if __name__ == "__main__":
    main()
