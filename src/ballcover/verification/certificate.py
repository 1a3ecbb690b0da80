"""The bound that a certificate proves. docs/result-format.md gives the formulas."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.errors import VerificationError
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN
from ballcover.spaces.matrix import MatrixSpace
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification import free, subset
from ballcover.verification.geometry import separations
from ballcover.verification.report import Notes, at_most, counted, require
from ballcover.verification.site_values import Market, best_values, least, values_at

# Share of the summed magnitudes that is given up for rounding. Without it, huge weights could
# prove anything by cancellation. The methods give up more, so their bounds pass.
MARGIN = ROUNDING_MARGIN / 10

# Up to this many distances, a site's radius is raised to hold its `min_size` points.
MAX_ENTRIES_FOR_MIN_SIZE = 1e8

MAX_SUBSET = 2000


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
        certificate.kind == "subset" or len(weights) == len(points),
        "the certificate must have one weight per point.",
    )


def _reader(problem: Problem, kind: str) -> Callable[[Problem, Certificate, Run], float]:
    """Each kind is a proof for some problems only."""
    if problem.options.centers == "free":
        readers = {"weights": _free_weights, "halved": _halved}
    elif problem.objective == "max":
        readers = {"threshold": _threshold}
    elif problem.objective == "diameters":
        readers = {"weights": _weights, "subset": _subset}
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


def _halved(problem: Problem, certificate: Certificate, run: Run) -> float:
    """A free ball lies within the ball of twice its radius around any point that it holds."""
    market = Market(certificate.weights, problem.ball_cost.exponent, scale=0.5)
    values = values_at(problem.space, certificate.points, certificate.points, market, run)
    return _sum(problem, certificate, problem.k * float(values.min()))


def _free_weights(problem: Problem, certificate: Certificate, run: Run) -> float:
    space, claimed = problem.space, certificate.bound
    assert isinstance(space, VectorSpace)
    require(
        space.dimension <= free.MAX_DIMENSION,
        f"weights certify free centres in at most {free.MAX_DIMENSION} dimensions.",
    )
    if (total := _sum(problem, certificate, 0.0)) < claimed:
        return total
    # The least value that every ball must have for the claim to hold.
    target = (claimed / (1 + RECOMPUTE) - total) / (problem.k * (1 + MARGIN))
    points, exponent = space.points[certificate.points], problem.ball_cost.exponent
    value = free.value_below(points, certificate.weights, exponent, target, run)
    return claimed if value is None else _sum(problem, certificate, problem.k * value)


def _subset(problem: Problem, certificate: Certificate, run: Run) -> float:
    points, claimed = certificate.points, certificate.bound
    below = claimed / (1 + RECOMPUTE)
    if _on_a_line(problem, points) >= below and problem.space.is_metric:
        return claimed
    if len(points) > MAX_SUBSET:
        raise subset.TooHard
    table, penalties = separations(problem.space, points, points), take(problem.penalty, points)
    cost = subset.cost_below(table, penalties, problem.k, problem.outliers, below, run)
    if cost is not None:
        raise VerificationError(
            f"the certificate claims the bound {claimed:.12g}, "
            f"but its points can be clustered for {cost:.12g}."
        )
    return claimed


def _on_a_line(problem: Problem, points: Indices) -> float:
    """Lay `points` out by their distance from the first. In a metric, no cluster gets wider, and
    clusters and outliers can skip only so many of the line's gaps.
    """
    places = np.sort(separations(problem.space, points[:1], points)[0])
    if places[-1] == np.inf:
        return 0.0
    spanned = np.sort(np.diff(places))[: max(len(places) - problem.k - problem.outliers, 0)]
    # A matrix passes for a metric although its symmetry and its triangles are a little off.
    slack = 2 * RECOMPUTE if isinstance(problem.space, MatrixSpace) else MARGIN
    return float(spanned.sum() - problem.k * places[-1] * slack)
