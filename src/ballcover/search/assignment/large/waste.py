"""A row for tight capacity: the balls together waste no more of it than there is to spare.

There, the price of a ball and those of all the points must rise together, very far. This row adds
up the rows of all those, so it changes no optimum, and its one price does that in a few steps.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats
from ballcover.search.assignment.plan import demands

# The row is empty unless less than this share of the capacity is spare.
TIGHT = 0.1
# Its price at 0 moves as if it were worth this share of the cost.
FIRST_SHARE = 0.1


class Waste:
    """Its price is paid on the `room` of every ball, and earned on the `demands` of the points."""

    def __init__(self, problem: Problem, shares: csr_array) -> None:
        self.room, self.demands = float(np.max(problem.capacity)), demands(problem)
        if self.demands.sum() <= (1 - TIGHT) * problem.k * self.room:
            self.room, self.demands = 0.0, np.zeros(len(self.demands))
        self.spare = problem.k * self.room - float(self.demands.sum())
        self._loads = self.demands @ (shares > 0)  # per row of a cell

    def of(self, takes: csr_array) -> Floats:
        """Per ball. What is too small to be more than rounding is none."""
        wastes = self.room - takes @ self._loads
        return wastes * (wastes > 1e-6 * self.room)

    def least_scale(self, cost: float) -> float:
        return FIRST_SHARE * cost / ((max(self.spare, 0.0) + self.room) or np.inf)
