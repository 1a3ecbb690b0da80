"""The search on coordinates of low dimension."""

from __future__ import annotations

from concurrent.futures import wait
from contextlib import suppress
from functools import partial

from ballcover.relaxation.large.by_tree import TreePricer
from ballcover.relaxation.large.first import first_certificate
from ballcover.runtime.arrays import indices
from ballcover.runtime.run import Stop
from ballcover.search.sums.incumbent import Incumbent
from ballcover.search.sums.large.elite import Elite
from ballcover.search.sums.large.restarts import Restarts
from ballcover.search.sums.large.search import LargeSearch
from ballcover.search.sums.large.starts import Starts
from ballcover.search.sums.spatial.annealer import scene_of
from ballcover.search.sums.spatial.cooler import SpatialCooler
from ballcover.search.sums.spatial.first_cover import FirstCover
from ballcover.spaces.vectors import VectorSpace


class SpatialSearch:
    def __init__(self, incumbent: Incumbent, space: VectorSpace) -> None:
        self._incumbent, self._space, problem = incumbent, space, incumbent.problem
        self._trees = trees = space.point_tree(), space.site_tree()
        incumbent.run.spend(trees[0].steps)
        self._pricer = TreePricer(problem, *trees)
        self._first = FirstCover(problem, scene_of(problem, *trees), incumbent.run)

    def begin(self) -> None:
        """A first cover, if one is found soon, and beside that, a first bound."""
        incumbent, run, first = self._incumbent, self._incumbent.run, self._first
        proving = partial(first_certificate, self._pricer, *first.estimate)
        job = run.background(proving, run.branch_off())
        try:
            incumbent.take(first.quick(incumbent.cost))
            incumbent.raise_bound(first.certificate.bound, first.certificate)
            incumbent.take(first.cooled(incumbent.cost))
        finally:
            wait([job])
            with suppress(Stop):
                proven = job.result()
                incumbent.raise_bound(proven.bound, proven)

    def narrow_gap(self) -> None:
        problem, space, annealer = self._incumbent.problem, self._space, self._first.annealer
        starts = Starts(TreePricer(problem, *self._trees), Elite(space.site_vectors, space.unit))
        restarts = Restarts(problem, SpatialCooler(annealer), starts)
        search = LargeSearch(self._incumbent, self._pricer, restarts, indices())
        search.narrow_gap(self._first.prices)
