"""First-order steps on the covering LP.

This is the primal-dual hybrid gradient method, reflected and anchored as in Lu and Yang's restarted
Halpern scheme (2024). Its diagonal step sizes are Pock and Chambolle's (2011), weighted by the
current solution: balls and weights of very different sizes then all move by like shares.

Of the many weights that are optimal for some balls, the extreme ones overload most others. So a
quadratic penalty holds the weights near a centre, as in the proximal bundle method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ballcover.relaxation.large.runs import Runs, gather, scatter
from ballcover.runtime.arrays import Floats
from ballcover.runtime.jit import kernel

# The share of its cover that a point may lack, per fair weight by which it is above the centre.
# It is halved after so many rounds, and falls on from there.
STIFFNESS, SOFTENING, LEAST_STIFFNESS = 0.25, 5, 0.02
# The centre begins this share short, which shrinks by a factor in each round.
FIRST_LEAN, FADING = 0.35, 0.78


class Program(NamedTuple):
    """Cover each point `demand` times, by amounts of balls or by waiving it.

    The variables are the balls, then a waiver per point. The rows are the points, then the limits
    on balls, points left out and weight left out. `usage` has a row per limit.
    """

    runs: Runs
    costs: Floats
    most: Floats
    demand: Floats
    usage: Floats
    limits: Floats


class Stabilizer(NamedTuple):
    """Per row: a dual that is one unit above its `center` forgives so much of the demand."""

    center: Floats
    stiffness: Floats

    def forgiven(self, dual: Floats) -> float:
        """What the demand that is forgiven would cost."""
        return float(np.sum(dual * self.stiffness * (dual - self.center)))


def stabilizer(weights: Floats, fair: Floats, rounds: int, n_others: int = 3) -> Stabilizer:
    """Around `weights`. In early rounds it leans toward 0, which spreads them more evenly.

    The other duals, which follow them, are left free.
    """
    stiffness = max(STIFFNESS / (1 + rounds / SOFTENING), LEAST_STIFFNESS)
    center = weights * (1 - FIRST_LEAN * FADING**rounds)
    others = np.zeros(n_others)
    return Stabilizer(np.r_[center, others], np.r_[stiffness / fair, others])


def step_sizes(program: Program, primal_scale: Floats, dual_scale: Floats) -> tuple[Floats, Floats]:
    """By Schur's test, these converge whatever the positive scales."""
    runs, _, _, demand, usage, _ = program
    n_points, n_balls = len(demand), len(runs.starts) - 1
    by_row, by_limit = dual_scale[:n_points], dual_scale[n_points:]
    columns = np.r_[runs.sums(by_row), demand * by_row] + np.einsum("l,lc->c", by_limit, usage)
    rows = runs.cover(primal_scale, n_points) + demand * primal_scale[n_balls:]
    rows = np.r_[np.maximum(rows, demand), np.einsum("lc,c->l", usage, primal_scale)]
    return primal_scale / np.maximum(columns, 1e-30), dual_scale / np.maximum(rows, 1e-30)


@kernel
def iterate(
    program: Program,
    stable: Stabilizer,
    primal: Floats,
    dual: Floats,
    primal_steps: Floats,
    dual_steps: Floats,
    iterations: int,
) -> None:
    """Move `primal` and `dual` toward an optimum."""
    runs, costs, most, demand, usage, limits = program
    n_points, n_balls = len(demand), len(runs.starts) - 1
    x, pushed, y = np.empty(len(primal)), np.empty(len(primal)), np.empty(len(dual))
    lack, cover = np.empty(len(dual)), np.empty(n_points + 1)
    center, damping = stable.center, np.empty(len(dual))
    for column in range(len(x)):
        x[column] = primal[column]
    for row in range(len(y)):
        y[row], damping[row] = dual[row], 1 / (1 + dual_steps[row] * stable.stiffness[row])
    for iteration in range(iterations):
        # Until the last step, `primal` and `dual` are the anchor that each step is drawn back to.
        pull, last = 1 / (iteration + 2), iteration == iterations - 1
        gather(runs, y, cover, pushed)
        for point in range(n_points):
            pushed[np.uint64(n_balls + point)] = demand[point] * y[point]
        first, second, third = y[n_points], y[n_points + 1], y[n_points + 2]
        for column in range(len(x)):
            price = first * usage[0, column] + second * usage[1, column] + third * usage[2, column]
            moved = x[column] + primal_steps[column] * (pushed[column] - costs[column] - price)
            moved = min(max(moved, 0.0), most[column])
            pushed[column] = 2 * moved - x[column]
            x[column] = moved if last else pushed[column] + pull * (primal[column] - pushed[column])
        first = second = third = 0.0
        for column in range(len(x)):
            first += usage[0, column] * pushed[column]
            second += usage[1, column] * pushed[column]
            third += usage[2, column] * pushed[column]
        lack[n_points], lack[n_points + 1] = first - limits[0], second - limits[1]
        lack[n_points + 2] = third - limits[2]
        scatter(runs, pushed, cover)
        for point in range(n_points):
            lack[point] = demand[point] * (1 - pushed[np.uint64(n_balls + point)]) - cover[point]
        for row in range(len(y)):
            moved = y[row] + dual_steps[row] * lack[row]
            moved = max(center[row] + (moved - center[row]) * damping[row], 0.0)
            reflected = 2 * moved - y[row]
            y[row] = moved if last else reflected + pull * (dual[row] - reflected)
    for column in range(len(x)):
        primal[column] = x[column]
    for row in range(len(y)):
        dual[row] = y[row]
