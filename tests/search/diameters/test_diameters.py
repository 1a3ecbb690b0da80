"""The default method for the sum of diameters, through `solve`."""

import csv
import signal

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.datasets import load_iris, load_wine

import ballcover
from ballcover.io.read import read_input
from ballcover.search.diameters import extend, first, peel, search, subsets
from ballcover.search.diameters import tree as trees
from ballcover.spaces.spans import lengths, measure
from tests import brute_force
from tests.small_instances import KINDS, assert_brackets, assert_optimal, instance, solved

PLANNING = [(), ("outliers",), ("penalty",), ("outliers", "penalty")]


def blobs(seed, n, count=6, dimension=2):
    rng = np.random.default_rng(seed)
    centers = rng.uniform(0, 60, (count, dimension))
    return centers[rng.integers(0, count, n)] + rng.normal(size=(n, dimension))


def score(X, labels):
    return sum(pdist(X[labels == label]).max(initial=0) for label in set(labels) - {-1})


@pytest.fixture
def large_input_path(monkeypatch):
    for module, name, value in [
        (extend, "TABLE_ENTRIES", 8),
        (first, "MAX_UNSTOPPABLE_STEPS", 0),
        (first, "FEW_SLICES", 2),
        (first, "MANY_STEPS", 0),
        (lengths, "MAX_SAMPLE", 4),
        (lengths, "MIN_SAMPLE", 4),
        (measure, "MAX_PLAIN", 2),
        (peel, "MIN_RIM", 1),
        (peel, "RIM_PER_POINT_TAKEN", 1),
        (lengths, "FEW_CENTERS", 2),
        (search, "MAX_TABULATED", 0),
        (search, "TURN_FOR_WEIGHTS", 0),
        (trees, "MAX_NODES_REDONE", 2),
        (trees, "STEPS_PER_CALL", 500),
    ]:
        monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("kind", KINDS)
def test_small_optima_come_with_a_proof_of_their_whole_cost(kind):
    for seed in range(4):
        X, asked = instance(seed, kind, "diameters", PLANNING[seed % 4])
        if result := assert_optimal(X, **asked):
            assert ballcover.verify(X, result).optimal


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("large_input_path")
def test_the_large_input_path_agrees_with_brute_force(kind):
    for seed in range(100, 104):
        X, asked = instance(seed, kind, "diameters", PLANNING[seed % 4])
        assert_optimal(X, **asked)


@pytest.mark.parametrize("planning", [{}, {"outliers": 2}, {"penalty": 1.5}])
def test_both_paths_agree_beyond_brute_force(planning, request):
    X = blobs(1, 40, count=3)
    plain = solved(X, k=4, objective="diameters", **planning)
    request.getfixturevalue("large_input_path")
    large = solved(X, k=4, objective="diameters", **planning)
    assert plain.status == large.status == "optimal"
    assert large.cost == pytest.approx(plain.cost, rel=1e-7)


@pytest.mark.parametrize("work_limit", [1e-9, 0.3, 1, 3])
def test_a_run_that_is_cut_short_has_a_cover_and_a_true_bound(work_limit):
    for seed, kind in enumerate(KINDS):
        X, asked = instance(seed, kind, "diameters", PLANNING[seed % 4])
        if (optimum := brute_force.optimum(X, **asked)) < np.inf:
            assert_brackets(solved(X, **asked, work_limit=work_limit), optimum)


def test_a_full_working_set_ends_the_search_without_a_false_claim(monkeypatch):
    X = np.random.default_rng(0).random((25, 2))
    optimum = solved(X, k=4, objective="diameters").cost
    monkeypatch.setattr(subsets, "CAPACITY", 6)
    monkeypatch.setattr(lengths, "MAX_SAMPLE", 6)
    result = solved(X, k=4, objective="diameters", work_limit=None)
    assert_brackets(result, optimum)
    assert (result.status, result.stop_reason) == ("feasible", "finished")


def test_points_on_a_line_are_cut_at_the_widest_gaps_for_any_k():
    X = np.random.default_rng(0).random((1500, 1))
    result = solved(X, k=300, objective="diameters")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(np.sort(np.diff(np.sort(X[:, 0])))[:-299].sum())


def test_repeated_points_cost_nothing():
    X = np.repeat(np.random.default_rng(0).random((60, 3)), 5, axis=0)
    assert solved(X, k=60, objective="diameters").cost == 0


def test_a_graph_in_parts_needs_a_cluster_or_outliers_for_each():
    graph = csr_array(([1.0, 2.0, 4.0], ([0, 1, 3], [1, 2, 4])), shape=(6, 6))
    asked = {"objective": "diameters", "metric": "graph"}
    with pytest.raises(ballcover.InfeasibleError, match="3 parts"):
        solved(graph, k=2, **asked)
    assert solved(graph, k=3, **asked).cost == 7
    assert solved(graph, k=2, outliers=2, **asked).cost == 3


def test_a_function_may_keep_points_apart_by_an_infinite_distance():
    def walled(a, b):
        return abs(a[0] - b[0]) if a[0] % 3 == b[0] % 3 else np.inf

    X = np.arange(7.0)[:, None]
    assert assert_optimal(X, k=3, objective="diameters", metric=walled).cost == 12
    assert assert_optimal(X, k=2, objective="diameters", metric=walled) is None


@pytest.mark.parametrize(("k", "dimension"), [(3, 2), (10, 5), (40, 2)])
def test_no_worse_than_scikit_learn(k, dimension):
    X = blobs(k, 400, count=12, dimension=dimension)
    result = ballcover.solve(X, k, "diameters", time_limit=None, work_limit=200)
    assert ballcover.verify(X, result, strict=True).cost == pytest.approx(score(X, result.labels))
    for peer in (
        AgglomerativeClustering(k, linkage="complete"),
        AgglomerativeClustering(k, linkage="single"),
        KMeans(k, random_state=0),
    ):
        assert result.cost <= score(X, peer.fit_predict(X)) * (1 + 1e-9)


def test_threads_do_not_change_the_result():
    X = blobs(2, 12_000)
    one, two = (
        ballcover.solve(X, 14, "diameters", time_limit=None, work_limit=250, n_jobs=jobs)
        for jobs in (1, 2)
    )
    assert one.stop_reason == "work_limit"
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    np.testing.assert_array_equal(one.labels, two.labels)


def test_the_search_stops_at_the_gap_that_was_asked_for():
    result = solved(blobs(3, 3000), k=12, objective="diameters", gap=0.2)
    assert result.stop_reason == "gap"
    assert result.gap <= 0.2


def test_an_interrupt_keeps_the_best_partition():
    X = blobs(4, 500)
    sent = []

    def interrupt(progress):
        if progress.lower_bound and not sent:
            sent.append(progress)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        ballcover.solve(X, 20, "diameters", time_limit=None, progress=interrupt)
    assert caught.value.result.stop_reason == "interrupted"
    ballcover.verify(X, caught.value.result)


def test_the_reference_optima_are_proven(shared_data):
    with (shared_data / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["objective"] == "diameters"]
    rows = [row for row in rows if int(row["k"]) <= 5]  # benchmarks/proofs.py has the rest
    assert rows
    for row in rows:
        name = row["instance"]
        if name in ("iris", "wine"):
            X, metric = (load_iris if name == "iris" else load_wine)().data, None
        else:
            data = read_input(next(shared_data.glob(f"*/{name}.*")))
            X, metric = data.X, data.metric
        result = ballcover.solve(
            X, int(row["k"]), "diameters", metric, time_limit=None, work_limit=3000
        )
        assert result.status == "optimal", row
        assert result.cost == pytest.approx(float(row["upper"]), rel=1e-7), row
        assert ballcover.verify(X, result, strict=True).optimal, row


def test_a_tree_that_outgrows_its_memory_says_so(monkeypatch):
    monkeypatch.setattr(trees, "MAX_NODES_LOGGED", 50)
    X = np.random.default_rng(0).random((40, 2))
    result = solved(X, k=6, objective="diameters")
    assert (result.status, result.certificate.rests_on) == ("optimal", "memory")
    assert not ballcover.verify(X, result).optimal


def test_hundreds_of_small_groups_are_found_at_once():
    X = (
        blobs(5, 6000, count=300) * 0.001
        + np.random.default_rng(0).uniform(0, 1e4, (300, 2))[np.arange(6000) % 300]
    )
    result = solved(X, k=300, objective="diameters", work_limit=100)
    assert 0 < result.lower_bound <= result.cost <= score(X, np.arange(6000) % 300) * (1 + 1e-9)
