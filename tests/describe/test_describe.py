"""The sentences say what the plan does, and claim no more than its bound proves."""

from dataclasses import replace
from math import ceil, floor

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ballcover.describe import ball_costs, describe, lopsided
from ballcover.describe.amounts import number, percent
from ballcover.describe.distances import nearest_centers, nearest_points, space_of
from ballcover.model.options import PLANNING
from tests.plans import plan

# Along the equator, where a degree is 111.195 km or 69.093 miles.
PLACES = np.array([[0, longitude] for longitude in (0, 0.5, 1, 10, 10.5, 30)], float)
PEOPLE = np.array([500, 300, 100, 50, 36.9, 13.1])
TWO = {1: 60, 3: 60}


def said(*args, **options):
    words = describe(plan(PLACES, *args, **options), demand="population")
    return words.question, words.answer, words.proof


def test_fewest_sites_for_a_share():
    asked = {"max_radius": 60, "units": "mi", "weights": PEOPLE, "serve": 0.95}
    assert said(TWO, "count", **asked) == (
        "How few sites can reach 95% of the population within 60 miles?",
        "2 sites reach 98.6% of the population within 60 miles.",
        "No plan can do it with fewer.",
    )
    assert said(TWO, "count", bound=0.4, **asked)[2] == "No plan can do it with fewer than 1."
    assert said(TWO, "count", bound=0, **asked)[2] == "A better plan may exist: no bound is proven."


def test_no_share_is_shown_below_the_one_that_the_bound_is_about():
    answer = said(TWO, "count", max_radius=60, weights=PEOPLE, serve=0.9865)[1]
    assert "reach 98.65% of the population" in answer


@pytest.mark.parametrize(
    ("radius", "units", "shown"),
    [
        ("60 miles", "km", "60 miles (96.56 km)"),
        ("100km", "mi", "100 km (62.14 miles)"),
        (96.5606, "km", "96.5606 km"),
    ],
)
def test_a_radius_is_stated_as_it_was_given(radius, units, shown):
    assert said(TWO, "uncovered", max_radius=radius, units=units)[1].endswith(f" {shown}.")


def test_a_bound_for_a_count_of_outliers_is_not_passed_off_as_one_for_weight():
    _, answer, proof = said(TWO, "count", max_radius=60, weights=PEOPLE, outliers=1)
    assert answer == "2 sites reach 5 of 6 places within 60 km."
    assert proof == "No plan can do it with fewer."


def test_most_covered():
    assert said(TWO, "uncovered", max_radius=60, weights=PEOPLE, bound=5.1) == (
        "How much of the population can 2 sites reach within 60 km?",
        "2 sites reach 98.6% of the population within 60 km.",
        "No plan with up to 2 sites can reach more than 99.5%.",
    )
    assert said({1: 60}, "uncovered", max_radius=60, bound=1.2) == (
        "How many places can 1 site reach within 60 km?",
        "1 site reaches 3 of 6 places within 60 km.",
        "No plan with 1 site can reach more than 4 places.",
    )


def test_a_reach_is_rounded_up_a_bound_down_and_a_gap_up():
    assert said({3: 3000}, "max", bound=2223.7)[1:] == (
        "1 site reaches all 6 places within 2,224 km.",
        "No plan with 1 site can get below 2,223 km, a gap of 0.01%.",
    )


@pytest.mark.parametrize(
    "rule",
    [{"capacity": 9}, {"required": [1]}, {"min_radius": 1}, {"min_size": 1}, {"serve": 0.5}],
    ids=str,
)
def test_a_proof_that_rests_on_further_rules_says_so(rule):
    labels = np.array([0, 0, 0, 1, 1, -1])
    _, _, proof = said(TWO, "count", max_radius=60, outliers=1, labels=labels, **rule)
    assert proof == "Under the same rules, no plan can do it with fewer."


def test_data_without_places_has_balls_and_points():
    words = describe(plan(PLACES, {1: 1, 3: 20}, "squared", "euclidean"))
    assert (
        words.question == "How can 2 balls cover every point with the least sum of squared radii?"
    )
    assert words.answer == "2 balls cover all 6 points, with a sum of squared radii of 400.2."


def test_the_census_counts_only_the_points_in_clusters():
    assert describe(plan(PLACES, TWO, outliers=1)).census == "5 places in 2 clusters, 1 left out"


def test_every_option_is_among_the_rules():
    result = plan(PLACES, TWO, "radii", outliers=1)
    for name in set(PLANNING) - {"exponent", "outliers"}:
        value = np.array([1]) if name == "required" else 0.25
        changed = replace(result, options=replace(result.options, **{name: value}))
        assert describe(changed).rules != describe(result).rules, name


def test_weights_go_by_the_name_of_their_column():
    result = plan(PLACES, TWO, "uncovered", max_radius=60, weights=PEOPLE)
    result = replace(result, source={"columns": {"weights": "census.csv:households"}})
    assert describe(result).answer == "2 sites reach 98.6% of the households within 60 km."


def test_the_balls_costs_and_loads_add_up():
    result = plan(PLACES, TWO, "squared", opening_cost=np.arange(6), penalty=7, weights=PEOPLE)
    assert ball_costs(result).sum() + 7 == pytest.approx(result.cost)
    assert result.loads == pytest.approx([900, 86.9])
    assert describe(result).answer.endswith(f"with a total cost of {result.cost:,.0f}.")


def test_only_a_cluster_that_takes_nearly_everything_is_lopsided():
    line = np.arange(40.0)[:, None]
    assert lopsided(plan(line, {10: 10, 30: 10}, metric="euclidean")) is None
    far = np.vstack([line, [[500]]])
    assert lopsided(plan(far, {0: 40, 40: 0}, metric="euclidean")) == (
        "One cluster holds 40 of 41 points."
    )
    assert lopsided(plan(far, {0: 500}, metric="euclidean")) is None
    fewest = plan(far, {0: 40, 40: 0}, "count", "euclidean", max_radius=40)
    assert describe(fewest).hint.endswith("try a shorter radius or a capacity.")
    assert lopsided(plan(far, {0: 500}, "count", "euclidean", max_radius=500)) is None


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "precomputed"])
def test_the_nearest_centre_of_a_point_left_out(metric):
    cloud = np.random.default_rng(0).random((60, 3))
    table = cdist(cloud, cloud, "euclidean" if metric == "precomputed" else metric)
    X = table if metric == "precomputed" else cloud
    result = plan(X, dict.fromkeys(range(9), 0.1), metric=metric, outliers=60)
    clusters, distances = nearest_centers(space_of(X, result), result, np.arange(60))
    assert clusters.tolist() == table[:, result.center_indices].argmin(axis=1).tolist()
    assert distances == pytest.approx(table[:, result.center_indices].min(axis=1))


def test_a_long_table_of_minutes():
    table = csr_array(np.array([[5, 0, 9], [30, 8, 0], [0, 0, 7], [40, 35, 0]]))
    result = plan(table, {0: 10, 1: 10}, metric="precomputed", sites=True, outliers=2)
    result = replace(result, source={"read": {"pairs": "home,depot,drive_minutes"}})
    assert describe(result).answer == "2 sites reach 2 of 4 places within 8 minutes."
    assert describe(replace(result, source=None)).answer.endswith("within a distance of 8.")
    space = space_of(table, result)
    clusters, distances = nearest_centers(space, result, np.array([2, 3]))
    assert clusters.tolist() == [-1, 1] and distances == pytest.approx([np.nan, 35], nan_ok=True)
    assert nearest_points(space).tolist() == [0, 1, 2]


def test_rounding_keeps_its_direction_and_ignores_binary_noise():
    for value in 10 ** np.random.default_rng(0).uniform(-9, 15, 300):
        low, high = (float(number(value, way).replace(",", "")) for way in (floor, ceil))
        assert value * 0.999 <= low <= value * (1 + 1e-11) and value <= high * (1 + 1e-11)
    assert number(0.1 + 0.2, ceil) == "0.3"
    assert percent(0.99999, floor) == "99.9%"
