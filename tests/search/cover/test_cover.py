"""`fewest` and `most` against brute force and the integer program, and what they say if no plan."""

import numpy as np
import pytest

import ballcover
from tests import brute_force, integer_program
from tests.covers import OPTIONS, as_pairs, assert_proven, confirmed, random_problem
from tests.small_instances import KINDS, LIMITS, instance

OBJECTIVES = ["count", "uncovered"]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_matches_brute_force(objective, option):
    for seed, kind in enumerate(list(KINDS)[::2]):
        X, asked = instance(seed, kind, objective, {option, "max_radius"})
        assert_proven(brute_force.optimum(X, **asked), X, **asked)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(20))
def test_mixed_options_match_the_integer_program(objective, seed):
    X, asked = random_problem(seed, objective)
    assert_proven(integer_program.optimum(X, **asked), X, **asked)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(6))
def test_a_table_of_pairs_matches_the_integer_program(objective, seed):
    table, pairs, asked = as_pairs(*random_problem(seed, objective))
    assert_proven(integer_program.optimum(table, **asked), pairs, **asked)


@pytest.mark.parametrize(("k", "objective", "cost"), [(None, "count", 20), (19, "uncovered", 2)])
def test_cuts_and_forks_close_what_the_relaxation_leaves_open(k, objective, cost):
    X = np.indices((9, 9)).reshape(2, -1).T * 1.0  # whose domination number is 20
    result = confirmed(X, k=k, objective=objective, max_radius=1)
    assert (result.status, result.cost) == ("optimal", cost)
    assert len(result.certificate.proof.steps) > 2


def test_a_work_limit_gives_the_same_plan_on_any_number_of_threads():
    X = np.random.default_rng(0).random((1500, 2))
    one, two = (
        confirmed(X, k=None, objective="count", max_radius=0.05, work_limit=100, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert one.center_indices.tolist() == two.center_indices.tolist()
    assert one.lower_bound == two.lower_bound > 0.8 * one.cost


def refusal(X, **asked):
    with pytest.raises(ballcover.InfeasibleError) as caught:
        ballcover.solve(X, objective="count", **LIMITS | asked)
    assert ballcover.verify(X, caught.value, strict=True).confirmed
    return str(caught.value)


LINE = np.array([[0.0], [1.0], [10.0], [20.0], [37.0]])


def test_too_small_a_k_is_told_the_k_that_works():
    assert "at least 4 balls are needed, but k is 2. Raise k to 4" in refusal(
        LINE, k=2, max_radius=1
    )
    assert confirmed(LINE, k=4, objective="count", max_radius=1).cost == 4


@pytest.mark.parametrize(
    ("spared", "enough"), [({}, 27), ({"outliers": 1}, 10), ({"serve": 0.8}, 10)]
)
def test_places_out_of_reach_are_named_with_the_radius_that_works(spared, enough):
    asked = {"sites": [[0.0], [10.0]], **spared}
    message = refusal(LINE, max_radius=2, **asked)
    assert "row 3 (its nearest site is 10 away); row 4 (its nearest site is 27 away)" in message
    assert f"Raise max_radius to {enough}," in message
    assert confirmed(LINE, objective="count", max_radius=enough, **asked).cost <= 2


def test_a_place_without_its_backup_is_named():
    message = refusal(LINE, max_radius=10, coverage=2)
    assert "too few sites reach row 4 (its 2 nearest sites are up to 17 away)" in message
    assert confirmed(LINE, objective="count", max_radius=17, coverage=2).status == "optimal"
