"""Share the work between the local search, the LP and branching, until a limit or a proof."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run, Stop
from ballcover.search.free.balls import FreeBalls
from ballcover.search.free.incumbent import Incumbent, Settled
from ballcover.search.free.local import LocalSearch
from ballcover.search.free.partitions import PartitionSearch
from ballcover.search.free.relaxation import Relaxation

# The local search has this much work to itself at first, since a bound is of no use without it.
HEAD_START = 2e7
# It gives up after this many rounds without a better cover, once nothing else is left to do.
IDLE_ROUNDS = 150
# Branching is tried with up to this many balls, and for at most this much work.
MOST_BALLS_TO_BRANCH, MOST_BRANCHING = 20, 3e10
# With more balls than this it seldom beats the LP, and so gets a small share beside it.
FEW_BALLS = 6
# Branching leaves no certificate, so it waits for the LP to end or for this much work.
CERTIFICATE_FIRST = 5e8

Turn = Callable[[], None]


def search(problem: Problem, run: Run, start: Outcome | None = None) -> Outcome:
    best = Incumbent(problem, run)
    if (exact := _ball_per_point(best)) is not None:
        return exact
    with suppress(Stop, Settled):
        local = LocalSearch(best)
        local.begin()
        if start is not None and start.centers is not None and start.balls is not None:
            local.polish(FreeBalls(start.centers[start.balls.sites], start.balls.radii))
        while best.k > 1 and run.work < HEAD_START and local.idle_rounds < best.k:
            local.step()
        if best.cost < np.inf:  # or else `assemble` refuses it
            _take_turns(best, local)
    return best.outcome()


def _ball_per_point(best: Incumbent) -> Outcome | None:
    """The cover of cost 0, if there are at most k distinct points."""
    # A few rows usually rule that out, and sorting them all would take long.
    for rows in (best.vectors[: 4 * best.k + 100], best.vectors):
        if len(centers := _distinct_rows(rows)) > best.k:
            return None
    balls = Balls(np.arange(len(centers)), np.zeros(len(centers)))
    return Outcome(0.0, Certificate(), balls, centers=centers)


def _distinct_rows(rows: Floats) -> Floats:
    ordered = rows[np.lexsort(rows.T)]
    return ordered[np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]]


def _take_turns(best: Incumbent, local: LocalSearch) -> None:
    """Give the next turn to whichever search is furthest behind its share of the work."""
    run = best.run
    relaxation, tree = Relaxation(best), PartitionSearch(best, lambda: local.points)

    def improve() -> None:
        local.step()
        if (balls := relaxation.rounded()) is not None:
            local.polish(balls, relaxation.master.points)

    # Work done, divided by the share that it was done under.
    debts: dict[Turn, float] = {relaxation.step: 0.0, improve: run.work, tree.step: 0.0}
    while not tree.finished:
        shares: dict[Turn, float] = {}
        if not relaxation.finished:
            shares[relaxation.step] = 1.5
        if best.k <= MOST_BALLS_TO_BRANCH and tree.work < MOST_BRANCHING:
            if relaxation.finished:
                shares[tree.step] = 1.0
            elif run.work > CERTIFICATE_FIRST:
                shares[tree.step] = 0.5 if best.k <= FEW_BALLS else 0.03
        if best.k > 1 and (shares or local.idle_rounds < IDLE_ROUNDS):
            shares[improve] = 1 / (1 + local.idle_rounds / 30)
        if not shares:
            return
        turn, before = min(shares, key=debts.__getitem__), run.work
        # A search that has been waiting earns no credit by it.
        debts = {other: max(debt, debts[turn]) for other, debt in debts.items()}
        turn()
        debts[turn] += (run.work - before) / shares[turn]
