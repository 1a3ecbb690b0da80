"""The least largest radius against brute force and the integer program."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

import ballcover
from tests import brute_force, integer_program
from tests.covers import OPTIONS, as_pairs, assert_proven, confirmed, random_problem, streets
from tests.small_instances import KINDS, instance, medium_instance


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_matches_brute_force(option):
    for seed, kind in enumerate(KINDS):
        X, asked = instance(seed, kind, "max", {option})
        assert_proven(brute_force.optimum(X, **asked), X, **asked)


@pytest.mark.parametrize("seed", range(20))
def test_mixed_options_match_the_integer_program(seed):
    X, asked = random_problem(seed, "max")
    assert_proven(integer_program.optimum(X, **asked), X, **asked)


@pytest.mark.parametrize("seed", range(6))
def test_a_table_of_pairs_matches_the_integer_program(seed):
    table, pairs, asked = as_pairs(*random_problem(seed, "max"))
    assert_proven(integer_program.optimum(table, **asked), pairs, **asked)


@pytest.mark.parametrize("k", [5, 100])
def test_a_run_with_no_time_has_a_cover_within_twice_the_optimum(k):
    X = np.random.default_rng(0).random((3000, 2))
    rushed = confirmed(X, k=k, objective="max", work_limit=1e-3)
    longer = confirmed(X, k=k, objective="max", work_limit=200)
    assert rushed.cost == pytest.approx(cdist(X, X[rushed.center_indices]).min(axis=1).max())
    assert 0 < rushed.lower_bound <= longer.lower_bound <= longer.cost <= rushed.cost
    assert rushed.cost <= 2 * longer.lower_bound


def test_many_outliers_are_the_scattered_points():
    rng = np.random.default_rng(0)
    towns = rng.uniform(-1, 1, (400, 2)) + 10 * rng.integers(0, 2, (400, 2))
    X = np.r_[towns, rng.uniform(20, 200, (80, 2))]
    result = confirmed(X, k=4, objective="max", outliers=80)
    assert result.status == "optimal"
    assert np.flatnonzero(result.labels < 0).tolist() == list(range(400, 480))


def test_backups_with_outliers_are_proven_in_one_tree():
    """The relaxation is weak here, so trees at rising radii would each take long."""
    X, asked = medium_instance(799, "max", {"coverage", "outliers", "serve", "min_radius"})
    assert confirmed(X, **asked, work_limit=600).status == "optimal"


@pytest.mark.parametrize("k", [5, 100])
@pytest.mark.parametrize(
    "more", [{"outliers": 200}, {"coverage": 2}, {"required": [3], "outliers": 9}], ids="+".join
)
def test_options_have_a_bound_before_any_set_cover(k, more, monkeypatch):
    X = np.random.default_rng(0).random((3000, 2))
    longer = confirmed(X, k=k, objective="max", work_limit=100, **more)
    monkeypatch.setattr("ballcover.search.kcenter.search._close_gap", lambda *_: None)
    assert 0 < confirmed(X, k=k, objective="max", **more).lower_bound <= longer.cost


def test_a_large_graph_starts_with_all_its_balls():
    side = np.arange(2500).reshape(50, 50)
    ends = (
        np.r_[side[:-1].ravel(), side[:, :-1].ravel()],
        np.r_[side[1:].ravel(), side[:, 1:].ravel()],
    )
    grid = coo_array((np.random.default_rng(0).uniform(1, 2, 4900), ends), (2500, 2500))
    rushed = confirmed(grid.tocsr(), k=200, objective="max", metric="graph", work_limit=1e-3)
    assert rushed.n_clusters == 200
    assert rushed.cost <= 2.0001 * rushed.lower_bound


def test_a_table_that_is_no_metric_has_a_fair_cover_and_a_bound_at_once():
    rng = np.random.default_rng(0)
    X = np.r_[rng.random((3000, 2)), 5 * rng.random((10, 2)) + 5]
    times = cdist(X, X) * rng.uniform(1, 1.3, (len(X), len(X)))
    result = ballcover.solve(times, 20, "max", metric="precomputed", work_limit=1)
    assert ballcover.verify(times, result, strict=True).lower_bound > 0.3 * result.cost


@pytest.mark.parametrize(
    "asked",
    [{"sites": np.arange(0, 2400, 3)}, {"outliers": 5}, {"coverage": 2}],
    ids=lambda asked: next(iter(asked)),
)
def test_many_balls_on_a_graph_have_a_bound_with_little_work(asked):
    graph = streets(np.random.default_rng(0).random((2400, 2)))
    result = ballcover.solve(graph, 100, "max", "graph", **asked, time_limit=None, work_limit=60)
    assert len(result.radii) > 80
    assert ballcover.verify(graph, result, strict=True).lower_bound > 0.15 * result.cost
