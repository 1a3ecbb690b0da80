"""Seeded instances that brute force or an integer program can solve, and what must hold of them."""

import copy
import json

import numpy as np
import pytest
from scipy.sparse import csr_array, issparse

import ballcover
from tests import brute_force, integer_program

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

_FOR_BALLS = ("sites", "max_radius", "outliers", "coverage")
_FOR_BALLS += ("weights", "serve", "required", "min_radius", "capacity", "min_size")
# The options that each objective takes. Among options, "k" stands for no limit on the count.
TAKES = {
    "radii": (*_FOR_BALLS, "opening_cost", "penalty", "exponent"),
    "squared": (*_FOR_BALLS, "opening_cost", "penalty"),
    "max": _FOR_BALLS,
    "count": _FOR_BALLS,
    "uncovered": _FOR_BALLS,
    "diameters": ("outliers", "penalty"),
}


def instance(seed, kind, objective="radii", planning=()):
    """The points and the keyword arguments of a problem that uses the `planning` options."""
    rng = np.random.default_rng(seed)
    metric, draw = KINDS[kind]
    unlimited = "k" in planning
    n = int(rng.integers(3, 6 if unlimited else 9))
    if "sites" in planning:
        X, sites = _with_sites(rng, metric, draw, n, int(rng.integers(1, 6)))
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
    return X, asked | _demand(rng, table.shape, ranges, asked, planning)


def medium_instance(seed, objective="radii", planning=(), kind=None):
    """Like `instance`, with 15 to 40 points, at which size a search has to branch.

    In every other one, opening costs and penalties range over twelve orders of magnitude.
    """
    rng = np.random.default_rng([seed, 2])
    metric, draw = KINDS[kind or list(KINDS)[rng.integers(len(KINDS))]]
    n, k = int(rng.integers(15, 41)), int(rng.integers(2, 8))
    if "sites" in planning:
        X, sites = _with_sites(rng, metric, draw, n, int(rng.integers(4, 16)))
    else:
        X, sites = draw(rng, n), None
    asked = {"k": None if "k" in planning else k, "objective": objective, "metric": metric}
    asked |= {} if sites is None else {"sites": sites}

    table = brute_force.distance_table(X, metric, sites)
    lengths = np.append(table[np.isfinite(table)], 1.0)
    if "exponent" in planning:
        asked["exponent"] = float(rng.choice([0.5, 1.5, 3.0]))
    price = np.median(lengths) ** asked.get("exponent", 2 if objective == "squared" else 1)
    ranges = lengths if (lengths == lengths.round()).all() else lengths * 1.01
    low, high = (0.05, 0.3) if objective == "uncovered" else (0.2, 0.7)
    orders = (-3, 9) if seed % 2 else (-1.5, 0)

    def limits(size):
        return np.quantile(ranges, rng.uniform(low, high, size), method="lower")

    draws = {
        "opening_cost": (table.shape[1], lambda size: price * 10 ** rng.uniform(*orders, size)),
        "max_radius": (table.shape[1], limits),
        "min_size": (table.shape[1], lambda size: rng.integers(2, n // k + 3, size)),
        "penalty": (n, lambda size: price * 10 ** rng.uniform(*orders, size)),
        "coverage": (n, lambda size: rng.choice([1, 1, 2, 2, 3], size) if size else 2),
    }
    for name, (count, values) in draws.items():
        if name in planning:
            asked[name] = values(count if rng.random() < 0.6 else None)
    if "outliers" in planning:
        asked["outliers"] = int(rng.integers(1, 6))
    return X, asked | _demand(rng, table.shape, ranges, asked, planning)


def _demand(rng, shape, ranges, asked, planning):
    """The options about weights and about sites that exist already."""
    (n, n_sites), drawn = shape, {}
    k = min(asked["k"] or max(2, n // 6), n_sites)

    def one_or_each():
        return n_sites if rng.random() < 0.5 else None

    weights = np.ones(n)
    if "weights" in planning:
        whole = rng.random() < 0.6
        drawn["weights"] = weights = rng.integers(0, 10, n) if whole else rng.lognormal(size=n)
    if "serve" in planning:
        drawn["serve"] = float(rng.choice([0.5, 0.75, 0.9, 0.95]))
    if "required" in planning:
        drawn["required"] = np.sort(rng.permutation(n_sites)[: rng.integers(1, min(k, 3) + 1)])
    if "min_radius" in planning:
        least = np.quantile(ranges, rng.uniform(0, 0.4, one_or_each()), method="lower")
        drawn["min_radius"] = np.minimum(least, asked.get("max_radius", np.inf))
    if "capacity" in planning:
        share = max(weights.sum() / k, weights.max(), 1)
        drawn["capacity"] = np.ceil(share * rng.uniform(0.85, 1.6, one_or_each()))
    return drawn


def random_options(seed, objectives=tuple(TAKES), always=(), never=(), share=0.3):
    """An objective, and a `share` of the options that it takes, for either kind of instance."""
    rng = np.random.default_rng([seed, 1])
    objective = str(rng.choice([name for name in objectives if set(always) <= set(TAKES[name])]))
    planning = {name for name in TAKES[objective] if rng.random() < share} - set(never)
    planning |= set(always)
    if objective in ("count", "uncovered"):
        planning.add("max_radius")
    if planning & {"max_radius", "opening_cost"} and objective != "uncovered":
        planning |= {"k"} if rng.random() < 0.3 else set()
    return objective, planning


def _with_sites(rng, metric, draw, n, count):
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
    return assert_reaches(brute_force.optimum(X, **asked), X, **asked)


def assert_matches_program(X, **asked):
    """The same against the integer program."""
    return assert_reaches(integer_program.optimum(X, **asked), X, **asked)


def assert_reaches(optimum, X, **asked):
    """The default method proves this optimum, or that there is no cover, and `verify` agrees."""
    if optimum == np.inf:
        with pytest.raises(ballcover.InfeasibleError) as raised:
            ballcover.solve(X, **LIMITS | asked)
        ballcover.verify(X, raised.value, strict=True)
        return None
    result = solved(X, **asked)
    assert_brackets(result, optimum)
    assert result.cost == pytest.approx(optimum, rel=1e-7, abs=0)
    assert (result.status, result.stop_reason) == ("optimal", "optimal")
    ballcover.verify(X, result, strict=True)
    return result


def ratios_to_optimum(instances, work_limit):
    """Costs and bounds over the optimum, which each must bracket, where that is positive."""
    costs, bounds = [], []
    for X, asked in instances:
        if 0 < (optimum := brute_force.optimum(X, **asked)) < np.inf:
            result = solved(X, **asked, work_limit=work_limit)
            assert_brackets(result, optimum)
            costs.append(result.cost / optimum)
            bounds.append(result.lower_bound / optimum)
    return costs, bounds


def confirmed_share(X, result, optimum):
    """Its bound over the `optimum`, which `verify` must not exceed from the stored result."""
    assert_brackets(result, optimum)
    proven = ballcover.verify(X, through_json(result), strict=True).lower_bound
    assert proven <= optimum * (1 + 1e-9)
    return result.lower_bound / optimum
