"""The integer program over the balls that a better cover could use, written out for HiGHS.

Branch and price is quicker on most problems, but with many small balls HiGHS's cuts do better. Its
bound cannot be checked, so the result says when it rests on one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from ballcover.model.balls import Balls
from ballcover.relaxation.grid import Grid
from ballcover.relaxation.highs import new_model, run_model
from ballcover.relaxation.master import REFERENCE_COST, RESCALE
from ballcover.relaxation.node import Node
from ballcover.relaxation.pricing import price
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Stop
from ballcover.runtime.tolerances import PROGRAM_GAP, RECOMPUTE
from ballcover.search.sums.incumbent import Incumbent

# Pairs of a site and a point: the most to look at, and the most to put in the program. HiGHS
# does not hear Ctrl-C within one of its LPs, which on a larger program last seconds.
MOST_PAIRS_SEEN, MOST_PAIRS = 4e7, 70_000

Status = highspy.HighsModelStatus


class Choices(NamedTuple):
    """A site's useful radii, rising; the points in its largest ball; and the radius each needs."""

    site: int
    radii: Floats
    costs: Floats
    points: Indices
    needs: Indices  # positions in `radii`


class Program:
    """A 0-1 variable per useful radius says that the site's ball is at least that large."""

    def __init__(self, incumbent: Incumbent, choices: list[Choices]) -> None:
        self._incumbent, self._choices = incumbent, choices
        # Covers that cost this much or more may use balls that were left out.
        self._horizon = incumbent.cost
        self._unit = incumbent.cost / REFERENCE_COST
        self._firsts = np.cumsum([0, *(len(each.radii) for each in choices)])
        self._model = self._build()

    @classmethod
    def within_reach(cls, incumbent: Incumbent, sites: Indices, root: Node) -> Program | None:
        """None if the program would be too large. A better cover must use only `sites`."""
        if len(sites) * incumbent.problem.space.n_points > MOST_PAIRS_SEEN:
            return None
        choices, pairs = [], 0
        for each in _useful_balls(incumbent, sites, root):
            choices.append(each)
            if (pairs := pairs + len(each.points) + len(each.radii)) > MOST_PAIRS:
                return None
        return cls(incumbent, choices)

    def _build(self) -> highspy.Highs:
        problem, choices, firsts = self._incumbent.problem, self._choices, self._firsts
        points, n_radii = np.arange(problem.space.n_points), int(firsts[-1])
        held = _joined([each.points for each in choices])
        needs = _joined([first + each.needs for first, each in zip(firsts, choices, strict=False)])
        waivers = n_radii + points
        growth = [np.diff(each.costs, prepend=0.0) for each in choices]
        costs = np.concatenate([*growth, take(problem.penalty, points)])
        least = np.zeros(len(costs))
        least[firsts[:-1]] = np.isin([each.site for each in choices], problem.required)

        model = new_model()
        model.setOptionValue("presolve", "off")  # it has given wrong bounds on costs of mixed scale
        model.addVars(len(costs), least, np.ones(len(costs)))
        columns = np.arange(len(costs), dtype=np.int32)
        model.changeColsCost(len(costs), columns, np.minimum(costs, 2 * self._horizon) / self._unit)
        model.changeColsIntegrality(len(costs), columns, np.ones(len(costs), np.uint8))

        coverage, larger = take(problem.coverage, points), np.setdiff1d(columns[:n_radii], firsts)
        order = np.arange(len(larger))
        _at_most(model, -coverage, (held, needs, -1.0), (points, waivers, -coverage))
        _at_most(model, np.zeros(len(larger)), (order, larger, 1.0), (order, larger - 1, -1.0))
        _at_most(model, np.array([problem.k]), (0, firsts[:-1], 1.0))
        _at_most(model, np.array([problem.outliers]), (0, waivers, 1.0))
        if math.isfinite(problem.spare_weight):
            shares = take(problem.weights, points) / max(problem.spare_weight, 1e-100)
            _at_most(model, np.ones(1), (0, waivers, shares.clip(max=2.0)))
        return model

    def solve(self, nodes: int) -> bool:
        """Search this many nodes for the incumbent. Returns whether another try could add more."""
        model, incumbent, cutoff = self._model, self._incumbent, self._incumbent.cutoff
        model.setOptionValue("mip_max_nodes", min(nodes, 2**30))
        model.setOptionValue("mip_rel_gap", 0.0)
        model.setOptionValue("mip_abs_gap", PROGRAM_GAP * REFERENCE_COST)
        radius = dict(zip(incumbent.balls.sites.tolist(), incumbent.balls.radii, strict=True))
        start = _joined([each.radii <= radius.get(each.site, -1.0) for each in self._choices])
        model.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))
        try:
            status = run_model(model, incumbent.run, integer=True)
        except Stop:
            with incumbent.run.unstoppable():
                self._harvest(model.getModelStatus())
            raise
        self._harvest(status)
        return status == Status.kSolutionLimit or incumbent.cutoff < cutoff

    def _harvest(self, status: highspy.HighsModelStatus) -> None:
        """The incumbent's own cover is among the choices, so "infeasible" is never believed."""
        incumbent, info = self._incumbent, self._model.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            chosen = np.array(self._model.getSolution().col_value) > 0.5
            radii = {
                each.site: each.radii[count - 1]
                for each, first in zip(self._choices, self._firsts, strict=False)
                if (count := chosen[first : first + len(each.radii)].sum())
            }
            incumbent.offer(Balls(indices(list(radii)), np.array(list(radii.values()), float)))
        ended = (Status.kOptimal, Status.kSolutionLimit, Status.kTimeLimit, Status.kInterrupt)
        in_scale = incumbent.cost * RESCALE > self._horizon
        if status in ended and in_scale and not incumbent.run.checkable:
            bound = (info.mip_dual_bound - PROGRAM_GAP * REFERENCE_COST) * self._unit
            incumbent.trust_solver(max(bound, 0.0))


def _useful_balls(incumbent: Incumbent, sites: Indices, root: Node) -> Iterator[Choices]:
    """Per site, the balls that would not lift the root's bound above the incumbent's cost."""
    problem, run = incumbent.problem, incumbent.run
    rows = Grid(problem, sites, root.keys, run)
    prices = price(rows, root, rows.by_row(root.keys, root.weights))
    cost = incumbent.cost * (1 + RECOMPUTE)
    rooms = np.where(
        prices.is_required, cost - prices.bound + prices.values, prices.room(cost, problem.k)
    )
    points = np.arange(problem.space.n_points)
    weights = np.zeros(len(points))
    weights[root.keys] = root.weights
    for block in problem.space.blocks(len(prices.sites), len(points)):
        places = prices.sites[block]
        run.spend(len(places) * (5e4 + 20 * len(points)))
        reaches = rows.reach_between(sites[places], points)
        for place, reach, least, room in zip(
            places, reaches, rows.least_radii(places), rooms[block], strict=True
        ):
            near = np.flatnonzero(reach <= root.caps[place])
            empty = [least] * (sites[place] in problem.required)
            radii, ranks = np.unique(np.r_[reach[near], empty], return_inverse=True)
            costs = rows.costs(np.full(len(radii), place), radii)
            inside = np.cumsum(np.bincount(ranks[: len(near)], weights[near], len(radii)))
            if (useful := costs - inside <= room).any():
                radii = radii[useful]
                near = near[reach[near] <= radii[-1]]
                needs = np.searchsorted(radii, reach[near])
                yield Choices(sites[place], radii, costs[useful], near, needs)


def _joined(parts: list[Any]) -> Indices:
    return indices(np.concatenate([indices(), *parts]))


def _at_most(model: highspy.Highs, limits: Floats, *terms: tuple[Any, Any, Any]) -> None:
    """Add a row per limit. Each term gives rows, columns and coefficients, and may broadcast."""
    parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
    rows, columns, entries = map(np.concatenate, parts)
    matrix = coo_array((entries, (rows, columns)), shape=(len(limits), model.getNumCol())).tocsr()
    model.addRows(
        len(limits),
        np.full(len(limits), -highspy.kHighsInf),
        limits.astype(float),
        matrix.nnz,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
    )
