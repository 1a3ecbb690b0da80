"""Improve a partition by solving a few neighbouring clusters again, exactly."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, indices, smallest, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.diameters.extend import explore
from ballcover.search.diameters.partition import Best, Partition, left_out, offer
from ballcover.search.diameters.tree import Tree
from ballcover.search.tasks import Task
from ballcover.spaces.spans.lengths import from_point

CAPACITY = 150
MAX_NODES = 30_000
MAX_BODIES = 4
CLUSTERS = (4, 10)  # the range of a neighbourhood's size
# The search ends after this many neighbourhoods in a row, per cluster, bring nothing.
PATIENCE = 10


def regroup(problem: Problem, best: Best, run: Run) -> Task:
    failures = 0
    while (before := best.cover) and before.bodies:
        if failures > PATIENCE * (len(before.bodies) + len(before.alone)):
            return
        yield from _solve_again(problem, before, *_neighbourhood(problem, before, run), best, run)
        failures = failures + 1 if best.cover is before else 0


def _neighbourhood(problem: Problem, partition: Partition, run: Run) -> tuple[Indices, Indices]:
    """Positions of some bodies and of some lone points, most of them near one point."""
    bodies, alone = partition
    ends = indices([body.span[1:] for body in bodies])
    focus = run.rng.choice(ends.ravel() if run.rng.random() < 0.5 else np.r_[ends.ravel(), alone])
    lengths = from_point(problem.space, focus, np.r_[ends.ravel(), alone], run)
    lengths *= run.rng.uniform(1, 2, len(lengths))
    # The clusters that are freed here may do more good far away.
    if run.rng.random() < 0.5:
        lengths[run.rng.random(len(lengths)) < 3 / len(lengths)] = 0.0
        lengths[run.rng.integers(ends.size)] = 0.0
    to_bodies, to_alone = lengths[: ends.size].reshape(-1, 2).min(axis=1), lengths[ends.size :]
    chosen = smallest(to_bodies, int(run.rng.integers(1, MAX_BODIES + 1)))
    return chosen, smallest(to_alone, int(run.rng.integers(*CLUSTERS)) - len(chosen))


def _solve_again(
    problem: Problem, old: Partition, bodies: Indices, lone: Indices, best: Best, run: Run
) -> Task:
    chosen, alone = [old.bodies[body] for body in bodies], old.alone[lone]
    kept = [body for place, body in enumerate(old.bodies) if place not in bodies]
    points = np.sort(np.concatenate([alone, *(body.members for body in chosen)]))
    run.spend(20 * len(points) + 3000 * len(old.bodies) + 100 * len(old.alone))
    fined = np.intersect1d(alone, left_out(problem, len(old.bodies), old.alone))
    used = len(old.bodies) + len(old.alone)
    k = len(chosen) + len(alone) - len(fined) + int(np.clip(problem.k - used, 0, 2))
    outliers = len(fined) + min(problem.k + problem.outliers - max(used, problem.k), 2)
    cost = sum(body.span.length for body in chosen) + take(problem.penalty, fined).sum()

    tree = Tree(problem, k, outliers, min(len(points), CAPACITY))
    tree.add(np.union1d(alone, [body.span[1:] for body in chosen]), run)
    while not (tree.is_exhausted or tree.is_full or tree.nodes > MAX_NODES):
        if found := explore(problem, tree, points, cost * (1 - CLOSED_GAP), run):
            offer(problem, best, kept + found[0], np.r_[np.delete(old.alone, lone), found[1]])
        yield
        if best.cover is not old:
            return
