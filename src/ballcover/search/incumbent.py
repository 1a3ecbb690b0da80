"""The best cover and the best bound so far. Every search reports to one of these."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

from ballcover.model.certificate import Certificate
from ballcover.model.proof import Proof
from ballcover.runtime.run import Run, Stop
from ballcover.runtime.tolerances import INTEGRAL, RECOMPUTE

# What a cover is depends on the search: balls at sites, free balls, a partition.
Cover = TypeVar("Cover")


class Settled(Exception):
    """The cover and the bound are as close as was asked."""


class Prover(Protocol):
    """A tree, whose proof is written out only when the search has ended."""

    @property
    def recorded_bound(self) -> float: ...

    @property
    def is_full(self) -> bool: ...

    def proof(self) -> Proof: ...


class Incumbent(Generic[Cover]):
    """Takes covers and bounds, and raises `Settled` once they meet.

    With `whole_costs`, every cover costs a whole number, so bounds are rounded up. One that is not
    `public` serves a subproblem, and keeps its figures out of the run's progress.
    """

    def __init__(
        self,
        run: Run,
        *,
        whole_costs: bool = False,
        gap: float | None = None,
        public: bool = True,
    ) -> None:
        self.run = run
        self.cover: Cover | None = None
        self.cost, self.bound = math.inf, 0.0
        self.certificate = Certificate()
        self.provers: list[Prover] = []
        self.solver_bound = 0.0
        self.gap = run.gap if gap is None else gap
        self.whole_costs, self._public = whole_costs, public

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound is at least this holds nothing worth finding."""
        cutoff = self.cost * (1 - self.gap * (1 - 1e-6))
        if self.whole_costs and math.isfinite(cutoff):
            # Anything clear of the whole number below rounds up to the next.
            cutoff = min(cutoff, (math.ceil(cutoff) - 1 + 2 * INTEGRAL) * (1 + 2 * RECOMPUTE))
        return cutoff

    @property
    def is_settled(self) -> bool:
        return math.isfinite(self.cost) and self.cost - self.bound <= self.gap * self.cost

    def accept(self, cover: Cover, cost: float) -> bool:
        """Keep a cover that meets every constraint, if it is the best. Returns whether it was."""
        if not cost < self.cost:
            return False
        self.cover, self.cost = cover, cost
        self.announce()
        return True

    def raise_bound(self, bound: float, certificate: Certificate | None = None) -> None:
        if certificate is not None and certificate.bound > self.certificate.bound:
            self.certificate = certificate
        self.bound = min(max(self.rounded(bound), self.bound), self.cost)
        if math.isfinite(self.bound):
            self.announce()

    def trust_solver(self, bound: float) -> None:
        """Take a bound on HiGHS's word, unless the run forbids that or a cover contradicts it."""
        if bound <= self.cost * (1 + RECOMPUTE) and not self.run.checkable:
            self.solver_bound = max(self.solver_bound, self.rounded(bound))
            self.raise_bound(bound)

    def rounded(self, bound: float) -> float:
        if self.whole_costs and math.isfinite(bound):
            return max(bound, float(math.ceil(bound * (1 - RECOMPUTE) - INTEGRAL)))
        return bound

    def evidence(self) -> Certificate:
        """The certificate with the best proof, and what any more of the bound rests on."""
        certificate, proven, rests_on = self.certificate, self.rounded(self.certificate.bound), None
        best = max(self.provers, key=lambda prover: prover.recorded_bound, default=None)
        if best is not None and best.recorded_bound > certificate.bound:
            certificate = replace(certificate, proof=best.proof())
            proven = self.rounded(best.recorded_bound)
        if proven < min(self.bound, self.cost):
            if self.solver_bound >= self.bound:
                rests_on = "highs"
            elif any(prover.is_full for prover in self.provers):
                rests_on = "memory"
        return replace(certificate, rests_on=rests_on or certificate.rests_on)

    def announce(self) -> None:
        """Called with any news; raises `Settled` if no more is needed."""
        if self._public:
            self.run.report(self.cost, self.bound)
        if self.is_settled:
            raise Settled

    @contextmanager
    def searching(self) -> Iterator[None]:
        """The block ends early once settled, or at a limit if there is a cover to return."""
        try:
            yield
        except Settled:
            pass
        except Stop:
            if self.cover is None:
                raise
