"""The best partition and the best bound so far."""

from __future__ import annotations

import math

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Outcome, Problem
from ballcover.runtime.arrays import Indices, indices
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import ROUNDING_MARGIN
from ballcover.search.diameters.partition import Cluster, Partition, labelled, priced

# Proofs aim this share of the allowed gap below the cost, so that rounding cannot reopen it.
AIM = 0.99


class Record:
    """The certificate is the best bound that `verify` can afford. It may be below `bound`."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.best = Partition([], indices(), np.inf)
        self.bound = 0.0
        self.certificate = Certificate("subset")
        self._problem, self._run = problem, run

    @property
    def target(self) -> float:
        """The bound that ends the search."""
        return self.best.cost * (1 - AIM * self._run.gap)

    @property
    def is_closed(self) -> bool:
        return self._run.is_close(self.best.cost, self.bound)

    def offer(self, bodies: list[Cluster], alone: Indices) -> None:
        partition = priced(self._problem, bodies, alone)
        if partition.cost < self.best.cost:
            self.best = partition
            self._run.report(partition.cost, self.bound)

    def prove(self, bound: float, subset: Indices | None = None) -> None:
        """Take a bound, with the points that prove it if `verify` can afford them."""
        bound *= 1 - ROUNDING_MARGIN
        if subset is not None and self.certificate.bound < bound < math.inf:
            self.certificate = Certificate("subset", bound, subset)
        if bound > self.bound:
            self.bound = bound
            self._run.report(self.best.cost, bound)

    def outcome(self) -> Outcome:
        labels, diameters = labelled(self._problem, self.best)
        return Outcome(self.bound, self.certificate, labels=labels, diameters=diameters)
