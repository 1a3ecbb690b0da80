"""Using a plan: labels for new points, and the user's own plan beside the best."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import ballcover
from ballcover import InputError, Result

LINE = np.array([[0.0], [1], [2], [100], [102], [104]])
X = np.random.default_rng(0).uniform(0, 10, (25, 2))
MATRIX = cdist(X, X)


def test_a_new_point_goes_to_the_nearest_ball_that_holds_it():
    result = ballcover.solve(LINE, 2)
    low, high = result.labels[[0, -1]]
    for plan in (result, Result.from_dict(result.to_dict()), pickle.loads(pickle.dumps(result))):
        assert plan.assign([[0.5], [2.1], [104], [-0.1]]).tolist() == [low, -1, high, -1]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X, {"outliers": 3}),
        (X, {"metric": "geo", "units": "mi", "sites": X[:9]}),
        (X, {"centers": "free"}),
        (X, {"metric": "cosine"}),
        (X, {"penalty": 0.01, "opening_cost": 9}),
        (MATRIX, {"metric": "precomputed"}),
        (MATRIX, {"metric": "precomputed", "sites": [9, 4, 20, 11]}),
        (MATRIX[:, :7], {"metric": "precomputed", "sites": True}),
        (csr_array(MATRIX * (MATRIX < 5)), {"metric": "graph", "sites": [9, 4, 20, 11]}),
    ],
)
def test_assign_repeats_the_labels(data, options):
    result = ballcover.solve(data, 3, "squared", time_limit=None, work_limit=50, **options)
    assert Result.from_dict(result.to_dict()).assign(data).tolist() == result.labels.tolist()


def test_assign_refuses_what_it_cannot_measure():
    with pytest.raises(InputError, match="no balls"):
        ballcover.solve(LINE, 2, "diameters").assign(LINE)
    with pytest.raises(InputError, match="25 columns; it has 24"):
        ballcover.solve(MATRIX, 2, metric="precomputed").assign(MATRIX[:, 1:])
    with pytest.raises(InputError, match="1 columns, but X has 2"):
        ballcover.solve(LINE, 2).assign(X)
    stored = Result.from_dict(ballcover.solve(LINE, 2, metric=lambda a, b: abs(a - b)[0]).to_dict())
    with pytest.raises(InputError, match="metric="):
        stored.assign(LINE)
    assert stored.assign([[50]], metric=lambda a, b: 0.0).tolist() == [0]


@pytest.mark.parametrize("plan", [[3, 0], [[100], [0]], pd.DataFrame({"x": [100, 0]})])
def test_a_plan_without_ranges_reaches_its_nearest_points(plan):
    found = ballcover.evaluate(LINE, plan)
    assert (found.radii.tolist(), found.labels.tolist()) == ([4, 2], [1, 1, 1, 0, 0, 0])
    assert (found.cost, found.best.cost, found.saving) == (6, 3, 0.5)
    assert found.most_saving == pytest.approx(0.5)


def test_the_best_plan_may_miss_as_much_as_the_given_one():
    found = ballcover.evaluate(LINE, [0, 3], radius=[1, 2])
    assert (found.missed.tolist(), found.cost, found.best.options.outliers) == ([2, 5], 3, 2)
    assert found.best.cost == 1
    weighed = ballcover.evaluate(LINE, [0, 3], radius=[1, 2], weights=[1, 1, 1, 1, 1, 5])
    assert weighed.served == weighed.best.options.serve == pytest.approx(0.4)
    assert weighed.best.cost == 0


def test_the_best_plan_may_keep_a_centre_that_is_no_point():
    found = ballcover.evaluate([[0], [4]], [[2]])
    assert (found.cost, found.best.cost, found.best.centers.tolist()) == (2, 2, [[2]])


def test_fixed_ranges_are_compared_by_count_and_by_weight():
    assert ballcover.evaluate(LINE, [0, 2, 3, 5], objective="count", radius=2).saving == 0.5
    found = ballcover.evaluate(LINE, [0], objective="uncovered", radius=2, weights=range(6))
    assert (found.cost, found.best.cost) == (12, 3)


def test_opening_costs_and_penalties_count():
    found = ballcover.evaluate(LINE, [[1]], radius=1, opening_cost=range(6), penalty=10)
    assert found.cost == 1 + 1 + 30


def test_a_full_ball_leaves_out_the_lightest_points():
    options = {"weights": [3, 1, 2, 0, 0, 0], "capacity": 5, "objective": "uncovered"}
    found = ballcover.evaluate(LINE, [1], radius=1, **options)
    assert (found.cost, found.labels[:3].tolist()) == (1, [0, -1, 0])


def test_ranges_come_from_a_column_in_its_own_unit():
    places = pd.DataFrame({"lat": [0, 0, 0], "lon": [0, 1, 2]})
    plan = pd.DataFrame({"Range (mi)": [70], "lon": [1], "lat": [0]})
    found = ballcover.evaluate(places, plan, objective="max")
    assert (found.cost, len(found.missed)) == (pytest.approx(70 * 1.609344), 0)
    assert ballcover.evaluate(places, found.best, objective="max", units="m").saving < 1e-9


@pytest.mark.parametrize(
    ("plan", "options", "cause"),
    [
        ([], {}, "no centres"),
        ([0, 0], {}, "twice"),
        ([9], {}, "from 0 to 5"),
        ("plan.csv", {}, "table of centres"),
        ([[1, 2]], {}, "plan has 2 columns"),
        ([[3]], {"opening_cost": range(6)}, "none of the sites"),
        ([0], {"radius": [1, 2]}, "one per centre"),
        ([0], {"radius": 5, "max_radius": 4}, "above max_radius"),
        ([0], {"objective": "diameters"}, "no centres"),
        ([0], {"capacity": 3}, "give the plan ranges"),
    ],
)
def test_a_bad_plan_is_refused(plan, options, cause):
    with pytest.raises(InputError, match=cause):
        ballcover.evaluate(LINE, plan, **options)
