"""The bound from equal weights."""

import numpy as np
import pytest

from ballcover.inputs.problem import build_problem
from ballcover.model.balls import Balls
from ballcover.model.options import Options
from ballcover.relaxation.bound import certify
from ballcover.relaxation.even import even_certificates
from ballcover.runtime.run import Run


@pytest.mark.parametrize(
    "planning",
    [
        {},
        {"outliers": 200},
        {"serve": 0.7, "weights": np.arange(900) % 7},
        {"penalty": 0.001, "required": [1, 2], "opening_cost": 0.001},
        {"coverage": 2, "min_radius": 0.02, "max_radius": 0.3},
    ],
    ids="+".join,
)
def test_it_is_positive_and_nearly_what_exact_pricing_proves(planning):
    X = np.random.default_rng(0).random((900, 2))
    problem = build_problem(X, Options(40, "squared", **planning))
    with Run() as run:
        *_, even = even_certificates(problem, Balls(np.array([0]), np.array([0.2])), 0.4, run)
        exact = certify(problem, even.points, even.weights, run)
    assert 0 < 0.7 * exact.bound < even.bound <= exact.bound
