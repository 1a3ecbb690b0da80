"""A small problem as one integer program, with a variable for each way to assign a point."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ballcover.model.problem import Problem
from ballcover.relaxation.master import RESCALE
from ballcover.runtime.arrays import Indices, indices, take
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import CLOSED_GAP
from ballcover.search.assignment.lagrangian import without_costs
from ballcover.search.assignment.plan import Plan, cost_of, demands, usable_rooms
from ballcover.search.assignment.starts import from_balls
from ballcover.search.program import Choices, Program, Status

# The local search finds plans sooner than these do.
HEURISTICS = "rins", "rens", "root_reduced_cost", "feasibility_jump"
FIRST_NODES, GROWTH = 250, 3
# With its cuts, it takes about so many times as long as its simplex iterations.
OVERHEAD = 8


class Finding(NamedTuple):
    plan: Plan | None
    bound: float


class Highs:
    """It touches no incumbent, so it can have a thread."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._bound, self._nodes, self._credit = problem, 0.0, FIRST_NODES, 0.0

    def search(self, best: Plan | None, steps: float, run: Run) -> Finding:
        """Go on from the `best` plan, if any. HiGHS cannot be stopped by its work, so what it takes
        beyond so many `steps` comes off later calls."""
        cost = math.inf if best is None else cost_of(self._problem, best)
        self._credit += steps
        with suppress(Stop):
            while self._credit > 0 and self._bound < cost * (1 - CLOSED_GAP):
                began, horizon = run.work, cost
                plan, bound = _below(self._problem, cost, self._nodes, run)
                if plan is not None and (found := cost_of(self._problem, plan)) < cost:
                    best, cost = plan, found
                self._bound = max(self._bound, bound if cost * RESCALE >= horizon else 0.0)
                # A longer try starts afresh, and is paid for in advance.
                growth = GROWTH if cost == horizon else 1
                self._nodes *= growth
                self._credit -= growth * OVERHEAD * (run.work - began) + 1e5
        return Finding(best, self._bound)


def _below(problem: Problem, cost: float, nodes: int, run: Run) -> Finding:
    """Under `max`, or with no `cost` to scale by, it asks only whether any cheaper plan exists."""
    is_question = problem.objective == "max" or cost == math.inf
    asked = without_costs(problem) if is_question else problem
    widest = np.nextafter(cost, 0) if problem.objective == "max" else math.inf
    choices = list(_choices(asked, widest, math.inf if is_question else cost, run))
    sites = indices([each.site for each in choices])
    if not np.isin(problem.required, sites).all():
        return Finding(None, cost)
    program = Program(asked, choices, 1.0 if is_question else cost)
    owners = np.repeat(np.arange(len(sites)), [len(each.points) for each in choices])
    assigned = _add_assignment(program, problem, sites, owners)
    program.model.setOptionValue("mip_pscost_minreliable", 0)
    for name in HEURISTICS:
        program.model.setOptionValue(f"mip_heuristic_run_{name}", False)
    status, chosen, bound = program.solve(nodes, run)
    if is_question:
        bound = cost if status == Status.kInfeasible else 0.0
    if chosen is None:
        return Finding(None, bound)
    balls, labels = program.balls(chosen), np.full(problem.space.n_points, -1)
    taken = chosen[assigned]
    labels[program.held[taken]] = np.searchsorted(balls.sites, sites[owners[taken]])
    return Finding(from_balls(problem, balls, run, labels), bound)


def _choices(problem: Problem, widest: float, dearest: float, run: Run) -> Iterator[Choices]:
    """Where radii cost nothing, a site has only its largest."""
    space, ball_cost = problem.space, problem.ball_cost
    sites = np.arange(space.n_sites)
    table = np.c_[space.table(sites, np.arange(space.n_points), run), np.zeros(len(sites))]
    table = np.maximum(table, take(ball_cost.min_radius, sites)[:, None])
    all_costs = ball_cost.costs(sites, table)
    for site, reach, costs in zip(sites.tolist(), table, all_costs, strict=True):
        is_usable = (reach <= widest) & (costs <= dearest) & (costs < math.inf)
        if is_usable.any():
            radii, entries = np.unique(reach[is_usable], return_index=True)
            kept = slice(0 if ball_cost.exponent else -1, None)
            points = np.flatnonzero(is_usable[:-1])
            needs = np.searchsorted(radii[kept], reach[points])
            yield Choices(site, radii[kept], costs[is_usable][entries][kept], points, needs)


def _add_assignment(program: Program, problem: Problem, sites: Indices, owners: Indices) -> Indices:
    """Returns a variable per pair of the program, whose `owners` are positions in `sites`."""
    assigned, firsts, held = program.variables(np.zeros(len(owners))), program.firsts, program.held
    pairs, points, balls = (np.arange(len(each)) for each in (owners, program.waivers, sites))
    program.at_most(np.zeros(len(pairs)), (pairs, assigned, 1.0), (pairs, program.holds, -1.0))
    for sign in (1.0, -1.0):
        terms = (held, assigned, sign), (points, program.waivers, sign)
        program.at_most(np.full(len(points), sign), *terms)
    if problem.has_min_size:
        sizes = take(problem.min_size, sites).clip(max=len(points) + 1)
        program.at_most(np.zeros(len(sites)), (owners, assigned, -1.0), (balls, firsts, sizes))
    if problem.has_capacity:
        shares = demands(problem)[held] / usable_rooms(problem)[sites[owners]].clip(1e-300)
        loads = owners, assigned, shares.clip(max=2.0)
        program.at_most(np.zeros(len(sites)), loads, (balls, firsts, -1.0))
    return assigned
