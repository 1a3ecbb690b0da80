"""The bound of a `net` certificate: move every point to its leader, and let the balls grow.

A point moves by at most the slack, and so does a centre if the sites are the points. So each cover
gives one of the leaders, whose radii are at most that `shift` longer, and which leaves out a leader
only if the cover leaves out all its points. Balls that meet at one leader merge, which costs no
more. The other constraints and the penalties are dropped.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import positions
from ballcover.runtime.run import Run
from ballcover.spaces.nets import followers, has_coordinates, part_of
from ballcover.verification.report import require

Reader = Callable[[Problem, Certificate, Run], float]

# Computed distances obey the triangle inequality within this factor, and this much for underflow.
STRETCH, UNDERFLOW = 1 + 1e-7, 1e-160
# The share of a leader's demand that is given up for rounding in its sum.
SUMMING = 1e-10


def takes_net(problem: Problem) -> bool:
    """Whether a ball may move to a leader at no cost, and lengthening it has a known cost."""
    space, ball_cost = problem.space, problem.ball_cost
    is_uniform = not any(map(np.ndim, vars(ball_cost).values()))
    return (
        has_coordinates(space)
        and (is_uniform or not space.sites_are_points)
        and (problem.objective in ("count", "uncovered", "max") or ball_cost.exponent >= 1)
    )


def net_bound(inner: Reader, problem: Problem, certificate: Certificate, run: Run) -> float:
    """`inner` reads the weights as a certificate for the leaders."""
    require(certificate.slack is not None and certificate.slack >= 0, "the net has no slack.")
    assert certificate.slack is not None
    shift = (1 + problem.space.sites_are_points) * certificate.slack + UNDERFLOW
    used = np.flatnonzero(certificate.weights)
    own = Certificate("", (certificate.bound + shift) * STRETCH, used, certificate.weights[used])
    bound = inner(_of_leaders(problem, certificate, shift, run), own, run)
    if problem.objective == "max":
        return certificate.bound
    if problem.objective in ("count", "uncovered"):
        return bound
    # By Minkowski's inequality, the root of the cost grows by at most that of k shifts.
    power = problem.ball_cost.exponent
    root = max(bound, 0.0) ** (1 / power) / STRETCH - shift * problem.k ** (1 / power)
    return float(max(root, 0.0) ** power)


def _of_leaders(problem: Problem, certificate: Certificate, shift: float, run: Run) -> Problem:
    space, leaders, required = problem.space, certificate.points, problem.required
    require(len(leaders), "the net has no points.")
    if space.sites_are_points:
        require(np.isin(required, leaders).all(), "the net lacks a required site.")
        required = positions(required, leaders)
    is_most = problem.objective == "uncovered"
    by_weight = is_most or problem.spare_weight < np.inf
    slack = float(certificate.slack or 0.0)
    found = followers(space, leaders, slack, problem.weights if by_weight else 1.0, run)
    require(not len(found.strays), "a point is farther than the slack from all the net's points.")
    part, demands = part_of(space, leaders, run), found.demands * (1 - SUMMING)
    caps = (problem.ball_cost.max_radius + shift) * STRETCH
    return Problem(
        part,
        problem.options,
        min(problem.k, part.n_sites),
        replace(problem.ball_cost, max_radius=caps),
        outliers=len(leaders),
        penalty=demands if is_most else 0.0,
        weights=demands,
        spare_weight=problem.spare_weight if by_weight else float(problem.outliers),
        required=required,
    )
