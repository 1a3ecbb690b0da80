"""The first bound of a partial cover, against the integer program."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run, Stop
from ballcover.search.cover import density, first_bounds, fixed_radius, sampling
from ballcover.search.cover.density import bound_by_density
from ballcover.search.cover.working import WIDEST, goal_of
from ballcover.search.kcenter import search as kcenter
from ballcover.spaces import ceilings, pairs
from tests import integer_program
from tests.covers import topics
from tests.small_instances import medium_instance, random_options

KINDS = ("euclidean", "manhattan", "chebyshev", "grid", "graph")


@pytest.mark.parametrize(
    ("objective", "leaving"), [("count", ["outliers"]), ("count", ["serve"]), ("uncovered", [])]
)
def test_it_never_passes_the_optimum(objective, leaving, monkeypatch):
    monkeypatch.setattr(pairs, "BLOCK_ENTRIES", 1)
    ratios = []
    for seed in range(20):
        options = random_options(seed, [objective], leaving, ["capacity", "min_size"])
        X, asked = medium_instance(seed, *options, KINDS[seed % len(KINDS)])
        if 0 < (optimum := integer_program.optimum(X, **asked)) < np.inf:
            problem = build_problem(X, Options(**asked))
            found = bound_by_density(problem, goal_of(problem), WIDEST, Run())
            ratios.append(found.plain / optimum if found else 0.0)
    assert np.quantile(ratios, 0.75) > 0.4
    assert max(ratios) <= 1


@pytest.mark.parametrize("leaving", ["outliers", "serve"])
def test_without_cells_it_never_passes_the_optimum(leaving, monkeypatch):
    monkeypatch.setattr(density, "has_cells", lambda _: False)
    ratios = []
    for seed in range(20):
        options = random_options(seed, ["count"], [leaving], ["capacity", "min_size", "sites"])
        X, asked = medium_instance(seed, *options, KINDS[seed % len(KINDS)])
        if 0 < (optimum := integer_program.optimum(X, **asked)) < np.inf:
            problem = build_problem(X, Options(**asked))
            found = bound_by_density(problem, goal_of(problem), WIDEST, Run())
            ratios.append(found.plain / optimum if found else 0.0)
    assert 0.2 < np.quantile(ratios, 0.75) <= max(ratios) <= 1


@pytest.mark.parametrize(
    ("objective", "leaving"), [("count", ["outliers"]), ("count", ["serve"]), ("uncovered", [])]
)
def test_by_clumps_it_never_passes_the_optimum(objective, leaving, monkeypatch):
    def halves(space, run):
        sides = [
            vectors[:, 0] < space.vectors[0, 0] for vectors in (space.site_vectors, space.vectors)
        ]
        members = [tuple(np.flatnonzero(each == side) for each in sides) for side in (0, 1)]
        return ceilings.Clumps(space, members, space.vectors[0], run)

    monkeypatch.setattr(density, "clumps_of", halves)
    monkeypatch.setattr(density, "is_slow_to_price", bool)
    monkeypatch.setattr(density, "needs_most", bool)
    ratios = []
    for seed in range(16):
        options = random_options(seed, [objective], leaving, ["capacity", "min_size"])
        X, asked = medium_instance(seed, *options, "euclidean")
        if 0 < (optimum := integer_program.optimum(X, **asked)) < np.inf:
            problem = build_problem(X, Options(**asked))
            found = density.bound_by_clumps(problem, goal_of(problem), WIDEST, Run())
            ratios.append(found.plain / optimum if found else 0.0)
    assert 0.2 < max(ratios) <= 1


@pytest.mark.parametrize(
    "asked",
    [
        {"k": None, "objective": "count", "max_radius": 9.5, "serve": 0.5},
        {"k": 4, "objective": "uncovered", "max_radius": 10.5, "required": [5]},
        {"k": 4, "objective": "max", "serve": 0.3},
    ],
    ids=lambda asked: asked["objective"],
)
def test_clumps_spare_long_vectors_the_pass_over_all_pairs(asked, monkeypatch):
    def stop(*_):
        raise Stop

    monkeypatch.setattr(ceilings, "MANY_PAIRS", 0)
    monkeypatch.setattr(sampling, "SLOW_PRICING", 0)
    monkeypatch.setattr(sampling, "LISTING_STEPS", 0)
    monkeypatch.setattr(first_bounds, "SLOW_ENTRIES", 0)
    monkeypatch.setattr(density, "_most_gathered", stop)
    monkeypatch.setattr(fixed_radius.FixedRadius, "improve", stop)
    monkeypatch.setattr(kcenter, "first_working_set", stop)
    result = ballcover.solve(X := topics(3000, 10), **asked)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.4 * result.cost


@pytest.mark.parametrize(
    "asked",
    [
        {"k": None, "objective": "count", "max_radius": 0.3, "outliers": 1500},
        {"k": 20, "objective": "uncovered", "max_radius": 0.3, "required": [5]},
        {"k": 80, "objective": "max", "serve": 0.8, "weights": np.arange(8000) % 9},
    ],
    ids=lambda asked: asked["objective"],
)
def test_it_comes_before_any_search_and_verify_confirms_it(asked, monkeypatch):
    def stop(*_):
        raise Stop

    monkeypatch.setattr(first_bounds, "SLOW_ENTRIES", 0)
    monkeypatch.setattr(fixed_radius.FixedRadius, "improve", stop)
    monkeypatch.setattr(kcenter, "_close_gap", stop)
    X = np.random.default_rng(0).normal(size=(8000, 2))
    result = ballcover.solve(X, **asked)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.15 * result.cost


def test_in_five_dimensions_the_loneliest_points_bound_what_k_balls_leave_out(monkeypatch):
    monkeypatch.setattr(sampling, "FIRST_PAIRS", 1e5)
    X = np.random.default_rng(0).normal(size=(6000, 5))
    result = ballcover.most(X, 15, 1.8, time_limit=None, work_limit=1)
    assert ballcover.verify(X, result, strict=True).lower_bound > 0.1 * result.cost
