"""The local search and the LP side by side, and on small inputs, an exact search as well."""

from __future__ import annotations

from functools import partial
from itertools import chain

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.errors import InputError
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import OPTIMAL_GAP, RECOMPUTE
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.discs.exact import search_exactly
from ballcover.search.free.discs.goals import Fewest, Goal, Most, Narrowest
from ballcover.search.free.discs.pricing import WIDER
from ballcover.search.free.partitions import PartitionSearch
from ballcover.search.free.regions import fitted_to, lloyd
from ballcover.search.free.separation import Best, Fitted, Separator
from ballcover.search.incumbent import Incumbent
from ballcover.search.tasks import Task, as_turn
from ballcover.search.turns import Turn, side_by_side, take_turns
from ballcover.spaces.discs import blur
from ballcover.spaces.spans.lengths import traverse
from ballcover.spaces.vectors import VectorSpace

GOALS: dict[str, type[Goal]] = {"count": Fewest, "uncovered": Most, "max": Narrowest}
MAX_DIMENSION = 3
FIRST_TURN = HEAD_START = 1e7
MOST_BALLS_TO_BRANCH, LONGEST_BRANCHING = 12, 1e10
# Without a limit, the search ends once it has worked this long, and this many times as long as
# it took to find the last cover or bound.
LEAST_STEPS, STALE = 3e9, 3


def search_discs(problem: Problem, space: VectorSpace, start: FreeBalls | None, run: Run) -> Best:
    if space.dimension > MAX_DIMENSION:
        raise InputError(
            f"objective {problem.objective!r} takes centers='free' in at most {MAX_DIMENSION} "
            f"dimensions; the points have {space.dimension}. Use centers='points'."
        )
    is_max = problem.objective == "max"
    whole_costs = not is_max and problem.has_whole_costs
    best: Best = Incumbent(run, whole_costs=whole_costs, gap=max(run.gap, OPTIMAL_GAP / 2))
    goal = GOALS[problem.objective](problem, space, best)
    with best.searching():
        turns = _begin_narrowest(problem, space, start, best) if is_max else []
        with run.unstoppable():
            goal.begin(space.vectors[:0] if start is None else start.centers, run)
        goal.report()
        turns.append(partial(search_exactly, goal, run))
        take_turns([as_turn(_both(goal, run), run, share=2), *turns], FIRST_TURN)
    return best


def _both(goal: Goal, run: Run) -> Task:
    """The local search works as long as the LP's last round did."""
    goal.improve(HEAD_START, run)
    goal.report()
    steps, news = FIRST_TURN, run.work
    while run.is_limited or run.work < max(LEAST_STEPS, STALE * news):
        before = goal.best.cost, goal.best.bound * 1.001
        jobs = partial(_improve, goal, steps), partial(_relax, goal)
        try:
            steps = side_by_side(jobs, run)[1]
        finally:
            goal.report()
        if goal.best.cost < before[0] or goal.best.bound > before[1]:
            news = run.work
        yield


def _improve(goal: Goal, steps: float, run: Run) -> float:
    goal.improve(steps, run)
    return run.work


def _relax(goal: Goal, run: Run) -> float:
    goal.relax(run)
    return run.work


def _begin_narrowest(
    problem: Problem, space: VectorSpace, start: FreeBalls | None, best: Best
) -> list[Turn]:
    """Lloyd's method gives the first cover. With few balls, branching can close the gap."""
    separator, run = Separator(space, float("inf"), best), best.run
    with run.unstoppable():
        separator.offer(fitted_to(space, np.zeros(space.n_points, int), run), indices())
    if start is not None:
        best.accept(Fitted(start, indices()), float(start.radii.max(initial=0.0)))
    for _ in chain(lloyd(problem, separator, run), _far_apart(problem, space, best, run)):
        run.check()
    if problem.outliers or problem.k > MOST_BALLS_TO_BRANCH:
        return []
    points = space.net(100 * problem.k, run)
    branch = as_turn(PartitionSearch(separator, problem.k, lambda: points).task(), run)
    return [lambda steps: steps < LONGEST_BRANCHING and branch(steps)]


def _far_apart(problem: Problem, space: VectorSpace, best: Best, run: Run) -> Task:
    """Of k + 1 points that are not left out, two share a disc."""
    lightest = np.cumsum(np.sort(take(problem.weights, np.arange(space.n_points))))
    spare = min(problem.outliers, int((lightest <= problem.spare_weight * (1 + WIDER)).sum()))
    for traversal in traverse(space, run, problem.k + spare):  # noqa: B007
        yield
    if traversal.farthest is not None:
        points = indices([*traversal.centers, traversal.farthest])
        bound = (
            traversal.nearest[traversal.farthest] / 2 * (1 - WIDER) - 4 * blur(space) * space.unit
        )
        best.raise_bound(
            bound, Certificate("discs", bound, points, np.full(len(points), 1 - RECOMPUTE))
        )
