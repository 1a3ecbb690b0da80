"""The search over k-d trees, made to run alone on inputs that brute force can check."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ballcover
from ballcover.relaxation.large import first_rows
from ballcover.runtime.run import Stop
from ballcover.search import pacing
from ballcover.search.sums import search
from ballcover.search.sums.large import restarts
from ballcover.search.sums.large import search as large
from ballcover.search.sums.spatial import first_cover
from tests import integer_program
from tests.small_instances import (
    assert_brackets,
    instance,
    medium_instance,
    random_options,
    ratios_to_optimum,
    solved,
)

KINDS = ("euclidean", "grid", "manhattan", "chebyshev", "geo", "angular")


@pytest.fixture
def alone(monkeypatch):
    monkeypatch.setattr(search, "MANY_POINTS", 0)
    monkeypatch.setattr(search, "close_gap", lambda incumbent: None)
    monkeypatch.setattr(pacing, "SHORTEST_TURN", 3e5)
    monkeypatch.setattr(large, "FIRST_REVIEW", 1e7)
    monkeypatch.setattr(restarts, "SHORTEST", 1e6)


def test_every_option_brackets_the_optimum_closely(alone):
    instances = []
    for seed in range(30):
        kind = KINDS[seed % len(KINDS)]
        objective, options = random_options(
            seed, ("radii", "squared"), never=["capacity", "min_size"]
        )
        instances.append(instance(seed, kind, objective, options))
    costs, bounds = ratios_to_optimum(instances, work_limit=40)
    assert np.median(costs) < 1.001
    assert np.median(bounds) > 0.8


@pytest.mark.parametrize("leaving", ["outliers", "serve", "penalty"])
def test_cells_bound_the_optimum_of_the_integer_program(alone, monkeypatch, leaving):
    for name, value in {"FEWEST_CELLS": 9, "CELLS_PER_BALL": 0, "MANY_LEFT_OUT": -1}.items():
        monkeypatch.setattr(first_rows, name, value)
    monkeypatch.setattr(large, "ROUNDS_ON_CELLS", 4)
    monkeypatch.setattr(large, "REFINEMENT", 1)
    ratios = []
    for seed in range(8):
        options = random_options(seed, ("radii", "squared"), [leaving], ["capacity", "min_size"])
        X, asked = medium_instance(seed, *options, KINDS[seed % len(KINDS)])
        if 0 < (optimum := integer_program.optimum(X, **asked)) < np.inf:
            assert_brackets(result := solved(X, **asked, work_limit=8), optimum)
            ratios.append(ballcover.verify(X, result, strict=True).lower_bound / optimum)
    assert np.median(ratios) > 0.1


def test_cells_are_refined_until_they_prove_what_single_points_do(monkeypatch):
    X = np.random.default_rng(0).normal(size=(3000, 2))
    asked = {"weights": np.arange(3000) % 7, "serve": 0.8, "time_limit": None, "work_limit": 1500}
    plain = ballcover.solve(X, 12, "squared", **asked).lower_bound
    monkeypatch.setattr(first_rows, "FEWEST_CELLS", 500)
    monkeypatch.setattr(large, "ROUNDS_ON_CELLS", 6)
    bounds = ballcover.solve(X, 12, "squared", **asked).history[:, 2]
    assert bounds[-1] > 0.98 * plain
    assert np.any((bounds > 0.7 * plain) & (bounds < 0.98 * plain))


@pytest.mark.parametrize(
    "more",
    [{"metric": "manhattan", "required": [4]}, {"opening_cost": np.logspace(-9, 3, 49)}],
    ids=lambda more: "+".join(more),
)
def test_cuts_lift_the_bound_and_not_past_the_optimum(alone, monkeypatch, more):
    X = np.mgrid[:7, :7].reshape(2, -1).T + np.random.default_rng(1).normal(0, 0.12, (49, 2))
    asked, results = {"k": 6, "objective": "squared"} | more, []
    monkeypatch.setattr(large, "FIRST_REVIEW", np.inf)
    monkeypatch.setattr(large, "NEARLY_CLOSED", 0.0)
    for cuts in (False, True):
        monkeypatch.setattr(large.LargeSearch, "_suits_cuts", lambda *_, cuts=cuts: cuts)
        results.append(ballcover.solve(X, **asked, time_limit=None, work_limit=300))
    plain, cut = results
    assert cut.certificate.proof.cuts
    assert cut.lower_bound > plain.lower_bound
    assert_brackets(cut, integer_program.optimum(X, **asked))
    assert ballcover.verify(X, cut, strict=True).lower_bound >= cut.lower_bound * (1 - 1e-9)


@pytest.mark.parametrize(
    "asked",
    [
        {"k": 80},
        {"k": 70, "outliers": 60, "required": [3, 500], "min_radius": 0.01},
        {"k": 70, "serve": 0.9, "weights": np.arange(700) % 7},
        {"k": None, "max_radius": 0.08, "opening_cost": 0.002},
    ],
    ids=lambda asked: "+".join(asked),
)
def test_many_balls_get_a_narrow_gap_that_verify_confirms(asked):
    X = np.random.default_rng(0).random((700, 2))
    result = ballcover.solve(X, objective="squared", time_limit=None, work_limit=700, **asked)
    assert result.gap < 0.12
    assert ballcover.verify(X, result, strict=True).lower_bound >= result.lower_bound * (1 - 1e-9)


@pytest.mark.parametrize("objective", ["radii", "squared"])
def test_hundreds_of_balls_have_a_bound_before_the_first_round(monkeypatch, objective):
    def stop(*_):
        raise Stop

    monkeypatch.setattr(large, "LargeGeneration", stop)
    X = np.random.default_rng(0).random((4000, 2))
    result = ballcover.solve(X, 400, objective, time_limit=None, work_limit=700)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.01 * result.cost


@pytest.mark.parametrize(
    "asked",
    [
        {"k": 5},
        {"k": 40, "outliers": 300},
        {"k": 40, "serve": 0.7, "weights": np.arange(4000) % 5 * 10.0 ** (np.arange(4000) % 3)},
        {"k": 40, "penalty": 1e-4, "max_radius": 0.05},
        {"k": 200, "coverage": 2, "required": [7]},
    ],
    ids=lambda asked: "+".join(asked),
)
def test_every_option_has_a_bound_before_the_first_round(monkeypatch, asked):
    def stop(*_):
        raise Stop

    monkeypatch.setattr(large, "LargeGeneration", stop)
    X = np.random.default_rng(0).random((4000, 2))
    result = ballcover.solve(X, objective="squared", time_limit=None, work_limit=700, **asked)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0


def test_where_the_largest_radius_binds_the_first_cover_beats_greedy_maximal_covering():
    rng = np.random.default_rng(0)
    X, people = rng.random((2500, 2)), 1 + 1000 * rng.pareto(1.5, 2500)
    reaches, left = cdist(X, X) <= 0.03, people.copy()
    for _ in range(150):
        left[reaches[(reaches @ left).argmax()]] = 0
    asked = {"max_radius": 0.03, "penalty": people, "time_limit": None, "work_limit": 1}
    assert ballcover.solve(X, 150, "radii", **asked).cost <= 1.001 * (left.sum() + 150 * 0.03)


@pytest.mark.parametrize(
    "asked",
    [
        {"k": 4, "penalty": 50 * (1 + np.arange(40) % 4)},
        {"k": 4, "penalty": 1e9, "required": [1], "opening_cost": 3},
        {"k": None, "opening_cost": 1e4 + np.arange(40), "outliers": 5, "required": [39]},
        {"k": None, "opening_cost": 20, "serve": 0.8, "weights": np.arange(40), "penalty": 0.1},
        {"k": None, "opening_cost": 20, "coverage": 2, "outliers": 9},
    ],
    ids=lambda asked: "+".join(asked),
)
def test_where_radii_hardly_matter_a_set_cover_bounds_the_sum(alone, monkeypatch, asked):
    def stop(*_):
        raise Stop

    monkeypatch.setattr(large, "LargeGeneration", stop)
    monkeypatch.setattr(first_cover, "COVER_STEPS", 1e7)
    X = np.random.default_rng(0).random((40, 2))
    asked = asked | {"objective": "radii", "max_radius": 0.2}
    assert_brackets(result := solved(X, **asked), optimum := integer_program.optimum(X, **asked))
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.8 * optimum


def test_a_work_limit_gives_the_same_result_on_one_thread_and_on_two():
    X, limits = np.random.default_rng(0).random((2500, 2)), {"time_limit": None, "work_limit": 500}
    one, two = (ballcover.solve(X, 30, "squared", n_jobs=jobs, **limits) for jobs in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_a_few_points_far_from_every_site_do_not_hold_the_bound_back(metric):
    rng = np.random.default_rng(0)
    X, sites = np.r_[rng.random((6000, 2)), [[0.5, 2], [2, 0.5], [-1, 0.5]]], rng.random((1500, 2))
    if metric == "precomputed":
        X, sites = cdist(X, sites), True
    result = solved(X, k=300, objective="squared", metric=metric, sites=sites, work_limit=1500)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.9 * result.cost
