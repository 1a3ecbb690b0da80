"""The question that was asked, apart from the points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from ballcover.runtime.arrays import Indices, PerItem

Metric: TypeAlias = str | Callable[[Any, Any], float]

PER_SITE = ("opening_cost", "max_radius", "min_size", "min_radius", "capacity")
PER_POINT = ("penalty", "coverage", "weights")
PLANNING = ("sites", "exponent", "outliers", "serve", "required", *PER_SITE, *PER_POINT)


@dataclass(frozen=True, eq=False)
class Options:
    """The arguments of `solve` that define the problem. `None` means not given."""

    k: int | None
    objective: str = "radii"
    metric: Metric = "euclidean"
    centers: str = "points"
    # Coordinates; node or column numbers; a table of distances; or True, if X is that table.
    sites: Any = None
    exponent: float | None = None
    opening_cost: PerItem | None = None
    max_radius: PerItem | None = None
    outliers: int | None = None
    penalty: PerItem | None = None
    min_size: PerItem | None = None
    coverage: PerItem | None = None
    weights: PerItem | None = None
    serve: float | None = None
    required: Indices | None = None  # numbers of sites, rising
    min_radius: PerItem | None = None
    capacity: PerItem | None = None
    units: str | None = None

    def planning(self) -> list[str]:
        """Names of the planning options in use."""
        names = [name for name in PLANNING if getattr(self, name) is not None]
        return names + (["centers"] if self.centers == "free" else [])
