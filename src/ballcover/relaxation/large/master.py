"""The LP over the points and balls generated so far, solved by first-order steps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ballcover.relaxation.large.columns import Columns
from ballcover.relaxation.large.pricer import Pricer
from ballcover.relaxation.large.rows import Rows
from ballcover.relaxation.large.steps import Program, iterate, stabilizer, step_sizes
from ballcover.runtime.arrays import Floats, Indices, Mask
from ballcover.runtime.run import Run

FEWEST_ITERATIONS, MOST_ITERATIONS = 100, 400
# A variable at 0 moves as if it had this share of what would be fair for it.
FAIR_SHARE = 0.5
# A point far from any site alone pays for much of a ball, however many others that holds. So at
# least this share of reaching it is fair.
ACCESS_SHARE = 0.1
# A price at 0 moves as if its limit were worth this share of the cost.
LIMIT_SHARES = np.array([0.1, 0.02, 0.02])


class LargeMaster:
    """`weights` go by row, and `prices` are the duals of the problem's three limits.

    `unit` is about the cost of a cover.
    """

    def __init__(
        self, pricer: Pricer, points: Indices, prices: Floats, unit: float, run: Run
    ) -> None:
        self._pricer, self.unit, self._run = pricer, unit, run
        self.prices, self.value = np.where(pricer.limits < np.inf, prices, 0.0), np.inf
        self.weights, self._waivers = np.zeros((2, len(points)))
        self.columns = Columns(pricer.layout(Rows(points), run), run)

    @property
    def rows(self) -> Rows:
        return self.columns.layout.rows

    def exchange_rows(self, kept: Mask, new: Rows) -> Callable[[Floats], Floats]:
        """Returns a function that carries values by row over, with zeros for the `new` rows."""
        old, at = self.rows.only(kept), np.flatnonzero(kept)
        rows = Rows(*map(np.concatenate, zip(old, new, strict=True)))
        layout, (points, triples) = (
            self._pricer.layout(rows, self._run),
            np.split(at, [len(old.points)]),
        )
        origins = np.r_[
            points, np.full(len(new.points), -1), triples, np.full(len(new.triples), -1)
        ]
        origins = origins[layout.origins]

        def carried(values: Floats) -> Floats:
            return np.append(values, 0.0)[origins]

        self.weights, self._waivers = carried(self.weights), carried(self._waivers)
        self.columns.use_rows(layout)
        return carried

    def priced_costs(self, places: Indices, keys: Floats) -> Floats:
        return self._pricer.priced_costs(places, keys, self.prices[0])

    def ceilings(self, prices: Floats) -> Floats:
        """Per row, the weight past which it is cheaper to leave the point out."""
        if not self._pricer.problem.outliers:
            return np.full(self.rows.size, np.inf)
        return self._pricer.ceilings(self.rows.points, prices)

    def fair_weights(self) -> Floats:
        """Per row, the mean cost per point of the balls that hold it; or more, if it is remote."""
        columns, n_rows = self.columns, self.rows.size
        runs, amounts = columns.runs, columns.amounts + 1e-3
        sizes = runs.sums(np.ones(n_rows)).clip(1)
        shares = self.priced_costs(columns.places, columns.keys).clip(max=self.unit) / sizes
        held, mean = runs.cover(amounts, n_rows), self.unit / n_rows
        fair = np.where(held > 1e-6, runs.cover(amounts * shares, n_rows) / held.clip(1e-6), mean)
        access = self._pricer.access_costs(self.rows.points, self._run).clip(max=self.unit)
        fair[: len(access)] = np.maximum(fair[: len(access)], ACCESS_SHARE * access)
        return np.minimum(fair, self.ceilings(self.prices)).clip(1e-9 * mean)

    def _program(self) -> Program:
        pricer, columns, rows = self._pricer, self.columns, self.rows
        n_balls, binds = len(columns.places), pricer.limits < np.inf
        usage = np.zeros((3, n_balls + rows.size))
        usage[0, :n_balls] = pricer.is_counted[columns.places]
        usage[1, n_balls:] = rows.spread(pricer.sizes, 0.0)
        usage[2, n_balls:] = rows.spread(pricer.weights, 0.0)
        return Program(
            columns.runs,
            np.r_[pricer.costs(columns.places, columns.keys), rows.spread(pricer.penalties, 0.0)],
            np.r_[np.full(n_balls, np.inf), np.full(rows.size, float(pricer.problem.outliers > 0))],
            pricer.demands(rows),
            usage * binds[:, None],
            np.where(binds, pricer.limits, 0.0),
        )

    def _least_scales(self, program: Program) -> tuple[Floats, Floats]:
        runs, n_balls, n_rows = program.runs, len(self.columns.places), self.rows.size
        sizes = runs.sums(np.ones(n_rows)).clip(1)
        rivals = runs.sums(runs.cover(np.ones(n_balls), n_rows)) / sizes
        waivers = program.most[n_balls:] * np.clip(self._waivers.mean(), 0.02, FAIR_SHARE)
        usual = np.maximum(program.limits, program.usage.max(axis=1))
        prices = np.divide(LIMIT_SHARES * self.unit, usual, out=np.zeros(3), where=usual > 0)
        primal = np.r_[FAIR_SHARE / rivals.clip(1), waivers]
        return primal, np.r_[FAIR_SHARE * self.fair_weights(), prices]

    def solve(self, steps: float, mean_weights: Floats, rounds: int) -> None:
        """Move toward the optimum for about this long, but not far from the mean of past rounds."""
        program, columns, n_rows = self._program(), self.columns, self.rows.size
        primal, dual = np.r_[columns.amounts, self._waivers], np.r_[self.weights, self.prices]
        least_primal, least_dual = self._least_scales(program)
        primal_steps, dual_steps = step_sizes(program, primal + least_primal, dual + least_dual)
        per_iteration = 0.7 * len(columns.runs.edges) + 10 * len(primal)
        iterations = int(np.clip(steps / per_iteration, FEWEST_ITERATIONS, MOST_ITERATIONS))
        # Very large programs take fewer, so that the limits are noticed.
        iterations = min(iterations, max(10, int(3e8 / per_iteration)))
        stable = stabilizer(mean_weights, least_dual[:n_rows] / FAIR_SHARE, rounds)
        iterate(program, stable, primal, dual, primal_steps, dual_steps, iterations)
        self._run.spend((iterations + 30) * per_iteration)
        columns.amounts, self._waivers = primal[:-n_rows], primal[-n_rows:]
        self.weights, self.prices = dual[:n_rows], dual[n_rows:]
        spent = float(np.sum(program.costs * primal))
        self.value = self._pricer.prepaid + spent + stable.forgiven(dual)
