"""A planner's problem: the 5,000 largest places of the contiguous United States, 500 sites.

    python benchmarks/planning.py [--full]

The sites are a seeded draw from the places, each with an opening cost of its own. A run stops at
the target gap, unless --full is given. Every result is verified.
"""

import argparse

import numpy as np
from instances import places
from measure import measure, print_header, print_row

SECONDS, TARGET = 60.0, 0.03


def largest_places():
    latitude, longitude, population = places("US").T
    contiguous = np.flatnonzero((latitude < 50) & (longitude > -130))
    chosen = contiguous[np.argsort(-population[contiguous], kind="stable")[:5000]]
    return np.c_[latitude, longitude][chosen], "geo"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="do not stop at the target")
    limits = {"time_limit": SECONDS, "gap": 0.0 if parser.parse_args().full else TARGET}

    rng = np.random.default_rng(0)
    base = {
        "k": 25,
        "objective": "squared",
        "sites": rng.choice(largest_places()[0], 500, replace=False),
        "opening_cost": rng.uniform(10_000, 30_000, 500),
        "max_radius": 800.0,
        "outliers": 50,
    }
    variants = {
        "k = 25, squared, opening costs, 800 km, 1% outliers": base,
        "with `coverage=2`": {**base, "coverage": 2},
        "with `min_size=50`": {**base, "min_size": 50},
        "fewest circles of 100 km": {"objective": "count", "max_radius": 100.0},
    }
    print_header("Problem", "Balls", "Cost", "Gap", "Seconds", "Peak MB")
    for name, options in variants.items():
        run = measure(largest_places, **options, **limits)
        figures = f"{run.result.cost:.6g}", f"{run.result.gap:.2%}", f"{run.seconds:.1f}"
        print_row(name, run.result.n_clusters, *figures, f"{run.megabytes:.0f}")


if __name__ == "__main__":
    main()
