"""Each error names its cause, has a proof that `verify` confirms, and gives advice that works."""

import copy
import dataclasses

import numpy as np
import pytest

import ballcover
from tests.small_instances import LIMITS, solved

LINE = np.array([[0.0], [1], [2], [3], [10], [11], [20]])


def reason(X, **asked):
    with pytest.raises(ballcover.InfeasibleError) as raised:
        ballcover.solve(X, **LIMITS | asked)
    ballcover.verify(X, raised.value, strict=True)
    return str(raised.value)


def test_a_point_heavier_than_every_capacity_is_named_before_any_search():
    X, weights = np.random.default_rng(0).random((20_000, 2)), np.ones(20_000)
    weights[77] = 501
    message = reason(X, k=100, weights=weights, capacity=500, work_limit=1e-9)
    assert "row 77 weighs 501, but the largest capacity is 500" in message


def test_so_is_one_that_leaves_no_room_for_min_size():
    X, weights = np.random.default_rng(0).random((1000, 2)), np.r_[48.0, np.ones(999)]
    asked = {"k": 40, "weights": weights, "min_size": 4}
    with pytest.raises(ballcover.InfeasibleError, match=r"row 0 in it.* at least 51,") as raised:
        ballcover.solve(X, **asked, capacity=50, work_limit=1e-9)
    ballcover.verify(X, claim := raised.value, strict=True)
    for change in ({"capacity": 51.0}, {"min_size": 3}, {"outliers": 1}):
        ballcover.verify(X, solved(X, **asked | {"capacity": 50} | change, work_limit=100))
        false_claim = copy.copy(claim)
        false_claim.options = dataclasses.replace(claim.options, **change)
        assert not ballcover.verify(X, false_claim).confirmed


@pytest.mark.parametrize("objective", ["radii", "squared", "max"])
@pytest.mark.parametrize("asked", [{"min_size": 9}, {"min_size": [1, 9, 9], "coverage": 2}])
def test_a_site_that_needs_more_points_than_there_are_is_of_no_use(objective, asked):
    message = reason(LINE[:3], k=2, objective=objective, **asked)
    assert "min_size" in message and "max_radius" not in message


@pytest.mark.parametrize(
    ("asked", "says", "remedies"),
    [
        (
            {"k": 3, "capacity": 5, "weights": [1, 6, 1, 1, 1, 1, 1]},
            ["row 1 weighs 6", "at least 6", "allow 1 outlier."],
            [{"capacity": 6}, {"outliers": 1}],
        ),
        (
            {"k": 3, "capacity": 5, "weights": [1, 6, 1, 1, 1, 1, 1], "serve": 0.9},
            ["row 1 weighs 6", "or lower serve."],
            [{"serve": 0.5}],
        ),
        (
            {"k": 3, "capacity": 5, "weights": [1, 6, 1, 1, 1, 1, 1], "min_size": 2},
            ["row 1 weighs 6", "at least 7"],
            [{"capacity": 7}, {"outliers": 1}],
        ),
        (
            {"k": 3, "capacity": 6, "weights": [1, 6, 1, 1, 1, 1, 1], "min_size": 2},
            ["min_size points with row 1 in it", "at least 7", "allow 1 outlier."],
            [{"capacity": 7}, {"min_size": 1}, {"outliers": 1}],
        ),
        (
            {"k": 2, "capacity": 3},
            ["7 points must be served", "at most 6", "k to at least 3", "at least 4 a ball"],
            [{"k": 3}, {"capacity": 4}],
        ),
        (
            {"k": 2, "capacity": 1, "weights": 0.5, "serve": 0.8},
            ["2.8 in weight must be served", "k to at least 3"],
            [{"k": 3}],
        ),
        (
            {"k": 3, "capacity": 4, "max_radius": 4, "sites": [[1.0], [10.0]]},
            ["no site reaches row 6", "is 10 away", "allow 1 outlier."],
            [{"max_radius": 10}, {"outliers": 1}],
        ),
        (
            {"k": 3, "capacity": 3, "max_radius": 3},
            ["at least 4 balls are needed", "Raise k to 4"],
            [{"k": 4}, {"capacity": 4}],
        ),
        (
            {"k": 3, "capacity": [3, 9, 9], "max_radius": 3, "sites": [[1.0], [10.0], [20.0]]},
            ["row 0, row 1, row 2 and row 3 weigh 4", "only site 0", "Add 1 or more"],
            [{"capacity": [4, 9, 9]}],
        ),
        (
            {"k": 3, "capacity": [9, 9, 0.5], "max_radius": 3, "sites": [[1.0], [10.0], [20.0]]},
            ["no site that reaches row 6 has the capacity", "there to 1"],
            [{"capacity": [9, 9, 1]}],
        ),
        (
            {"k": 3, "min_size": 2, "max_radius": 3},
            ["the sites that reach row 6 have min_size points", "allow 1 outlier."],
            [{"outliers": 1}, {"min_size": 1}],
        ),
        (
            {"k": 3, "min_size": 3, "max_radius": 3, "required": [4], "outliers": 7},
            ["the required site 4", "Lower min_size to 2"],
            [{"min_size": 2}],
        ),
        (
            {"k": 3, "min_size": 4, "required": [0, 4]},
            ["the required sites need 8 points", "there are 7"],
            [{"min_size": 3}, {"required": [0]}],
        ),
        (
            {"k": 3, "min_size": 4, "capacity": 5},
            ["within its capacity and at its min_size"],
            [{"min_size": 3}, {"capacity": 7}, {"outliers": 2}],
        ),
    ],
)
def test_the_error_gives_the_cause_and_a_remedy(asked, says, remedies):
    message = reason(LINE, **asked)
    assert [part for part in says if part not in message] == [], message
    for remedy in remedies:
        assert solved(LINE, **asked | remedy).status == "optimal"


def test_a_shortage_in_one_town_of_a_large_input_is_located():
    rng = np.random.default_rng(1)
    sites = 10.0 * np.arange(30)[:, None] * [1, 0]
    X = np.repeat(sites, 30, axis=0) + rng.uniform(-1, 1, (900, 2))
    capacity = np.where(np.arange(30) == 7, 25, 40)
    message = reason(X, k=30, sites=sites, max_radius=3, capacity=capacity)
    assert "weigh 30 in all, but only site 7 can reach them, with a capacity of 25" in message


def test_among_many_points_too_those_that_no_full_ball_reaches_are_named():
    X = np.r_[np.random.default_rng(0).random((700, 2)), [[5.0, 5.0]]]
    with pytest.raises(ballcover.InfeasibleError, match=r"min_size.* row 700\. .*lower min_size"):
        ballcover.fewest(X, 0.3, min_size=5)
    for change in ({"min_size": 1}, {"min_size": 5, "outliers": 1}):
        assert ballcover.fewest(X, 0.3, **change, work_limit=100).cost < 20


@pytest.mark.parametrize("objective", ["radii", "max", "count"])
@pytest.mark.parametrize("rule", [{"capacity": 60}, {"min_size": 5}])
def test_a_large_input_that_needs_more_balls_whatever_the_assignment(objective, rule):
    X = np.random.default_rng(2).random((100, 2)) + 10 * (np.arange(100) % 4)[:, None]
    if objective == "max" and "min_size" in rule:
        rule = {"capacity": 40}
    assert "4" in reason(X, k=3, objective=objective, max_radius=2, **rule)


@pytest.mark.parametrize("objective", ["uncovered", "count", "squared", "max"])
def test_among_many_points_too_a_required_site_that_reaches_too_few_is_named(objective):
    X = np.r_[np.random.default_rng(0).random((700, 2)), [[5.0, 5.0], [5.1, 5.0]]]
    asked = {"k": 20, "objective": objective, "max_radius": 0.3, "required": [700]}
    message = reason(X, **asked, min_size=3, work_limit=300)
    assert "the required site 700. Lower min_size to 2" in message
    assert 700 in solved(X, **asked, min_size=2, work_limit=300).center_indices
