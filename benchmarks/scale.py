"""Proven gaps on large inputs, within 60 seconds each.

    python benchmarks/scale.py DATA_FOLDER [--only usa13509 ...] [--full] [--plot FILE.png]

A run with a target stops once its gap is that small, unless --full is given. Every result is
verified, and one that fails ends the benchmark with an error.
"""

import argparse
from itertools import product

from instances import load
from measure import measure, print_header, print_row

SECONDS = 60.0
SUMS = ("radii", "squared")

# The input, k, the objective, and the gap to reach, if there is one.
CASES = [
    *product(("pcb3038", "usa13509"), (5, 10, 25), ["radii"], [0.01]),
    *product(("pcb3038", "usa13509"), (5, 10, 25), ["squared"], [0.03]),
    *product(("pla85900", "geonames", "gaussians-100000", "gaussians-1000000"), [10], SUMS, [0.05]),
    *product(("gaussians-100000", "uniform-100000"), (5, 10), ["diameters"], [0.05]),
    *product(["digits"], [10], SUMS, [0.02]),
    *product(["embeddings-50000"], [10], SUMS, [0.1]),
    *product(["roads-50000"], [10], SUMS, [0.08]),
]


def plot(histories, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for label, history in histories.items():
        seconds, costs, bounds = history.T
        axes.step(seconds, 100 * (1 - bounds / costs), where="post", label=label)
    axes.set(xscale="log", yscale="log", xlabel="Seconds", ylabel="Proven gap, %")
    axes.set(xlim=(0.05, SECONDS), ylim=(0.5, 110), title="Squared radii, k = 10")
    axes.grid(alpha=0.3, which="both")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", help="inputs or objectives")
    parser.add_argument("--full", action="store_true", help="do not stop at the target")
    parser.add_argument("--plot", help="draw gap against time for squared radii with k = 10")
    asked = parser.parse_args()

    histories = {}
    print_header(
        *("Input", "k", "Objective", "Target", "First cover s", "To target s", "Run s"),
        *("Cost", "Gap", "Peak MB", "Verify s", "Verify MB"),
    )
    for name, k, objective, target in CASES:
        if asked.only and not {name, objective} & set(asked.only):
            continue
        plotted = asked.plot and target and (k, objective) == (10, "squared")
        gap = 0.0 if asked.full or plotted else target or 0.0
        run = measure(
            load, asked.folder, name, k=k, objective=objective, time_limit=SECONDS, gap=gap
        )
        reached = run.seconds_to_gap(target) if target else None
        print_row(
            *(name, k, objective, f"{target:.0%}" if target else ""),
            f"{run.result.history[0, 0]:.2f}",
            "" if not target else "MISSED" if reached is None else f"{reached:.1f}",
            *(f"{run.seconds:.1f}", f"{run.result.cost:.6g}", f"{run.result.gap:.2%}"),
            *(f"{run.megabytes:.0f}", f"{run.verify_seconds:.1f}", f"{run.verify_megabytes:.0f}"),
        )
        if plotted:
            histories[name] = run.result.history
    if histories:
        plot(histories, asked.plot)


if __name__ == "__main__":
    main()
