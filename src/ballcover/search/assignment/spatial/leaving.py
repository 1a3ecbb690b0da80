"""The kernels know only penalties. So a limit on `outliers`, or `serve`, becomes a price."""

from __future__ import annotations

import numpy as np

from ballcover.model.problem import Problem
from ballcover.runtime.arrays import Floats, Mask, take
from ballcover.search.assignment.plan import Plan
from ballcover.search.assignment.spatial.state import Scene

# At first, using up the limits costs this share of a plan's cost.
FIRST_SHARE = 0.3
# A step changes the price by this many times the share by which a limit is passed, up to that.
GAIN, FARTHEST = 0.35, 0.4


class Leaving:
    """Where no point may be left out, or any number, `scene` keeps its own penalties."""

    def __init__(self, problem: Problem, scene: Scene, cost: float) -> None:
        self._scene, self._own = scene, take(problem.penalty, scene.points.order)
        limits, amounts = problem.limits[1:], np.array([np.ones(len(scene.weights)), scene.weights])
        self.is_limited = bool(problem.outliers and 0 < limits.min() < np.inf and 0 < cost < np.inf)
        # Where most may stay out, it is the few others that decide the cost.
        kept = amounts.sum(axis=1) - limits
        units = np.where(kept > 0, np.minimum(limits, kept), limits).clip(1e-150)
        self._shares = amounts / units[:, None] * self.is_limited
        self._offsets = (
            np.where(kept > 0, 1 - limits.clip(max=1e300) / units, 0.0) * self.is_limited
        )
        self._price = FIRST_SHARE * cost

    @property
    def penalties(self) -> Floats:
        if not self.is_limited:
            return self._scene.penalties
        return self._own + self._price * self._shares.sum(axis=0)

    @property
    def scene(self) -> Scene:
        """With today's `penalties`."""
        return self._scene._replace(penalties=self.penalties)

    def usage(self, is_missed: Mask) -> float:
        """Above 1 if leaving out these places passes a limit."""
        return float((self._shares[:, is_missed].sum(axis=1) + self._offsets).max())

    def is_passed_by(self, plan: Plan) -> bool:
        return self.usage(plan.labels[self._scene.points.order] < 0) > 1

    def steer(self, is_missed: Mask) -> None:
        self._price *= np.exp(GAIN * np.clip(self.usage(is_missed) - 1, -FARTHEST, FARTHEST))
