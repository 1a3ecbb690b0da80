"""The certificates for clusters that stand at no site: of diameters, and of free centres."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.errors import VerificationError
from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE, ROUNDING_MARGIN
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification import cliques, discs, free, subset
from ballcover.verification.geometry import in_blocks, separations
from ballcover.verification.line import Line
from ballcover.verification.report import require

Reader = Callable[[Problem, Certificate, Run], float]

MARGIN = ROUNDING_MARGIN / 10
MAX_SUBSET = 2000


def readers(problem: Problem) -> dict[str, Reader]:
    """The kinds that prove something for this problem, apart from weights on balls at sites."""
    if problem.objective == "diameters":
        return {"subset": _subset, "line": _line, "cliques": _cliques}
    if problem.objective not in ("radii", "squared"):
        return {"discs": discs.weights_bound}
    return {"weights": _anywhere, "halved": _halved}


def _total(certificate: Certificate) -> float:
    with np.errstate(over="ignore"):
        total = float(certificate.weights.sum())
    require(len(certificate.weights) == len(certificate.points), "each point needs one weight.")
    require(np.isfinite(total), "the certificate's weights overflow.")
    return total * (1 - MARGIN)


def _halved(problem: Problem, certificate: Certificate, run: Run) -> float:
    """A free ball lies within the ball of twice its radius around any point that it holds."""
    total, points, weights = _total(certificate), certificate.points, certificate.weights

    def least_values(centers: Indices) -> Floats:
        table = problem.space.distances(centers, points)
        gathered = np.cumsum(weights[np.argsort(table, axis=1)], axis=1)
        with np.errstate(over="ignore"):
            costs = (np.sort(table, axis=1) / 2) ** problem.ball_cost.exponent
        return (costs * (1 - MARGIN) - gathered * (1 + MARGIN)).min(axis=1)

    values = np.concatenate(run.map(least_values, in_blocks(points, len(points))))
    return total + problem.k * float(values.min())


def _anywhere(problem: Problem, certificate: Certificate, run: Run) -> float:
    space, claimed, total = problem.space, certificate.bound, _total(certificate)
    assert isinstance(space, VectorSpace)
    require(
        space.dimension <= free.MAX_DIMENSION,
        f"weights certify free centres in at most {free.MAX_DIMENSION} dimensions.",
    )
    if total < claimed:
        return total
    # The least value that every ball must have for the claim to hold.
    count = problem.k * (1 + MARGIN)
    target = (claimed / (1 + RECOMPUTE) - total) / count
    value = free.value_below(space, certificate, problem.ball_cost.exponent, target, run)
    return claimed if value is None else total + count * value


def _line(problem: Problem, certificate: Certificate, run: Run) -> float:
    require(
        len(certificate.points) == 1 and len(certificate.weights) in (0, 2),
        "a line has one point to start from, and two prices or none.",
    )
    line = Line(problem, certificate.points[0])
    return line.cost_at_prices(*certificate.weights) if len(certificate.weights) else line.cost()


def _cliques(problem: Problem, certificate: Certificate, run: Run) -> float:
    """The claim holds unless some cluster's weight, less its diameter, is above `most`."""
    total, claimed = _total(certificate), certificate.bound
    order = np.argsort(-certificate.weights, kind="stable")
    points, weights = certificate.points[order], certificate.weights[order]
    if len(points) > MAX_SUBSET:
        raise subset.TooHard
    savings = np.sort((weights - take(problem.penalty, points)).clip(0))[::-1]
    most = (total - savings[: problem.outliers].sum() * (1 + MARGIN) - claimed) / problem.k
    require(
        not cliques.has_heavier(separations(problem.space, points, points), weights, most, run),
        f"the certificate claims the bound {claimed:.12g}, but a cluster gathers too much of it.",
    )
    return claimed


def _subset(problem: Problem, certificate: Certificate, run: Run) -> float:
    points, claimed = certificate.points, certificate.bound
    below = claimed / (1 + RECOMPUTE)
    if _far_apart(problem, points, below, run):
        return claimed
    if problem.space.is_metric and Line(problem, points[0], points).cost() >= below:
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


def _far_apart(problem: Problem, points: Indices, bound: float, run: Run) -> bool:
    """Two of the points share a cluster, or all but k are left out. Does either cost `bound`?"""
    excess = len(points) - problem.k
    fines = np.sort(take(problem.penalty, points))[:excess].sum()
    if excess <= problem.outliers and (excess <= 0 or fines < bound):
        return False

    def has_no_close_pair(rows: Indices) -> bool:
        run.check()
        return np.count_nonzero(separations(problem.space, rows, points) < bound) == len(rows)

    return all(map(has_no_close_pair, in_blocks(points, len(points))))
