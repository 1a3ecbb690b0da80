"""Pickles written by the first release."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import ballcover

ARCHIVE = Path(__file__).parents[1] / "stored"
POINTS = np.loadtxt(ARCHIVE / "points.csv", delimiter=",", skiprows=1)


def archived(name):
    return pickle.loads((ARCHIVE / f"v1-{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", archived("results"))
def test_a_pickled_result_loads_and_verifies(name):
    result = archived("results")[name]
    assert isinstance(result, ballcover.Result)
    assert ballcover.verify(POINTS, result).cost == pytest.approx(result.cost)
    assert ballcover.Result.from_dict(result.to_dict()).lower_bound == result.lower_bound


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize(
    "name", ["MinSumRadii", "MinSumSquaredRadii", "MinSumDiameters", "KCenter"]
)
def test_a_pickled_estimator_loads_and_fits_again(name):
    estimator = archived("estimators")[name]
    assert isinstance(estimator, getattr(ballcover, name))
    assert clone(estimator).fit(POINTS).result_.cost == pytest.approx(estimator.result_.cost)
    if hasattr(estimator, "predict"):
        assert np.array_equal(estimator.predict(POINTS), estimator.labels_)


def test_pickled_reports_groups_and_errors_load():
    others = archived("others")
    assert others["report"].cost == pytest.approx(25.76708358)
    assert "25.767" in str(others["report"])
    assert len(others["groups"]) == 2
    assert isinstance(others["error"], ballcover.InfeasibleError)


def test_former_modules_still_import():
    from ballcover.errors import InputError
    from ballcover.result import Certificate, Result

    assert (InputError, Certificate) == (ballcover.InputError, ballcover.Certificate)
    assert Result is ballcover.Result
