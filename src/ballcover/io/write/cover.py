"""A result, tied to the rows of the file that it answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ballcover.describe import Description, describe
from ballcover.describe.distances import space_of, to_centers
from ballcover.io.dataset import Dataset
from ballcover.model.result import Result
from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices

# By k or by group: the result, or else the "status" and "message" that stand for it.
Outcomes: TypeAlias = Mapping[Any, Result | Mapping[str, str]]


@dataclass(frozen=True, eq=False)
class Cover:
    """`result` covers `X`, whose points stand in `rows` of the input's table."""

    result: Result
    X: Any
    rows: Indices
    # One per cluster; None where there are no centres, or they are free.
    center_names: list[str] | None = None
    # The value of the column that split the input, if one did.
    group: str | None = None
    # Clusters are numbered through all the groups. This is the number of this cover's first.
    first: int = 0
    # The file with a row per site, if there is one.
    sites: Dataset | None = None
    remarks: tuple[str, ...] = ()

    def description(self, dataset: Dataset) -> Description:
        return replace(describe(self.result, dataset.axes.length_unit), remarks=self.remarks)

    @cached_property
    def space(self) -> Space:
        return space_of(self.X, self.result)

    @property
    def labels(self) -> Indices:
        return np.where(self.result.labels < 0, -1, self.result.labels + self.first)

    def axis_names(self, columns: Sequence[str]) -> Sequence[str]:
        """What to call the centres' coordinates, if the points' came from `columns`."""
        assert self.result.centers is not None
        if self.result.metric == "geo":
            return ("latitude", "longitude")
        axes = range(self.result.centers.shape[1])
        return columns if len(columns) == len(axes) else [f"x{axis + 1}" for axis in axes]

    def distances(self) -> Floats:
        """From each point to its cluster's centre; NaN for a point left out."""
        points = np.arange(self.result.n_points)
        return to_centers(self.space, self.result, points, self.result.labels)
