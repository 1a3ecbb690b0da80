"""Seeded instances that are small enough for brute force, and what must hold of their results."""

import copy
import json

import numpy as np
import pytest
from scipy.sparse import csr_array, issparse

import ballcover
from tests import brute_force

# Far more work than these instances need, so that a search that never ends fails a test.
LIMITS = {"time_limit": None, "work_limit": 20_000, "n_jobs": 1}


def uphill(point, site):
    """Neither symmetric nor a metric."""
    return float(np.abs(point - site).sum() ** 1.5 * (2 if point[0] < site[0] else 1))


def _scattered(rng, n):
    return rng.normal(size=(n, rng.integers(2, 4))) + 4 * rng.integers(0, 3, (n, 1))


def _on_grid(rng, n):
    return rng.integers(0, 5, (n, 2)).astype(float)


def _places(rng, n):
    return rng.uniform([-90, -180], [90, 180], (n, 2))


def _travel_times(rng, n):
    return rng.integers(1, 20, (n, n)) * (1 - np.eye(n))


def _graph(rng, n):
    return csr_array(np.triu(rng.integers(1, 9, (n, n)) * (rng.random((n, n)) < 0.45), 1) * 1.0)


# Per kind of input: its metric, and a function of a generator and the number of points.
KINDS = {
    "euclidean": ("euclidean", _scattered),
    "grid": ("euclidean", _on_grid),
    "manhattan": ("manhattan", _on_grid),
    "chebyshev": ("chebyshev", _scattered),
    "angular": ("angular", _scattered),
    "geo": ("geo", _places),
    "haversine": ("haversine", lambda rng, n: np.radians(_places(rng, n))),
    "matrix": ("precomputed", lambda rng, n: brute_force.distance_table(_scattered(rng, n))),
    "travel times": ("precomputed", _travel_times),
    "diagonal": ("precomputed", lambda rng, n: rng.integers(0, 12, (n, n)) * 1.0),
    "graph": ("graph", _graph),
    "canberra": ("canberra", _scattered),
    "cosine": ("cosine", _scattered),
    "sqeuclidean": ("sqeuclidean", _scattered),
    "callable": (uphill, _scattered),
}
NOT_METRICS = ("travel times", "diagonal", "cosine", "sqeuclidean", "callable")


def instance(seed, kind, objective="radii", planning=()):
    """The points and the keyword arguments of a problem that uses the `planning` options."""
    rng = np.random.default_rng(seed)
    metric, draw = KINDS[kind]
    unlimited = "k" in planning
    n = int(rng.integers(3, 6 if unlimited else 9))
    if "sites" in planning:
        X, sites = _with_sites(rng, metric, draw, n)
    else:
        X, sites = draw(rng, n), None
    asked = {"k": None if unlimited else int(rng.integers(1, 4)), "objective": objective}
    asked |= {"metric": metric} | ({} if sites is None else {"sites": sites})

    table = brute_force.distance_table(X, metric, sites)
    lengths = np.append(table[np.isfinite(table)], 1.0)
    if "exponent" in planning:
        asked["exponent"] = float(rng.choice([0.3, 0.5, 1.5, 3.0]))
    price = np.median(lengths) ** asked.get("exponent", 2 if objective == "squared" else 1)
    # A range equals a distance only where both are whole, as rounding could not be agreed on.
    ranges = lengths if (lengths == lengths.round()).all() else lengths * 1.01
    draws = {
        "opening_cost": (table.shape[1], lambda size: rng.uniform(0, price, size)),
        "max_radius": (table.shape[1], lambda size: rng.choice(ranges, size)),
        "min_size": (table.shape[1], lambda size: rng.integers(0 if size else 2, 5, size)),
        "penalty": (n, lambda size: rng.uniform(0, price, size)),
        "coverage": (n, lambda size: rng.choice([1, 2, 2, 3] if size is None else [1, 1, 2], size)),
    }
    for name, (count, values) in draws.items():
        if name in planning:
            asked[name] = values(count if rng.random() < 0.5 else None)
    if "outliers" in planning:
        asked["outliers"] = int(rng.integers(0, 4))
    if "coverage" in planning and not unlimited and n < 7:
        asked["k"] += 1
    return X, asked


def _with_sites(rng, metric, draw, n):
    count = int(rng.integers(1, 6))
    if metric == "graph":
        return draw(rng, n), rng.permutation(n)[:count]
    if metric == "precomputed":
        table = draw(rng, n + count)[:n, n:]
        return np.where(rng.random(table.shape) < 0.2, np.inf, table), True
    rows = draw(rng, n + count)
    return rows[:n], rows[n:]


def through_json(result):
    return json.loads(json.dumps(result.to_dict(), allow_nan=False))


def solved(X, **asked):
    """The result of `solve`, which has been verified and has left its arguments as they were."""
    before = copy.deepcopy((X, asked))
    result = ballcover.solve(X, **LIMITS | asked)
    ballcover.verify(X, result)
    if issparse(X):
        assert (before[0] != X).nnz == 0
    else:
        np.testing.assert_array_equal(X, before[0])
    np.testing.assert_equal(asked, before[1])
    return result


def assert_brackets(result, optimum):
    assert result.certificate.bound <= result.lower_bound <= optimum * (1 + 1e-9)
    assert optimum <= result.cost * (1 + 1e-9)


def assert_optimal(X, **asked):
    """The default method agrees with brute force. Returns its result, or None if infeasible."""
    optimum = brute_force.optimum(X, **asked)
    if optimum == np.inf:
        with pytest.raises(ballcover.InfeasibleError):
            ballcover.solve(X, **LIMITS | asked)
        return None
    result = solved(X, **asked)
    assert_brackets(result, optimum)
    assert result.cost == pytest.approx(optimum, rel=1e-7, abs=0)
    assert (result.status, result.stop_reason) == ("optimal", "optimal")
    return result
