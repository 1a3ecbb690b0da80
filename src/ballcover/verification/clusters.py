"""The checks of the clusters that need no distances."""

from __future__ import annotations

import numpy as np

from ballcover.model.errors import VerificationError
from ballcover.model.problem import Problem
from ballcover.model.result import Result
from ballcover.runtime.arrays import Indices, take
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.report import Notes, at_most, counted, require


def check_clusters(problem: Problem, result: Result, notes: Notes) -> None:
    count = result.n_clusters
    require(count <= problem.k, f"there are {count} clusters; the limit is {problem.k}.")
    _check_fields(problem, result)
    _check_sizes(problem, result)
    notes.checked.append(f"there are no more clusters than allowed: {count:,}")
    if problem.options.centers == "free":
        assert isinstance(problem.space, VectorSpace) and result.centers is not None
        require(
            count == 0 or result.centers.shape[1] == problem.space.dimension,
            "the centres do not have as many coordinates as the points.",
        )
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
            problem.objective != "diameters" and not problem.has_min_size,
            "the labels are missing, and do not follow from balls in this problem.",
        )
    else:
        n_points = problem.space.n_points
        require(len(labels) == n_points, f"there are {len(labels)} labels for {n_points} points.")
        for point in np.flatnonzero((labels < -1) | (labels >= len(sizes)))[:1]:
            raise VerificationError(
                f"point {point} has label {labels[point]}, which is no cluster."
            )
    # Only a ball that serves as a backup may have no point of its own.
    for cluster in np.flatnonzero(sizes < (0 if problem.has_backups else 1))[:1]:
        raise VerificationError(
            f"cluster {cluster} has size {sizes[cluster]}; no cluster may be empty."
        )


def _check_centers(problem: Problem, result: Result, sites: Indices) -> None:
    n_sites = problem.space.n_sites
    require((sites < n_sites).all(), f"center_indices go beyond the {counted(n_sites, 'site')}.")
    require(len(np.unique(sites)) == len(sites), "two balls stand at the same site.")
    if result.centers is None or not len(sites):
        return
    actual = problem.space.site_coordinates(sites)
    assert actual is not None
    for cluster, site in enumerate(sites):
        require(
            np.array_equal(result.centers[cluster], actual[cluster]),
            f"the centre of cluster {cluster} does not have the coordinates of row {site}.",
        )


def _check_site_limits(problem: Problem, result: Result, sites: Indices, notes: Notes) -> None:
    assert result.radii is not None
    max_radii, min_sizes = take(problem.ball_cost.max_radius, sites), take(problem.min_size, sites)
    for cluster, (radius, size) in enumerate(zip(result.radii, result.sizes, strict=True)):
        require(
            at_most(radius, max_radii[cluster]),
            f"cluster {cluster} has radius {radius:.12g}, "
            f"above max_radius {max_radii[cluster]:.12g}.",
        )
        require(
            size >= min_sizes[cluster],
            f"cluster {cluster} has size {size}, below min_size {min_sizes[cluster]:g}.",
        )
    for name in ("max_radius", "min_size"):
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
