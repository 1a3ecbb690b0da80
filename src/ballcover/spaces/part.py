"""Some of another space's sites and points, numbered afresh."""

from __future__ import annotations

from ballcover.model.space import Space
from ballcover.runtime.arrays import Floats, Indices
from ballcover.spaces.base import LocalSpace
from ballcover.spaces.fingerprint import digest


class PartSpace(LocalSpace):
    """If the whole is a metric, `site_points` may say at which of these points each site stands."""

    sites_are_points = False

    def __init__(
        self, whole: Space, sites: Indices, points: Indices, site_points: Indices | None = None
    ) -> None:
        self.whole, self.sites, self.points, self.site_points = whole, sites, points, site_points
        self.n_sites, self.n_points = len(sites), len(points)
        self.steps_per_distance = whole.steps_per_distance
        self.block_entries = whole.block_entries

    @property
    def is_metric(self) -> bool:
        return self.whole.is_metric

    def distances(self, sites: Indices, points: Indices) -> Floats:
        return self.whole.distances(self.sites[sites], self.points[points])

    def up_to(self, reach: float) -> Space:
        return PartSpace(self.whole.up_to(reach), self.sites, self.points, self.site_points)

    def fingerprint(self) -> str:
        return self.whole.fingerprint() + digest(self.sites, self.points)
