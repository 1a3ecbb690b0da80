"""Column and row generation: the LP's duals give the bound."""

from __future__ import annotations

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.relaxation.bound import weight_bound
from ballcover.runtime.arrays import Floats
from ballcover.runtime.tolerances import BOX_SLACK
from ballcover.search.free.balls import sphere_of
from ballcover.search.free.master import Master, Solution
from ballcover.search.free.pricing import MAX_BOX_DIMENSION, BoxPricer, HalvedPricer, Priced, Pricer
from ballcover.search.free.separation import Separator

# The share of the best weights so far in those that are priced. It steadies the duals.
SMOOTHING = 0.8
# Points are added once the LP is solved to this share of the gap; it ends at the second share.
ROUGHLY, FINELY = 0.25, 0.003
MOST_POINTS = 1500
# Smoothing makes old weights fade. Below these shares of the mean, a weight no longer keeps its
# point in the LP, and is dropped: tiny weights make the search over boxes slow.
FADED, DUST = 1e-3, 1e-5


class Relaxation:
    """Offers its bounds, until the LP over all balls and points is `finished`."""

    def __init__(self, separator: Separator, k: int) -> None:
        space, exponent, run = separator.space, separator.exponent, separator.run
        self._separator, self.best, self.run, self.k = separator, separator.best, run, k
        pricer = BoxPricer if space.dimension <= MAX_BOX_DIMENSION else HalvedPricer
        self.pricer: Pricer = pricer(space, exponent, run)
        self.master = Master(space, k, exponent, self.pricer.scale, self.best.cost, run)
        seeds = separator.fitted.rim_points
        seeds = seeds if len(seeds) > k else space.net(3 * k, run)
        self.master.add_points(run.rng.permutation(seeds)[:MOST_POINTS])
        self.finished = False
        self._weights = np.zeros(len(self.master.points))
        self._bound = 0.0  # of `_weights`, before any slack is given up
        self._cost_seen = np.inf

    def step(self) -> None:
        """Solve the LP, and add balls or points to it."""
        best, master = self.best, self.master
        if best.cost < self._cost_seen and self.pricer.scale == 1:
            self._cost_seen = best.cost
            master.add_balls(self._separator.fitted.balls)
        if (solution := master.solve()) is None:
            self.finished = True
            return
        kept = master.drop_idle(self._weights > FADED * self._weights.mean())
        self._weights = self._weights[kept]
        solution = solution._replace(weights=solution.weights[kept])

        gap = best.cost - self._bound
        enough = max(FINELY * gap, BOX_SLACK * best.cost / 2)
        improving = solution.value - self._bound > enough and self._add_balls(solution, enough)
        roughly = ROUGHLY * min(gap, solution.value) * self.pricer.scale**2
        if not improving or solution.value - self._bound <= roughly:
            self.finished = not self._add_points(solution) and not improving

    def _add_balls(self, solution: Solution, enough: float) -> bool:
        """Price ever nearer to the LP's own duals, until some ball would improve it."""
        for smoothing in (SMOOTHING, SMOOTHING / 2, 0.0):
            weights = smoothing * self._weights + (1 - smoothing) * solution.weights
            weights[weights < DUST * weights.mean()] = 0.0
            if not weights.any():
                continue
            tolerance = max(enough / 3, (1 - smoothing) * (solution.value - self._bound) / 4)
            tolerance = min(tolerance, self.best.cost / 20) if smoothing else enough / 3
            priced = self._price(weights, solution, tolerance / self.k)
            if self.master.add_balls(priced.balls, solution):
                return True
        return False

    def _price(self, weights: Floats, solution: Solution, tolerance: float) -> Priced:
        best, points = self.best, self.master.points
        priced = self.pricer.price(points, weights, solution.balls.centers, tolerance)
        bound = weight_bound(weights, np.zeros(0), 0, np.full(self.k, priced.least), self.k)
        if bound > self._bound:
            self._weights, self._bound = weights, bound
            points, weights = points[weights > 0], weights[weights > 0]
            bound -= self._slack(self._separator.space.vectors[points], bound)
            best.raise_bound(bound, Certificate(self.pricer.kind, bound, points, weights))
        return priced

    def _slack(self, vectors: Floats, bound: float) -> float:
        """What is given up so that `verify`, whose boxes differ, can confirm the bound quickly."""
        if self.pricer.kind == "halved":
            return 0.0
        # It measures from the points' lowest corner, which blurs balls far smaller than the data.
        sphere = sphere_of(self._separator.space)
        blur = 4 * (sphere * np.spacing(4.0) or np.spacing(np.ptp(vectors, axis=0).max()))
        radius = max(self._separator.fitted.balls.radii.max(), blur)
        return bound * (BOX_SLACK + self.k * self._separator.exponent * blur / radius)

    def _add_points(self, solution: Solution) -> int:
        room = MOST_POINTS - len(self.master.points)
        if room <= 0 or not len(solution.amounts):
            return 0
        missed = self._separator.missed_by(solution.balls, 4, solution.amounts)
        worst = np.argsort(-missed.lack * missed.depth, kind="stable")
        count = min(room, 10 + len(self.master.points) // 8)
        added = self.master.add_points(missed.points[worst[:count]])
        self._weights = np.r_[self._weights, np.zeros(added)]
        return added
