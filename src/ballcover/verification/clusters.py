"""The checks of the clusters that need no distances."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.errors import VerificationError
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices, Mask, take
from ballcover.runtime.tolerances import WEIGHT_SLACK
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.report import Notes, at_most, counted, require


def is_assignment(problem: Problem) -> bool:
    """Whether a point's label may be any ball that holds it, and not just the nearest."""
    return problem.options.min_size is not None or problem.options.capacity is not None


def is_required(problem: Problem, result: Result) -> Mask:
    """Per cluster."""
    if result.center_indices is None:
        return np.zeros(result.n_clusters, bool)
    return np.isin(result.center_indices, problem.required)


def check_clusters(problem: Problem, result: Result, notes: Notes) -> None:
    count = result.n_clusters
    require(count <= problem.k, f"there are {count} clusters; the limit is {problem.k}.")
    _check_fields(problem, result)
    _check_sizes(problem, result)
    notes.checked.append(f"there are no more clusters than allowed: {count:,}")
    if problem.options.centers == "free":
        assert isinstance(problem.space, VectorSpace) and result.centers is not None
        require(
            count == 0 or result.centers.shape[1] == problem.space.points.shape[1],
            "the centres do not have as many coordinates as the points.",
        )
        _check_site_limits(problem, result, np.zeros(count, int), notes)
    elif result.center_indices is not None:
        _check_centers(problem, result, result.center_indices)
        notes.checked.append("the centres are distinct sites")
        _check_site_limits(problem, result, result.center_indices, notes)


def _check_fields(problem: Problem, result: Result) -> None:
    """The result has the per-cluster fields of its objective, and no others."""
    if problem.objective == "diameters":
        needed = {"diameters"}
    elif problem.options.centers == "free":
        needed = {"radii", "centers"}
    elif problem.options.metric in ("precomputed", "graph"):
        needed = {"radii", "center_indices"}
    else:
        needed = {"radii", "center_indices", "centers"}
    for name in ("radii", "diameters", "center_indices", "centers"):
        values = getattr(result, name)
        if name not in needed:
            require(values is None, f"the result has {name}, which its problem does not have.")
            continue
        require(
            values is not None and len(values) == result.n_clusters,
            f"{name} must have one entry for each of {counted(result.n_clusters, 'cluster')}.",
        )
        require(name == "centers" or (values >= 0).all(), f"{name} has a negative entry.")
    require(
        result.memberships is None or problem.options.coverage is not None,
        "the result has memberships, but no coverage was asked for.",
    )


def _check_sizes(problem: Problem, result: Result) -> None:
    labels, sizes = result.labels, result.sizes
    if labels is None:
        require(
            problem.objective != "diameters" and not is_assignment(problem),
            "the labels are missing, and do not follow from balls in this problem.",
        )
    else:
        n_points = problem.space.n_points
        require(len(labels) == n_points, f"there are {len(labels)} labels for {n_points} points.")
        for point in np.flatnonzero((labels < -1) | (labels >= len(sizes)))[:1]:
            raise VerificationError(
                f"point {point} has label {labels[point]}, which is no cluster."
            )
    # Only a ball that is required, or serves as a backup, may have no point of its own.
    may_be_empty = problem.has_backups or is_required(problem, result)
    for cluster in np.flatnonzero(sizes < np.where(may_be_empty, 0, 1))[:1]:
        raise VerificationError(
            f"cluster {cluster} has size {sizes[cluster]}; no cluster may be empty."
        )


def _check_centers(problem: Problem, result: Result, sites: Indices) -> None:
    n_sites = problem.space.n_sites
    require((sites < n_sites).all(), f"center_indices go beyond the {counted(n_sites, 'site')}.")
    require(len(np.unique(sites)) == len(sites), "two balls stand at the same site.")
    for site in np.setdiff1d(problem.required, sites)[:1]:
        raise VerificationError(f"site {site} is required, but has no ball.")
    if result.centers is None or not len(sites):
        return
    actual = problem.space.site_coordinates(sites)
    assert actual is not None
    require(result.centers.shape == actual.shape, "the centres do not have the sites' coordinates.")
    for cluster in np.flatnonzero((result.centers != actual).any(axis=1))[:1]:
        raise VerificationError(
            f"the centre of cluster {cluster} does not have the coordinates of row "
            f"{sites[cluster]}."
        )


def _check_site_limits(problem: Problem, result: Result, sites: Indices, notes: Notes) -> None:
    radii, sizes, ball_cost = result.radii, result.sizes, problem.ball_cost
    assert radii is not None
    most, least = take(ball_cost.max_radius, sites), take(ball_cost.min_radius, sites)
    for at in np.flatnonzero(~at_most(radii, most))[:1]:
        raise VerificationError(
            f"cluster {at} has radius {radii[at]:.12g}, above max_radius {most[at]:.12g}."
        )
    for at in np.flatnonzero(~at_most(least, radii))[:1]:
        raise VerificationError(
            f"cluster {at} has radius {radii[at]:.12g}, below min_radius {least[at]:.12g}."
        )
    for at in np.flatnonzero(sizes < (least := take(problem.min_size, sites)))[:1]:
        raise VerificationError(f"cluster {at} has size {sizes[at]}, below min_size {least[at]:g}.")
    if len(problem.required):
        notes.checked.append("every required site has a ball")
    for name in ("max_radius", "min_radius", "min_size"):
        if getattr(problem.options, name) is not None:
            notes.checked.append(f"every cluster keeps to {name}")


def check_tally(problem: Problem, result: Result, sizes: Indices, notes: Notes) -> None:
    """Compare the `sizes` that were counted from the labels with the claims."""
    for cluster in np.flatnonzero(sizes != result.sizes)[:1]:
        raise VerificationError(
            f"the labels put {counted(sizes[cluster], 'point')} in cluster {cluster}, "
            f"but its size is stated as {result.sizes[cluster]}.",
        )
    left_out = problem.space.n_points - int(sizes.sum())
    require(
        left_out <= problem.outliers,
        f"the cover leaves out {counted(left_out, 'point')}; the limit is {problem.outliers}.",
    )
    notes.checked.append("the sizes agree with the labels")
    if problem.outliers:
        notes.checked.append(f"no more points are left out than allowed: {left_out:,}")


def check_loads(problem: Problem, result: Result, loads: Floats, lost: float, notes: Notes) -> None:
    """`loads` is the weight with each label, and `lost` the weight with none."""
    summing = 1 + WEIGHT_SLACK  # the search added the same weights in another order
    if problem.options.serve is not None:
        require(
            lost <= problem.spare_weight * summing,
            f"the cover leaves out a weight of {lost:.12g}; serve={problem.options.serve:g} "
            f"allows {problem.spare_weight:.12g}.",
        )
        notes.checked.append("the share of the weight that is covered is at least serve")
    if problem.has_capacity:
        assert result.center_indices is not None
        capacities = take(problem.capacity, result.center_indices)
        for at in np.flatnonzero(loads > capacities * (1 + WEIGHT_SLACK) * summing)[:1]:
            raise VerificationError(
                f"cluster {at} has load {loads[at]:.12g}, above capacity {capacities[at]:.12g}."
            )
        notes.checked.append("every cluster keeps to capacity")


def crowds_out_too_much(problem: Problem) -> bool:
    """Whether too many points fit in no ball, even beside the lightest that `min_size` asks for."""
    if not (problem.has_capacity and problem.has_min_size):
        return False
    weights = np.sort(take(problem.weights, np.arange(problem.space.n_points)))
    others = math.fsum(weights[: max(int(np.min(problem.min_size)) - 1, 0)])
    lost = weights[weights + others > np.max(problem.capacity) * (1 + 4 * WEIGHT_SLACK)]
    return len(lost) > problem.outliers or math.fsum(lost) > problem.spare_weight
