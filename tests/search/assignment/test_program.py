"""The integer program that HiGHS gets when the tree of a tiny problem stalls."""

import math

import pytest

import ballcover
from ballcover.inputs.problem import build_problem
from ballcover.model.options import Options
from ballcover.runtime.run import Run
from ballcover.search.assignment.plan import cost_of
from ballcover.search.assignment.program import Highs
from tests import brute_force
from tests.small_instances import KINDS, TAKES, instance, medium_instance, random_options, solved

WITH_BALLS = [name for name in TAKES if name != "diameters"]


def with_assignment(seed):
    return random_options(seed, WITH_BALLS, always=[("capacity", "min_size")[seed // 2 % 2]])


@pytest.mark.parametrize("seed", range(60))
def test_it_agrees_with_brute_force(seed):
    X, asked = instance(seed, list(KINDS)[seed % len(KINDS)], *with_assignment(seed))
    optimum = brute_force.optimum(X, **asked)
    problem = build_problem(X, Options(**asked))
    plan, bound = Highs(problem).search(None, 1e10, Run())
    assert (cost_of(problem, plan) if plan else math.inf) == pytest.approx(optimum, rel=1e-7)
    assert optimum * (1 - 1e-6) <= bound <= optimum * (1 + 1e-9)


def test_a_result_says_that_it_rests_on_highs_unless_it_must_be_checkable():
    X, asked = medium_instance(30692, *with_assignment(30692))
    result = solved(X, **asked, work_limit=2000)
    assert (result.status, result.cost, result.certificate.rests_on) == ("optimal", 3, "highs")
    assert not ballcover.verify(X, result).confirmed
    ballcover.verify(X, solved(X, **asked, work_limit=2000, checkable=True), strict=True)


def test_an_error_on_its_word_has_no_proof():
    X, asked = medium_instance(30422, *with_assignment(30422))
    with pytest.raises(ballcover.InfeasibleError) as raised:
        ballcover.solve(X, **asked, time_limit=None, work_limit=1000)
    assert raised.value.proof is None and not ballcover.verify(X, raised.value).confirmed
