"""The bound that a certificate's own weights prove. docs/result-format.md gives the formulas."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace
from functools import partial

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.model.proof import Weights
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.verification import discs, shapes, subset
from ballcover.verification.form import LARGEST_WEIGHT
from ballcover.verification.formula import apply_weights, choose, costless, point_terms
from ballcover.verification.net import net_bound, takes_net
from ballcover.verification.node import Node
from ballcover.verification.parts import rounded_up
from ballcover.verification.report import Notes, at_most, counted, require
from ballcover.verification.rounding import sum_below
from ballcover.verification.tree import counting, has_whole_costs, root_of
from ballcover.verification.values import Gains, best_values_by_blocks


def proven_bound(problem: Problem, certificate: Certificate, notes: Notes, run: Run) -> float:
    """The bound that `certificate` is found to prove. Raises if it claims more."""
    claimed, count = certificate.bound, counted(len(certificate.points), "point")
    require(claimed >= 0, "the certificate's bound is negative.")
    _check_evidence(problem, certificate)
    if claimed == 0:
        if certificate.proof is None:
            notes.checked.append("the certificate's bound is 0, which needs no evidence")
        return 0.0
    require(
        len(certificate.points) or len(problem.required),
        f"the certificate has no evidence for {claimed:.12g}.",
    )
    try:
        bound = _reader(problem, certificate.kind)(problem, certificate, run)
    except subset.TooHard:
        notes.unchecked.append(
            f"the certificate's bound {claimed:.10g}: the search of its {count} reached the "
            "work cap, with no fault found"
        )
        return 0.0
    require(
        at_most(claimed, bound),
        f"the certificate claims the bound {claimed:.12g}, but proves only {bound:.12g}.",
    )
    notes.checked.append(f"the certificate ({certificate.kind}, {count}) proves {bound:.10g}")
    return bound


def _check_evidence(problem: Problem, certificate: Certificate) -> None:
    points, weights = certificate.points, certificate.weights
    require(
        ((points >= 0) & (points < problem.space.n_points)).all(),
        "the certificate names a point that the input does not have.",
    )
    require(len(np.unique(points)) == len(points), "the certificate lists a point twice.")
    require((weights >= 0).all(), "the certificate has a negative weight.")
    require((weights <= LARGEST_WEIGHT).all(), "the certificate's weights overflow.")
    require(
        certificate.kind in ("subset", "line") or len(weights) == len(points),
        "the certificate must have one weight per point.",
    )


def _reader(problem: Problem, kind: str) -> shapes.Reader:
    """Each kind is a proof for some problems only."""
    if problem.options.centers == "free":
        readers = shapes.readers(problem)
        if problem.objective in ("count", "uncovered"):
            readers["weights"] = lambda _, given, run: _weights(discs.at_sites(problem), given, run)
    elif problem.objective == "max":
        readers = {"threshold": _threshold}
    elif problem.objective == "diameters":
        readers = {"weights": _weights, **shapes.readers(problem)}
    else:
        readers = {"weights": _weights}
    if (
        problem.objective != "diameters"
        and problem.options.centers != "free"
        and takes_net(problem)
    ):
        readers["net"] = partial(net_bound, _threshold if problem.objective == "max" else _weights)
    require(
        kind in readers,
        f"a certificate of kind {kind!r:.40} proves nothing for this problem, "
        f"which takes: {', '.join(readers)}.",
    )
    return readers[kind]


def _weights(problem: Problem, certificate: Certificate, run: Run) -> float:
    step = Weights(certificate.points, certificate.weights)
    step = replace(step, serve=_serve_multiplier(problem, step))
    if problem.space.in_memory:
        bound = apply_weights(problem, root_of(problem, run), step, (), run)[0].bound
    else:
        values, required = best_values_by_blocks(problem, Gains(step.points, step.weights), run)
        best = choose(values, required, (0, problem.k)).terms
        bound = sum_below(np.r_[point_terms(problem, Node.without_sites(problem), step), best])
    return rounded_up(bound, has_whole_costs(problem))


def _serve_multiplier(problem: Problem, step: Weights) -> float:
    """The best price on the weight left out. Any is sound, and the bound is concave in it."""
    if problem.spare_weight == np.inf:
        return 0.0
    savings = step.weights * take(problem.coverage, step.points) - take(
        problem.penalty, step.points
    )
    demands = take(problem.weights, step.points)
    savings, demands = savings[savings > 0], demands[savings > 0]
    none_required = np.zeros(len(savings), bool)

    def is_past_the_best(bits: int) -> bool:
        values = _float_of(bits) * demands - savings
        chosen = choose(values, none_required, (0, problem.outliers)).chosen
        return bool(demands[chosen].sum() <= problem.spare_weight)

    most = 2 * np.max(savings[demands > 0] / demands[demands > 0], initial=0.0)
    return _float_of(bisect_left(range(most.view(np.int64)), True, key=is_past_the_best))


def _float_of(bits: int) -> float:
    """Positive floats rise with their bits, so bisecting those ends on the very best one."""
    return float(np.int64(bits).view(np.float64))


def _threshold(problem: Problem, certificate: Certificate, run: Run) -> float:
    """Balls below the bound cost nothing here. If k of them still fall short, none suffice."""
    below = costless(counting(problem, certificate.bound * (1 - RECOMPUTE)))
    require(
        _weights(below, certificate, run) > 0,
        f"the certificate does not rule out a cover with radii below {certificate.bound:.12g}.",
    )
    return certificate.bound
