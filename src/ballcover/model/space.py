"""What the methods may ask of the data."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ballcover.model.balls import BallCost
from ballcover.runtime.arrays import Floats, Indices, PerItem, indices, slices
from ballcover.runtime.run import Run

Summary = TypeVar("Summary")

# Takes the distances from some sites to a block of points, and the numbers of those points.
BlockTask: TypeAlias = Callable[[Floats, Indices], Summary]

# Distances per block: few enough to stay in a core's cache.
BLOCK_ENTRIES = 1 << 17
# Work per block, so that a limit is noticed soon even where one distance is dear.
BLOCK_STEPS = 2e7


class Level(NamedTuple):
    """Cell i has all its sites within `slack[i]` of the site `leaders[i]`.

    Its parts are the cells `children[i]:children[i + 1]` of the next level. The last level has
    one cell per site.
    """

    leaders: Indices
    slack: Floats
    children: Indices


class Query(NamedTuple):
    """A ball's value is its cost less the `weights` of the `points` in it; lower is better.

    Asks for the `keep` best sites among those with a ball of value under `below`. With `varied`,
    it also asks for the best such site of each region.
    """

    points: Indices
    weights: Floats
    keep: int
    below: float = 0.0
    varied: bool = False


class Offers(NamedTuple):
    """The best ball of each of some sites, best first. The first `keep` are the best of all."""

    sites: Indices
    radii: Floats
    values: Floats


class Space(ABC):
    """Points to cover, sites for centres, and the distances from sites to points.

    Both are known by number. A method that touches all of them only through `scan`, `per_point`,
    `price` and `net` also runs where the data is spread over many machines.
    """

    n_points: int
    n_sites: int
    sites_are_points: bool
    steps_per_distance: float = 2.0
    steps_per_source: float = 0.0  # paid once for each site or point that distances start from
    most_sources: int = sys.maxsize  # of which so many are remembered
    in_memory: bool = True
    block_entries: int | None = None  # if small tables are slow
    error: float = 0.0  # the largest share by which a distance may be off

    @property
    @abstractmethod
    def is_metric(self) -> bool:
        """Whether distances are known to be symmetric and to obey the triangle inequality."""

    @abstractmethod
    def distances(self, sites: Indices, points: Indices) -> Floats:
        """A new C-ordered table with a row per site and a column per point."""

    @abstractmethod
    def fingerprint(self) -> str:
        """A digest of the points and sites."""

    @property
    def has_whole_distances(self) -> bool:
        """Whether every distance is known to be a whole number, or infinite."""
        return False

    def site_coordinates(self, sites: Indices) -> Floats | None:
        """The sites as the user gave them, if they have coordinates."""
        return None

    def cells(self, run: Run) -> list[Level]:
        """Nested groups of nearby sites, coarsest first, if the space can form them."""
        return []

    def prepare(
        self, run: Run, sites: Indices | None = None, points: Indices | None = None
    ) -> None:
        """Get ready for many distances from these sites, or to these points."""
        return

    def rough(self, run: Run, caps: PerItem | None = None) -> Space:
        """The same space, perhaps with a tiny `error` for the sake of much quicker tables.

        With the sites' `caps`, it errs long, so whatever a ball holds there, it holds here; but it
        pushes no distance past a cap.
        """
        return self

    def up_to(self, reach: float) -> Space:
        """The same space, but it may overstate any distance over the `reach` to save time."""
        return self

    def close(self) -> None:
        """Release whatever the space holds outside this process."""
        return

    @property
    def among_points(self) -> Space:
        """The space whose sites are the points; or this one, if it cannot measure between them."""
        return self

    def blocks(self, count: int, width: int) -> list[slice]:
        """Split `count` items, each of which needs `width` distances."""
        entries = min(self.block_entries or BLOCK_ENTRIES, BLOCK_STEPS / self.steps_per_distance)
        return slices(count, int(entries // max(width, 1)))

    def table(self, sites: Indices, points: Indices, run: Run) -> Floats:
        """`distances`, on the run's threads and within its limits."""
        table = np.empty((len(sites), len(points)))
        if len(sites) <= len(points):
            self.prepare(run, sites=sites)
        else:
            self.prepare(run, points=points)

        def fill(block: slice) -> None:
            table[block] = self.distances(sites[block], points)

        run.map(fill, self.blocks(len(sites), len(points)))
        run.spend(table.size * self.steps_per_distance)
        return table

    def scan(
        self,
        sites: Indices,
        task: BlockTask[Summary],
        merge: Callable[[list[Summary]], Summary],
        run: Run,
    ) -> Summary:
        """The pass over all points: `task` on each block, then `merge` on the results in order.

        `merge` must accept its own results. Both must pickle, and their results should be small.
        """
        self.prepare(run, sites=sites)

        def visit(block: slice) -> Summary:
            points = np.arange(block.start, block.stop)
            return task(self.distances(sites, points), points)

        summaries = run.map(visit, self.blocks(self.n_points, len(sites)))
        run.spend(len(sites) * self.n_points * (self.steps_per_distance + 1))
        return merge(summaries)

    def per_point(self, sites: Indices, task: BlockTask[Indices], run: Run) -> Indices:
        """The integer that `task` gives each point."""
        return self.scan(sites, task, np.concatenate, run)

    @abstractmethod
    def price(self, queries: Sequence[Query], ball_cost: BallCost, run: Run) -> list[Offers]:
        """The pass over all sites: the best balls for each set of weights."""

    def net(self, count: int, run: Run) -> Indices:
        """At most `count` points from all over the data."""
        return random_subset(self.n_points, count, run)

    def site_net(self, count: int, run: Run) -> Indices:
        """At most `count` sites from all over the data."""
        return random_subset(self.n_sites, count, run)


def random_subset(total: int, count: int, run: Run) -> Indices:
    if count >= total:
        return np.arange(total)
    return indices(np.sort(run.rng.choice(total, count, replace=False)))
