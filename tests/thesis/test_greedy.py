"""Farthest-first traversal, its bounds, and the polishing that it shares with the thesis."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import ballcover
from ballcover.model.balls import Balls
from ballcover.runtime.run import Run
from ballcover.spaces.matrix import MatrixSpace
from ballcover.thesis.polish import least_ball, polished
from tests import brute_force
from tests.small_instances import KINDS, NOT_METRICS, assert_brackets, instance, solved

OBJECTIVES = ("radii", "squared", "diameters", "max")


def test_each_centre_is_the_point_farthest_from_those_before():
    X = np.random.default_rng(0).random((60, 3))
    table = brute_force.distance_table(X)
    centers = [0]
    while len(centers) < 7:
        centers.append(table[:, centers].min(axis=1).argmax())
    result = solved(X, k=7, objective="max", method="greedy", polish=False)
    assert result.center_indices.tolist() == centers
    assert result.labels.tolist() == table[:, centers].argmin(axis=1).tolist()
    assert result.cost == pytest.approx(table[:, centers].min(axis=1).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_bound_is_true_and_the_factor_is_claimed_only_for_k_centre_on_a_metric(objective, kind):
    X, asked = instance(5, kind, objective)
    asked["k"] = 3
    raw, best = (solved(X, **asked, method="greedy", polish=polish) for polish in (False, True))
    assert best.cost <= raw.cost * (1 + 1e-9)
    for result in (raw, best):
        assert_brackets(result, brute_force.optimum(X, **asked))
        assert result.factor == (2 if objective == "max" and kind not in NOT_METRICS else None)


def test_the_factor_two_is_reached_and_polishing_recovers_the_optimum():
    raw, best = (
        solved([0, 1, 2], k=1, objective="max", method="greedy", polish=polish)
        for polish in (False, True)
    )
    assert (raw.cost, raw.factor, best.cost, best.status) == (2, 2, 1, "optimal")


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_duplicates_never_become_two_centres(objective):
    result = solved([[1, 1], [2, 2], [1, 1], [2, 2]], k=4, objective=objective, method="greedy")
    assert (result.cost, result.labels.tolist()) == (0, [0, 1, 0, 1])


def test_a_limit_still_leaves_a_centre_in_each_part_of_a_graph():
    graph = csr_array(np.diag([1.0, 1, 0, 1, 1, 0, 1], 1))
    asked = {"objective": "max", "metric": "graph", "method": "greedy"}
    result = solved(graph, k=5, work_limit=1e-9, **asked)
    assert (result.n_clusters, result.factor, result.stop_reason) == (3, None, "work_limit")
    with pytest.raises(ballcover.InfeasibleError, match="more than 2 parts") as caught:
        ballcover.solve(graph, 2, **asked)
    assert ballcover.verify(graph, caught.value, strict=True).lower_bound == np.inf


@pytest.mark.parametrize("seed", range(10))
def test_the_least_ball_is_exact_on_any_matrix(seed):
    rng = np.random.default_rng(seed)
    matrix, points = rng.random((30, 30)), rng.permutation(30)[:8]
    reach = matrix[points].max(axis=0)
    assert least_ball(MatrixSpace(matrix), 0, points, Run()) == (reach.argmin(), reach.min())


@pytest.mark.parametrize("work_limit", [None, 1e-4, 1e-3, 3e-3])
@pytest.mark.parametrize("seed", range(5))
def test_polishing_keeps_a_cover_wherever_it_stops(seed, work_limit):
    rng = np.random.default_rng(seed)
    matrix = brute_force.distance_table(rng.random((25, 2)))
    before = Balls(np.arange(5), np.full(5, matrix[:, :5].min(axis=1).max()))
    after = polished(MatrixSpace(matrix), before, Run(work_limit=work_limit))
    assert (matrix[:, after.sites] <= after.radii).any(axis=1).all()
    assert after.radii.max() <= before.radii.max()
    assert work_limit or after.radii.sum() < before.radii.sum()
