"""The integer program over the balls that a better cover could use, written out for HiGHS.

Branch and price is quicker on most problems. This one's cuts do better where there are many small
balls, and it alone can express that a point counts toward one cluster's `min_size`.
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
from ballcover.relaxation.master import REFERENCE_COST
from ballcover.relaxation.pricing import marginal_value, price
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Stop
from ballcover.runtime.tolerances import PROGRAM_GAP, RECOMPUTE
from ballcover.search.sums.root import Root

# Pairs of a site and a point: the most to look at, and the most to put in the program. HiGHS
# does not hear Ctrl-C within one of its LPs, which on a larger program last seconds.
MOST_PAIRS_SEEN = 4e7
MOST_PAIRS = 70_000
MOST_PAIRS_WITH_SEATS = 12_000
# How many times more are allowed where nothing else can close the gap and time is no object.
UNLIMITED_FACTOR = 100

Status = highspy.HighsModelStatus


class Ladder(NamedTuple):
    """A site's useful radii, rising; the points in its largest ball; and the rung each needs."""

    site: int
    radii: Floats
    costs: Floats
    points: Indices
    rungs: Indices


class Program:
    """A 0-1 variable per rung says that the site's radius is at least that one."""

    def __init__(self, root: Root, ladders: list[Ladder]) -> None:
        self.incumbent, self.problem, self.run = root.incumbent, root.problem, root.run
        self.ladders = ladders
        # Covers that cost this much or more may use balls that were left out.
        self._horizon = self.incumbent.cost
        self._unit = self.incumbent.guide_cost / REFERENCE_COST
        self._firsts = np.cumsum([0, *(len(ladder.radii) for ladder in ladders)])
        self._model = self._build()

    @classmethod
    def within_reach(cls, root: Root, *, last_resort: bool) -> Program | None:
        """None if the program would be too large. The root's pool must be complete."""
        problem, run = root.problem, root.run
        most = MOST_PAIRS_WITH_SEATS if problem.has_min_size else MOST_PAIRS
        factor = UNLIMITED_FACTOR if last_resort and not run.is_limited else 1
        if np.sum(root.node.caps >= 0) * problem.space.n_points > MOST_PAIRS_SEEN:
            return None
        ladders, pairs = [], 0
        for ladder in _ladders(root):
            ladders.append(ladder)
            if (pairs := pairs + len(ladder.points) + len(ladder.radii)) > most * factor:
                return None
        return cls(root, ladders)

    def _build(self) -> highspy.Highs:
        problem, ladders, firsts = self.problem, self.ladders, self._firsts
        points, n_rungs = np.arange(problem.space.n_points), int(firsts[-1])
        held = _joined([ladder.points for ladder in ladders])
        owner = np.repeat(np.arange(len(ladders)), [len(ladder.points) for ladder in ladders])
        rung = firsts[owner] + _joined([ladder.rungs for ladder in ladders])
        waiver = n_rungs + points
        seat = n_rungs + len(points) + np.arange(len(held) if problem.has_min_size else 0)
        steps = [np.diff(ladder.costs, prepend=0.0) for ladder in ladders]
        costs = np.concatenate([*steps, take(problem.penalty, points), np.zeros(len(seat))])

        model = new_model()
        model.addVars(len(costs), np.zeros(len(costs)), np.ones(len(costs)))
        columns = np.arange(len(costs), dtype=np.int32)
        model.changeColsCost(len(costs), columns, np.minimum(costs, 2 * self._horizon) / self._unit)
        whole = n_rungs + len(points)
        model.changeColsIntegrality(whole, columns[:whole], np.ones(whole, np.uint8))

        coverage, upper = take(problem.coverage, points), np.setdiff1d(columns[:n_rungs], firsts)
        order = np.arange(len(upper))
        _at_most(model, -coverage, (held, rung, -1.0), (points, waiver, -coverage))
        _at_most(model, np.zeros(len(upper)), (order, upper, 1.0), (order, upper - 1, -1.0))
        _at_most(model, np.array([problem.k]), (0, firsts[:-1], 1.0))
        _at_most(model, np.array([problem.outliers]), (0, waiver, 1.0))
        if problem.has_min_size:
            pair, each = np.arange(len(held)), np.arange(len(ladders))
            sizes = take(problem.min_size, indices([ladder.site for ladder in ladders]))
            _at_most(model, np.zeros(len(held)), (pair, seat, 1.0), (pair, rung, -1.0))
            _at_most(model, np.ones(len(points)), (held, seat, 1.0), (points, waiver, 1.0))
            _at_most(model, np.zeros(len(each)), (each, firsts[:-1], sizes), (owner, seat, -1.0))
        return model

    def solve(self, nodes: int) -> bool:
        """Search this many nodes for the incumbent. Returns whether another try could add more."""
        model, cutoff = self._model, self.incumbent.cutoff
        model.setOptionValue("mip_max_nodes", min(nodes, 2**30))
        model.setOptionValue("mip_rel_gap", 0.0)
        model.setOptionValue("mip_abs_gap", PROGRAM_GAP * REFERENCE_COST)
        self._start_from_incumbent()
        try:
            status = run_model(model, self.run, integer=True)
        except Stop:
            with self.run.unstoppable():
                self._harvest(model.getModelStatus())
            raise
        self._harvest(status)
        return status == Status.kSolutionLimit or self.incumbent.cutoff < cutoff

    def _start_from_incumbent(self) -> None:
        if (balls := self.incumbent.balls) is None:
            return
        radius = dict(zip(balls.sites.tolist(), balls.radii, strict=True))
        rungs = [ladder.radii <= radius.get(ladder.site, -1.0) for ladder in self.ladders]
        values = _joined(rungs).astype(float)
        self._model.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def _harvest(self, status: highspy.HighsModelStatus) -> None:
        info = self._model.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            climbed = np.array(self._model.getSolution().col_value) > 0.5
            tops = [
                (ladder.site, ladder.radii[height - 1])
                for ladder, first in zip(self.ladders, self._firsts, strict=False)
                if (height := climbed[first : first + len(ladder.radii)].sum())
            ]
            self.incumbent.offer(
                Balls(indices([t[0] for t in tops]), np.array([t[1] for t in tops]))
            )
        stopped = (Status.kSolutionLimit, Status.kTimeLimit, Status.kInterrupt)
        if status == Status.kInfeasible:
            self.incumbent.raise_bound(self._horizon)
        elif status in (Status.kOptimal, *stopped) and math.isfinite(info.mip_dual_bound):
            bound = (info.mip_dual_bound - PROGRAM_GAP * REFERENCE_COST) * self._unit
            self.incumbent.raise_bound(min(bound, self._horizon))


def _ladders(root: Root) -> Iterator[Ladder]:
    """Per open site, the balls that would not lift the root's bound above the incumbent's cost."""
    node, problem = root.node, root.problem
    rows = Grid(problem, root.pool.sites, node.keys, root.run)
    prices = price(rows, node, rows.by_row(node.keys, node.weights))
    room = root.incumbent.cost * (1 + RECOMPUTE) - prices.bound
    room += marginal_value(prices.values, problem.k)
    points = np.arange(problem.space.n_points)
    weights = np.zeros(len(points))
    weights[node.keys] = node.weights
    for block in problem.space.blocks(len(prices.sites), len(points)):
        places = prices.sites[block]
        root.run.spend(len(places) * (5e4 + 20 * len(points)))
        for place, reach in zip(
            places, rows.reach_between(rows.sites[places], points), strict=True
        ):
            near = np.flatnonzero(reach <= node.caps[place])
            radii, ranks = np.unique(reach[near], return_inverse=True)
            costs = rows.costs(np.full(len(radii), place), radii)
            useful = costs - np.cumsum(np.bincount(ranks, weights[near], len(radii))) <= room
            if useful.any():
                radii = radii[useful]
                near = near[reach[near] <= radii[-1]]
                rungs = np.searchsorted(radii, reach[near])
                yield Ladder(rows.sites[place], radii, costs[useful], near, rungs)


def _joined(parts: list[Any]) -> Indices:
    return indices(np.concatenate([indices(), *parts]))


def _at_most(model: highspy.Highs, limits: Floats, *terms: tuple[Any, Any, Any]) -> None:
    """Add a row per limit. Each term gives rows, columns and coefficients, and may broadcast."""
    spread = [np.broadcast_arrays(*term) for term in terms]
    rows, columns, entries = (np.concatenate(part) for part in zip(*spread, strict=True))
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
