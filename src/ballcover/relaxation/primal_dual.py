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

# After the rows to cover come the limits, negated: on the balls, on the points left out, on their
# weight, and on the balls at each site.
COUNT, OUTLIERS, SERVE, SITES = 0, 1, 2, 3


class Layout(NamedTuple):
    """The LP `min costs @ x` with `matrix @ x >= demands` and `0 <= x <= 1`.

    Its variables are the balls, then a waiver per point. The last `n_triples` of its `n_rows` rows
    to cover have two terms each, and the second terms follow all the first.
    """

    starts: Indices  # where each ball's part of `edges` begins
    edges: Edges  # where each run of terms that the ball holds begins and ends
    sites: Indices
    n_rows: int
    n_triples: int
    waiver_rows: Indices  # the waivers' entries in the rows to cover
    waiver_points: Indices
    waiver_entries: Floats
    loads: Floats  # their entries in the limit on weight
    costs: Floats
    demands: Floats
    floors: Floats  # the least dual per row: 0, or minus infinity for an equation


@kernel
def runs_within(reach: Floats, corners: Indices, radii: Floats) -> tuple[Indices, Edges]:
    """Where each ball's edges end, and the edges."""
    n_plain, n_triples, count = reach.shape[1], len(corners), 0
    n_terms = n_plain + 2 * n_triples
    ends, edges = np.empty(len(radii), np.int64), np.empty(len(radii) * (n_terms + 2), np.uint16)
    holds = np.empty(n_terms + 1, np.bool_)
    holds[n_terms] = False
    for ball in range(len(radii)):
        row, radius, inside = reach[ball], radii[ball], False
        for term in range(n_plain):
            holds[term] = row[term] <= radius
        for triple in range(n_triples):
            a, b, c = (
                holds[corners[triple, 0]],
                holds[corners[triple, 1]],
                holds[corners[triple, 2]],
            )
            holds[n_plain + triple], holds[n_plain + n_triples + triple] = a | b | c, a & b & c
        for term in range(n_terms + 1):
            edges[count] = term
            count += holds[term] != inside
            inside = holds[term]
        ends[ball] = count
    return ends, edges[:count]


@subkernel
def _gather(layout: Layout, duals: Floats, prefix: Floats, gathered: Floats) -> None:
    """`gathered = duals @ matrix`."""
    starts, edges, n_balls, n_rows = layout.starts, layout.edges, len(layout.sites), layout.n_rows
    prefix[0] = total = 0.0
    for term in range(n_rows + layout.n_triples):
        total += duals[term if term < n_rows else term - layout.n_triples]
        prefix[term + 1] = total
    for ball in range(n_balls):
        ends, total = edges[starts[ball] : starts[ball + 1]], 0.0
        for run in range(len(ends) // 2):
            total += prefix[ends[2 * run + 1]] - prefix[ends[2 * run]]
        gathered[ball] = total - duals[n_rows + COUNT] - duals[n_rows + SITES + layout.sites[ball]]
    for point in range(len(layout.loads)):
        charge = duals[n_rows + OUTLIERS] + layout.loads[point] * duals[n_rows + SERVE]
        gathered[n_balls + point] = -charge
    for entry in range(len(layout.waiver_rows)):
        gain = layout.waiver_entries[entry] * duals[layout.waiver_rows[entry]]
        gathered[n_balls + layout.waiver_points[entry]] += gain


@subkernel
def _scatter(layout: Layout, amounts: Floats, changes: Floats, cover: Floats) -> None:
    """`cover = matrix @ amounts`."""
    starts, edges, n_balls, n_rows = layout.starts, layout.edges, len(layout.sites), layout.n_rows
    balls, waivers, load, level = 0.0, 0.0, 0.0, 0.0
    for row in range(len(cover)):
        cover[row] = 0.0
    for term in range(len(changes)):
        changes[term] = 0.0
    for ball in range(n_balls):
        amount = amounts[ball]
        if amount != 0.0:
            balls += amount
            cover[n_rows + SITES + layout.sites[ball]] -= amount
            ends = edges[starts[ball] : starts[ball + 1]]
            for run in range(len(ends) // 2):
                changes[ends[2 * run]] += amount
                changes[ends[2 * run + 1]] -= amount
    for term in range(n_rows + layout.n_triples):
        level += changes[term]
        cover[term if term < n_rows else term - layout.n_triples] += level
    for point in range(len(layout.loads)):
        waivers += amounts[n_balls + point]
        load += layout.loads[point] * amounts[n_balls + point]
    for entry in range(len(layout.waiver_rows)):
        waived = layout.waiver_entries[entry] * amounts[n_balls + layout.waiver_points[entry]]
        cover[layout.waiver_rows[entry]] += waived
    cover[n_rows + COUNT], cover[n_rows + OUTLIERS], cover[n_rows + SERVE] = -balls, -waivers, -load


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
    y, cover = np.empty(len(dual)), np.empty(len(dual))
    scratch = np.empty(layout.n_rows + layout.n_triples + 1)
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
            moved = y[row] + dual_steps[row] * (layout.demands[row] - cover[row])
            moved = max(moved, layout.floors[row])
            reflected = 2 * moved - y[row]
            y[row] = moved if last else reflected + pull * (dual[row] - reflected)
    for column in range(len(x)):
        primal[column] = x[column]
    _scatter(layout, x, scratch, cover)
    for row in range(len(y)):
        dual[row], cover[row] = y[row], layout.demands[row] - cover[row]
    return cover
