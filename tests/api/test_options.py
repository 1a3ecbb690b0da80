"""The forms that options may take, and the combinations that are refused."""

import numpy as np
import pytest

import ballcover
from ballcover.inputs import quantities, values
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options

LINE = np.array([[0.0], [1], [2], [100], [102], [104]])
EQUATOR = [[0, 0], [0, 1], [0, 2]]


def read(X=LINE, k=3, **options):
    return build_problem(X, Options(k, **options)).options


@pytest.mark.parametrize(
    "required", [[4, 1], np.array([1.0, 4.0]), {1, 4}, [False, True, False, False, True, False]]
)
def test_required_is_a_mask_or_row_numbers(required):
    assert read(required=required).required.tolist() == [1, 4]


def test_shares_may_be_percentages():
    assert read(serve="95%").serve == 0.95
    assert read(np.arange(100.0), outliers="29%").outliers == 29
    assert ballcover.solve(LINE, 2, gap="5%").gap <= 0.05


@pytest.mark.parametrize(
    ("radius", "units", "expected"),
    [
        ("100km", None, 100),
        ("60 miles", None, 96.56064),
        ("60 Miles", "miles", 60),
        ("800 m", "km", 0.8),
        ("1 nautical mile", "m", 1852),
        (["1mi", 2, "inf"], "ft", [5280, 2, np.inf]),
    ],
)
def test_a_radius_may_carry_its_unit(radius, units, expected):
    options = read(EQUATOR, metric="geo", max_radius=radius, units=units)
    assert np.array_equal(options.max_radius, expected)


def test_units_hold_for_every_distance_and_cost():
    in_km = ballcover.solve(EQUATOR, 1, "squared", "geo")
    in_miles = ballcover.solve(EQUATOR, 1, "squared", "geo", units="mi", max_radius=70)
    assert in_miles.radii * 1.609344 == pytest.approx(in_km.radii)
    assert in_miles.cost * 1.609344**2 == pytest.approx(in_km.cost)
    assert ballcover.verify(EQUATOR, in_miles.to_dict()).cost == pytest.approx(in_miles.cost)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"required": [6]}, "from 0 to 5; got 6"),
        ({"required": [-1]}, "got -1"),
        ({"required": [0.5]}, "got 0.5"),
        ({"required": [True, False]}, "mask of shape"),
        ({"required": [0, 1, 0, 0, 1, 0]}, "column == 1"),
        ({"required": [[0], [1, 2]]}, "True or False for each site"),
        ({"required": [0, 1, 2, 3]}, "Raise k to 4"),
        ({"min_radius": 3, "max_radius": 2}, "got 3 and 2."),
        ({"min_radius": [0, 0, 3, 0, 0, 0], "max_radius": 2}, "for site 2"),
        ({"min_radius": np.inf}, "finite"),
        ({"serve": 95}, "from 0 to 1"),
        ({"serve": "120%"}, "from 0% to 100%"),
        ({"outliers": "few"}, "or a percentage"),
        ({"weights": [1, 2]}, "one per point"),
        ({"weights": 1e308}, "Scale them down"),
        ({"capacity": -1}, "0 or more"),
        ({"max_radius": "5km"}, "pass metric='geo'"),
        ({"max_radius": "5 leagues"}, "unknown unit 'leagues'"),
        ({"units": "mi"}, "units goes only"),
        ({"units": "leagues"}, "unknown unit"),
        ({"k": None, "capacity": 3}, "k is required"),
        ({"objective": "uncovered"}, "needs max_radius"),
        ({"objective": "uncovered", "k": None, "max_radius": 1}, "needs k"),
        ({"objective": "uncovered", "max_radius": 1, "penalty": 1}, "does not take penalty"),
        ({"objective": "diameters", "weights": 1}, "does not take weights"),
        ({"objective": "diameters", "centers": "free"}, "does not take centers"),
        ({"centers": "free", "required": [0]}, "does not take required"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(options, cause):
    with pytest.raises(ballcover.InputError) as caught:
        read(**options)
    assert cause in str(caught.value)


def test_a_column_says_yes_or_no():
    cells = ["Yes", "x", "1", "1.0", "TRUE", "", "no", "0", "0,0"]
    assert values.flags("required", cells).tolist() == [True] * 5 + [False] * 4
    with pytest.raises(ballcover.InputError, match="'10'"):
        values.flags("required", ["10"])


def test_a_name_is_no_quantity():
    assert [quantities.is_quantity(text) for text in ("60 miles", "range")] == [True, False]


def test_a_sweep_shows_what_each_site_adds():
    results = ballcover.sweep(
        LINE, [1, 2, 3], "uncovered", max_radius=1, weights=[1, 1, 1, 9, 5, 2]
    )
    assert [result.cost for result in results] == [10, 5, 2]
    assert results[-1].served == pytest.approx(17 / 19)
    assert sorted(results[-1].loads) == [3, 5, 9]


def test_a_sweep_leaves_out_a_k_below_the_required_sites():
    assert [result.k for result in ballcover.sweep(LINE, [1, 2, 3], required=[0, 3])] == [2, 3]


def test_an_error_about_no_plan_names_the_place():
    pandas = pytest.importorskip("pandas")
    places = pandas.DataFrame({"name": ["Near", "Far"], "x": [0, 9], "y": [0, 0]})
    with pytest.raises(ballcover.InfeasibleError, match=r"Far \(row 1\)") as caught:
        ballcover.fewest(places, 1, sites=[[0, 0]])
    assert caught.value.n_points == 2
