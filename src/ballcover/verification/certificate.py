"""The bound that a certificate proves. docs/result-format.md gives the formulas."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN
from ballcover.verification import shapes, subset
from ballcover.verification.report import Notes, at_most, counted, require
from ballcover.verification.site_values import Market, best_values, least

# Share of the summed magnitudes that is given up for rounding. Without it, huge weights could
# prove anything by cancellation. The methods give up more, so their bounds pass.
MARGIN = ROUNDING_MARGIN / 10

# Up to this many distances, a site's radius is raised to hold its `min_size` points.
MAX_ENTRIES_FOR_MIN_SIZE = 1e8


def proven_bound(problem: Problem, certificate: Certificate, notes: Notes, run: Run) -> float:
    """The bound that `certificate` is found to prove. Raises if it claims more."""
    claimed, count = certificate.bound, counted(len(certificate.points), "point")
    require(claimed >= 0, "the certificate's bound is negative.")
    _check_evidence(problem, certificate)
    if claimed == 0:
        notes.checked.append("the certificate's bound is 0, which needs no evidence")
        return 0.0
    require(len(certificate.points), f"the certificate has no evidence for {claimed:.12g}.")
    try:
        bound = _reader(problem, certificate.kind)(problem, certificate, run)
    except subset.TooHard:
        notes.unchecked.append(
            f"the certificate's bound {claimed:.10g}: solving its {count} again reached the "
            "work cap, with no cheaper clustering found"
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
    require(
        certificate.kind in ("subset", "line") or len(weights) == len(points),
        "the certificate must have one weight per point.",
    )


def _reader(problem: Problem, kind: str) -> Callable[[Problem, Certificate, Run], float]:
    """Each kind is a proof for some problems only."""
    if problem.options.centers == "free":
        readers = shapes.readers(problem)
    elif problem.objective == "max":
        readers = {"threshold": _threshold}
    elif problem.objective == "diameters":
        readers = {"weights": _weights, **shapes.readers(problem)}
    else:
        readers = {"weights": _weights}
    require(
        kind in readers,
        f"a certificate of kind {kind!r:.40} proves nothing for this problem, "
        f"which takes: {', '.join(readers)}.",
    )
    return readers[kind]


def _sum(problem: Problem, certificate: Certificate, site_values: float) -> float:
    """All dues, plus the best sites' values, plus what leaving points out can save."""
    with np.errstate(over="ignore", invalid="ignore"):
        dues = certificate.weights * take(problem.coverage, certificate.points)
        savings = least(take(problem.penalty, certificate.points) - dues, problem.outliers)
        gains, losses = float(dues.sum()), site_values + float(savings.sum())
    require(math.isfinite(gains - losses), "the certificate's weights overflow.")
    return gains + losses - MARGIN * (gains - losses)


def _weights(problem: Problem, certificate: Certificate, run: Run) -> float:
    space, ball_cost = problem.space, problem.ball_cost
    small = space.n_sites * space.n_points <= MAX_ENTRIES_FOR_MIN_SIZE
    market = Market(
        certificate.weights,
        ball_cost.exponent,
        opening=ball_cost.opening,
        max_radius=ball_cost.max_radius,
        min_size=problem.min_size if small else 0.0,
        of_diameters=problem.objective == "diameters",
    )
    values = best_values(space, certificate.points, market, problem.k, run)
    bound = _sum(problem, certificate, float(values.sum()))
    return float(math.ceil(bound)) if problem.objective == "count" else bound


def _threshold(problem: Problem, certificate: Certificate, run: Run) -> float:
    """Balls below the bound cost nothing here. If k of them still fall short, none suffice."""
    below = np.minimum(problem.ball_cost.max_radius, certificate.bound * (1 - RECOMPUTE))
    market = Market(certificate.weights, scale=0.0, max_radius=below)
    values = best_values(problem.space, certificate.points, market, problem.k, run)
    require(
        _sum(problem, certificate, float(values.sum())) > 0,
        f"the certificate does not rule out a cover with radii below {certificate.bound:.12g}.",
    )
    return certificate.bound
