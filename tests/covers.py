"""What the tests of the searches for `count`, `uncovered` and `max` share."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.spatial import Delaunay

import ballcover
from ballcover.search.cover import fixed_radius, sampling
from ballcover.search.cover.working import WorkingSet, rows_for
from ballcover.search.kcenter import search as kcenter
from tests import brute_force
from tests.small_instances import LIMITS, medium_instance, random_options

OPTIONS = [
    "sites",
    "max_radius",
    "outliers",
    "coverage",
    "weights",
    "serve",
    "required",
    "min_radius",
]
# Instances of up to 40 points must be decided within about a third of a second.
INSTANT = 300


def random_problem(seed, objective):
    chosen = random_options(seed, [objective], never=("capacity", "min_size"), share=0.4)
    return medium_instance(seed, *chosen)


def as_pairs(X, asked):
    """The farthest pairs put out of reach: as a dense table and a sparse one, with arguments."""
    table = brute_force.distance_table(X, asked["metric"], asked.get("sites"))
    table[table > np.quantile(table, 0.8, method="lower")] = np.inf
    near = np.nonzero(table < np.inf)
    pairs = coo_array((table[near], near), table.shape)
    return table, pairs, asked | {"metric": "precomputed", "sites": True}


def confirmed(X, **asked):
    result = ballcover.solve(X, **LIMITS | asked)
    ballcover.verify(X, result, strict=True)
    return result


def assert_proven(optimum, X, **asked):
    """The optimum, or that there is no cover, is found at once and confirmed by `verify`."""
    asked = {"work_limit": INSTANT} | asked
    if optimum == np.inf:
        with pytest.raises(ballcover.InfeasibleError) as caught:
            ballcover.solve(X, **LIMITS | asked)
        ballcover.verify(X, caught.value, strict=True)
        return
    result = confirmed(X, **asked)
    assert result.cost == pytest.approx(optimum, rel=1e-7, abs=0)
    assert result.status == "optimal"


def start_from_few(monkeypatch):
    """Have the working set start with a third of the points and sites, as on a large input."""

    def first(problem, horizon, run):
        sites, points = (
            np.arange(0, n, 3) for n in (problem.space.n_sites, problem.space.n_points)
        )
        return WorkingSet(problem, horizon, sites, rows_for(problem, points), run)

    for module in (fixed_radius, kcenter):
        monkeypatch.setattr(module, "first_working_set", first)


def start_from_less(monkeypatch, *, cells):
    """Have some hundred points be too many to list: thinned to `cells`, or else sampled."""
    limits = {"FEW_PAIRS": 0, "FEW_BALLS": 0, "FIRST_PAIRS": 12_000, "PAIRS_PER_BALL": 1000}
    limits |= {"LISTING_STEPS": 0}
    if not cells:
        monkeypatch.setattr(sampling, "has_cells", lambda _: False)
    for name, value in limits.items():
        monkeypatch.setattr(sampling, name, value)
    monkeypatch.setattr("ballcover.search.cover.first_bounds.SLOW_ENTRIES", 0)


def streets(X):
    """A graph that joins the points of each Delaunay triangle."""
    starts, ends = np.unique(Delaunay(X).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=0).T
    return coo_array((np.hypot(*(X[starts] - X[ends]).T), (starts, ends)), (len(X), len(X)))


def town(seed, n=900):
    """Dense centres and scattered outskirts, and the options that a planner might have for them."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 2)) * rng.choice([0.3, 1.0], (n, 1)) + 3 * rng.integers(0, 2, (n, 2))
    return X, {
        "plain": {},
        "few outliers": {"outliers": 5},
        "many outliers": {"outliers": 90},
        "serve": {"serve": 0.9, "weights": rng.lognormal(size=n)},
        "required": {"required": [3, 4]},
        "coverage": {"coverage": 2, "outliers": 8},
        "sites": {"sites": np.r_[X + 0.05, rng.uniform(-3, 6, (200, 2))]},
        "radii": {"max_radius": rng.uniform(1.2, 1.6, n)},
    }


def topics(n, count):
    """Long vectors in `count` clumps, to which they belong in turn."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, 48)) + 2 * rng.normal(size=(count, 48))[np.arange(n) % count]
