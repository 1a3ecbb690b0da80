"""The planning options against brute force: alone, combined, and where they are refused."""

import numpy as np
import pytest

import ballcover
from tests import brute_force
from tests.small_instances import (
    KINDS,
    LIMITS,
    TAKES,
    assert_brackets,
    assert_optimal,
    instance,
    random_options,
    solved,
)

EXAMPLES = {
    "sites": [[0.0], [9.0]],
    "exponent": 3,
    "opening_cost": 1,
    "max_radius": 50,
    "outliers": 1,
    "penalty": 1,
    "min_size": 1,
    "coverage": 2,
    "weights": [1, 2, 3, 4, 5],
    "serve": 0.5,
    "required": [0],
    "min_radius": 1,
    "capacity": 9,
}
LINE = [[0.0], [1.0], [2.0], [10.0], [14.0]]


def kind_of(seed):
    return list(KINDS)[seed % len(KINDS)]


def combined(seed):
    """An instance with a random objective and random options."""
    return instance(seed, kind_of(seed), *random_options(seed))


@pytest.mark.parametrize(
    ("objective", "option"), [(name, option) for name in TAKES for option in TAKES[name]]
)
def test_each_option_alone(objective, option):
    planning = {option, "max_radius"} if objective in ("count", "uncovered") else {option}
    first = 3 * TAKES[objective].index(option)
    for seed in range(first, first + 3):
        X, asked = instance(seed, kind_of(seed), objective, planning)
        assert_optimal(X, **asked)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("option", ["opening_cost", "max_radius", "min_radius"])
def test_no_limit_on_the_count(option, seed):
    X, asked = instance(seed, kind_of(seed), ("radii", "squared")[seed % 2], [option, "k"])
    assert_optimal(X, **asked)


@pytest.mark.parametrize("seed", range(100))
def test_options_in_random_combinations(seed):
    X, asked = combined(seed)
    assert_optimal(X, **asked)


def test_the_combinations_include_every_kind_of_outcome():
    optima = np.array([brute_force.optimum(X, **asked) for X, asked in map(combined, range(100))])
    assert np.isinf(optima).sum() >= 10
    assert (optima == 0).any()
    assert ((optima > 0) & np.isfinite(optima)).sum() >= 50


@pytest.mark.parametrize("seed", range(45))
def test_running_out_of_work_makes_no_false_claim(seed):
    X, asked = combined(seed)
    optimum = brute_force.optimum(X, **asked)
    try:
        assert_brackets(solved(X, **asked, work_limit=(1e-6, 0.01, 0.5)[seed % 3]), optimum)
    except ballcover.InfeasibleError:
        assert optimum == np.inf
    except ballcover.NoCoverFoundError as error:
        assert "work limit" in str(error)


@pytest.mark.parametrize("seed", range(15))
def test_fewest_counts_the_balls(seed):
    X, asked = instance(seed, kind_of(seed), "count", ["max_radius", "k"])
    optimum, radius = brute_force.optimum(X, **asked), asked["max_radius"]
    if optimum == np.inf:
        with pytest.raises(ballcover.InfeasibleError):
            ballcover.fewest(X, radius, metric=asked["metric"], **LIMITS)
        return
    result = ballcover.fewest(X, radius, metric=asked["metric"], **LIMITS)
    ballcover.verify(X, result)
    assert (result.cost, result.n_clusters, result.status) == (optimum, optimum, "optimal")


@pytest.mark.parametrize("seed", range(15))
def test_sweep_gives_the_optimum_for_each_k_that_has_a_cover(seed):
    X, asked = combined(seed)
    del asked["k"]
    optima = {k: brute_force.optimum(X, k, **asked) for k in (1, 2, 3)}
    optima = {k: optimum for k, optimum in optima.items() if optimum < np.inf}
    if not optima:
        with pytest.raises(ballcover.InfeasibleError):
            ballcover.sweep(X, [3, 1, 2], **asked, **LIMITS)
        return
    results = ballcover.sweep(X, [3, 1, 2], **asked, **LIMITS)
    assert [result.k for result in results] == list(optima)
    assert [result.cost for result in results] == pytest.approx(list(optima.values()), rel=1e-7)
    for result in results:
        ballcover.verify(X, result)
        assert result.status == "optimal"


@pytest.mark.parametrize("method", ["auto", "bipoint", "greedy"])
@pytest.mark.parametrize("objective", ["radii", "squared", "diameters"])
def test_the_cost_never_rises_along_a_sweep_that_is_cut_short(objective, method):
    X = np.random.default_rng(0).random((60, 2))
    limits = LIMITS | {"work_limit": 2}
    results = ballcover.sweep(X, range(1, 8), objective, method=method, **limits)
    costs = [result.cost for result in results]
    assert len(costs) == 7 and costs == sorted(costs, reverse=True)
    for result in results:
        ballcover.verify(X, result)


def test_the_cost_is_split_into_reach_opening_and_penalties():
    result = assert_optimal(LINE, k=1, opening_cost=0.5, penalty=[9, 9, 9, 2, 3])
    assert (result.reach_cost, result.opening_cost, result.penalty_cost) == (1, 0.5, 5)
    assert result.labels.tolist() == [0, 0, 0, -1, -1]


@pytest.mark.parametrize("objective", ["radii", "squared"])
def test_every_point_may_be_left_out(objective):
    result = assert_optimal(LINE, k=2, objective=objective, opening_cost=100, penalty=1)
    assert (result.n_clusters, result.cost, set(result.labels)) == (0, 5, {-1})


def test_coverage_lists_each_points_balls_nearest_first():
    result = assert_optimal(LINE, k=2, sites=[[1.0], [12.0]], coverage=2)
    sites = [result.center_indices[balls].tolist() for balls in result.memberships]
    assert sites == [[0, 1]] * 3 + [[1, 0]] * 2


def test_a_point_in_two_balls_counts_towards_one_min_size():
    with pytest.raises(ballcover.InfeasibleError):
        solved([[0], [1], [2]], k=2, sites=[[0.5], [1.5]], max_radius=0.5, min_size=2)


@pytest.mark.parametrize("objective", ["radii", "max"])
def test_infeasible_names_the_point_that_no_site_reaches_and_how_far_it_is(objective):
    with pytest.raises(ballcover.InfeasibleError, match=r"(?s)\b4\b.*\b5\b"):
        solved(LINE, k=2, objective=objective, sites=[[0.0], [9.0]], max_radius=3)


@pytest.mark.parametrize("objective", ["radii", "max", "count"])
def test_infeasible_says_how_many_balls_are_needed(objective):
    with pytest.raises(ballcover.InfeasibleError, match=r"at least [23]\b"):
        solved(LINE, k=1, objective=objective, max_radius=1)


@pytest.mark.parametrize(
    ("objective", "option"),
    [
        (objective, option)
        for objective in ("max", "diameters", "count", "uncovered")
        for option in EXAMPLES
        if option not in TAKES[objective]
    ],
)
def test_an_objective_refuses_by_name_what_it_does_not_take(objective, option):
    with pytest.raises(ballcover.InputError, match=f"'{objective}' does not take {option}"):
        ballcover.solve(LINE, 2, objective, **{option: EXAMPLES[option]})


@pytest.mark.parametrize("option", EXAMPLES)
@pytest.mark.parametrize("method", ["bipoint", "charikar-panigrahy", "greedy"])
def test_a_method_refuses_by_name_what_it_does_not_take(method, option):
    with pytest.raises(ballcover.InputError, match=f"'{method}' does not take {option}"):
        ballcover.solve(LINE, 2, method=method, **{option: EXAMPLES[option]})


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"objective": "max", "method": "bipoint"}, "does not take objective 'max'"),
        ({"objective": "squared", "exponent": 3}, "'squared' means a power of 2"),
        ({"objective": "count"}, "needs max_radius"),
        ({"guesses": 1}, "does not take guesses"),
        ({"method": "greedy", "guesses": 1}, "does not take guesses"),
        ({"polish": False}, "does not take polish"),
        ({"centers": "free", "metric": "manhattan"}, "needs metric 'euclidean'"),
        ({"centers": "free", "outliers": 1}, "does not take outliers"),
        ({"k": None, "outliers": 1}, "k is required"),
    ],
)
def test_other_combinations_are_refused(asked, message):
    with pytest.raises(ballcover.InputError, match=message):
        ballcover.solve(LINE, **{"k": 2} | asked)
