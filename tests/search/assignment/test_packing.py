"""The search over fillings, alone."""

from itertools import combinations

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment import starts
from ballcover.search.assignment.local import fillings
from ballcover.search.assignment.local.improver import Improver
from ballcover.search.assignment.local.packing import Packing
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.starts import by_halving
from tests import integer_program


def tight(seed, n):
    rng = np.random.default_rng(seed)
    X, weights = rng.uniform(0, 10, (n, 2)), rng.integers(0, 20, n) * (1, 1.1)[seed % 2]
    return X, {"weights": weights, "capacity": rng.integers(28, 36, n)}


@pytest.mark.parametrize("seed", range(4))
def test_the_fillings_are_the_maximal_sets_that_fit(seed):
    X, asked = tight(seed, 12)
    weights, expected = asked["weights"], []
    for site, room in enumerate(asked["capacity"] + 1e-9):
        near = np.flatnonzero(np.linalg.norm(X - X[site], axis=1) <= 5).tolist()
        subsets = (set(c) for size in range(len(near) + 1) for c in combinations(near, size))
        fitting = [subset for subset in subsets if weights[list(subset)].sum() <= room]
        expected += [(site, sorted(a)) for a in fitting if not any(a < b for b in fitting)]
    found = fillings.all_fillings(build_problem(X, Options(4, **asked)), 5.0, Run())
    points = np.split(found.points.items, found.points.starts[1:-1])
    assert sorted(zip(found.sites, map(sorted, points), strict=True)) == sorted(expected)


@pytest.mark.parametrize("limit", ["MOST_PAIRS", "MOST_FILLINGS", "MOST_ENTRIES"])
def test_too_many_fillings_are_not_listed(limit, monkeypatch):
    monkeypatch.setattr(fillings, limit, 2)
    X, asked = tight(0, 12)
    assert fillings.all_fillings(build_problem(X, Options(4, **asked)), 9.0, Run()) is None


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "question",
    [
        {"k": 7, "objective": "max"},
        {"k": 8, "objective": "max", "required": [0, 5], "min_radius": np.linspace(0, 4, 18)},
        {"k": 18, "objective": "count", "max_radius": 4.0, "required": [3]},
    ],
)
def test_packing_reaches_the_optimum(question, seed, monkeypatch):
    monkeypatch.setattr(starts._Halver, "groups", starts._Halver._even_groups)  # more to gain
    X, asked = tight(seed, 18)
    problem, run = build_problem(X, Options(**asked, **question)), Run(seed=seed)
    improver = Improver(problem, by_halving(problem, problem.k, run))
    while improver.cost == np.inf:
        improver.work(run, 1e4)
    first = improver.cost
    Packing(problem)._work(improver, run, 2e7, 0.0)
    optimum = integer_program.optimum(X, **asked, **question)
    assert cost_of(problem, improver.best) == pytest.approx(optimum)
    assert first > optimum or problem.objective == "count"
