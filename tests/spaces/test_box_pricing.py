"""Pricing over boxes of centres, against every ball that rests on a few of the points."""

from itertools import combinations

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.spaces import box_pricing
from ballcover.spaces.box_pricing import Fineness, overloads

N = 13


def least_value(space, weights, exponent):
    vectors, is_round, least = space.vectors, space.metric == "geo", 0.0
    for size in range(1, space.dimension + 2 - is_round):
        for first, *others in combinations(vectors, size):
            sides = np.reshape(others, (-1, len(first))) - first
            center = first + np.linalg.lstsq(sides, (sides**2).sum(axis=1) / 2)[0]
            for pole in [center, -center] if is_round else [center]:
                away = np.linalg.norm(vectors - pole / np.linalg.norm(pole) ** is_round, axis=1)
                away = 2 * space.unit * np.arcsin((away / 2).clip(0, 1)) if is_round else away
                order = np.argsort(away)
                least = min(least, (away[order] ** exponent - weights[order].cumsum()).min())
    return least


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["line", "plane", "space", "globe", "city"])
def test_the_least_value_is_bracketed(kind, seed, monkeypatch):
    monkeypatch.setattr(box_pricing, "MOST_FOUND", 3 if seed == 3 else 1000)
    rng, exponent = np.random.default_rng(seed), [1.0, 2.0][seed % 2]
    if kind in ("globe", "city"):
        X = rng.uniform([-90, -180], [90, 180], (N, 2)) * (1 if kind == "globe" else 1e-3)
    else:
        X = rng.normal(size=(N, {"line": 1, "plane": 2, "space": 3}[kind])) + 50
    metric = "geo" if kind in ("globe", "city") else "euclidean"
    space, points = build_problem(X, Options(1, metric=metric)).space, np.arange(N)
    unit = np.median(space.distances(points, points)) ** exponent
    weights = rng.uniform(0, 0.3, N) * unit
    least = least_value(space, weights, exponent)

    price = -least / 2
    found = overloads(space, points, weights, exponent, price, Fineness(0.005, 0.2), Run())
    assert least - 0.05 * unit < found.values.min() - price <= least + 1e-9 * unit
    keys = ((found.centers[:, None, : space.dimension] - space.vectors) ** 2).sum(axis=2)
    assert (
        (keys <= found.keys[:, None]) @ weights >= found.costs - found.values - 1e-9 * unit
    ).all()
    price = 0.05 * unit - least
    assert not len(overloads(space, points, weights, exponent, price, Fineness(0.005, 1), Run())[0])
