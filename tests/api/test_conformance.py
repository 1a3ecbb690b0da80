"""The properties that every method has, for every objective and metric."""

import numpy as np
import pytest

import ballcover
from tests import brute_force
from tests.small_instances import (
    KINDS,
    LIMITS,
    NOT_METRICS,
    assert_brackets,
    assert_optimal,
    instance,
    solved,
    through_json,
)

OBJECTIVES = ("radii", "squared", "diameters", "max")
THESIS_FACTORS = {"radii": 3.389, "diameters": 6.546, "squared": 11.078}
APPROXIMATIONS = [
    *(
        (method, objective)
        for method in ("bipoint", "charikar-panigrahy")
        for objective in THESIS_FACTORS
    ),
    *(("greedy", objective) for objective in OBJECTIVES),
]
EVERY_METHOD = [*(("auto", objective) for objective in OBJECTIVES), *APPROXIMATIONS]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_default_method_proves_the_optimum(objective, kind, seed):
    X, asked = instance(seed, kind, objective)
    assert_optimal(X, **asked)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "objective"), APPROXIMATIONS)
def test_an_approximation_keeps_its_promises(method, objective, kind):
    X, asked = instance(list(KINDS).index(kind), kind, objective)
    optimum = brute_force.optimum(X, **asked)
    if optimum == np.inf:
        with pytest.raises(ballcover.InfeasibleError):
            ballcover.solve(X, method=method, **asked, **LIMITS)
        return
    raw = solved(X, method=method, polish=False, **asked)
    polished = solved(X, method=method, **asked)
    assert polished.cost <= raw.cost * (1 + 1e-9)
    for result in (raw, polished):
        assert result.method == method
        assert_brackets(result, optimum)
        if result.factor is not None:
            assert result.cost <= result.factor * optimum * (1 + 1e-9)

    if kind in NOT_METRICS:
        assert raw.factor is None
    elif method == "bipoint":
        assert raw.factor <= THESIS_FACTORS[objective]
    elif objective == "max":
        assert raw.factor <= 2


@pytest.mark.parametrize(("method", "objective"), EVERY_METHOD)
def test_a_result_has_the_documented_form(method, objective):
    X = np.random.default_rng(1).random((30, 2))
    result = solved(X, k=4, objective=objective, method=method, seed=7)
    assert (result.k, result.objective, result.metric) == (4, objective, "euclidean")
    assert (result.n_points, result.seed) == (30, 7)
    assert result.labels.dtype == np.int64
    assert sorted(set(result.labels)) == list(range(result.n_clusters))
    assert result.gap == pytest.approx(1 - result.lower_bound / result.cost, abs=1e-12)
    table = brute_force.distance_table(X)
    if objective == "diameters":
        clusters = [np.flatnonzero(result.labels == label) for label in range(result.n_clusters)]
        assert result.diameters == pytest.approx([table[np.ix_(c, c)].max() for c in clusters])
    else:
        away = table[np.arange(30), result.center_indices[result.labels]]
        assert (away <= result.radii[result.labels] * (1 + 1e-12)).all()
        np.testing.assert_array_equal(result.centers, X[result.center_indices])

    seconds, costs, bounds = result.history.T
    assert (np.diff(seconds) >= 0).all() and (np.diff(costs) <= 0).all()
    assert costs[-1] == pytest.approx(result.cost) and bounds.max() <= result.cost * (1 + 1e-9)
    assert ballcover.verify(X, through_json(result)) == ballcover.verify(X, result)


@pytest.mark.parametrize(("method", "objective"), EVERY_METHOD)
def test_a_work_limit_gives_the_same_result_on_any_number_of_threads(method, objective):
    X = np.random.default_rng(2).random((120, 2))
    asked = {"k": 5, "objective": objective, "method": method, "work_limit": 30}
    one, two = (solved(X, **asked, n_jobs=threads) for threads in (1, 2))
    assert (one.cost, one.lower_bound) == (two.cost, two.lower_bound)
    np.testing.assert_array_equal(one.labels, two.labels)


@pytest.mark.parametrize("work_limit", [1e-6, 0.05, 2])
@pytest.mark.parametrize(("method", "objective"), EVERY_METHOD)
def test_a_run_that_is_cut_short_still_has_a_cover_and_a_true_bound(method, objective, work_limit):
    X = np.random.default_rng(3).random((8, 2))
    result = solved(X, k=3, objective=objective, method=method, work_limit=work_limit)
    assert_brackets(result, brute_force.optimum(X, 3, objective))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_optimum_ignores_order_position_and_scale(objective):
    rng = np.random.default_rng(4)
    X = rng.random((40, 2))
    result = solved(X, k=4, objective=objective)
    moved = solved(rng.permutation(X) * 8 - 100, k=4, objective=objective)
    assert result.status == moved.status == "optimal"
    assert moved.cost == pytest.approx(result.cost * (64 if objective == "squared" else 8))


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_search_stops_at_the_gap_that_was_asked_for(objective):
    X = np.random.default_rng(5).random((80, 2))
    result = solved(X, k=5, objective=objective, gap=0.3)
    assert result.gap <= 0.3
    assert result.stop_reason in ("gap", "optimal")


def test_brute_force_on_instances_that_were_worked_out_on_paper():
    line = [0, 1, 2, 10, 14]
    assert brute_force.optimum(line, 2) == 5
    assert brute_force.optimum(line, 2, "squared") == 17
    assert brute_force.optimum(line, 2, "diameters") == 6
    assert brute_force.optimum(line, 2, "max") == 4
    assert brute_force.optimum(line, 2, outliers=1) == 1
    assert brute_force.optimum(line, 2, "diameters", penalty=3) == 5
    assert brute_force.optimum(line, 3, min_size=2) == 5
    assert brute_force.optimum(line, 2, sites=[1, 12], coverage=2) == 25
    assert brute_force.optimum(line, None, "count", max_radius=1) == 3
    assert brute_force.optimum(line, None, opening_cost=2) == 7
    assert brute_force.optimum(line, 2, max_radius=3) == np.inf
    assert brute_force.optimum(line, 2, capacity=3) == 5
    assert brute_force.optimum(line, 2, capacity=3, weights=[2, 1, 1, 1, 1]) == 9
    assert brute_force.optimum(line, 2, capacity=2) == np.inf
    assert brute_force.optimum(line, 1, serve=0.6) == 1
    assert brute_force.optimum(line, 2, required=[0]) == 6
    assert brute_force.optimum(line, 2, min_radius=2) == 6
    assert brute_force.optimum(line, 1, "uncovered", max_radius=1, weights=[1, 1, 1, 9, 2]) == 5
