"""The steps of `relaxation.large.steps`, for a matrix whose entries are not all 1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ballcover.relaxation.large.steps import Stabilizer
from ballcover.runtime.arrays import Floats, Indices
from ballcover.runtime.jit import kernel


class Program(NamedTuple):
    """The least `costs @ x` with `matrix @ x >= demands` and `0 <= x <= most`.

    Column j has the `entries` and `rows` from `starts[j]` to `starts[j + 1]`. `floors` has the
    least dual per row: 0, or minus infinity for an equation.
    """

    starts: Indices
    rows: NDArray[np.uint32]
    entries: NDArray[np.float32]
    costs: Floats
    most: Floats
    demands: Floats
    floors: Floats


@kernel
def iterate(
    program: Program,
    stable: Stabilizer,
    primal: Floats,
    dual: Floats,
    primal_steps: Floats,
    dual_steps: Floats,
    iterations: int,
) -> int:
    """Move `primal` and `dual` toward an optimum. Returns how many entries were read."""
    starts, rows, entries, costs, most, demands, floors = program
    x, y, cover, work = primal.copy(), dual.copy(), np.zeros(len(dual)), 0
    center, damping = stable.center, 1 / (1 + dual_steps * stable.stiffness)
    rests = np.zeros(len(x), np.int64)
    for iteration in range(iterations):
        # Until the last step, `primal` and `dual` are the anchor that each step is drawn back to.
        pull, last = 1 / (iteration + 2), iteration == iterations - 1
        for column in range(len(x)):
            if rests[column] > iteration:
                continue
            at, values = rows[starts[column] : starts[column + 1]], entries[starts[column] :]
            even = odd = 0.0
            for entry in range(len(at) // 2):
                even += values[2 * entry] * y[at[2 * entry]]
                odd += values[2 * entry + 1] * y[at[2 * entry + 1]]
            if len(at) & 1:
                even += values[len(at) - 1] * y[at[len(at) - 1]]
            gain = even + odd - costs[column]
            moved = min(max(x[column] + primal_steps[column] * gain, 0.0), most[column])
            pushed, work = 2 * moved - x[column], work + len(at) + 8
            if pushed != 0.0:
                work += len(at)
                for entry in range(len(at)):
                    cover[at[entry]] += values[entry] * pushed
            elif not primal[column]:  # most columns stay at 0, so they are looked at less often
                rests[column] = iteration + 4
            x[column] = moved if last else pushed + pull * (primal[column] - pushed)
        for row in range(len(y)):
            moved = y[row] + dual_steps[row] * (demands[row] - cover[row]) - center[row]
            moved = max(center[row] + moved * damping[row], floors[row])
            reflected, cover[row] = 2 * moved - y[row], 0.0
            y[row] = moved if last else reflected + pull * (dual[row] - reflected)
    for column in range(len(x)):
        primal[column] = x[column]
    for row in range(len(y)):
        dual[row] = y[row]
    return work + iterations * (len(x) + 2 * len(y))
