"""First-order steps on the covering LP, for when it is too large for the simplex method.

This is the primal-dual hybrid gradient method with diagonal steps (Pock and Chambolle, 2011),
reflected and anchored as in Lu and Yang's restarted Halpern scheme (2024). With the points in an
order that keeps neighbours together, a ball is a few runs of points, so that a product with the
matrix costs a prefix sum and two lookups per run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel, subkernel

Edges = NDArray[np.uint16]


class Layout(NamedTuple):
    """The LP `min costs @ x` with `matrix @ x >= demands` and `0 <= x <= 1`.

    Its variables are the balls, then a waiver per point. Its rows are the points; then, negated,
    the count of balls, the count of waivers, and the count of balls at each site.

    Ball j's part of `edges` begins at `starts[j]`. It gives where each run begins and ends.
    """

    starts: Indices
    edges: Edges
    sites: Indices
    costs: Floats
    demands: Floats


@kernel
def runs_within(reach: Floats, radii: Floats) -> tuple[Indices, Edges]:
    """Where each ball's edges end, and the edges."""
    n_points, count = reach.shape[1], 0
    ends, edges = np.empty(len(radii), np.int64), np.empty(len(radii) * (n_points + 2), np.uint16)
    for ball in range(len(radii)):
        row, radius, inside = reach[ball], radii[ball], False
        for point in range(n_points):
            edges[count] = point
            count += (row[point] <= radius) != inside
            inside = row[point] <= radius
        edges[count] = n_points
        count += inside
        ends[ball] = count
    return ends, edges[:count]


@subkernel
def _gather(layout: Layout, duals: Floats, prefix: Floats, gathered: Floats) -> None:
    """`gathered = duals @ matrix`."""
    starts, edges, n_balls = layout.starts, layout.edges, len(layout.sites)
    n_points, total = len(gathered) - n_balls, 0.0
    for point in range(n_points):
        prefix[point] = total
        total += duals[point]
        gathered[n_balls + point] = layout.demands[point] * duals[point] - duals[n_points + 1]
    prefix[n_points] = total
    for ball in range(n_balls):
        ends, total = edges[starts[ball] : starts[ball + 1]], 0.0
        for run in range(len(ends) // 2):
            total += prefix[ends[2 * run + 1]] - prefix[ends[2 * run]]
        gathered[ball] = total - duals[n_points] - duals[n_points + 2 + layout.sites[ball]]


@subkernel
def _scatter(layout: Layout, amounts: Floats, changes: Floats, cover: Floats) -> None:
    """`cover = matrix @ amounts`."""
    starts, edges, n_balls = layout.starts, layout.edges, len(layout.sites)
    n_points, balls, waivers, level = len(amounts) - n_balls, 0.0, 0.0, 0.0
    for row in range(len(cover)):
        cover[row] = 0.0
    for point in range(n_points + 1):
        changes[point] = 0.0
    for ball in range(n_balls):
        amount = amounts[ball]
        if amount != 0.0:
            balls += amount
            cover[n_points + 2 + layout.sites[ball]] -= amount
            ends = edges[starts[ball] : starts[ball + 1]]
            for run in range(len(ends) // 2):
                changes[ends[2 * run]] += amount
                changes[ends[2 * run + 1]] -= amount
    for point in range(n_points):
        level += changes[point]
        waivers += amounts[n_balls + point]
        cover[point] = level + layout.demands[point] * amounts[n_balls + point]
    cover[n_points], cover[n_points + 1] = -balls, -waivers


@kernel
def iterate(
    layout: Layout,
    primal: Floats,
    dual: Floats,
    primal_steps: Floats,
    dual_steps: Floats,
    iterations: int,
) -> Floats:
    """Move `primal` and `dual` toward an optimum, and return what each row then lacks."""
    x, pushed = np.empty(len(primal)), np.empty(len(primal))
    y, cover, scratch = np.empty(len(dual)), np.empty(len(dual)), np.empty(len(dual))
    for column in range(len(x)):
        x[column] = primal[column]
    for row in range(len(y)):
        y[row] = dual[row]
    for iteration in range(iterations):
        # Until the last step, `primal` and `dual` are the anchor that each step is drawn back to.
        pull, last = 1 / (iteration + 2), iteration == iterations - 1
        _gather(layout, y, scratch, pushed)
        for column in range(len(x)):
            moved = x[column] + primal_steps[column] * (pushed[column] - layout.costs[column])
            moved = min(max(moved, 0.0), 1.0)
            pushed[column] = 2 * moved - x[column]
            x[column] = moved if last else pushed[column] + pull * (primal[column] - pushed[column])
        _scatter(layout, pushed, scratch, cover)
        for row in range(len(y)):
            moved = max(y[row] + dual_steps[row] * (layout.demands[row] - cover[row]), 0.0)
            reflected = 2 * moved - y[row]
            y[row] = moved if last else reflected + pull * (dual[row] - reflected)
    for column in range(len(x)):
        primal[column] = x[column]
    _scatter(layout, x, scratch, cover)
    for row in range(len(y)):
        dual[row], cover[row] = y[row], layout.demands[row] - cover[row]
    return cover
