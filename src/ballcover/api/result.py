"""The `Result` that callers get: the model's record, and what can be done with it."""

from __future__ import annotations

from typing import Any

from ballcover.api.assigning import assign
from ballcover.model import result as model
from ballcover.model.options import Metric
from ballcover.runtime.arrays import Indices


class Result(model.Result):
    __doc__ = model.Result.__doc__

    def assign(self, X: Any, *, metric: Metric | None = None) -> Indices:
        """For each row of `X`, the nearest centre whose ball holds it, or -1 if no ball does.

        The plan stays as it is, so new points count toward no `capacity` or `min_size`.

        Args:
            X: New points, in the form of those that were solved. With "precomputed", a row holds
                the distances to the same sites; with "graph", pass a graph on the same nodes.
            metric: The function that was the metric, if this result came from `from_dict`.
        """
        return assign(self, X, metric)
