"""The objective "max", end to end, on both the small-input and the large-input path."""

import csv
import itertools
import signal
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist

import ballcover
from ballcover.io.read import read_input
from ballcover.model import space as space_interface
from ballcover.model.errors import Interrupted
from ballcover.runtime.run import Stop
from ballcover.search.kcenter import prover, record, search, start, working
from ballcover.search.sums import feasible
from ballcover.spaces import vectors
from tests import brute_force
from tests.small_instances import KINDS, LIMITS, assert_brackets, assert_optimal, instance, solved

OPTIONS = ("sites", "max_radius", "outliers", "coverage")
COMBINATIONS = [c for size in range(5) for c in itertools.combinations(OPTIONS, size)]

AS_IF_LARGE = [
    (search, "MAX_WHOLE_POOL", 0),
    (search, "POOL_SITES", 2),
    (search, "POOL_SITES_PER_BALL", 0),
    (search, "MAX_WHOLE_POINTS", 0),
    (search, "MANY_OUTLIERS", 2),
    (search, "INTERIM_STEPS", 0),
    (record, "SCREEN_POINTS", 3),
    (record, "SCREEN_SHARE", 1),
    (start, "SAMPLE_POINTS", 3),
    (start, "SAMPLE_POINTS_PER_BALL", 1),
    (start, "FIRST_COVER_STEPS", 0),
    (prover, "SIMPLEX_POINTS", 2),
    (prover, "SITES_PER_ROUND", 1),
    (working, "TABLE_ENTRIES", 50),
    (space_interface, "BLOCK_ENTRIES", 64),
    (vectors, "MIN_SITES_FOR_CELLS", 0),
]


@pytest.fixture(params=["small", "large"])
def either_path(request, monkeypatch):
    if request.param == "large":
        for module, name, value in AS_IF_LARGE:
            monkeypatch.setattr(module, name, value)


def optimum_by_set_covers(table, k, max_radius=np.inf, outliers=0, coverage=1):
    """Bisection over the distances, with the whole integer program at each."""
    n, m = table.shape
    table = np.where(table <= max_radius, table, np.inf)
    needs = np.broadcast_to(coverage, n)
    counts = LinearConstraint(np.repeat(np.eye(2), [m, n], axis=1), ub=[k, outliers])
    radii = np.unique(table)
    low, high = 0, len(radii) - 1
    while low < high:
        middle = (low + high) // 2
        covers = LinearConstraint(np.c_[table <= radii[middle], np.diag(needs)], lb=needs)
        found = milp(np.zeros(m + n), constraints=[counts, covers], integrality=1, bounds=(0, 1))
        low, high = (low, middle) if found.success else (middle + 1, high)
    return radii[low]


def blobs(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, 2)) + rng.uniform(0, 20, (8, 2))[rng.integers(0, 8, n)]


@pytest.mark.parametrize("planning", COMBINATIONS, ids=lambda names: "+".join(names) or "plain")
def test_agrees_with_brute_force(either_path, planning):
    for seed, kind in enumerate(KINDS, 100 * COMBINATIONS.index(planning)):
        X, asked = instance(seed, kind, "max", planning)
        assert_optimal(X, **asked)


@pytest.mark.parametrize("option", ["plain", *OPTIONS])
def test_agrees_with_the_whole_integer_program(either_path, option):
    rng = np.random.default_rng(len(option))
    X = rng.random((40, 2))
    sites = rng.random((25, 2)) if option == "sites" else None
    asked = {
        "max_radius": {"max_radius": rng.uniform(0.1, 0.5, len(X))},
        "outliers": {"outliers": 4},
        "coverage": {"coverage": rng.integers(1, 3, len(X))},
    }.get(option, {})
    result = solved(X, k=6, objective="max", sites=sites, **asked)
    optimum = optimum_by_set_covers(cdist(X, X if sites is None else sites), 6, **asked)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, rel=1e-9)


def test_branching_closes_a_gap_that_weights_cannot(either_path):
    # Each site is near one edge of two triangles: halves of all six cover them, no three do.
    triangle = np.where(np.eye(3), 2.0, 1.0)
    table = np.block([[triangle, np.full((3, 3), 2.0)], [np.full((3, 3), 2.0), triangle]])
    result = solved(table, k=3, objective="max", metric="precomputed", sites=True)
    assert (result.cost, result.status) == (2, "optimal")
    assert result.certificate.bound <= 1


def test_the_certificate_alone_proves_a_plain_case(either_path):
    result = solved([[0], [1], [2], [10], [13], [16]], k=2, objective="max")
    assert result.certificate.kind == "threshold"
    assert result.certificate.bound == pytest.approx(result.cost) == 3


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_unit_does_not_matter(either_path, scale):
    X = blobs(30)
    optimum = solved(X, k=4, objective="max").cost
    result = solved(X * scale, k=4, objective="max")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum * scale, rel=1e-9, abs=0)


def test_huge_stand_ins_for_infinity_prove_nothing_false(either_path):
    rng = np.random.default_rng(0)
    for _ in range(10):
        table = np.where(rng.random((7, 7)) < 0.6, 1e307, rng.random((7, 7)))
        assert_optimal(table, k=3, objective="max", metric="precomputed")


@pytest.mark.parametrize(
    ("X", "asked"),
    [
        ([[1, 1]], {"k": 1}),
        ([[1, 1]] * 5, {"k": 2, "coverage": 2}),
        ([[0], [0], [3], [3], [7]], {"k": 3}),
        ([[0], [3], [7]], {"k": 9}),
        ([[0], [3], [7]], {"k": 1, "outliers": 3}),
        ([[0], [3], [7]], {"k": None, "max_radius": 1}),
    ],
)
def test_covers_of_no_reach(either_path, X, asked):
    assert assert_optimal(X, objective="max", **asked).cost == 0


@pytest.mark.parametrize("work_limit", [1e-6, 1, 3, 10])
def test_a_search_cut_short_brackets_the_optimum(either_path, work_limit):
    X = blobs(9, seed=3)
    result = solved(X, k=3, objective="max", outliers=1, work_limit=work_limit)
    assert_brackets(result, brute_force.optimum(X, 3, "max", outliers=1))


def test_a_full_working_set_ends_the_search_with_true_claims(monkeypatch):
    X = blobs(200)
    optimum = solved(X, k=6, objective="max").cost
    monkeypatch.setattr(working, "MAX_ENTRIES", 300)
    result = solved(X, k=6, objective="max")
    assert_brackets(result, optimum)
    assert result.stop_reason == "finished"


def test_stops_at_the_gap_asked_for():
    result = solved(blobs(2000), k=20, objective="max", gap=0.3)
    assert result.stop_reason == "gap"
    assert 0 < result.gap <= 0.3


def test_threads_do_not_change_the_result(monkeypatch):
    monkeypatch.setattr(search, "MAX_WHOLE_POOL", 0)
    monkeypatch.setattr(search, "POOL_SITES", 200)
    monkeypatch.setattr(space_interface, "BLOCK_ENTRIES", 4096)
    X = blobs(3000)
    one, two = (solved(X, k=40, objective="max", work_limit=150, n_jobs=n) for n in (1, 2))
    assert one.stop_reason == "work_limit"
    np.testing.assert_array_equal(one.history[:, 1:], two.history[:, 1:])
    np.testing.assert_array_equal(one.labels, two.labels)
    np.testing.assert_array_equal(one.certificate.weights, two.certificate.weights)


def test_ctrl_c_keeps_the_best_cover():
    X = blobs(1000)
    seen = []

    def press_at_the_third(progress):
        seen.append(progress)
        if len(seen) == 3:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(Interrupted) as caught:
        ballcover.solve(X, 12, "max", progress=press_at_the_third, **LIMITS)
    result = caught.value.result
    assert result.stop_reason == "interrupted"
    assert result.cost <= seen[2].cost
    ballcover.verify(X, result)


def test_a_large_input_gets_a_bound_in_little_memory():
    X = blobs(100_000)
    tracemalloc.start()
    try:
        result = ballcover.solve(X, 8, "max", **LIMITS | {"work_limit": 500})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 200e6
    assert result.gap < 0.5
    ballcover.verify(X, result)


def test_many_outliers_get_a_certified_bound_early():
    result = solved(blobs(20_000), k=5, objective="max", outliers=500, work_limit=500)
    assert result.certificate.bound > 0.3 * result.cost


def test_too_short_a_range_is_refuted_even_with_no_time_to_count_the_balls(monkeypatch):
    def out_of_time(problem, run):
        raise Stop

    monkeypatch.setattr(feasible, "first_cover", out_of_time)
    X = blobs(500)
    optimum = solved(X, k=4, objective="max").cost
    with pytest.raises(ballcover.InfeasibleError, match="at least 5 balls are needed, but k is 4"):
        ballcover.solve(X, 4, "max", max_radius=0.8 * optimum, **LIMITS)


def test_a_sweep_finds_each_optimum(either_path):
    X = blobs(8)
    costs = [result.cost for result in ballcover.sweep(X, range(1, 5), "max", **LIMITS)]
    assert costs == pytest.approx([brute_force.optimum(X, k, "max") for k in range(1, 5)])


def test_the_published_optima_are_proven(shared_data):
    with (shared_data / "optima.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["objective"] == "max"]
    assert rows
    for row in rows:
        graph = read_input(shared_data / "orlib" / f"{row['instance']}.txt").X
        result = solved(graph, k=int(row["k"]), objective="max", metric="graph")
        assert (result.cost, result.status) == (float(row["upper"]), "optimal")
