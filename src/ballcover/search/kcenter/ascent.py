"""Higher and higher bounds: proofs that k balls of some radius are too few.

The linear relaxation is bisected first. Trees then step up from there, and when the local search
is stuck, one more tries to show that its cover is the best.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.proof import Proof
from ballcover.runtime.tolerances import INTEGRAL
from ballcover.search.cover.pricing import reach_every_row
from ballcover.search.cover.proving import Proving
from ballcover.search.cover.setcover import Goal
from ballcover.search.cover.working import WorkingSet
from ballcover.search.kcenter.centers import Centers
from ballcover.search.kcenter.descent import last_radius

# On real places, the number of balls falls about as this power of the radius.
DIMENSION = 1.7
# Bisection ends once what it can still gain is this share of the gap.
WORTHWHILE = 0.03
# A tree's radius lies this share of the gap above the bound.
TREE_STEP = 0.2
# With so few pairs, the last tree is quicker than the steps up to it.
FEW_PAIRS = 1500
# While bisecting, a relaxation takes its gap in balls to be this many times that in radius.
ROUGHNESS = 8
# Bisection goes this share of the way to where the relaxation is guessed to need k + 1 balls.
CAUTION = 0.85


@dataclass(frozen=True)
class Threshold:
    """No cover has all its radii below `recorded_bound`."""

    recorded_bound: float
    steps: Proof
    is_full: bool = False

    def proof(self) -> Proof:
        return replace(self.steps, bound=self.recorded_bound)


class Ascent:
    def __init__(self, centers: Centers, goal: Goal) -> None:
        self._centers, self._goal, self._run = centers, goal, centers.run
        self._incumbent, self._limit = centers.incumbent, centers.problem.k + 1
        self._rising: Proving | None = None
        self._final: Proving | None = None
        # The relaxation failed at the `_ceiling`, for a working set of that size.
        self._ceiling, self._size, self._guess = math.inf, (0, 0), 0.0
        self._is_bisecting = True

    def next_proof(self, working: WorkingSet, is_stuck: bool) -> Proving | None:
        """The proof whose turn it is, if any deserves one."""
        cost, bound = self._incumbent.cost, self._incumbent.bound
        final, rising = self._final, self._rising
        if final and (final.radius != last_radius(cost) or _is_outgrown(final, working)):
            self._final = None
        if is_stuck and self._final is None:
            self._final = self._proving(working, last_radius(cost))
        is_small = working.is_complete and len(working.pairs.points) <= FEW_PAIRS
        if (
            is_small
            and not self._is_bisecting
            and self._final
            and self._final.deserves_turn(self._run)
        ):
            return self._final
        if not rising or not bound <= rising.radius < cost or _is_outgrown(rising, working):
            radius = max(self._next_radius(working), working.least_affordable(self._run))
            self._rising = self._proving(working, min(radius, last_radius(cost)))
        proofs = [proof for proof in (self._final, self._rising) if proof]
        best = min(proofs, key=lambda proof: proof.next_turn)
        return best if best.deserves_turn(self._run) else None

    def _proving(self, working: WorkingSet, radius: float) -> Proving:
        reach_every_row(working, radius, self._run)
        gap = ROUGHNESS * self._limit * (1 - self._incumbent.bound / self._incumbent.cost)
        return Proving(working, self._goal, radius, self._limit, gap=gap * self._is_bisecting)

    def _next_radius(self, working: WorkingSet) -> float:
        cost, bound = self._incumbent.cost, self._incumbent.bound
        if self._size != working.size:
            self._ceiling += TREE_STEP * (cost - self._ceiling) if self._ceiling < cost else 0.0
            self._size = working.size
        span = min(self._ceiling, cost) - bound
        self._is_bisecting = span > WORTHWHILE * (cost - bound)
        if not self._is_bisecting:
            return bound + TREE_STEP * (cost - bound)
        share = CAUTION * np.clip((self._guess - bound) / span, 0.1, 1) if self._guess else 0.5
        return bound + float(share) * span

    def collect(self, working: WorkingSet, proving: Proving) -> None:
        centers, run, k = self._centers, self._run, self._limit - 1
        proving.conclude(run, k + INTEGRAL)
        if proving is self._rising and proving.is_relaxed:
            proven = proving.root.value or proving.estimate
            balls = (proving.estimate + proven) / 2 if self._incumbent.bound else proven
            self._guess = proving.radius * (balls / (k + 1)) ** (1 / DIMENSION)
        if proving.bound > k:
            self._guess *= not working.has_every_site  # or the relaxation was left at k + 1
            self._take(proving)
        elif proving.is_relaxed and proving is self._rising and self._is_bisecting:
            self._rising = None
            if proving.estimate <= k or proving.size == working.size:
                # With no distance between them, the question at the bound is the same.
                bound = self._incumbent.bound
                is_same = proving.radius < working.least_from(math.nextafter(bound, math.inf), run)
                self._ceiling = min(self._ceiling, bound if is_same else proving.radius)
        elif proving.is_relaxed and proving.size == working.size:
            assert self._incumbent.cover is not None
            proving.branch(self._incumbent.cover, run)
            if proving.trees:
                proving.trees.enough = k
        if proving.trees and proving.question and proving.trees.cost <= k:
            chosen = proving.question.cover.sites[proving.trees.chosen]
            sites = np.r_[centers.problem.required, chosen]
            assert self._incumbent.cover is not None
            sites = sites if len(sites) else self._incumbent.cover  # to learn of more points
            working.add_points(centers.offer_from(working, sites, proving.radius), run)

    def _take(self, proving: Proving) -> None:
        incumbent, root, k = self._incumbent, proving.root, self._limit - 1
        threshold = min(proving.next_radius(self._run), incumbent.cost)
        certificate = None
        if root.plain > k + INTEGRAL:
            used = root.weights > 0
            certificate = Certificate("threshold", threshold, root.points[used], root.weights[used])
        if proving.recorded_bound > k and threshold > incumbent.bound:
            incumbent.provers = [Threshold(threshold, proving.proof())]
        elif proving.recorded_bound <= k:
            incumbent.certificate = replace(incumbent.certificate, rests_on="memory")
        incumbent.raise_bound(threshold, certificate)


def _is_outgrown(proving: Proving, working: WorkingSet) -> bool:
    return proving.is_relaxed and proving.size != working.size
