"""Random small problems against brute force or the independent integer program.

    PYTHONPATH=. python benchmarks/conformance.py [--seeds 0:1000] [--tiny] [--always capacity]

It lists each false claim, crash, stall and unconfirmed proof with its seed, and then the totals.
"""

import argparse
import math
import time
import traceback
from collections import Counter

import ballcover
from tests import brute_force, integer_program
from tests.small_instances import KINDS, TAKES, instance, medium_instance, random_options

FAULTS = ("false claim", "crash")


def reference(X, asked, tiny):
    """Limits on the optimum, from below and from above."""
    try:
        optimum = (brute_force if tiny else integer_program).optimum(X, **asked)
    except integer_program.Undecided as undecided:
        return 0.0, undecided.cost
    return optimum, optimum


def judged(X, asked, low, high, work_limit):
    """What came of solving, and the details."""
    try:
        answer = ballcover.solve(X, **asked, time_limit=None, work_limit=work_limit, n_jobs=1)
        cost, bound = answer.cost, answer.lower_bound
    except ballcover.InfeasibleError as error:
        answer, cost, bound = error, math.inf, math.inf
    except ballcover.NoCoverFoundError:
        return "stall", f"no cover; the optimum is at most {high:.10g}"
    figures = f"cost {cost:.10g}, bound {bound:.10g}, optimum in [{low:.10g}, {high:.10g}]"
    if bound > high * (1 + 1e-9) or cost < low * (1 - 1e-7):
        return "false claim", figures
    metric = asked["metric"] if callable(asked["metric"]) else None
    try:
        confirmed = ballcover.verify(X, answer, metric=metric).confirmed
    except ballcover.VerificationError as error:
        return "false claim", f"{figures}; verify says: {error}"
    if cost < math.inf and answer.status != "optimal":
        return "stall", figures
    if not confirmed:
        return "unconfirmed", getattr(getattr(answer, "certificate", None), "rests_on", "no cover")
    return "confirmed", ""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", default="0:1000", help="first:last")
    parser.add_argument("--tiny", action="store_true", help="up to 8 points, by brute force")
    parser.add_argument("--objectives", nargs="+", default=[o for o in TAKES if o != "diameters"])
    parser.add_argument("--always", nargs="+", default=[], help="options that every problem has")
    parser.add_argument("--never", nargs="+", default=[], help="options that none has")
    parser.add_argument("--work-limit", type=float, default=2000)
    args = parser.parse_args()

    totals, ours, theirs = Counter(), [], []
    for seed in range(*map(int, args.seeds.split(":"))):
        objective, planning = random_options(seed, args.objectives, args.always, args.never)
        if args.tiny:
            X, asked = instance(seed, list(KINDS)[seed % len(KINDS)], objective, planning)
        else:
            X, asked = medium_instance(seed, objective, planning)
        began = time.process_time()
        low, high = reference(X, asked, args.tiny)
        theirs.append(time.process_time() - began)
        try:
            verdict, details = judged(X, asked, low, high, args.work_limit)
        except Exception:
            verdict, details = "crash", traceback.format_exc(limit=-3)
        ours.append(time.process_time() - began - theirs[-1])
        totals[verdict] += 1
        if verdict != "confirmed":
            print(f"{verdict}: seed {seed}, {objective} {sorted(planning)}: {details}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in totals.most_common()))
    for name, seconds in (("solving and verifying", ours), ("the reference", theirs)):
        median = sorted(seconds)[len(seconds) // 2]
        print(f"CPU seconds for {name}: median {median:.3f}, total {sum(seconds):.1f}")
    raise SystemExit(any(totals[fault] for fault in FAULTS))


if __name__ == "__main__":
    main()
