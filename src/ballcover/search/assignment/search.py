"""The default method where points must be assigned: a local search beside a lower bound."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.run import Run, Stop
from ballcover.search.assignment import no_plan
from ballcover.search.assignment.labels import tidy_labels
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.proving import suits_the_lp
from ballcover.search.assignment.search_large import search_large
from ballcover.search.assignment.search_small import search_small
from ballcover.search.incumbent import Incumbent


def search(problem: Problem, run: Run, start: Outcome | None) -> Outcome:
    incumbent = solved(problem, run, start)
    evidence = incumbent.evidence()
    if incumbent.cover is None:
        is_proven = evidence.proof is not None and evidence.proof.bound == math.inf
        raise no_plan.explained(problem, evidence.proof if is_proven else None, run, solved)
    balls = incumbent.cover.balls
    with run.unstoppable():
        labels = tidy_labels(problem, incumbent.cover, run)
    if problem.objective == "max":
        evidence = replace(evidence, kind="threshold")
    return Outcome(incumbent.bound, evidence, balls, labels)


def solved(problem: Problem, run: Run, start: Outcome | None = None) -> Incumbent[Plan]:
    """The best plan and bound. If there is no plan, the bound is infinite."""
    no_plan.refuse_the_obvious(problem, run)
    incumbent = Incumbent[Plan](
        run, whole_costs=problem.has_whole_costs and problem.objective != "max"
    )
    with suppress(Stop), incumbent.searching():
        (search_small if suits_the_lp(problem) else search_large)(problem, incumbent, start)
    if incumbent.cover is None and incumbent.bound < math.inf:
        raise Stop
    return incumbent
