"""The bound that a whole proof proves: the least over its leaves."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.problem import Problem
from ballcover.model.proof import (
    Fork,
    Islands,
    Leaf,
    Partitions,
    Pool,
    Proof,
    Reduce,
    Split,
    Weights,
)
from ballcover.runtime.run import Run
from ballcover.spaces.least_radii import least_radii
from ballcover.verification import partitions
from ballcover.verification.forks import sides
from ballcover.verification.form import check_form
from ballcover.verification.formula import apply_weights
from ballcover.verification.islands import bridging_cost
from ballcover.verification.node import Node
from ballcover.verification.parts import reduced, rounded_up, split
from ballcover.verification.pools import pooled_bound
from ballcover.verification.report import require
from ballcover.verification.rounding import sum_below

# Limits on the memory that a proof can make the checker use.
MAX_NESTED_SPLITS = 200
MAX_WAITING_SITES = 4e7


def proven_by(problem: Problem, proof: Proof, run: Run) -> float:
    """The bound that the steps prove. It is infinite if they show that there is no cover."""
    check_form(problem, proof)
    is_about_counting = problem.objective == "max" or proof.bound == math.inf
    if not is_about_counting or any(isinstance(step, Partitions) for step in proof.steps):
        return _tree_bound(problem, proof, run)
    needed = _tree_bound(counting(problem, proof.bound), proof, run)
    return proof.bound if needed > problem.k else 0.0


def _tree_bound(problem: Problem, proof: Proof, run: Run) -> float:
    if isinstance(proof.steps[0], Islands):
        return rounded_up(bridging_cost(problem, proof.steps[0], run), has_whole_costs(problem))
    root = root_of(problem, run)
    if isinstance(proof.steps[0], Pool):
        return rounded_up(pooled_bound(problem, root, proof, run), has_whole_costs(problem))
    if not any(isinstance(step, Weights) and len(step.assigned) for step in proof.steps):
        problem = replace(problem, capacity=np.inf, min_size=0.0)  # which only adds covers
    bound = _Walk(proof, run).subtree(problem, root, 0)
    return rounded_up(bound, has_whole_costs(problem))


def has_whole_costs(problem: Problem) -> bool:
    is_free = problem.options.centers == "free"
    return problem.has_whole_costs and not (is_free and problem.ball_cost.exponent)


def counting(problem: Problem, threshold: float) -> Problem:
    """The problem of covering with the fewest balls whose radii are strictly below `threshold`."""
    ball_cost = problem.ball_cost
    below = np.minimum(ball_cost.max_radius, np.nextafter(threshold, -np.inf))
    return replace(problem, ball_cost=BallCost(0.0, 0.0, below, ball_cost.min_radius), penalty=0.0)


def root_of(problem: Problem, run: Run) -> Node:
    node = Node.root(problem)
    if not np.any(sizes := problem.least_sizes):
        return node
    radii = least_radii(problem.space, sizes, run)[node.sites]
    return replace(node, floors=np.maximum(node.floors, radii)).pruned()


class _Walk:
    """Reads the steps once, in order."""

    def __init__(self, proof: Proof, run: Run) -> None:
        self._steps, self._cuts, self._run = iter(proof.steps), proof.cuts, run

    def subtree(self, problem: Problem, node: Node, nesting: int) -> float:
        least, waiting, run = math.inf, [node], self._run
        while waiting:
            run.check()
            node, step = waiting.pop(), next(self._steps)
            if node.is_empty:
                node = node.emptied().only(np.zeros(0, int))
            if isinstance(step, Leaf):
                least = min(least, node.bound)
            elif isinstance(step, Split):
                least = min(least, max(node.bound, self._sum(problem, node, step, nesting)))
            elif isinstance(step, Fork):
                waiting += reversed(sides(problem.space, node, step, run))
                require(
                    len(waiting) < 8 or sum(len(n.sites) for n in waiting) <= MAX_WAITING_SITES,
                    "the proof is too deep for the number of sites that it leaves open.",
                )
            elif node.bound == math.inf:
                waiting.append(node)
            elif isinstance(step, Weights):
                node, aside = apply_weights(problem, node, step, self._cuts, run)
                least = min(least, aside)
                waiting.append(node)
            elif isinstance(step, Reduce):
                waiting.append(reduced(problem, node, step, run))
            elif isinstance(step, Partitions):
                bound = max(node.bound, partitions.proven(problem, step, run))
                waiting.append(replace(node, bound=bound))
        return least

    def _sum(self, problem: Problem, node: Node, step: Split, nesting: int) -> float:
        require(nesting < MAX_NESTED_SPLITS, f"the proof nests over {MAX_NESTED_SPLITS} splits.")
        is_whole = has_whole_costs(problem) and step.ball_price.is_integer()
        parts = split(problem, node, step, is_whole, self._run)
        for part, inner in zip(step.searched, parts.searched, strict=True):
            bound = self.subtree(parts.problem, inner, nesting + 1)
            parts.bounds[part] = rounded_up(bound, is_whole)
        return sum_below(np.r_[parts.bounds, parts.rest])
