"""From a method's outcome to a `Result`, with the cost computed afresh from the data."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ballcover.model.balls import Balls
from ballcover.model.errors import InputError
from ballcover.model.problem import Outcome, Problem
from ballcover.model.result import Result, relative_gap, status_of
from ballcover.runtime.arrays import Indices, Mask, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.spaces import labelling
from ballcover.spaces.vectors import VectorSpace


def assemble(
    problem: Problem, outcome: Outcome, run: Run, *, method: str, seed: int, fingerprint: str
) -> Result:
    with run.unstoppable():
        if outcome.balls is None:
            clusters = _partition(problem, outcome)
        else:
            clusters = _cover(problem, outcome, outcome.balls, run)
    cost = clusters["reach_cost"] + clusters["opening_cost"] + clusters["penalty_cost"]
    if not math.isfinite(cost):
        raise InputError("the cost overflows a float. Scale the data down, or lower the exponent.")
    if outcome.lower_bound > cost * (1 + RECOMPUTE):
        raise AssertionError(f"bug: the bound {outcome.lower_bound} exceeds the cost {cost}")
    bound = float(min(max(outcome.lower_bound, 0.0), cost))
    run.report(cost, bound)
    return Result(
        cost=cost,
        lower_bound=bound,
        gap=relative_gap(cost, bound),
        status=status_of(cost, bound),
        stop_reason=_stop_reason(cost, bound, run),
        certificate=outcome.certificate.supporting(
            bound, problem.has_whole_costs and problem.objective != "max"
        ),
        factor=outcome.factor,
        trace=outcome.trace,
        history=np.array([row for row in run.history if math.isfinite(row.cost)]),
        seconds=run.seconds,
        method=method,
        seed=seed,
        options=problem.options,
        n_points=problem.space.n_points,
        fingerprint=fingerprint,
        **clusters,
    )


def _stop_reason(cost: float, bound: float, run: Run) -> str:
    if run.interrupted:
        return "interrupted"
    if status_of(cost, bound) == "optimal":
        return "optimal"
    return "gap" if run.is_close(cost, bound) else run.stop_reason or "finished"


def _renumber(sizes: Indices, kept: Mask) -> tuple[Indices, Indices]:
    """The kept clusters, and the new label of each old one and of -1.

    Balls that serve only as backups go last. The others keep their order, which breaks ties.
    """
    order = np.argsort(sizes == 0, kind="stable")
    order = order[kept[order]]
    renamed = np.full(len(sizes) + 1, -1)
    renamed[order] = np.arange(len(order))
    return order, renamed


def _partition(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    labels, diameters = outcome.labels, outcome.diameters
    assert labels is not None and diameters is not None
    sizes = np.bincount(labels[labels >= 0], minlength=len(diameters))
    order, renamed = _renumber(sizes, sizes > 0)
    left_out = np.flatnonzero(labels < 0)
    _require_cover(problem, len(order), len(left_out))
    return {
        "labels": renamed[labels],
        "sizes": sizes[order],
        "diameters": diameters[order],
        **dict.fromkeys(("center_indices", "centers", "radii", "memberships")),
        "reach_cost": float(diameters[order].sum()),
        "opening_cost": 0.0,
        "penalty_cost": float(take(problem.penalty, left_out).sum()),
    }


def _cover(problem: Problem, outcome: Outcome, balls: Balls, run: Run) -> dict[str, Any]:
    if outcome.centers is not None:
        assert isinstance(problem.space, VectorSpace)
        problem = replace(problem, space=problem.space.with_sites(outcome.centers))
    # In a graph, a distance may come out a digit longer when summed from its other end.
    padded = balls.radii * (1 + RECOMPUTE / 100)
    counting = Balls(balls.sites, np.minimum(padded, problem.ball_cost.limits(balls.sites)))
    counted = labelling.tally(problem, counting, run, outcome.labels)
    order, renamed = _renumber(
        counted.sizes, (counted.reach >= 0) | np.isin(balls.sites, problem.required)
    )
    radii = np.maximum(balls.radii, counted.reach) if outcome.keep_radii else counted.reach
    radii = np.maximum(radii, take(problem.ball_cost.min_radius, balls.sites))
    balls, sizes = Balls(balls.sites[order], radii[order]), counted.sizes[order]
    if outcome.labels is None:
        labels = labelling.nearest_labels(problem, balls, run)
    else:
        labels = renamed[outcome.labels]
    _require_cover(problem, len(sizes), counted.left_out)
    if counted.weight > problem.spare_weight or not np.isin(problem.required, balls.sites).all():
        raise AssertionError("bug: a method served too little, or left out a required site")

    if problem.objective == "max":
        reach_cost = balls.radii.max(initial=0.0)
    else:
        with np.errstate(over="ignore"):
            reach_cost = problem.ball_cost.rate * np.sum(balls.radii**problem.ball_cost.exponent)
    listed = problem.options.coverage is not None
    return {
        "labels": labels,
        "sizes": sizes,
        "center_indices": balls.sites if outcome.centers is None else None,
        "centers": problem.space.site_coordinates(balls.sites),
        "radii": balls.radii,
        "diameters": None,
        "memberships": labelling.memberships(problem, balls, run) if listed else None,
        "reach_cost": float(reach_cost),
        "opening_cost": float(take(problem.ball_cost.opening, balls.sites).sum()),
        "penalty_cost": counted.penalties,
    }


def _require_cover(problem: Problem, clusters: int, left_out: int) -> None:
    if clusters > problem.k or left_out > problem.outliers:
        raise AssertionError(f"bug: a method used {clusters} clusters and left out {left_out}")
