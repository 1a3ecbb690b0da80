"""`verify` passes what is true, and names what was changed."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import ballcover
from ballcover import VerificationError, verify
from tests import brute_force
from tests.small_instances import solved, through_json, uphill

X = np.random.default_rng(0).normal(size=(24, 2)) + np.repeat([[0, 0], [9, 0], [0, 9]], 8, axis=0)
SITES = X[::3] + 0.25
PROBLEMS = {
    "radii": {},
    "squared": {"objective": "squared"},
    "diameters": {"objective": "diameters"},
    "max": {"objective": "max"},
    "count": {"objective": "count", "k": None, "max_radius": 3},
    "free": {"centers": "free"},
    "raw": {"method": "bipoint", "polish": False},
    "open": {"k": 5, "method": "greedy", "objective": "max", "polish": False},
    "plan": {"sites": SITES, "opening_cost": 1, "max_radius": 4, "outliers": 2, "penalty": 0.01},
    "min_size": {"k": 4, "min_size": 5},
    "coverage": {"k": 6, "sites": SITES, "coverage": 2},
}


@functools.cache
def result_of(name):
    return solved(X, **{"k": 3} | PROBLEMS[name])


def stored(name):
    return through_json(result_of(name))


def fault(result, data=X, **given):
    with pytest.raises(VerificationError) as caught:
        verify(data, result, **given)
    return str(caught.value)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_true_result_passes(name):
    result, report = result_of(name), verify(X, stored(name))
    assert report.cost == pytest.approx(result.cost)
    assert result.certificate.bound * (1 - 1e-9) <= report.lower_bound <= report.cost
    assert f"cost {result.cost:.10g}" in str(report)
    assert all(phrase in str(report) for phrase in report.checked + report.unchecked)


@pytest.mark.parametrize("factor", [0.999999, 1.000001, -1, 0])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_changed_cost_radius_or_diameter(name, factor):
    result = stored(name)
    assert "cost" in fault(result | {"cost": result["cost"] * factor})
    assert "reach_cost" in fault(result | {"reach_cost": result["reach_cost"] * factor})
    field = "diameters" if name == "diameters" else "radii"
    for cluster in np.flatnonzero(result[field]):
        changed = stored(name)
        changed[field][cluster] *= factor
        fault(changed)


@pytest.mark.parametrize("name", PROBLEMS)
def test_any_one_changed_label(name):
    result = stored(name)
    labels = result["labels"]
    for point in range(0, len(X), 2):
        for label in set(range(-2, result["n_clusters"] + 1)) - {labels[point]}:
            changed = [*labels[:point], label, *labels[point + 1 :]]
            assert "label" in fault(result | {"labels": changed})


@pytest.mark.parametrize("name", ["radii", "diameters", "max", "free", "min_size", "coverage"])
def test_two_labels_swapped_across_clusters(name):
    result = stored(name)
    labels = result["labels"]
    labels[0], labels[-1] = labels[-1], labels[0]
    assert ("diameter of cluster" if name == "diameters" else "point 0") in fault(result)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_different_input(name):
    moved = X.copy()
    moved[5, 0] += 1e-12
    for other in (moved, X[::-1], X[:-1]):
        assert "different input" in fault(stored(name), other)
    fault(stored(name), X[:, :1])


def test_different_sites():
    result = stored("plan")
    result["options"]["sites"][0][0] += 1
    assert "different input" in fault(result)


def test_a_forged_fingerprint_does_not_save_a_wrong_cover():
    fingerprint = solved(X * 2, k=1, method="greedy").fingerprint
    result = stored("radii") | {"fingerprint": fingerprint}
    result["centers"] = (2 * np.array(result["centers"])).tolist()
    assert "not covered" in fault(result, X * 2)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("radii", {"k": 2}, "3 clusters; the limit is 2"),
        ("radii", {"k": 9}, "proves only"),
        ("radii", {"k": 0}, "k must be"),
        ("radii", {"objective": "squared"}, "cost"),
        ("radii", {"objective": "diameters"}, "radii"),
        ("radii", {"objective": "volume"}, "unknown objective"),
        ("radii", {"metric": "manhattan"}, "not covered"),
        ("radii", {"metric": "leagues"}, "unknown metric"),
        ("radii", {"n_points": 25}, "different input"),
        ("radii", {"n_clusters": 2}, "n_clusters"),
        ("radii", {"labels": [0]}, "1 labels for 24 points"),
        ("radii", {"sizes": [24, 0, 0]}, "empty"),
        ("radii", {"sizes": [1, 1, 22]}, "size is stated as 1"),
        ("radii", {"radii": None}, "radii must have"),
        ("radii", {"radii": [1.0]}, "radii must have"),
        ("radii", {"center_indices": [0, 0, 1]}, "same site"),
        ("radii", {"center_indices": [0, 1, 24]}, "beyond the 24 sites"),
        ("radii", {"center_indices": [0, 1, -1]}, "negative"),
        ("radii", {"center_indices": None}, "center_indices must have"),
        ("radii", {"centers": [[0, 0]] * 3}, "coordinates of row"),
        ("radii", {"centers": None}, "centers must have"),
        ("radii", {"memberships": [[0]] * 24}, "no coverage"),
        ("radii", {"lower_bound": 1e9}, "lower_bound"),
        ("radii", {"lower_bound": -1}, "lower_bound"),
        ("radii", {"lower_bound": 1, "gap": 0.5}, "below its certificate"),
        ("radii", {"gap": 0.5}, "gap is stated"),
        ("radii", {"status": "feasible"}, "status"),
        ("radii", {"stop_reason": "bored"}, "stop_reason"),
        ("radii", {"method": "guesswork"}, "method"),
        ("radii", {"opening_cost": 1}, "opening_cost"),
        ("radii", {"format_version": 3}, "format_version 3"),
        ("open", {"status": "optimal"}, "status"),
        ("open", {"stop_reason": "optimal"}, "stop_reason"),
        ("open", {"factor": 1.0001}, "factor"),
        ("plan", {"penalty_cost": 0}, "penalty_cost"),
        ("free", {"centers": [[0, 0]] * 3}, "not covered"),
        ("free", {"centers": [[0, 0, 0]] * 3}, "as many coordinates"),
        ("diameters", {"labels": None}, "labels are missing"),
        ("min_size", {"labels": None}, "labels are missing"),
        ("coverage", {"memberships": None}, "memberships are missing"),
        ("coverage", {"memberships": [[0, 1]]}, "one list per point"),
    ],
)
def test_a_changed_field(name, changes, message):
    assert message in fault(stored(name) | changes)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("plan", {"outliers": 1}, "leaves out 2 points; the limit is 1"),
        ("plan", {"max_radius": 0.5}, "above max_radius"),
        ("plan", {"opening_cost": 2}, "cost"),
        ("plan", {"penalty": [1, 2]}, "one per point"),
        ("radii", {"exponent": 1.5}, "cost"),
        ("radii", {"outliers": 12}, "proves only"),
        ("radii", {"centers": "free"}, "center_indices"),
        ("min_size", {"min_size": 20}, "below min_size"),
        ("coverage", {"coverage": 3}, "its coverage is 3"),
        ("plan", {"serve": 0.95}, "leaves out a weight of 2; serve=0.95 allows 1.2"),
        ("plan", {"serve": 0.9, "weights": [2] * 24, "outliers": 1}, "the limit is 1"),
        ("plan", {"required": [0, 1]}, "is required, but has no ball"),
        ("plan", {"min_radius": 3.9}, "below min_radius 3.9"),
        ("radii", {"capacity": 7}, "above capacity 7"),
        ("radii", {"capacity": 15, "weights": [2] * 24}, "above capacity 15"),
        ("radii", {"units": "mi"}, "geo"),
    ],
)
def test_a_changed_option(name, changes, message):
    result = stored(name)
    result["options"] |= changes
    assert message in fault(result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda balls: balls[::-1], "nearest first"),
        (lambda balls: balls[1:], "not the balls that hold it"),
        (lambda balls: [balls[0], *balls], "not the balls that hold it"),
        (lambda balls: list(range(6)), "memberships of point"),
        (lambda balls: [*balls, 99], "unknown ball"),
    ],
)
def test_changed_memberships(change, message):
    result = stored("coverage")
    result["memberships"] = list(map(change, result["memberships"]))
    assert message in fault(result)


def test_a_label_must_be_the_nearest_ball_that_holds_the_point():
    line = [[0], [1], [2], [3]]
    result = through_json(solved(line, k=2, sites=[[0.9], [2.1]], coverage=2))
    first, last = result["labels"][0], result["labels"][3]
    assert "nearer ball" in fault(result | {"labels": [first, last, first, last]}, line)


def test_a_covered_point_is_not_left_out():
    line = [[0], [1], [2], [3], [4], [50]]
    result = through_json(solved(line, k=1, outliers=1))
    result["options"]["outliers"] = 2
    changes = {"labels": [0, -1, 0, 0, 0, -1], "sizes": [4]}
    assert "point 1 has label -1" in fault(result | changes, line)


def test_a_full_ball_may_leave_out_a_point_that_it_holds():
    line = [[0], [1], [2], [3], [4], [50]]
    result = through_json(solved(line, k=1, outliers=1))
    result["options"] |= {"outliers": 2, "capacity": 4}
    result["certificate"] = {"kind": "weights", "bound": 0, "points": [], "weights": []}
    assert "load 5, above capacity" in fault(result, line)
    assert verify(line, result | {"labels": [0, -1, 0, 0, 0, -1], "sizes": [4]}).cost == 2


def test_a_required_ball_may_be_empty_and_rest_at_its_least_radius():
    line, asked = [[0], [1]], {"sites": [[0], [70]], "required": [1], "min_radius": 3}
    result = through_json(solved(line, k=2, **asked))
    assert result["sizes"] == [2, 0] and verify(line, result, strict=True).cost == 6
    result["options"]["required"] = [0]
    assert "no cluster may be empty" in fault(result, line)


def test_a_result_in_miles_is_not_one_in_kilometres():
    result = through_json(solved(X, k=3, metric="geo", units="mi"))
    assert "geo in mi" in verify(X, result).checked[0]
    del result["options"]["units"]
    assert "not covered" in fault(result)


def test_among_many_balls_a_far_label_or_a_short_radius_is_found():
    cloud = np.random.default_rng(0).random((20_000, 2))
    result = through_json(solved(cloud, k=100, objective="max", method="greedy", polish=False))
    labels, radii = result["labels"], result["radii"]
    far = int(np.abs(cloud - cloud[0]).sum(axis=1).argmax())
    labels[0], labels[far] = labels[far], labels[0]
    assert "not covered" in fault(result, cloud)
    labels[0], labels[far] = labels[far], labels[0]
    radii[int(np.argmin(radii))] *= 0.999
    assert "not covered" in fault(result, cloud)


def numeric_places(value, path=()):
    """The path to every number in `value`, but only to the first of each list."""
    if isinstance(value, dict):
        for name in sorted(value.keys() - {"trace"}):
            yield from numeric_places(value[name], (*path, name))
    elif isinstance(value, list) and value:
        yield from numeric_places(value[0], (*path, 0))
    elif isinstance(value, int | float):
        yield path


@pytest.mark.parametrize("junk", [math.nan, math.inf, -math.inf, "1", True, {}])
@pytest.mark.parametrize("name", ["plan", "diameters", "coverage", "raw"])
def test_junk_in_place_of_any_number(name, junk):
    paths = list(numeric_places(stored(name)))
    assert len(paths) > 15
    for *way, last in paths:
        result = stored(name)
        functools.reduce(lambda value, step: value[step], way, result)[last] = junk
        assert "the result's" in fault(result)


@pytest.mark.parametrize("field", ["cost", "lower_bound", "gap", "factor", "radii", "centers"])
def test_nan_in_a_result_object(field):
    result = result_of("raw")
    assert field in fault(dataclasses.replace(result, **{field: getattr(result, field) * np.nan}))


@pytest.mark.parametrize("junk", [None, [], "result.json", {}])
def test_something_that_is_no_result(junk):
    assert "not a ballcover result" in fault(junk)


def test_a_bound_beyond_the_certificate_is_not_confirmed():
    result = stored("radii")
    assert verify(X, result).optimal and not verify(X, result).unchecked
    certificate = result["certificate"]
    certificate["bound"] /= 2
    certificate["weights"] = [weight / 2 for weight in certificate["weights"]]
    assert "proof proves only" in fault(result)
    del certificate["rests_on"]
    assert "not confirmed" in fault(result, strict=True)
    report = verify(X, result)
    assert not report.optimal
    assert report.lower_bound < result["lower_bound"]
    assert "status 'optimal'" in report.unchecked[0]
    assert str(report).startswith("A valid cover whose claimed bound is not confirmed")


@pytest.mark.parametrize("name", ["radii", "max", "plan", "coverage"])
def test_labels_that_were_not_stored_follow_from_the_balls(name):
    result = stored(name) | {"labels": None}
    assert any("labels" in phrase for phrase in verify(X, result).unchecked)
    fault(result | {"radii": [radius * 0.9 for radius in result["radii"]]})


def test_a_stored_result_needs_its_function_again():
    result = through_json(solved(X, k=3, metric=uphill))
    with pytest.raises(ballcover.InputError, match="metric="):
        verify(X, result)
    assert verify(X, result, metric=uphill).cost == pytest.approx(result["cost"])
    fault(result, metric=math.dist)


def test_a_stored_result_needs_its_table_of_sites_again():
    table = brute_force.distance_table(X, sites=SITES)
    result = through_json(solved(X, k=3, metric="precomputed", sites=table))
    assert verify(X, result, sites=table) == verify(table, result)
    assert "table of distances" in fault(result, np.abs(X))
