"""Free centres under `fewest`, `most` and `max`, against brute force and an integer program."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import ballcover
from ballcover.model.certificate import Certificate
from ballcover.runtime.run import Run
from ballcover.search.free.discs import exact, pricing
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.discs import has_heavier
from tests.free_balls import from_candidates, on_the_globe

LIMITS = {"centers": "free", "time_limit": None, "work_limit": 1500, "n_jobs": 1}
OBJECTIVES = ["count", "uncovered", "max"]


def solve(X, k, objective, **options):
    result = ballcover.solve(X, k, objective, **LIMITS | options)
    ballcover.verify(X, result.to_dict(), strict=True)
    return result


def instance(seed, objective, n):
    rng = np.random.default_rng(seed)
    metric = "geo" if seed % 2 else "euclidean"
    X = on_the_globe(seed // 2 % 3, 40)[rng.permutation(40)[:n]] if seed % 2 else rng.random((n, 2))
    X = rng.integers(0, 6, (n, 2)) * 1.0 if seed % 6 == 4 else X
    table = from_candidates(X, metric)
    asked = {"metric": metric, "k": None if objective == "count" else int(rng.integers(1, n // 2))}
    if objective != "max":
        asked["max_radius"] = table.max(axis=1).min() * rng.uniform(0.1, 0.6)
    if objective == "uncovered" or seed % 5 >= 3:
        asked["weights"] = 10 ** rng.uniform(0, 6, n) if seed % 3 else rng.integers(0, 9, n) + 1
    if objective != "uncovered":
        asked |= [{}, {}, {"outliers": 2}, {"serve": 0.8}, {"serve": 0.7, "outliers": 3}][seed % 5]
    return X, table, asked


def least(holds, k, weights, serve=None, outliers=None, by_weight=False):
    """The fewest discs, or the least weight left out, by an integer program."""
    holds = np.unique(holds, axis=0)
    sites, n = holds.shape
    weights = np.ones(n) * weights
    unlimited = n if by_weight or serve else 0
    rows = np.vstack([np.c_[holds.T, np.eye(n)], np.r_[np.ones(sites), np.zeros(n)]])
    rows = np.vstack([rows, np.r_[np.zeros(sites), np.ones(n)], np.r_[np.zeros(sites), weights]])
    spare = weights.sum() * (1 - (serve or 0) + 1e-12)
    limits = (
        np.r_[np.ones(n), 0, 0, 0],
        np.r_[np.full(n, np.inf), k or n, outliers or unlimited, spare],
    )
    costs = rows[-1] if by_weight else rows[n]
    options = {"presolve": False, "mip_rel_gap": 0}
    found = milp(
        costs,
        constraints=LinearConstraint(rows, *limits),
        integrality=1,
        bounds=Bounds(0, 1),
        options=options,
    )
    return costs @ found.x.round()


def optimum(table, objective, k, metric, max_radius=None, weights=1, **limits):
    if objective != "max":
        return least(table <= max_radius, k, weights, by_weight=objective == "uncovered", **limits)
    radii = np.unique(table)
    while len(radii) > 1:
        middle = (len(radii) - 1) // 2
        is_enough = least(table <= radii[middle], None, weights, **limits) <= k
        radii = radii[: middle + 1] if is_enough else radii[middle + 1 :]
    return radii[0]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(5))
def test_small_inputs_are_solved_and_proven(seed, objective):
    X, table, asked = instance(seed, objective, 8 + seed)
    result, best = solve(X, objective=objective, **asked), optimum(table, objective, **asked)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(best, rel=1e-6, abs=1e-9)
    assert result.lower_bound <= best * (1 + 1e-9) + 1e-12


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(10, 14))
def test_the_local_search_and_the_lp_alone_are_true_and_close(seed, objective, monkeypatch):
    monkeypatch.setattr(exact, "disc_sites", lambda *_: None)
    X, table, asked = instance(seed, objective, 16)
    result = solve(X, objective=objective, **asked, work_limit=150)
    best = optimum(table, objective, **asked)
    slack = 0.01 * asked["weights"].sum() if objective == "uncovered" else 0.1 * best
    assert best * (1 - 1e-9) <= result.cost <= best + slack + 1e-9
    assert min(best / 100, result.cost) <= result.lower_bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_both_searches_over_boxes_find_the_heaviest_disc(seed):
    rng = np.random.default_rng(seed)
    metric = "geo" if seed < 8 else "euclidean"
    X = on_the_globe(seed, 10) if seed < 8 else rng.random((10, 1 + seed % 3))
    space, table, weights = VectorSpace(X, metric), from_candidates(X, metric), rng.random(10) + 1
    radius = table.max(axis=1).min() * rng.uniform(0.3, 0.9)
    gathered = (table <= radius) @ weights
    tiles = pricing.tiles_of(space, radius, 0.7, Run())
    overloads = pricing.price(space, tiles, radius, weights, 0.0, Run()).overloads
    assert (overloads >= ((table <= radius) * gathered[:, None]).max(axis=0) * (1 - 1e-12)).all()
    assert overloads.max() == pytest.approx(gathered.max())
    certificate = Certificate("discs", 0.0, np.arange(10), weights)
    assert has_heavier(space, certificate, radius, gathered.max() - 1e-9, Run())
    assert not has_heavier(space, certificate, radius, gathered.max() + 1e-9, Run())


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_bound_that_is_raised_is_refused(objective, monkeypatch):
    monkeypatch.setattr(exact, "disc_sites", lambda *_: None)
    X = np.random.default_rng(0).random((300, 2))
    asked = {"count": (None, 0.09), "uncovered": (30, 0.07), "max": (30, None)}[objective]
    result = solve(X, asked[0], objective, max_radius=asked[1], work_limit=80)
    assert result.certificate.kind == "discs" and result.gap > 0
    for factor in (1, 1.5):
        weights = factor * result.certificate.weights
        forged = replace(result.certificate, bound=result.cost, weights=weights)
        claims = {"lower_bound": result.cost, "gap": 0.0, "status": "optimal"}
        with pytest.raises(ballcover.VerificationError, match="certificate claims"):
            ballcover.verify(X, replace(result, certificate=forged, **claims))


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_bound_on_most_does_not_depend_on_the_unit_of_weight(unit):
    rng = np.random.default_rng(0)
    X, weights = rng.random((300, 2)), unit * rng.random(300)
    assert solve(X, 9, "uncovered", max_radius=0.08, weights=weights, work_limit=200).gap < 0.01


def test_a_bound_for_centres_at_points_is_refused_for_free_ones():
    X = np.arange(12.0)[:, None] * [1, 0]
    at_points = ballcover.fewest(X, 0.5)
    free = solve(X, None, "count", max_radius=0.5)
    assert (at_points.cost, free.cost) == (12, 6)
    forged = replace(at_points, options=free.options, center_indices=None)
    with pytest.raises(ballcover.VerificationError):
        ballcover.verify(X, forged, strict=True)


@pytest.mark.parametrize("metric", ["euclidean", "geo"])
def test_a_radius_of_zero_takes_each_place_once(metric):
    X = np.random.default_rng(0).uniform(-80, 80, (9, 2))[np.arange(30) % 9]
    assert solve(X, None, "count", max_radius=0, metric=metric).cost == 9
    assert solve(X, 3, "uncovered", max_radius=0, metric=metric).cost == 18
    assert solve(X, 3, "max", outliers=18, metric=metric).cost == 0


def test_everything_may_be_left_out_or_held_at_once():
    X = on_the_globe(3, 20)
    assert solve(X, None, "count", max_radius=500, outliers=20, metric="geo").cost == 0
    assert solve(X, None, "count", max_radius=30_000, metric="geo").cost == 1
    assert solve(X, 2, "uncovered", max_radius=10_500, metric="geo").cost == 0


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_worse_than_at_the_points_and_the_same_on_any_threads(objective):
    X = np.random.default_rng(0).normal([52, 0], 1, (1500, 2))
    asked = {"count": (None, 12), "uncovered": (40, 12), "max": (60, None)}[objective]
    options = {"max_radius": asked[1], "metric": "geo", "units": "mi", "work_limit": 100}
    one, two = (solve(X, asked[0], objective, **options, n_jobs=jobs) for jobs in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    at_points = solve(X, asked[0], objective, **options, centers="points")
    assert 0 < one.lower_bound <= one.cost <= at_points.cost


def test_a_sweep_of_most_never_rises():
    X = np.random.default_rng(0).random((200, 2))
    results = ballcover.sweep(
        X, range(1, 5), "uncovered", max_radius=0.1, **LIMITS | {"work_limit": 20}
    )
    assert np.all(np.diff([result.cost for result in results]) < 0)


def test_what_is_not_supported_is_refused_by_name():
    with pytest.raises(ballcover.InputError, match="at most 3 dimensions"):
        solve(np.eye(5), 2, "max")
    with pytest.raises(ballcover.InputError, match="does not take coverage"):
        solve(np.eye(2), None, "count", max_radius=1, coverage=2)
    with pytest.raises(ballcover.InputError, match="does not take k"):
        solve(np.eye(2), 1, "count", max_radius=1)
