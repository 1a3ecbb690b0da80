"""The least that some clusters can cost, however many more points they take."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ballcover.model.problem import Problem
from ballcover.model.proof import Partitions
from ballcover.runtime.arrays import Floats, Indices, indices, take
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.spaces.vectors import VectorSpace
from ballcover.verification.free import ball_costs
from ballcover.verification.geometry import in_blocks, separations
from ballcover.verification.line import Line
from ballcover.verification.report import require

# Arrays with a row per node and a column per cluster. Points are known by their place in `used`.
Clusters: TypeAlias = dict[str, NDArray[Any]]

MARGIN = ROUNDING_MARGIN / 10
MAX_LINES, MAX_RIM = 4, 1000


class Diameters:
    """There are up to k + outliers clusters, at most k of them with two points or more.

    Those beyond k are lone points that are left out, so the least penalties are paid at least.
    """

    def __init__(self, problem: Problem, tree: Partitions, used: Indices, run: Run) -> None:
        space, origins = problem.space, tree.origins
        require(
            origins.ndim == 1 and len(origins) <= MAX_LINES,
            f"a tree of partitions may have {MAX_LINES} lines.",
        )
        self._k, self._width = problem.k, min(problem.k + problem.outliers, len(used) + 1)
        self._penalties = take(problem.penalty, used)
        self._lines = [Line(problem, origin) for origin in origins]
        self._places = np.reshape(
            [line.places[used] for line in self._lines], (len(origins), len(used))
        ).T
        blocks = run.map(lambda rows: separations(space, rows, used), in_blocks(used, len(used)))
        self._table = np.vstack(blocks) if blocks else np.zeros((1, 0))

    def no_clusters(self) -> Clusters:
        shape, ends = (1, self._width), np.full((1, self._width, len(self._lines)), np.inf)
        fines = np.full(shape, np.inf)  # finite for a lone point only
        counts = np.zeros(shape, np.int16)
        return {
            "sizes": np.zeros(shape),
            "counts": counts,
            "fines": fines,
            "lows": ends,
            "highs": -ends,
        }

    def widened(
        self, clusters: Clusters, placed: Indices, labels: Indices, point: Indices
    ) -> tuple[Floats, Floats]:
        """Each cluster's size with `point` in it, and a quick bound on the cost then."""
        sizes = clusters["sizes"].copy()
        cells = labels + self._width * np.arange(len(point))[:, None]
        np.maximum.at(sizes.ravel(), cells.ravel(), self._table[point[:, None], placed].ravel())
        with np.errstate(invalid="ignore"):
            growth = np.fmax(sizes - clusters["sizes"], 0.0)
        return sizes, (self._cost(clusters)[:, None] + growth) * (1 - MARGIN)

    def joined(
        self, clusters: Clusters, rows: Indices, joins: Indices, point: Indices, sizes: Floats
    ) -> Clusters:
        child = {name: values[rows] for name, values in clusters.items()}
        at = np.arange(len(rows)), joins
        child["sizes"][at] = sizes
        child["fines"][at] = np.where(child["counts"][at], np.inf, self._penalties[point])
        child["counts"][at] += 1
        child["lows"][at] = np.minimum(child["lows"][at], self._places[point])
        child["highs"][at] = np.maximum(child["highs"][at], self._places[point])
        return child

    def refit(self, clusters: Clusters, placed: Indices, labels: Indices, entries: Indices) -> None:
        """A diameter is exact already."""

    def bound(self, clusters: Clusters, enough: float) -> Floats:
        """The lines are spared where the bound is `enough` without them."""
        fines = self._fines(clusters)
        bounds = clusters["sizes"].sum(axis=1) + fines
        for axis, line in enumerate(self._lines):
            low = np.flatnonzero(bounds * (1 - MARGIN) < enough)
            along = line.cost_around(
                clusters["lows"][low, :, axis], clusters["highs"][low, :, axis]
            )
            bounds[low] = np.maximum(bounds[low], along + fines[low])
        return bounds * (1 - MARGIN)

    def _cost(self, clusters: Clusters) -> Floats:
        return clusters["sizes"].sum(axis=1) + self._fines(clusters)

    def _fines(self, clusters: Clusters) -> Floats:
        """Infinite if too few of the clusters are lone points."""
        if self._width <= self._k:
            return np.zeros(len(clusters["counts"]))
        excess = np.count_nonzero(clusters["counts"], axis=1) - self._k
        paid = np.arange(self._width) < excess[:, None]
        return np.where(paid, np.sort(clusters["fines"], axis=1), 0.0).sum(axis=1)


class Radii:
    """Take any shares of a cluster's points. No ball around them has a squared radius below
    their variance, which is half the mean squared distance between two of them."""

    def __init__(self, problem: Problem, tree: Partitions, used: Indices, run: Run) -> None:
        space, rims, shares = problem.space, tree.rims, tree.shares
        assert isinstance(space, VectorSpace)
        require(
            problem.objective in ("radii", "squared", "max") and not problem.outliers,
            "a tree of partitions proves nothing for this problem.",
        )
        require(
            rims.ndim == 2 and rims.shape == shares.shape and len(rims) == len(tree.points),
            "a tree of partitions needs a rim and its shares per node.",
        )
        require(rims.shape[1] <= MAX_RIM, f"a rim may have {MAX_RIM:,} points.")
        require(
            np.isin(rims[1:], used).all() and ((shares >= 0) & (shares <= 1)).all(),
            "a rim must have points of the tree, with shares from 0 to 1.",
        )
        self._problem, self._space, self._width = problem, space, min(problem.k, len(used) + 1)
        self._rims, self._shares = np.searchsorted(used, rims), shares
        flat = VectorSpace(space.vectors[used], "euclidean")
        self._table = flat.table(np.arange(len(used)), np.arange(len(used)), run) ** 2

    def no_clusters(self) -> Clusters:
        sizes, shares = np.zeros((1, self._width)), np.zeros((1, self._width, self._rims.shape[1]))
        return {"sizes": sizes, "variances": sizes, "rims": indices(shares), "shares": shares}

    def widened(
        self, clusters: Clusters, placed: Indices, labels: Indices, point: Indices
    ) -> tuple[Floats, Floats]:
        """Each cluster's least squared radius with `point`, given the share that does most."""
        variances = clusters["variances"]
        squares = self._table[point[:, None, None], clusters["rims"]]
        away = (clusters["shares"] * squares).sum(axis=2)
        with np.errstate(all="ignore"):
            kept = np.where(away > 2 * variances, away / (away - variances) / 2, 1.0)
        sizes = np.maximum(kept * (kept * variances + (1 - kept) * away), clusters["sizes"])
        return sizes, np.zeros(sizes.shape)

    def joined(
        self, clusters: Clusters, rows: Indices, joins: Indices, point: Indices, sizes: Floats
    ) -> Clusters:
        child = {name: values[rows] for name, values in clusters.items()}
        child["sizes"][np.arange(len(rows)), joins] = sizes
        return child

    def refit(self, clusters: Clusters, placed: Indices, labels: Indices, entries: Indices) -> None:
        """Take the shares that these entries give for the cluster that changed last."""
        rims, shares = self._rims[entries], self._shares[entries]
        members = np.where(labels == labels[:, -1:], placed, -1)
        require(
            (rims[:, :, None] == members[:, None]).any(axis=2).all() and shares.any(axis=1).all(),
            "a rim must have points of its own cluster, and a share for some.",
        )
        shares = shares / shares.sum(axis=1, keepdims=True)
        squares = self._table[rims[:, :, None], rims[:, None]]
        variances = np.einsum("ni,nij,nj->n", shares, squares, shares) / 2
        at = np.arange(len(entries)), labels[:, -1]
        clusters["rims"][at], clusters["shares"][at] = rims, shares
        clusters["variances"][at] = variances
        clusters["sizes"][at] = np.maximum(clusters["sizes"][at], variances)

    def bound(self, clusters: Clusters, enough: float) -> Floats:
        radii = np.sqrt(clusters["sizes"]) * (1 - MARGIN)
        costs = ball_costs(self._space, radii, self._problem.ball_cost.exponent)
        return costs.max(axis=1) if self._problem.objective == "max" else costs.sum(axis=1)
