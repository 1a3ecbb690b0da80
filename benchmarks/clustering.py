"""How well the estimators recover known groups, beside k-means and HDBSCAN.

    python benchmarks/clustering.py [--work-limit 500] [--draws 5] [--only iris,wine]

Prints the adjusted Rand index: 1 is a perfect match, and 0 is chance. Every method but HDBSCAN is
told the number of groups, and none sees the labels. Points left out count as one more cluster,
and so does noise. A figure for generated data is the mean over the draws.
"""

import argparse
import math
import warnings
from functools import partial

import numpy as np
from sklearn import datasets
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

from ballcover import KCenter, MinSumDiameters, MinSumRadii, MinSumSquaredRadii, NoCoverFoundError


def unequal(seed, distance=14):
    """One wide group of 600 points, and at this distance four tight ones of 60 down to 4."""
    rng = np.random.default_rng(seed)
    angles = np.arange(4) * 0.6 + rng.uniform(0, 2 * np.pi)
    centers = [[0, 0], *(distance * np.c_[np.cos(angles), np.sin(angles)])]
    spreads = [2.5, 0.6, 0.5, 0.4, 0.3]
    return datasets.make_blobs(
        [600, 60, 20, 8, 4], 2, centers=centers, cluster_std=spreads, random_state=seed
    )


def unequal_with_noise(seed):
    X, y = unequal(seed)
    noise = np.random.default_rng(seed).uniform(-40, 40, (20, 2))
    return np.vstack([X, noise]), np.r_[y, np.full(len(noise), -1)]


def rare(seed):
    """Four groups of one spread whose edges nearly meet: one common, and three rare."""
    centers = [[0, 0], [6, 0], [0, 6], [6, 6]]
    return datasets.make_blobs([600, 50, 20, 10], centers=centers, random_state=seed)


def touching(seed):
    """Three equal groups whose edges meet."""
    return datasets.make_blobs(300, centers=[[0, 0], [4, 0], [2, 3.5]], random_state=seed)


def moons(seed):
    return datasets.make_moons(300, noise=0.05, random_state=seed)


GENERATED = {
    "rare": rare,
    "far": partial(unequal, distance=25),
    "near": unequal,
    "noisy": unequal_with_noise,
    "touching": touching,
    "moons": moons,
}
LABELLED = {
    "iris": datasets.load_iris,
    "wine": datasets.load_wine,
    "breast cancer": datasets.load_breast_cancer,
    "digits": datasets.load_digits,
}


def methods(n, k, work_limit):
    """The limits follow from n and k alone, by the same rule for every data set."""
    ours = {"n_clusters": k, "work_limit": work_limit, "random_state": 0}
    capacity, min_size = math.ceil(1.25 * n / k), n // (2 * k)
    return {
        "k-means": KMeans(k, n_init=10, random_state=0),
        "HDBSCAN": HDBSCAN(copy=True),
        "radii": MinSumRadii(**ours),
        "radii, outliers": MinSumRadii(outliers="3%", **ours),
        "diameters": MinSumDiameters(**ours),
        "k-centre": KCenter(**ours),
        "squared": MinSumSquaredRadii(**ours),
        "squared, outliers": MinSumSquaredRadii(outliers="3%", **ours),
        "squared, min_size": MinSumSquaredRadii(min_size=min_size, **ours),
        "squared, capacity": MinSumSquaredRadii(capacity=capacity, **ours),
    }


def scores(X, y, work_limit):
    found = {}
    for name, model in methods(len(X), y.max() + 1, work_limit).items():
        try:
            found[name] = adjusted_rand_score(y, model.fit_predict(X))
        except NoCoverFoundError:
            found[name] = math.nan
    return found


def samples(name, draws):
    if name in GENERATED:
        return [GENERATED[name](seed) for seed in range(draws)]
    X, y = LABELLED[name](return_X_y=True)
    return [(scale(X), y)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--work-limit", type=float, default=500)
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--only", default=",".join([*GENERATED, *LABELLED]))
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "One cluster holds")

    names = list(methods(1, 1, 1))
    print(f"| Data | {' | '.join(names)} |\n|{' --- |' * (len(names) + 1)}")
    for data in args.only.split(","):
        runs = [scores(X, y, args.work_limit) for X, y in samples(data, args.draws)]
        means = (np.mean([run[name] for run in runs]) for name in names)
        cells = ("no cover" if math.isnan(mean) else f"{mean:z.2f}" for mean in means)
        print(f"| {data} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
