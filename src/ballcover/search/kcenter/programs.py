"""A set cover as a linear and as an integer program."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ballcover.relaxation.highs import new_model, run_model
from ballcover.runtime.arrays import Floats
from ballcover.runtime.run import Run
from ballcover.search.cover.question import SetCover, Verdict

ITERATIONS_PER_CHECK = 20
# Weights this far below the largest are a solver's noise, and would only lengthen a certificate.
NEGLIGIBLE_WEIGHT = 1e-7


class Program(NamedTuple):
    """Minimise `costs @ x`, where `x @ columns >= least` and `0 <= x <= most`.

    The first variables choose the sets, and the first constraints cover the points.
    """

    columns: sparse.csr_array
    costs: Floats
    most: Floats
    least: Floats


def _program(cover: SetCover) -> Program:
    n_sets, n_points = cover.holds.shape
    # Without backups no set is worth taking twice, and the lack of a limit keeps the weight in
    # every set within 1.
    most = np.full(n_sets, 1.0 if cover.coverage.max() > 1 else np.inf)
    if not cover.outliers:
        return Program(cover.holds, np.ones(n_sets), most, cover.coverage)
    blocks = [[cover.holds, None], [sparse.diags_array(cover.coverage), -np.ones((n_points, 1))]]
    return Program(
        sparse.block_array(blocks, format="csr"),
        np.r_[np.ones(n_sets), np.zeros(n_points)],
        np.r_[most, np.ones(n_points)],
        np.r_[cover.coverage, -cover.outliers],
    )


def _model(program: Program) -> highspy.Highs:
    columns, costs, most, least = program
    model = new_model()
    none = np.zeros(0, np.int32)
    model.addRows(len(least), least, np.full(len(least), np.inf), 0, none, none, np.zeros(0))
    starts, rows = columns.indptr[:-1].astype(np.int32), columns.indices.astype(np.int32)
    zeros = np.zeros(len(costs))
    model.addCols(len(costs), costs, zeros, most, columns.nnz, starts, rows, columns.data)
    return model


def _tidy(weights: Floats) -> Floats:
    weights = np.maximum(weights, 0.0) / max(weights.max(), np.finfo(float).tiny)
    return np.where(weights > NEGLIGIBLE_WEIGHT, weights, 0.0)


def unreachable_weights(cover: SetCover) -> Floats:
    """Equal dues on the points that too few sets hold. They make the LP infeasible, if any do."""
    return (cover.holds.sum(axis=0) < cover.coverage) / cover.coverage


def simplex_weights(cover: SetCover, run: Run) -> Floats:
    """The optimal duals of the LP for the fewest sets; or a ray, if there are never enough."""
    model = _model(_program(cover))
    model.setOptionValue("presolve", "off")
    if run_model(model, run) == highspy.HighsModelStatus.kInfeasible:
        ray = model.getDualRay()[2]  # type: ignore[attr-defined]  # missing from the stubs
        return _tidy(np.abs(ray[: len(cover.coverage)]))
    duals = model.getSolution().row_dual[: len(cover.coverage)]
    return _tidy(np.array(duals)) if duals else np.zeros(len(cover.coverage))


def gradient_weights(cover: SetCover, iterations: int, run: Run) -> Floats:
    """Near-optimal duals, or the first that refute `cover`, where the simplex method is too slow.

    These are primal-dual steps with Pock and Chambolle's diagonal step sizes.
    """
    columns, costs, most, least = _program(cover)
    rows, sizes = columns.T.tocsr(), abs(columns)
    primal_step, dual_step = (1 / np.maximum(sizes.sum(axis=axis), 1.0) for axis in (1, 0))
    primal, dual = np.zeros(len(costs)), np.zeros(len(least))
    weights = dual[: len(cover.coverage)]
    refuting = None  # these would do, but only by way of dominance, so they are no certificate
    for _ in range(0, iterations, ITERATIONS_PER_CHECK):
        total = np.zeros(len(cover.coverage))
        for _ in range(ITERATIONS_PER_CHECK):
            run.check()
            moved = np.clip(primal - primal_step * (costs - columns @ dual), 0.0, most)
            dual = np.maximum(dual + dual_step * (least - rows @ (2 * moved - primal)), 0.0)
            primal = moved
            total += dual[: len(total)]
            run.spend(3e4 + 2 * columns.nnz)
        weights = _tidy(total)  # the steps circle the optimum, and their mean lies nearer to it
        gathered = cover.holds @ weights
        if cover.surplus(weights, cover.with_dominated(gathered)) < 0:
            return weights
        if cover.surplus(weights, gathered) < 0:
            refuting = weights
    return weights if refuting is None else refuting


def branch(cover: SetCover, nodes: int, run: Run) -> Verdict:
    """Decide `cover` by branch and bound, unless that takes more than `nodes` nodes."""
    n_sets = len(cover.sites)
    program = _program(cover)
    model = _model(program._replace(most=np.ones(len(program.most))))
    variables = np.arange(len(program.costs), dtype=np.int32)
    model.addRow(0, cover.k, n_sets, variables[:n_sets], np.ones(n_sets))
    model.changeColsIntegrality(len(variables), variables, np.ones(len(variables), np.uint8))
    model.setOptionValue("mip_max_nodes", nodes)
    model.setOptionValue("mip_max_improving_sols", 1)
    # The programs are small and dense, so that nodes are cheaper than more rounds of cuts.
    model.setOptionValue("mip_allow_restart", False)
    model.setOptionValue("mip_allow_cut_separation_at_nodes", False)
    # The local search has already failed, so the time is better spent on a proof.
    model.setOptionValue("mip_heuristic_effort", 0.0)
    for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
        model.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    if run_model(model, run, integer=True) == highspy.HighsModelStatus.kInfeasible:
        return Verdict(impossible=True)
    if model.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Verdict()
    return Verdict(np.flatnonzero(np.array(model.getSolution().col_value[:n_sets]) > 0.5))
