"""The answer to a problem, with the evidence for it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ballcover.model.certificate import Certificate
from ballcover.model.errors import InputError
from ballcover.model.options import Options
from ballcover.model.stored import decode, encode
from ballcover.runtime.arrays import Floats, Indices, total
from ballcover.runtime.tolerances import OPTIMAL_GAP


def relative_gap(cost: float, lower_bound: float) -> float:
    return (cost - lower_bound) / cost if cost > 0 else 0.0


def status_of(cost: float, lower_bound: float) -> str:
    return "optimal" if relative_gap(cost, lower_bound) <= OPTIMAL_GAP else "feasible"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A cover, its cost, and a proof that `lower_bound` ≤ optimum ≤ `cost`.

    Attributes:
        cost: `reach_cost + opening_cost + penalty_cost`.
        gap: `(cost - lower_bound) / cost`, or 0 where the cost is 0.
        status: "optimal" if the gap is at most 1e-6, else "feasible".
        stop_reason: "optimal", "gap", "time_limit", "work_limit", "interrupted", or "finished"
            where the method ran to its end without closing the gap.
        labels: The cluster of each input row, from 0, or -1 for a point left out.
        sizes: How many points carry each label.
        center_indices: Rows of `sites` if given, else of `X`. None for diameters and free centres.
        centers: Their coordinates, where the input has any.
        radii: Per cluster; None for diameters.
        diameters: Per cluster, for that objective.
        memberships: With `coverage`, the balls that hold each point, nearest first.
        certificate: The part of the bound that `verify` can recompute.
        factor: For the approximation methods, the ratio to the optimum proven for this run.
        trace: For the thesis's methods, the intermediate solutions.
        history: Rows of (seconds, cost, lower bound), one per improvement.
        options: The problem that was solved, apart from the points.
        fingerprint: A digest of the input, by which `verify` knows a different one.
        source: How the command read the input file, so that it can read it again.
    """

    cost: float
    lower_bound: float
    gap: float
    status: str
    stop_reason: str
    labels: Indices
    sizes: Indices
    center_indices: Indices | None
    centers: Floats | None
    radii: Floats | None
    diameters: Floats | None
    memberships: list[list[int]] | None
    reach_cost: float
    opening_cost: float
    penalty_cost: float
    certificate: Certificate
    factor: float | None
    trace: dict[str, Any] | None
    history: Floats
    seconds: float
    method: str
    seed: int
    options: Options
    n_points: int
    fingerprint: str
    source: dict[str, Any] | None = None

    @property
    def k(self) -> int | None:
        return self.options.k

    @property
    def objective(self) -> str:
        return self.options.objective

    @property
    def metric(self) -> str:
        return self.options.metric if isinstance(self.options.metric, str) else "callable"

    @property
    def n_clusters(self) -> int:
        return len(self.sizes)

    @property
    def loads(self) -> Floats:
        """The weight assigned to each cluster."""
        weights = 1.0 if self.options.weights is None else self.options.weights
        if not isinstance(weights, np.ndarray):
            return self.sizes.astype(np.float64) * weights
        if self.labels is None:
            raise InputError("this result was stored without labels. Get them from assign(X).")
        loads = np.bincount(np.asarray(self.labels) + 1, weights, self.n_clusters + 1)
        return loads[1:].astype(np.float64)

    @property
    def served(self) -> float:
        """The share of the weight that is in a cluster."""
        demand = total(1.0 if self.options.weights is None else self.options.weights, self.n_points)
        if not demand or self.sizes.sum() == self.n_points:
            return 1.0
        served = demand - self.cost if self.objective == "uncovered" else self.loads.sum()
        return float(np.clip(served / demand, 0, 1))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON values, with a `format_version`."""
        return encode(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """The inverse of `to_dict`. It checks the form only; `verify` checks the claims."""
        return cls(**decode(stored))

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, {self.objective}, cost={self.cost:.10g}, "
            f"lower_bound={self.lower_bound:.10g}, gap={self.gap:.2%}, "
            f"n_clusters={self.n_clusters})"
        )
