"""Problems of 15 to 40 points against an independent integer program.

benchmarks/conformance.py runs as many more as are wanted.
"""

import json
import math
from pathlib import Path

import pytest

import ballcover
from tests import brute_force, integer_program
from tests.small_instances import (
    KINDS,
    TAKES,
    assert_matches_program,
    assert_reaches,
    instance,
    medium_instance,
    random_options,
    solved,
)

SAMPLES = Path(__file__).parent / "samples"
WITH_BALLS = [name for name in TAKES if name != "diameters"]


def assert_agrees(X, asked):
    if (result := assert_matches_program(X, **asked)) is not None:
        assert brute_force.cost_of_result(result, X, **asked) == pytest.approx(result.cost)


@pytest.mark.parametrize("seed", range(113, 125))
def test_options_in_random_combinations(seed):
    assert_agrees(*medium_instance(seed, *random_options(seed, WITH_BALLS)))


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize("option", ["outliers", "coverage", "min_size", "capacity"])
def test_costs_and_penalties_over_twelve_orders_of_magnitude(option, seed):
    X, asked = medium_instance(seed, "squared", {"sites", "opening_cost", "penalty", option})
    assert_agrees(X, asked)


@pytest.mark.parametrize("leaving", ["outliers", "penalty", "serve"])
def test_coverage_with_points_left_out(leaving):
    assert_agrees(*medium_instance(0, "radii", {"coverage", leaving}))


@pytest.mark.parametrize(
    ("seed", "rule"),
    [
        (1004, "min_size"),  # only a fork on a point's nearer sites moves the bound
        (1007, "min_size"),  # the LP is whole before its pricing has ended
        (1024, "capacity"),  # the fractional knapsack is far too weak
    ],
)
def test_assignments_that_are_hard_to_bound_are_decided_with_little_work(seed, rule):
    X, asked = medium_instance(seed, *random_options(seed, WITH_BALLS, always=[rule]))
    result = solved(X, **asked, work_limit=1500)
    assert result.status == "optimal" and ballcover.verify(X, result).confirmed
    assert brute_force.cost_of_result(result, X, **asked) == pytest.approx(result.cost)
    assert integer_program.cheaper_than(result.lower_bound, X, **asked) is None


@pytest.mark.parametrize("name", ["false_optimum", "stall", "infeasible"])
def test_inputs_that_defeat_presolve_or_a_weak_bound_are_decided_with_little_work(name):
    sample = json.loads((SAMPLES / f"{name}.json").read_text())
    asked = {"k": sample["k"], "objective": sample["objective"], **sample["options"]}
    assert_reaches(sample["optimum"] or math.inf, sample["X"], **asked, work_limit=500)


@pytest.mark.parametrize("seed", range(30))
def test_the_program_agrees_with_brute_force(seed):
    X, asked = instance(seed, list(KINDS)[seed % len(KINDS)], *random_options(seed, WITH_BALLS))
    optimum = brute_force.optimum(X, **asked)
    assert integer_program.optimum(X, **asked) == pytest.approx(optimum, rel=1e-9)
    assert integer_program.cheaper_than(optimum, X, **asked) is None
    if optimum < math.inf:
        above = optimum * (1 + 1e-6) + 1e-6
        assert integer_program.cheaper_than(above, X, **asked) == pytest.approx(optimum, abs=1e-6)
