"""The bound of a proof whose weights are about pools of points."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ballcover.model.problem import Problem
from ballcover.model.proof import Pool, Proof, Weights
from ballcover.runtime.run import Run
from ballcover.spaces.pooling import bound_in_whole, can_pool, pooled, pools_of
from ballcover.verification.form import check_form
from ballcover.verification.formula import with_shared_sites
from ballcover.verification.node import Node
from ballcover.verification.report import require


def pooled_bound(problem: Problem, root: Node, proof: Proof, run: Run) -> float:
    pool, step, leaf = proof.steps
    assert isinstance(pool, Pool)
    require(can_pool(problem), "pools prove nothing for this metric or exponent.")
    is_plain = isinstance(step, Weights) and not (step.is_exact or len(step.cuts))
    require(is_plain, "a pool must be followed by weights without cuts, which are not exact.")
    assert isinstance(step, Weights)
    require(len(pool.points), "the proof's pool has no points.")
    pools = pools_of(problem.space, pool, run)
    require(pools, "a point is farther than the slack from all the pool's points.")
    assert pools is not None
    floors = np.full(problem.space.n_sites, np.finfo(float).max)
    floors[root.sites] = np.minimum(root.floors, floors[root.sites])
    smaller = pooled(
        replace(problem, ball_cost=replace(problem.ball_cost, min_radius=floors)), pools
    )
    check_form(smaller, Proof(proof.bound, (step, leaf)))
    bound = with_shared_sites(smaller, step, run)
    if step.is_ray:
        return math.inf if bound > 0 else 0.0
    return bound_in_whole(problem, pools.shift, bound)
