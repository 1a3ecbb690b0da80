"""The integer program over some balls, written out for HiGHS.

Its cuts close some gaps that branch and price cannot. But its bound cannot be checked, so a result
says when it rests on one.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from ballcover.model.balls import Balls
from ballcover.model.problem import Problem
from ballcover.relaxation.highs import new_model, run_model
from ballcover.relaxation.master import REFERENCE_COST
from ballcover.runtime.arrays import Floats, Indices, Mask, indices, take
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import PROGRAM_GAP

Status = highspy.HighsModelStatus
WITH_BOUND = Status.kOptimal, Status.kSolutionLimit, Status.kTimeLimit, Status.kInterrupt


class Choices(NamedTuple):
    """A site's useful radii, rising; the points in its largest ball; and the radius each needs."""

    site: int
    radii: Floats
    costs: Floats
    points: Indices
    needs: Indices  # positions in `radii`


class Answer(NamedTuple):
    """The variables that are 1 in the best solution, if there is one; and the bound, or else 0."""

    status: highspy.HighsModelStatus
    chosen: Mask | None
    bound: float


class Program:
    """A 0-1 variable per useful radius says that the site's ball is at least that large.

    Those of a site begin at its entry of `firsts`, and the `waivers` leave points out. Per pair of
    a site and one of its points, `holds` is the variable that reaches the point in `held`. Costs
    count only up to the `horizon`, which sets their scale.
    """

    def __init__(self, problem: Problem, choices: list[Choices], horizon: float) -> None:
        self._choices, self._unit, self.model = choices, horizon / REFERENCE_COST, new_model()
        self.model.setOptionValue("presolve", "off")  # it has been wrong on costs of mixed scale
        self.model.setOptionValue("mip_rel_gap", 0.0)
        self.model.setOptionValue("mip_abs_gap", PROGRAM_GAP * REFERENCE_COST)
        points, sites = np.arange(problem.space.n_points), [each.site for each in choices]
        self.firsts = firsts = np.cumsum([0, *(len(each.radii) for each in choices)])[:-1]
        self.held = _joined([each.points for each in choices])
        self.holds = _joined([at + each.needs for at, each in zip(firsts, choices, strict=True)])
        growth = np.concatenate([[], *(np.diff(each.costs, prepend=0.0) for each in choices)])
        steps = self.variables(np.minimum(growth, 2 * horizon))
        self.waivers = waivers = self.variables(take(problem.penalty, points).clip(max=2 * horizon))
        for first in firsts[np.isin(sites, problem.required)].tolist():
            self.model.changeColBounds(first, 1.0, 1.0)

        coverage, larger = take(problem.coverage, points), np.setdiff1d(steps, firsts)
        order = np.arange(len(larger))
        self.at_most(-coverage, (self.held, self.holds, -1.0), (points, waivers, -coverage))
        self.at_most(np.zeros(len(larger)), (order, larger, 1.0), (order, larger - 1, -1.0))
        self.at_most(np.array([problem.k]), (0, firsts, 1.0))
        self.at_most(np.array([problem.outliers]), (0, waivers, 1.0))
        if math.isfinite(problem.spare_weight):
            shares = take(problem.weights, points) / max(problem.spare_weight, 1e-100)
            self.at_most(np.ones(1), (0, waivers, shares.clip(max=2.0)))

    def variables(self, costs: Floats) -> Indices:
        """Add a 0-1 variable for each."""
        model, count = self.model, len(costs)
        columns = np.arange(count, dtype=np.int32) + model.getNumCol()
        model.addVars(count, np.zeros(count), np.ones(count))
        model.changeColsCost(count, columns, costs / self._unit)
        model.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
        return indices(columns)

    def at_most(self, limits: Floats, *terms: tuple[Any, Any, Any]) -> None:
        """Add a row per limit. A term gives rows, columns and coefficients, and may broadcast."""
        parts = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        rows, columns, entries = map(np.concatenate, parts)
        shape = len(limits), self.model.getNumCol()
        matrix = coo_array((entries, (rows, columns)), shape).tocsr()
        self.model.addRows(
            len(limits),
            np.full(len(limits), -highspy.kHighsInf),
            limits.astype(float),
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )

    def start_from(self, balls: Balls) -> None:
        radius = dict(zip(balls.sites.tolist(), balls.radii, strict=True))
        start = _joined([each.radii <= radius.get(each.site, -1.0) for each in self._choices])
        columns = np.arange(len(start), dtype=np.int32)
        self.model.setSolution(len(start), columns, start.astype(float))

    def solve(self, nodes: int, run: Run) -> Answer:
        """Search so many nodes, or up to the run's limits."""
        self.model.setOptionValue("mip_max_nodes", min(nodes, 2**30))
        with suppress(Stop):
            run_model(self.model, run, integer=True)
        status, info, chosen = self.model.getModelStatus(), self.model.getInfo(), None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            chosen = np.array(self.model.getSolution().col_value) > 0.5
        bound = (info.mip_dual_bound - PROGRAM_GAP * REFERENCE_COST) * self._unit
        return Answer(status, chosen, max(bound, 0.0) if status in WITH_BOUND else 0.0)

    def balls(self, chosen: Mask) -> Balls:
        radii = {
            each.site: each.radii[count - 1]
            for each, first in zip(self._choices, self.firsts, strict=True)
            if (count := chosen[first : first + len(each.radii)].sum())
        }
        return Balls(indices(list(radii)), np.array(list(radii.values()), float))


def _joined(parts: list[Any]) -> Indices:
    return indices(np.concatenate([indices(), *parts]))
