"""The space of points that stay on the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import dask.array as da
import numpy as np

from ballcover.model.balls import BallCost
from ballcover.model.errors import InputError
from ballcover.model.space import BlockTask, Offers, Query, Space, Summary
from ballcover.runtime.arrays import Floats, Indices, PerItem, distinct, indices
from ballcover.runtime.run import Run
from ballcover.spaces.cells import MAX_DIMENSION
from ballcover.spaces.fingerprint import join_digests, row_digests
from ballcover.spaces.partitioned import jobs, resident
from ballcover.spaces.partitioned.blocks import Block, Rows, between
from ballcover.spaces.partitioned.keys import lazy_call
from ballcover.spaces.partitioned.loading import Part, load
from ballcover.spaces.partitioned.rounds import Job, run_round
from ballcover.spaces.partitioned.workers import Call, Workers
from ballcover.spaces.vectors import VectorSpace

Value = TypeVar("Value")

# The client forgets the rows that it has seen once they hold more coordinates than this.
MAX_KNOWN_VALUES = 1 << 22
# A net's points come to the client, so it is no larger than this however many are asked for.
LARGEST_NET = 250_000


class PartitionedSpace(Space):
    """Blocks of points on the workers. Separate `sites`, if any, are in the client's memory."""

    in_memory = False

    def __init__(
        self,
        parts: list[Part],
        metric: str,
        sites: Floats | None,
        units: str | None,
        workers: Workers,
        run: Run,
    ) -> None:
        self.metric, self.units = metric, units
        self._parts, self._workers = parts, workers
        self._loaded = load(parts, metric, units, workers, run)
        self.n_points, width = self._loaded.shape
        self._resident: resident.Resident | None = None
        if sites is not None and sites.shape[1] != width:
            self.close()
            raise InputError(f"sites has {sites.shape[1]} columns, but X has {width}.")
        self._sites = None if sites is None else Block(sites, metric, 0, units)
        self.sites_are_points = sites is None
        self.n_sites = self.n_points if sites is None else len(sites)

        nothing = Block(np.empty((0, width)), metric, 0, units)
        self.dimension, self.steps_per_distance = nothing.dimension, nothing.steps_per_distance
        self._known = nothing.rows(indices())
        self._nets: dict[int, Indices] = {}

    @property
    def is_metric(self) -> bool:
        return True

    def close(self) -> None:
        """Free the workers' memory now, and not when the garbage collector comes by."""
        self.keep_with_points(1.0)
        self._workers.release(self._loaded.blocks)

    def keep_with_points(self, values: PerItem) -> None:
        """Let the tasks of `scan` hold this very array, and read their own points' values in it."""
        if self._resident is not None:
            self._workers.release(self._resident.parts)
        self._resident = None
        if isinstance(values, np.ndarray):
            loaded = self._loaded
            self._resident = resident.send(values, loaded.blocks, loaded.bounds, self._workers)

    def fingerprint(self) -> str:
        points = self._loaded.shape, self._loaded.row_digests
        if self._sites is None:
            return join_digests(points)
        return join_digests(points, (self._sites.sites.shape, row_digests(self._sites.sites)))

    def distances(self, sites: Indices, points: Indices) -> Floats:
        pair = self.pair(sites, points, Run())
        return pair.distances(np.arange(len(sites)), np.arange(len(points)))

    def table(self, sites: Indices, points: Indices, run: Run) -> Floats:
        pair = self.pair(sites, points, run)
        return pair.table(np.arange(len(sites)), np.arange(len(points)), run)

    def site_coordinates(self, sites: Indices) -> Floats:
        return self._site_rows(sites, Run()).points

    def prepare(
        self, run: Run, sites: Indices | None = None, points: Indices | None = None
    ) -> None:
        wanted = [points, sites if self.sites_are_points else None]
        self._rows(np.concatenate([indices(), *(n for n in wanted if n is not None)]), run)

    def scan(
        self,
        sites: Indices,
        task: BlockTask[Summary],
        merge: Callable[[list[Summary]], Summary],
        run: Run,
    ) -> Summary:
        return self._round(jobs.scan(self._site_rows(sites, run), task, merge), run)

    def scan_from_points(
        self,
        points: Indices,
        task: BlockTask[Summary],
        merge: Callable[[list[Summary]], Summary],
        run: Run,
    ) -> Summary:
        """`scan`, with these points in the place of sites."""
        return self._round(jobs.scan(self._rows(points, run), task, merge), run)

    def per_point(self, sites: Indices, task: BlockTask[Indices], run: Run) -> Any:
        """A lazy array, in the input's own chunks. It reads the input, so it outlives the run."""
        label = partial(_per_point, self._site_rows(sites, run), task)
        spans = zip(self._parts, pairwise(self._loaded.part_bounds.tolist()), strict=True)
        chunks = [
            da.from_delayed(lazy_call("label", label, part.rows, first), (stop - first,), np.int64)
            for part, (first, stop) in spans
        ]
        return da.concatenate(chunks).rechunk((tuple(len(chunk) for chunk in chunks),))

    def price(self, queries: Sequence[Query], ball_cost: BallCost, run: Run) -> list[Offers]:
        numbers = np.unique(np.concatenate([indices(), *(query.points for query in queries)]))
        points = self._rows(numbers, run)
        queries = [q._replace(points=indices(np.searchsorted(numbers, q.points))) for q in queries]
        if self._sites is None:
            return self._round(jobs.price(points, queries, ball_cost), run)
        self._sites.cells(run)  # built once, and shared with each pair
        return between(self._sites, points.space()).price(queries, ball_cost, run)

    def net(self, count: int, run: Run) -> Indices:
        if count < self.n_points:
            count = min(count, LARGEST_NET)
        if self.dimension > MAX_DIMENSION or count >= self.n_points:
            return super().net(count, run)
        if count not in self._nets:
            self._nets[count] = self._round(jobs.net(count, len(self._loaded.blocks)), run)
        return self._nets[count].copy()

    def site_net(self, count: int, run: Run) -> Indices:
        return (self._sites or self).net(count, run)

    def part(self, points: Indices, run: Run) -> VectorSpace:
        """These points in the client's memory, with the separate sites if there are any."""
        return self._with_sites(self._rows(points, run))

    def gathered(self, run: Run) -> VectorSpace:
        """The whole space in the client's memory."""
        with self._workers.scratch() as handles:
            calls: list[Call] = [(_every_row, [block]) for block in self._loaded.blocks]
            handles.extend(self._workers.submit("gather", calls))
            return self._with_sites(Rows.union(self._workers.gather(handles, run)))

    def _with_sites(self, rows: Rows) -> VectorSpace:
        return rows.space() if self._sites is None else rows.space().with_sites(self._sites.sites)

    def map_site_blocks(
        self, function: Callable[[VectorSpace], Value], points: Indices, run: Run
    ) -> list[Value]:
        """`function` of a space with these `points` and a block of the sites, for every block.

        It runs on the workers, so it must pickle. Separate sites are one block, on the client.
        """
        rows = self._rows(points, run)
        if self._sites is None:
            return self._round(jobs.on_sites(function, rows), run)
        return [function(between(self._sites, rows.space()))]

    def _round(self, job: Job, run: Run) -> Any:
        reply = run_round(job, self._loaded.blocks, self._workers, run, self._resident)
        self._remember(reply.rows)
        return reply.answer

    def _remember(self, rows: Rows) -> None:
        if self._known.points.size > MAX_KNOWN_VALUES:
            self._known = rows
        elif not self._known.holds(rows.numbers).all():
            self._known = Rows.union([self._known, rows])

    def _rows(self, numbers: Indices, run: Run) -> Rows:
        """These points, from the client's memory or else from the blocks that hold them."""
        known, numbers = self._known, indices(numbers)
        if len(missing := distinct(numbers[~known.holds(numbers)])):
            owners = np.unique(np.searchsorted(self._loaded.bounds, missing, side="right") - 1)
            blocks = [self._loaded.blocks[owner] for owner in owners]
            fetched = run_round(jobs.fetch(missing), blocks, self._workers, run).rows
            known = Rows.union([known.numbered(numbers[known.holds(numbers)]), fetched])
            self._remember(known)
        return known.numbered(numbers)

    def _site_rows(self, sites: Indices, run: Run) -> Rows:
        if self._sites is None:
            return self._rows(sites, run)
        return self._sites.rows(sites).numbered(sites)

    def pair(self, sites: Indices, points: Indices, run: Run) -> VectorSpace:
        """These sites and points in the client's memory, numbered from 0."""
        self.prepare(run, sites, points)
        return between(self._site_rows(sites, run).space(), self._rows(points, run).space())


def _every_row(blocks: list[Block], _: Run) -> Rows:
    return blocks[0].rows(blocks[0].first + np.arange(blocks[0].n_points))


def _per_point(
    sites: Rows, task: BlockTask[Indices], points: Floats | InputError, first: int
) -> Indices:
    if isinstance(points, InputError):
        raise points
    if not len(points):
        return indices()
    pair = between(sites.space(), Block(points, sites.metric, first, sites.units))
    return pair.per_point(np.arange(pair.n_sites), jobs.renumbered(task, first), Run(n_jobs=1))
