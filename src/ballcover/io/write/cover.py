"""A result, tied to the rows of the file that it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ballcover.describe import Description, describe
from ballcover.inputs.space import build_space
from ballcover.io.dataset import Dataset
from ballcover.model.result import Result
from ballcover.runtime.arrays import Floats, Indices

if TYPE_CHECKING:
    import polars as pl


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
    # The centres' own rows, where they come from a file of sites.
    center_rows: pl.DataFrame | None = None

    def description(self, dataset: Dataset) -> Description:
        return describe(self.result)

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
        result = self.result
        distances = np.full(result.n_points, np.nan)
        centers, sites = result.center_indices, result.options.sites
        if centers is None:  # free centres
            centers, sites = np.arange(result.n_clusters), result.centers
        space = build_space(self.X, result.options.metric, sites)[0]
        order = np.argsort(result.labels, kind="stable")
        starts = np.searchsorted(result.labels[order], np.arange(result.n_clusters))
        for cluster, members in enumerate(np.split(order, starts)[1:]):
            distances[members] = space.distances(centers[cluster : cluster + 1], members)[0]
        return distances
