"""The loop over guesses of Algorithm 1, best first, and no deeper than it has to go."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ballcover.model.certificate import Certificate
from ballcover.model.problem import Problem
from ballcover.runtime.run import Run
from ballcover.runtime.tolerances import RECOMPUTE
from ballcover.thesis.combining import Combination, combine
from ballcover.thesis.consolidation import highest_price
from ballcover.thesis.covers import Cover, polished_cover
from ballcover.thesis.guessing import Guess, deeper_guesses, restrict
from ballcover.thesis.instance import Bipoint, Instance, count, no_balls
from ballcover.thesis.lagrangian import Lagrangian
from ballcover.thesis.price_search import find_bipoint


class _Untried(NamedTuple):
    """A guess, and others whose bounds are no lower."""

    guess: Guess
    rest: Iterator[Guess]


class _Tried(NamedTuple):
    """A guess that may be deepened, with the weights from its LP."""

    guess: Guess
    certificate: Certificate


class GuessTree:
    """Every cover extends one of the open guesses, so the least of their bounds holds for all.

    `raw`, `polished`, `bound` and `certificate` are true at every moment, also after `Stop`.
    """

    def __init__(
        self, problem: Problem, run: Run, certificate: Certificate, depth: int, best_center: bool
    ) -> None:
        self.problem, self.run = problem, run
        self.depth, self.best_center = depth, best_center
        self.raw: Combination | None = None
        self.polished: Cover | None = None
        self.certificate, self.bound = certificate, certificate.bound
        self._closed_bound = math.inf  # of the guesses that go no deeper
        self._open: list[tuple[float, int, _Untried | _Tried]] = []
        self._order = itertools.count(0, -1)  # among equal bounds, the newest goes first
        self._push_next(iter([Guess(no_balls(), self.bound)]))

    @property
    def is_exhausted(self) -> bool:
        return not self._open or self._open[0][0] > self._ceiling

    def step(self) -> None:
        """Try or deepen the guess with the least bound."""
        node = heapq.heappop(self._open)[2]
        if isinstance(node, _Untried):
            self._push_next(node.rest)
            self._try(node.guess)
        else:
            self._deepen(node)
        least_open = self._open[0][0] if self._open else math.inf
        known = self.polished.cost if self.polished else self.bound
        self.bound = max(self.bound, min(least_open, self._closed_bound, known))

    @property
    def _ceiling(self) -> float:
        """No right guess has a bound above this."""
        return self.polished.cost * (1 + RECOMPUTE) if self.polished else math.inf

    def _push(self, node: _Untried | _Tried) -> None:
        heapq.heappush(self._open, (node.guess.bound, next(self._order), node))

    def _push_next(self, guesses: Iterator[Guess]) -> None:
        if guess := next(guesses, None):
            self._push(_Untried(guess, guesses))

    def _try(self, guess: Guess) -> None:
        instance = restrict(self.problem, guess.balls, self.run)
        if instance is None:
            return
        certificate = Certificate()
        if is_trivial := not instance.anchors.radii.any():  # at most k′ distinct points are left
            self._finish(instance, guess, Bipoint(0.0, instance.anchors, instance.anchors))
        elif 0 < highest_price(instance) < math.inf:
            lp = Lagrangian(instance, partial(self._note_bound, guess))
            self._finish(instance, guess, find_bipoint(instance, lp))
            certificate = lp.certificate
        bound = max(guess.bound, instance.cost(guess.balls) + certificate.bound)
        if is_trivial or count(guess.balls) == self.depth:
            self._closed_bound = min(self._closed_bound, bound)
        else:
            self._push(_Tried(Guess(guess.balls, bound), certificate))

    def _note_bound(self, guess: Guess, certificate: Certificate) -> None:
        if not count(guess.balls) and certificate.bound > self.certificate.bound:
            self.certificate, self.bound = certificate, certificate.bound
            self.run.report(lower_bound=self.bound)

    def _finish(self, instance: Instance, guess: Guess, bipoint: Bipoint) -> None:
        found = combine(instance, guess.balls, bipoint, self.best_center)
        if self.raw is None or found.winner.cost < self.raw.winner.cost:
            self.raw = found
        # Polished costs also rule guesses out for raw output, as they are far nearer the optimum.
        cover = polished_cover(self.problem, found.winner, self.run)
        if self.polished is None or cover.cost < self.polished.cost:
            self.polished = cover

    def _deepen(self, node: _Tried) -> None:
        instance = restrict(self.problem, node.guess.balls, self.run)
        assert instance is not None
        for guesses in deeper_guesses(instance, node.guess, node.certificate, self._ceiling):
            self._push_next(guesses)
