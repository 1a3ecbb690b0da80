"""The search for the least largest radius (k-centre).

Whether k balls of some radius are enough is a set cover. Local searches ask it at falling radii,
beside proofs that ask it at rising ones. Both work on a set of points that grows by those that
covers miss: a no for these holds for all.
"""

from __future__ import annotations

import math
from functools import partial

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.model.proof import Leaf, Proof, Weights
from ballcover.runtime.arrays import Indices, take, total
from ballcover.runtime.run import Run, Stop
from ballcover.search.cover.fixed_radius import FIRST_TURN, LONGEST_TURN, shortest_turn
from ballcover.search.cover.sampling import first_working_set, is_slow_to_price, needs_most, refined
from ballcover.search.cover.search import any_cover
from ballcover.search.cover.working import WorkingSet, goal_of, reach_of
from ballcover.search.incumbent import Incumbent
from ballcover.search.kcenter.ascent import Ascent, Threshold
from ballcover.search.kcenter.centers import Centers
from ballcover.search.kcenter.descent import Descent
from ballcover.search.kcenter.start import first_bound, first_covers
from ballcover.search.turns import side_by_side
from ballcover.spaces.sparse import SparseSpace

# Once the cost has fallen by this factor, far pairs are dropped.
NARROWING = 1.05
# Where a first bound takes seconds, the first cover is improved for so many steps before it.
FIRST_DESCENT = 1e9


def search(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    incumbent = Incumbent[Indices](run)
    incumbent.certificate = Certificate("threshold")
    centers = Centers(problem, incumbent)
    with incumbent.searching():
        if centers.floor:
            incumbent.provers = [Threshold(centers.floor, Proof(0.0, (Weights(), Leaf())))]
            incumbent.raise_bound(centers.floor)
        weight = total(problem.weights, problem.space.n_points)
        if problem.outliers >= problem.space.n_points and weight <= problem.spare_weight:
            incumbent.accept(problem.required, centers.floor)
        if start is not None and start.balls is not None:
            with run.unstoppable():
                centers.offer(start.balls.sites, 1.2 * start.balls.radii.max(initial=0.0))
        far = (
            problem.required[:0]
            if isinstance(problem.space, SparseSpace)
            else first_covers(centers)
        )
        if incumbent.cover is None:
            sites = any_cover(problem, run)
            with run.unstoppable():
                centers.offer(sites)
        _close_gap(centers, far)
    assert incumbent.cover is not None
    radii = take(reach_of(problem, incumbent.cost), incumbent.cover)
    balls = Balls(incumbent.cover[radii >= 0], radii[radii >= 0])
    return Outcome(incumbent.bound, incumbent.evidence(), balls)


def _close_gap(centers: Centers, far: Indices) -> None:
    problem, incumbent, run = centers.problem, centers.incumbent, centers.run
    bound_due = run.work + FIRST_DESCENT if is_slow_to_price(problem) else math.inf
    if bound_due < math.inf and needs_most(problem):  # a turn could take the time that it needs
        first_bound(centers)
    working = first_working_set(problem, incumbent.cost, run)
    working.add_points(far, run)
    goal, n_first = goal_of(problem), working.size[0]
    descent, ascent = Descent(centers, goal), Ascent(centers, goal)
    steps = 0.0
    while True:
        run.check()
        if run.work > bound_due:
            first_bound(centers)
            bound_due = math.inf
        if (finer := refined(working, incumbent.cost, run)) is not working:
            learnt, n_first = working.rows.points[n_first:], finer.size[0]
            working = finer
            working.add_points(learnt, run)
        elif incumbent.cost * NARROWING < working.horizon:
            working.narrow(incumbent.cost, run)
        state = incumbent.cost, incumbent.bound, working.size
        _turn(working, descent, ascent, steps, run)
        is_news = state != (incumbent.cost, incumbent.bound, working.size)
        steps = min(max(shortest_turn(working), steps / 2 if is_news else 2 * steps), LONGEST_TURN)


def _turn(working: WorkingSet, descent: Descent, ascent: Ascent, steps: float, run: Run) -> None:
    steps = max(steps, FIRST_TURN)
    covering = descent.next_search(working)
    proving = ascent.next_proof(working, descent.is_stuck)
    jobs = [partial(proving.advance, steps)] if proving else []
    try:
        side_by_side(jobs + covering.jobs(2 - len(jobs), steps), run)
    except Stop:
        if working.is_complete:
            with run.unstoppable():
                descent.collect(working)
        raise
    descent.collect(working)
    if proving:
        ascent.collect(working, proving)
